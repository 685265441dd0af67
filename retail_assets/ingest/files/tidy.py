"""Writes any rows out again as tidy UTF-8, with each row's line number, for DuckDB to read."""

from __future__ import annotations

import csv
import uuid
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from retail_assets.ingest import headers as matching
from retail_assets.ingest.files import layouts, workbook
from retail_assets.ingest.files.delimited import Row
from retail_assets.ingest.files.head import Head
from retail_assets.ingest.files.sheet import Sheet, read_csv
from retail_assets.ingest.vocabulary import SALES


def tidied(sheet: Sheet, head: Head, rows: Iterable[Row], scratch: Path) -> Sheet:
    """The sheet, rewritten in `scratch` as a regular CSV file of the columns that we read."""
    ragged: list[Row] = []
    body = _shaped((row for row in rows if row[0] > head.line), sheet, head, ragged)
    if head.wide:
        body = head.wide.lengthen(body, sheet.label)
    elif matching.is_shopify_orders(head.cells):
        body = layouts.fill_orders(body, head.cells, sheet.columns)
    kept = sorted(set(sheet.columns.values()))
    numbers = {index for name, index in sheet.columns.items() if sheet.kind_of(name) in ("number", "driver", "size")}
    path = scratch / f"{uuid.uuid4().hex}.csv"
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        good = ((line, ["", *(_cell(cells[i], i in numbers) for i in kept)]) for line, cells in body)
        bad = (
            (line, [_on_one_line((sheet.delimiter or ",").join(cells)[:200]), *("" for _ in kept)])
            for line, cells in ragged
        )
        numbered = enumerate(chain(good, bad), 1)
        csv.writer(file, lineterminator="\n").writerows(
            [line - position, *cells] for position, (line, cells) in numbered
        )
    cells = read_csv(path, ["line_offset", "ragged", *(f"c{index}" for index in kept)], ",", skip=0)
    return replace(sheet, relation=f"(SELECT * REPLACE (line_offset::INTEGER AS line_offset) FROM {cells})")


def _shaped(rows: Iterable[Row], sheet: Sheet, head: Head, ragged: list[Row]) -> Iterator[Row]:
    """Rows as wide as the header. One whose cells may have slipped sideways goes to `ragged` instead."""
    width = len(head.cells)
    widths = Counter(len(cells) for _, cells in head.below)
    usual = {size for size, count in widths.items() if count > len(head.below) / 2}
    short = sum(count for size, count in widths.items() if 2 < size < width)
    # Some programs, and people who type a table, leave off the empty cells at the end of a row.
    trims = sheet.kind is not SALES or head.wide or short > max(2, len(head.below) / 20)
    needed = max(sheet.columns.values()) + 1
    for line, cells in rows:
        if not "".join(cells).strip(" \t\xa0\x1a\0"):
            continue
        if len(cells) == width or sheet.delimiter is None:
            fits = True
        elif len(cells) > width:
            fits = len(cells) in usual and not "".join(cells[width:]).strip()
        else:
            fits = bool(trims) or len(cells) >= needed or len(cells) <= 2 or "total" in cells[0].lower()
        if fits:
            yield line, cells + [""] * (width - len(cells))
        else:
            ragged.append((line, cells))


def _cell(text: str, numeric: bool) -> str:
    if numeric and isinstance(text, workbook.Numeric):
        exact = repr(text.value)
        return f"{exact}0" if exact[-4:-3] == "." and "e" not in exact else exact
    return _on_one_line(text)


def _on_one_line(text: str) -> str:
    return text if text.isprintable() else text.replace("\r", " ").replace("\n", " ").replace("\0", "")
