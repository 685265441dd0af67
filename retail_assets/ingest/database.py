"""The DuckDB connection that ingestion works in."""

from __future__ import annotations

import glob
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.warehouse.views import MEMORY, OFFLINE, borrowed, literal

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


@contextmanager
def connected(scratch: Path | None = None) -> Iterator[DuckDBPyConnection]:
    """An in-memory database that spills to `scratch`, under a cap on memory."""
    import duckdb

    room = {"memory_limit": MEMORY, "temp_directory": str(scratch / "spill")} if scratch else {}
    with duckdb.connect(config={**OFFLINE, **room}) if scratch else borrowed() as connection:
        connection.execute("SET enable_progress_bar = false")
        try:
            yield connection
        except RuntimeError as error:
            # DuckDB reports Ctrl-C as a failed query.
            if isinstance(error.__cause__, KeyboardInterrupt):
                raise error.__cause__ from None
            raise


def exact_path(path: Path) -> str:
    """A SQL literal for one file, whatever wildcards its name holds."""
    return literal(glob.escape(str(path)))


def parquet(paths: Iterable[Path]) -> str:
    """SQL for the rows of exactly these Parquet files, with their columns matched by name."""
    listed = ", ".join(exact_path(path) for path in paths)
    return f"read_parquet([{listed}], union_by_name = true, hive_partitioning = false)"


def quoted(name: str) -> str:
    """A name as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def columns_of(connection: DuckDBPyConnection, relation: str) -> list[str]:
    """The names of a relation's columns."""
    return [column[0] for column in connection.execute(f"SELECT * FROM {relation} LIMIT 0").description]


def copy(connection: DuckDBPyConnection, query: str, path: Path) -> int:
    """Writes a query's rows, in order, and says how many."""
    return connection.execute(f"COPY ({query}) TO {literal(path)} (FORMAT parquet)").fetchall()[0][0]
