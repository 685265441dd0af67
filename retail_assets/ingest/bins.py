"""Deals a query's rows into bins on disk, in one pass and in little memory."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from retail_assets.ingest.ordering import sorted_order

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_BATCH_ROWS = 1 << 19


class Bins:
    """The rows of a `query`, kept in one Arrow file at `path` by their number in its column `_bin`.

    DuckDB's own partitioned files take several times as long to write, and all the memory that it is allowed.
    """

    def __init__(self, connection: DuckDBPyConnection, query: str, path: Path) -> None:
        self._path, self._batches, place = path, defaultdict[int, list[int]](list), count()
        with connection.cursor() as cursor, pa.OSFile(str(path), "wb") as file:
            # DuckDB reads ahead while a batch is dealt.
            cursor.execute("SET streaming_buffer_size = '100MB'")
            rows = cursor.sql(query).to_arrow_reader(_BATCH_ROWS)
            self._schema = rows.schema.remove(rows.schema.get_field_index("_bin"))
            with pa.ipc.new_file(file, self._schema, options=pa.ipc.IpcWriteOptions(compression="lz4")) as writer:
                for batch in rows:
                    numbers, values = batch["_bin"].to_numpy(), batch.drop_columns("_bin")
                    sizes = np.bincount(numbers)
                    for number, order in enumerate(np.split(sorted_order([numbers]), np.cumsum(sizes)[:-1])):
                        if len(order):
                            writer.write_batch(values.take(order))
                            self._batches[number].append(next(place))

    @property
    def numbers(self) -> list[int]:
        """The bins that have rows."""
        return sorted(self._batches)

    def read(self, numbers: Iterable[int], column: str | None = None) -> pa.Table:
        """The rows of these bins, with all their columns or with one."""
        options = pa.ipc.IpcReadOptions(included_fields=[self._schema.get_field_index(column)] if column else None)
        with pa.OSFile(str(self._path)) as file:
            reader = pa.ipc.open_file(file, options=options)
            return pa.Table.from_batches([reader.get_batch(at) for number in numbers for at in self._batches[number]])
