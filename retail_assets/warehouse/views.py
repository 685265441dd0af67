"""DuckDB views over the Parquet files: in memory for our queries, and in `warehouse.duckdb` for other tools."""

from __future__ import annotations

import glob
import hashlib
import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from retail_assets.warehouse.files import draft_of, replacing
from retail_assets.warehouse.store import Store
from retail_assets.warehouse.table import SQL_TYPES, Table
from retail_assets.warehouse.tables import declared

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

OFFLINE = {"autoinstall_known_extensions": "false"}
MEMORY = "2500MB"
# The oldest file format that DuckDB writes, so that whatever version a user's tools hold can open the file.
STORAGE_VERSION = "v1.0.0"
# DuckDB gives its memory back only when it is closed, which costs little beside work that took this long.
BRIEF_SECONDS = 1.0

_idle: list[DuckDBPyConnection] = []


def literal(text: object) -> str:
    """Text as a SQL string."""
    return "'" + str(text).replace("'", "''") + "'"


def capped(store: Store) -> DuckDBPyConnection:
    """An empty in-memory database under the cap on memory. DuckDB makes its folder to spill to, and removes it."""
    import duckdb

    spill = str(draft_of(store.root / "spill"))
    connection = duckdb.connect(config={**OFFLINE, "memory_limit": MEMORY, "temp_directory": spill})
    connection.execute("SET enable_progress_bar = false")
    return connection


@contextmanager
def borrowed() -> Iterator[DuckDBPyConnection]:
    """An empty in-memory database that never spills, for queries that change no setting and add no Python function.

    Starting DuckDB takes longer than most of a week's queries, so one that was used briefly serves the next caller.
    """
    import duckdb

    try:
        engine = _idle.pop()
    except IndexError:
        engine = duckdb.connect(config={**OFFLINE, "temp_directory": "", "enable_external_file_cache": "false"})
    start = time.monotonic()
    with ExitStack() as closing:
        closing.enter_context(engine)
        with engine.cursor() as connection:
            yield connection.execute("ATTACH ':memory:' AS borrowed; USE borrowed")
        if time.monotonic() - start < BRIEF_SECONDS:
            _idle.append(engine.execute("DETACH borrowed"))
            closing.pop_all()


def connect(store: Store) -> DuckDBPyConnection:
    """A private in-memory database of views, which blocks nobody."""
    connection = capped(store)
    for table in declared():
        _create(connection, _view(store, table))
    return connection


def refresh_views(store: Store) -> None:
    """Writes `warehouse.duckdb` anew if its views would differ, as after a first write or a move of the folder.

    The new file is renamed into place, so a program that holds the old one open blocks nothing.
    """
    import duckdb

    database, stamp = store.root.with_suffix(".duckdb"), store.root / ".views"
    statements = [_view(store, table) for table in declared()]
    digest = hashlib.sha256("".join([STORAGE_VERSION, *statements]).encode()).hexdigest()
    if (
        database.exists()
        and stamp.exists()
        and stamp.read_bytes() == f"{digest} {database.stat().st_mtime_ns}".encode()
    ):
        return
    try:
        with replacing(database, pauses=()) as draft, duckdb.connect(config={**OFFLINE}) as connection:
            created = [_create(connection, statement) for statement in statements]
            connection.execute(f"ATTACH {literal(draft)} AS draft (STORAGE_VERSION '{STORAGE_VERSION}')")
            connection.execute("COPY FROM DATABASE memory TO draft; DETACH draft")
    except PermissionError:
        return  # Windows refuses to replace an open file. Its views still read the newest Parquet files.
    if all(created):
        with replacing(stamp) as draft:
            draft.write_text(f"{digest} {database.stat().st_mtime_ns}", encoding="utf-8")


def _create(connection: DuckDBPyConnection, statement: str) -> bool:
    """A damaged file of another week must not stop this week's run, so its view waits until the file is mended."""
    import duckdb

    try:
        connection.execute(statement)
    except duckdb.Error as error:
        logging.getLogger(__name__).warning(
            "warehouse.duckdb lacks a view: %s Delete that file and plan its week again.", error
        )
        return False
    return True


def _view(store: Store, table: Table) -> str:
    return f'CREATE VIEW "{table.name}" AS {rows_of(store, table)}'


def rows_of(store: Store, table: Table) -> str:
    """A query for all of a table's stored rows, with nulls in any declared column that older files lack."""
    kinds = ({"week": "date"} if table.weekly else {}) | {column.name: column.kind for column in table.columns}
    nulls = ", ".join(f'NULL::{SQL_TYPES[kind]} AS "{name}"' for name, kind in kinds.items())
    empty = f"SELECT {nulls} WHERE false"
    if not store.files(table):
        return empty
    pattern = glob.escape(str(store.root / table.name)) + "/*.parquet"
    stored = f"SELECT * FROM read_parquet({literal(pattern)}, union_by_name = true, hive_partitioning = false)"
    return f"{stored} UNION ALL BY NAME {empty}"
