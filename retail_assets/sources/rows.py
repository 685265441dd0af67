"""Streams a query's rows to disk as Arrow batches, so that memory does not grow with their number."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from retail_assets import progress

if TYPE_CHECKING:
    from sqlalchemy import Connection

BATCH_ROWS = 50_000
BLOCK_BYTES = 4 << 20
_EXACT_BELOW = 10**15
# PostgreSQL's types, by their numbers in pg_type. Any other arrives as text.
_NUMERIC = 1700
_POSTGRES = {
    **dict.fromkeys((20, 21, 23), pa.int64()),
    **dict.fromkeys((700, 701), pa.float64()),
    16: pa.bool_(),
    1082: pa.date32(),
    1114: pa.timestamp("us"),
    1184: pa.timestamp("us", "UTC"),
}


class RowSpool:
    """A query's rows, in a scratch file.

    SQLite types each cell, not each column. So every batch keeps its own types, and all are widened when read back.
    """

    def __init__(self, connection: Connection, query: str, names: Sequence[str], path: Path) -> None:
        self._path, self._batches, self.rows = path, 0, 0
        copies = connection.dialect.driver == "psycopg2"
        types = [pa.null()] * len(names)
        with path.open("wb") as file:
            for columns in (
                _copied(connection, query, path.with_suffix(".csv")) if copies else _fetched(connection, query)
            ):
                batch = pa.record_batch(columns, names=list(names))
                with pa.ipc.new_stream(file, batch.schema) as stream:
                    stream.write(batch)
                types = [_wider(one, other) for one, other in zip(types, batch.schema.types, strict=True)]
                self._batches, self.rows = self._batches + 1, self.rows + len(batch)
                progress.report(f"{self.rows:,} rows pulled")
        self.schema = pa.schema(zip(names, (pa.string() if kind == pa.null() else kind for kind in types), strict=True))

    def __iter__(self) -> Iterator[pa.Table]:
        with self._path.open("rb") as file:
            for _ in range(self._batches):
                columns = zip(pa.ipc.open_stream(file).read_all().columns, self.schema.types, strict=True)
                yield pa.table([column.cast(kind, safe=False) for column, kind in columns], schema=self.schema)


def column_names(connection: Connection, query: str) -> list[str]:
    """The names of a query's columns, as the database spells them."""
    with connection.exec_driver_sql(f"{query} WHERE 1 = 0") as result:
        return [column[0] for column in result.cursor.description]


def _fetched(connection: Connection, query: str) -> Iterator[list[pa.Array]]:
    """Any driver's rows, through a cursor that stays on the server."""
    with connection.exec_driver_sql(query, execution_options={"stream_results": True}) as result:
        # SQLite's cursor streams by itself, and wrapping each of its rows would double the time.
        fetch = result.cursor.fetchmany if connection.dialect.name == "sqlite" else result.fetchmany
        while rows := fetch(BATCH_ROWS):
            yield [_array([row[place] for row in rows]) for place in range(len(rows[0]))]


def _array(cells: list[Any]) -> pa.Array:
    with suppress(pa.ArrowException, OverflowError, TypeError):
        array = pa.array(cells)
        if pa.types.is_decimal(array.type):
            return _numbers(array.cast(pa.string()))
        if pa.types.is_timestamp(array.type) and array.type.tz:
            return array.cast(pa.timestamp("us", "UTC"))
        if pa.types.is_primitive(array.type) or array.type in (pa.string(), pa.null()):
            return array
    texts = [cell.hex() if isinstance(cell, bytes) else None if cell is None else str(cell) for cell in cells]
    return pa.array(texts, pa.string())


def _copied(connection: Connection, query: str, path: Path) -> Iterator[list[pa.Array]]:
    """PostgreSQL's rows by COPY, which makes no Python object of each cell."""
    cursor: Any = connection.connection.cursor()
    try:
        cursor.execute("SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 1")
        cursor.execute(f"{query} LIMIT 0")
        types = {str(place): column.type_code for place, column in enumerate(cursor.description)}
        with path.open("wb", buffering=BLOCK_BYTES) as file:
            cursor.copy_expert(f"COPY ({query}) TO STDOUT (FORMAT csv)", file)
    except BaseException as error:
        connection.invalidate()  # A rollback would fail too, and hide the cause.
        # psycopg2 trips over its own error when the server ends a COPY.
        if isinstance(error, SystemError) and error.__cause__:
            raise error.__cause__ from None
        raise
    if not path.stat().st_size:
        return
    reading = csv.ReadOptions(column_names=list(types), block_size=BLOCK_BYTES)
    as_text = csv.ConvertOptions(
        column_types=dict.fromkeys(types, pa.string()),
        null_values=[""],
        strings_can_be_null=True,
        quoted_strings_can_be_null=False,
    )
    with (
        path.open("rb") as file,
        csv.open_csv(file, reading, csv.ParseOptions(newlines_in_values=True), as_text) as read,
    ):
        for batch in read:
            yield [_typed(batch[name], code) for name, code in types.items()]
    path.unlink()


def _typed(texts: pa.Array, code: int) -> pa.Array:
    """A column as PostgreSQL typed it. One with a cell such as `infinity` stays text, for the reader to judge."""
    if code == _NUMERIC:
        return _numbers(texts)
    if _POSTGRES.get(code) == pa.bool_():
        return pc.equal(texts, "t")
    with suppress(pa.ArrowInvalid):
        return texts.cast(_POSTGRES.get(code, pa.string()))
    return texts


def _numbers(texts: pa.Array) -> pa.Array:
    """Decimals as floats, unless they are codes too long for a float to hold."""
    numbers = texts.cast(pa.float64())
    return texts if (pc.max(pc.abs(numbers)).as_py() or 0) >= _EXACT_BELOW else numbers


def _wider(one: pa.DataType, other: pa.DataType) -> pa.DataType:
    kinds = {one, other} - {pa.null()}
    if len(kinds) < 2:
        return next(iter(kinds), pa.null())
    return pa.float64() if kinds == {pa.int64(), pa.float64()} else pa.string()
