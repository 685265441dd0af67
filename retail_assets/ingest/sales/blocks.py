"""Cuts a large history into blocks of whole products, so that adding up its weeks needs bounded memory."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets import progress

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

WEEKLY_ROWS = 2_000_000
# Cutting writes every row once more, which takes as long as adding them up. This many blocks' worth fit in memory.
BLOCKS_AT_ONCE = 3


def rows_in_memory() -> int:
    """The most weekly rows that are added up without cutting them into blocks."""
    return BLOCKS_AT_ONCE * WEEKLY_ROWS


def each(connection: DuckDBPyConnection, rows: int, scratch: Path, *, daily: bool) -> Iterator[int]:
    """Makes view `block` one part of the `rows` rows of `usable` after another, and yields its number.

    Where there are several, table `open_weeks` has the weeks in which each store recorded anything in any of them.
    """
    from retail_assets.ingest.bins import Bins

    count = _count(connection, rows, daily)
    if count == 1:
        connection.execute("CREATE VIEW block AS FROM usable")
        yield 0
        return
    connection.execute("CREATE TABLE open_weeks AS SELECT DISTINCT week, store FROM usable WHERE units >= 0")
    lines = (
        f"SELECT * EXCLUDE (file, line, line_offset, reason, detail), (hash(sku) % {count})::INT AS _bin FROM usable"
    )
    bins = Bins(connection, lines, scratch / "blocks.arrow")
    for number in progress.along(bins.numbers, len(bins.numbers)):
        connection.register("block", bins.read([number]))
        yield number


def _count(connection: DuckDBPyConnection, rows: int, daily: bool) -> int:
    if rows <= rows_in_memory():
        return 1
    distinct = "SELECT approx_count_distinct(hash(week, store, sku)) FROM usable"
    weekly = connection.execute(distinct).fetchall()[0][0] if daily else rows
    count = int(min(weekly, rows) // WEEKLY_ROWS + 1)
    # A block's own rows are held too, and there may be many to a week.
    return max(count, rows // rows_in_memory() + 1) if count > BLOCKS_AT_ONCE else 1
