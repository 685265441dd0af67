"""Finds the row of headers among the titles above a table."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from retail_assets.errors import InputError
from retail_assets.ingest import contents, limits, missing
from retail_assets.ingest import headers as matching
from retail_assets.ingest.contents import FirstRows
from retail_assets.ingest.files import layouts
from retail_assets.ingest.files.delimited import Row
from retail_assets.ingest.files.sheet import Sheet
from retail_assets.ingest.vocabulary import SALES, Input
from retail_assets.settings import Settings

HEAD_ROWS = limits.TITLE_ROWS + 200


@dataclass(frozen=True)
class Head:
    """The likeliest header row among a table's first rows."""

    score: tuple[int, int, int]
    line: int
    cells: list[str]
    below: list[Row]
    wide: layouts.Wide | None


def find_head(rows: Iterable[Row], kind: Input, settings: Settings) -> Head:
    """The row, among the first few, that names the most of the columns needed."""
    filled = [row for row in islice(rows, HEAD_ROWS) if any(cell.strip() for cell in row[1])]
    best = Head((-99, 0, 0), 0, [], [], None)
    for place, (line, cells) in enumerate(filled[: limits.TITLE_ROWS]):
        below = filled[place + 1 :]
        if len(cells) > limits.COLUMNS:
            return Head((0, 0, len(cells)), line, cells, below, None)
        wide = layouts.wide(cells, below, settings) if kind is SALES else None
        columns = matching.match(wide.headers if wide else cells, kind, settings)
        lacking = len(matching.missing(columns, kind))
        # A title such as "Product,All" can name a column too, but the rows under it are wider.
        fits = not below or sum(map(bool, cells)) > sum(map(bool, below[0][1])) / 2
        score = (-lacking, len(columns), len(cells))
        if score > best.score and (place == 0 or columns):
            best = Head(score, line, cells, below, wide)
        if not lacking and fits and len(columns) > 1:
            break
    return best


def described(label: str, form: str, head: Head, kind: Input, settings: Settings) -> Sheet:
    """The sheet that these headers describe, or an error that names what it lacks."""
    if not head.cells:
        raise InputError(f"{label} is empty. Export the {kind.name} again, with a row of headers.")
    if len(head.cells) > limits.COLUMNS:
        raise InputError(f"{label} has more than {limits.COLUMNS:,} columns, the limit. Remove those not needed.")
    headers = head.wide.headers if head.wide else head.cells
    first = FirstRows(headers, [] if head.wide else [cells for _, cells in head.below])
    columns, place = contents.columns_of(first, kind, settings), f"{label}, line {head.line}" if head.line else label
    one_product = kind is SALES and contents.is_one_product(first, columns, settings)
    missing.require(first, columns | ({"sku": -1} if one_product else {}), kind, settings, place)
    matching.require_distinct(columns, headers, place)
    form += f", headers on line {head.line}" if head.line > 1 else ""
    form += ", weeks as columns" if head.wide else ""
    return Sheet(label, kind, form, headers, columns, wide=bool(head.wide))
