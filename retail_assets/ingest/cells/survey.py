"""One pass over a sheet, which lists the distinct texts of each column."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.cells import stamps
from retail_assets.ingest.cells.numbers import PLAIN
from retail_assets.ingest.files.sheet import Sheet, damaged

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_NUMERIC_TYPES = ("INT", "DOUBLE", "FLOAT", "DECIMAL")


@dataclass(frozen=True)
class Survey:
    """`texts` counts the cells of each field by their `key`. `clocks` are the times that stand beside its dates."""

    sheet: Sheet
    rows: int
    texts: dict[str, Counter[str]]
    clocks: dict[str, set[stamps.Clock]]


def survey(connection: DuckDBPyConnection, sheet: Sheet) -> Survey:
    """What a sheet's cells hold. A sheet that DuckDB cannot read whole is tidied and surveyed again."""
    import duckdb

    try:
        found = _survey(connection, sheet)
        if sheet.rows in (None, found.rows):
            return found
    except (duckdb.InvalidInputException, duckdb.ConversionException, duckdb.NotImplementedException) as error:
        if sheet.retidy is None:
            raise damaged(sheet.label, error) from None
    assert sheet.retidy is not None
    return survey(connection, sheet.retidy())


def is_typed(sheet: Sheet, field: str) -> bool:
    """Whether the file itself stores the column as the numbers or dates that it should be."""
    stored = sheet.types.get(sheet.columns[field], "")
    if "[" in stored or stored.startswith(("INTERVAL", "STRUCT", "MAP")):
        return False
    if sheet.kind_of(field) == "date":
        return stored.startswith(("DATE", "TIMESTAMP"))
    return sheet.kind_of(field) in ("number", "driver") and any(name in stored for name in _NUMERIC_TYPES)


def cell(sheet: Sheet, field: str) -> str:
    """SQL for a field's cell as text."""
    text = _text(sheet, field)
    if field == "date" and {"year", "date_month"} <= set(sheet.columns) and not is_typed(sheet, field):
        day = f"trim({_text(sheet, 'year')}) || '-' || trim({_text(sheet, 'date_month')}) || '-' || trim({text})"
        return f"CASE WHEN regexp_full_match({text}, ' *\\d\\d? *') THEN {day} ELSE {text} END"
    if field == "date" and "year" in sheet.columns and not is_typed(sheet, field) and _counts_weeks(sheet):
        week = f"{_text(sheet, 'year')} || '-W' || regexp_extract({text}, '\\d+')"
        return f"CASE WHEN regexp_full_match({text}, '\\D*\\d\\d?') THEN {week} ELSE {text} END"
    return text


def key(sheet: Sheet, field: str, text: str) -> str:
    """SQL for the part of a cell that must be understood: a date less its time; any plain number as 0 or 0.5."""
    kind = sheet.kind_of(field)
    if kind in ("number", "driver"):
        plain = f"CASE WHEN contains({text}, '.') THEN '0.5' ELSE '0' END"
        return f"CASE WHEN regexp_full_match({text}, '{PLAIN}') THEN {plain} ELSE {text} END"
    return stamps.day(stamps.spelt_out(text)) if kind == "date" else text


def _counts_weeks(sheet: Sheet) -> bool:
    return any(word in sheet.header("date").lower() for word in ("week", "wk", "kw", "woche", "sema"))


def _text(sheet: Sheet, field: str) -> str:
    index = sheet.columns[field]
    if sheet.types.get(index) in ("DOUBLE", "FLOAT"):
        # A column of whole codes with a gap in it comes out of pandas as floats.
        return f"nullif(regexp_replace(c{index}::VARCHAR, '\\.0$', ''), 'nan')"
    return f"c{index}::VARCHAR"


def _survey(connection: DuckDBPyConnection, sheet: Sheet) -> Survey:
    fields = [field for field in sheet.columns if not is_typed(sheet, field) and sheet.kind_of(field) != "key"]
    if not fields:
        return Survey(sheet, connection.execute(f"SELECT count(*) FROM {sheet.relation}").fetchall()[0][0], {}, {})
    counted = connection.execute(_query(sheet, fields)).fetchall()
    if len(counted) > limits.DISTINCT_VALUES:
        raise InputError(
            f"{sheet.label} holds more than {limits.DISTINCT_VALUES:,} different names, codes and formatted numbers, "
            "the limit. Split it into several files."
        )
    texts: dict[str, Counter[str]] = {field: Counter() for field in fields}
    clocks: dict[str, set[stamps.Clock]] = {field: set() for field in fields}
    for place, text, times, count in counted:
        if text is not None:
            texts[fields[place]][text] = count
        if times:
            clocks[fields[place]].update(map(stamps.clock, times))
    return Survey(sheet, sum(count for place, *_, count in counted if place == 0), texts, clocks)


def _query(sheet: Sheet, fields: list[str]) -> str:
    """Groups twice, so that the costly patterns run once for each distinct text and not once for each row."""
    dated = [sheet.kind_of(field) == "date" for field in fields]
    texts = [
        stamps.to_the_hour(cell(sheet, f)) if day else cell(sheet, f) for f, day in zip(fields, dated, strict=True)
    ]
    names = ", ".join(f"k{place}" for place in range(len(fields)))
    which = " ".join(f"WHEN grouping(k{place}) = 0 THEN {place}" for place in range(len(fields)))
    keys = " ".join(f"WHEN {place} THEN {key(sheet, field, 'text')}" for place, field in enumerate(fields))
    return f"""
        SELECT place, CASE place {keys} END AS key, list(DISTINCT time) FILTER (time <> ''), sum(cells)::BIGINT FROM (
            SELECT place, cells, CASE WHEN {dated}[place + 1] THEN {stamps.whole_hour("cell")} ELSE cell END AS text,
                CASE WHEN {dated}[place + 1] THEN {stamps.time("text")} END AS time
            FROM (
                SELECT CASE {which} END AS place, coalesce({names}) AS cell, count(*) AS cells
                FROM (SELECT {", ".join(texts)} FROM {sheet.relation}) AS texts({names})
                GROUP BY GROUPING SETS ({names})))
        GROUP BY place, key ORDER BY place, key LIMIT {limits.DISTINCT_VALUES + 1}"""
