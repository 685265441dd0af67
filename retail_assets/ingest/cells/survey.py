"""One pass over a sheet, which lists the distinct texts of each column."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.cells.numbers import PLAIN
from retail_assets.ingest.files.sheet import Sheet, damaged

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_CLOCK = r"(\d\d?):(\d\d)(?::\d\d(?:[.,]\d+)?)?\s*(?:([AaPp])\.?[Mm]\.?)?"
_OFFSET = r"\s*(?:Z|UTC|GMT)?\s*(?:([-+])(\d\d?):?(\d\d)?)?"
# A time of day at the end of a date. Its groups: hour, minute, a or p, and the offset's sign, hours and minutes.
TIME = rf"(?:T|,?\s+){_CLOCK}{_OFFSET}(?:\s*[A-Z]{{3,4}})?\s*$"
ZONED = r":\d\d(?:[.,]\d+)?\s*(?:[AaPp][Mm])?\s*(?:Z|UTC|GMT|[-+]\d\d?:?(?:\d\d)?)\s*$"
UTC = r"\d\s*(?:Z|UTC|GMT|[-+]00:?(?:00)?)\s*$"
_EPOCH = r"1\d{9}(\d{3})?|[6-9]\d{8}(\d{3})?"
_NUMERIC_TYPES = ("INT", "DOUBLE", "FLOAT", "DECIMAL")


@dataclass(frozen=True)
class Survey:
    """`texts` counts the cells of each field by their `key`.

    `hours` are those beside its dates, followed by Z for UTC or by + for another offset.
    """

    sheet: Sheet
    rows: int
    texts: dict[str, dict[str, int]]
    hours: set[str]


def survey(connection: DuckDBPyConnection, sheet: Sheet) -> Survey:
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
    if sheet.kind_of(field) == "date":
        return stored.startswith(("DATE", "TIMESTAMP")) and "[" not in stored
    numeric = any(name in stored for name in _NUMERIC_TYPES) and not stored.startswith(("INTERVAL", "STRUCT", "MAP"))
    return sheet.kind_of(field) in ("number", "driver") and numeric and "[" not in stored


def cell(sheet: Sheet, field: str) -> str:
    """SQL for a field's cell as text."""
    index = sheet.columns[field]
    stored, text = sheet.types.get(index), f"c{index}::VARCHAR"
    if stored in ("DOUBLE", "FLOAT"):
        # A column of whole codes with a gap in it comes out of pandas as floats.
        return f"nullif(regexp_replace({text}, '\\.0$', ''), 'nan')"
    return text


def stamp(sheet: Sheet, field: str) -> str:
    """SQL for a date cell, with seconds since 1970 spelt out, and a week's number joined to its year."""
    text = cell(sheet, field)
    if field == "date" and "year" in sheet.columns and "w" in sheet.header(field).lower():
        week = f"{cell(sheet, 'year')} || '-W' || regexp_extract({text}, '\\d+')"
        return f"CASE WHEN regexp_full_match({text}, '\\D*\\d\\d?') THEN {week} ELSE {text} END"
    instant = f"make_timestamp(({text}::BIGINT // CASE WHEN strlen({text}) > 10 THEN 1000 ELSE 1 END) * 1000000)"
    return (
        f"CASE WHEN strlen({text}) < 14 AND regexp_full_match({text}, '{_EPOCH}') THEN {instant} || 'Z' ELSE {text} END"
    )


def is_plain_stamp(text: str) -> str:
    """SQL for whether a cell is an ISO date with at most a local time, which spares the commonest case a search."""
    return f"({text} LIKE '____-__-__' OR {text} LIKE '____-__-__ __:__:__')"


def key(sheet: Sheet, field: str) -> str:
    """SQL for the part of a cell that must be understood: a date less its time; any plain number as 0 or 0.5."""
    text, kind = cell(sheet, field), sheet.kind_of(field)
    if kind == "date":
        day = f"regexp_replace({stamp(sheet, field)}, '{TIME}', '')"
        return f"CASE WHEN {is_plain_stamp(text)} THEN left({text}, 10) ELSE {day} END"
    if kind in ("number", "driver"):
        plain = f"CASE WHEN contains({text}, '.') THEN '0.5' ELSE '0' END"
        return f"CASE WHEN regexp_full_match({text}, '{PLAIN}') THEN {plain} ELSE {text} END"
    return text


def _clock(sheet: Sheet) -> str:
    if "date" not in sheet.columns or is_typed(sheet, "date"):
        return "NULL::VARCHAR"
    text, whole = cell(sheet, "date"), stamp(sheet, "date")
    zone = f"CASE WHEN NOT regexp_matches({whole}, '{ZONED}') THEN '' WHEN regexp_matches({whole}, '{UTC}') THEN 'Z' ELSE '+' END"
    hour = f"CASE WHEN contains({whole}, ':') THEN regexp_extract({whole}, '(\\d\\d?):', 1) || {zone} ELSE '' END"
    return f"CASE WHEN {is_plain_stamp(text)} THEN substr({text}, 12, 2) ELSE {hour} END"


def _survey(connection: DuckDBPyConnection, sheet: Sheet) -> Survey:
    fields = [field for field in sheet.columns if not is_typed(sheet, field)]
    keys = [_clock(sheet), *(key(sheet, field) for field in fields)]
    names = [f"k{place}" for place in range(len(keys))]
    which = " ".join(f"WHEN grouping({name}) = 0 THEN {place}" for place, name in enumerate(names))
    counted = connection.execute(f"""
        SELECT CASE {which} END, coalesce({", ".join(names)}), count(*)
        FROM (SELECT {", ".join(keys)} FROM {sheet.relation}) AS keys({", ".join(names)})
        GROUP BY GROUPING SETS ({", ".join(names)}) ORDER BY 1, 2 LIMIT {limits.DISTINCT_VALUES + 1}
    """).fetchall()
    if len(counted) > limits.DISTINCT_VALUES:
        raise InputError(
            f"{sheet.label} holds more than {limits.DISTINCT_VALUES:,} different names, codes and formatted numbers, "
            "the limit. Split it into several files."
        )
    texts: list[dict[str, int]] = [{} for _ in keys]
    for place, text, count in counted:
        if text is not None:
            texts[place][text] = count
    rows = sum(count for place, _, count in counted if place == 0)
    return Survey(sheet, rows, dict(zip(fields, texts[1:], strict=True)), set(texts[0]) - {""})
