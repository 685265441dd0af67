"""Spares a large, plain sales file the survey, and so one of its two passes.

If its first rows hold only ISO dates and plain numbers, the rest is assumed to, and every cell is tested while the
rows are written. Codes and names are then listed from what was written. One surprise, and the file is surveyed
after all, so the result is always that of the survey.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.ingest import limits
from retail_assets.ingest.cells.lookup import among
from retail_assets.ingest.cells.survey import Survey, cell, survey
from retail_assets.ingest.cells.text import clean
from retail_assets.ingest.database import parquet
from retail_assets.ingest.files.sheet import Sheet
from retail_assets.ingest.reasons import FAULTS, Reason
from retail_assets.ingest.vocabulary import SALES

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

LARGE, SAMPLE = 300_000, 50_000
_WRITTEN = ("sku", "store", "name", "category")
_DECIMAL = r"-?\d+(\.\d+)?"
_FEW_WORDS = 20


def assume(connection: DuckDBPyConnection, sheet: Sheet) -> Survey | None:
    """The survey of the first rows, for a sheet in which a row that departs from them is `ragged`."""
    if sheet.kind is not SALES or (sheet.rows or 0) < LARGE or "sku" not in sheet.columns:
        return None
    if {"variant", "date_month"} & set(sheet.columns):
        return None
    first = survey(connection, replace(sheet, relation=f"(FROM {sheet.relation} LIMIT {SAMPLE})", rows=None))
    tests = [_test(connection, first, name) for name in sheet.columns]
    if first.sheet.retidy is None or None in tests:
        return None
    texts = {name: Counter({"0.5": 1}) if _has_points(first, name) else counts for name, counts in first.texts.items()}
    unlike = " ".join(f"WHEN {test} THEN ''" for test in tests)
    tested = f"(SELECT * REPLACE (CASE {unlike} END AS ragged) FROM {sheet.relation})"
    return Survey(replace(sheet, relation=tested), sheet.rows or 0, texts, first.clocks)


def confirm(connection: DuckDBPyConnection, assumed: Survey, written: Path) -> Survey | None:
    """The survey of the whole file, if the rows that were written bear the assumption out."""
    rows = parquet([written])
    surprises = ", ".join(reason.sql for reason in (*FAULTS, Reason.NOTE, Reason.STRAY_DATE))
    counts = f"SELECT count(*), count(*) FILTER (reason IN ({surprises})) FROM {rows}"
    if connection.execute(counts).fetchall() != [(assumed.rows, 0)]:
        return None
    texts = dict(assumed.texts)
    for name in (name for name in _WRITTEN if name in texts):
        query = f"SELECT {name}, count(*) FROM {rows} WHERE {name} <> '' GROUP BY 1 ORDER BY 1"
        texts[name] = Counter(dict(connection.execute(f"{query} LIMIT {limits.DISTINCT_VALUES}").fetchall()))
        if len(texts[name]) == limits.DISTINCT_VALUES:
            return None
    return replace(assumed, texts=texts)


def _has_points(first: Survey, name: str) -> bool:
    return first.sheet.kind_of(name) in ("number", "driver") and "0.5" in first.texts[name]


def _test(connection: DuckDBPyConnection, first: Survey, name: str) -> str | None:
    """SQL for whether a cell is unlike those of the first rows; None where these are not plain."""
    text, texts, kind = cell(first.sheet, name), first.texts.get(name, Counter()), first.sheet.kind_of(name)
    if kind == "key":
        return "false"
    if kind == "date":
        local = all(clock.offset is None for clock in first.clocks[name])
        plain = local and texts and all(re.fullmatch(r"\d{4}-[01]\d-[0-3]\d", day) for day in texts)
        # A cell of such a length that is no date is found by `confirm`, and none has room for an offset.
        timed = f" AND NOT (strlen({text}) IN (16, 19) AND contains({text}, ':'))" if first.clocks[name] else ""
        return f"strlen({text}) <> 10{timed}" if plain else None
    if kind in ("number", "driver"):
        # Among whole numbers, a late 1.200 may be over a thousand.
        points = _has_points(first, name)
        plain = all(re.fullmatch(_DECIMAL if points else r"-?\d+", number, re.ASCII) for number in texts)
        # Units that cannot be read set their row aside, which `confirm` sees.
        odd = "false" if name == "units" else f"{text} IS NOT NULL AND isfinite(TRY_CAST({text} AS DOUBLE)) IS NOT TRUE"
        return None if not plain else odd if points else f"contains({text}, '.') OR ({odd})"
    if name in _WRITTEN:
        return "false" if all(clean(code) == code for code in texts) else None
    return f"{text} IS NOT NULL AND NOT {among(connection, text, texts)}" if len(texts) <= _FEW_WORDS else None
