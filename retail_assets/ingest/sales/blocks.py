"""Cuts a large history into blocks of whole products, so that adding up its weeks needs bounded memory."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets import progress
from retail_assets.ingest.database import SCRATCH_FORMAT, parquet
from retail_assets.warehouse.views import literal

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

WEEKLY_ROWS = 2_000_000
# Cutting writes every row once more, which takes as long as adding them up. This many blocks' worth fit in memory.
BLOCKS_AT_ONCE = 3


def rows_in_memory() -> int:
    """The most weekly rows that are added up without cutting them into blocks."""
    return BLOCKS_AT_ONCE * WEEKLY_ROWS


def each(connection: DuckDBPyConnection, rows: int, scratch: Path) -> Iterator[int]:
    """Makes view `block` one part of the `rows` rows of `usable` after another, and yields its number.

    Where there are several, table `open_weeks` has the weeks in which each store recorded anything in any of them.
    """
    count = _count(connection, rows)
    if count == 1:
        connection.execute("CREATE VIEW block AS FROM usable")
        yield 0
        return
    folder = scratch / "blocks"
    # Only a return may yet be set aside, and need its position.
    connection.execute(f"""
        COPY (
            SELECT * EXCLUDE (file, line, line_offset, reason, detail)
                REPLACE (CASE WHEN units < 0 THEN position END AS position), hash(sku) % {count} AS _block
            FROM usable)
        TO {literal(folder)} ({SCRATCH_FORMAT}, PARTITION_BY _block)""")
    everything = parquet(folder.glob("*/*.parquet"))
    connection.execute(f"CREATE TABLE open_weeks AS SELECT DISTINCT week, store FROM {everything} WHERE units >= 0")
    for number, part in enumerate(progress.along(sorted(folder.iterdir()), count)):
        connection.execute(f"CREATE OR REPLACE VIEW block AS FROM {parquet(part.glob('*.parquet'))}")
        yield number
        shutil.rmtree(part)


def _count(connection: DuckDBPyConnection, rows: int) -> int:
    if rows <= rows_in_memory():
        return 1
    ((weekly,),) = connection.execute("SELECT approx_count_distinct(hash(week, store, sku)) FROM usable").fetchall()
    count = int(min(weekly, rows) // WEEKLY_ROWS + 1)
    return count if count > BLOCKS_AT_ONCE else 1
