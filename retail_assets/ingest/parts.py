"""Sorts a large history into parts on disk in one pass, so that no part has to read the whole table.

Stores and products travel as their ranks. Writing, reading and sorting their names would take most of the time.
"""

from __future__ import annotations

import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.ingest.database import SCRATCH_FORMAT
from retail_assets.warehouse.table import to_frame
from retail_assets.warehouse.views import literal

if TYPE_CHECKING:
    import pandas as pd
    from duckdb import DuckDBPyConnection


def packed(sizes: Sequence[tuple[str, str | None, int]], most_rows: int, whole_categories: bool) -> dict[str, int]:
    """Each product's part, from `sku, category, rows` in the order of the categories."""
    parts, part, filled = {}, 0, 0
    for _, group in groupby(sizes, key=lambda size: size[1]):
        products = list(group)
        for place, (sku, _, rows) in enumerate(products):
            coming = rows if place else sum(size[2] for size in products)
            if filled and filled + coming > most_rows and not (place and whole_categories):
                part, filled = part + 1, 0
            parts[sku], filled = part, filled + rows
    return parts


class ScratchFolder:
    """A temporary folder that lasts as long as this object does."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="retail-assets-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class Parts:
    """View `known` on disk, by the part that `numbers` gives each product. `sizes` are what those were packed from.

    `values` has each column's SQL, or None for one of table `labels`, which describes the products.
    """

    def __init__(
        self,
        connection: DuckDBPyConnection,
        values: Mapping[str, str | None],
        sizes: Sequence[tuple[str, str | None, int]],
        numbers: dict[str, int],
        scratch: ScratchFolder,
    ) -> None:
        self.sizes, self.numbers, self._scratch, self._folder = sizes, numbers, scratch, scratch.path / "parts"
        self._columns, selected = ["date", "store", "sku", *values], ", ".join(filter(None, values.values()))
        listed = [list(numbers), list(numbers.values())]
        connection.execute("CREATE TABLE parts AS SELECT unnest(?::VARCHAR[]) AS sku, unnest(?::INT[]) AS part", listed)
        connection.execute(f"""
            CREATE TABLE skus AS SELECT *, {_rank("sku")} FROM parts JOIN labels USING (sku);
            CREATE TABLE stores AS SELECT store, {_rank("store")} FROM (SELECT DISTINCT store FROM known);
            COPY (
                SELECT week AS date, stores.rank AS store, skus.rank AS sku, {selected}, skus.part AS _part
                FROM known JOIN skus USING (sku) JOIN stores USING (store)
            ) TO {literal(self._folder)} ({SCRATCH_FORMAT}, PARTITION_BY _part)""")
        self._stores = connection.sql("SELECT store FROM stores ORDER BY rank").to_arrow_table()["store"]
        self._skus = connection.sql("SELECT * EXCLUDE (part, rank) FROM skus ORDER BY rank").to_arrow_table()

    def read(self, part: int, *, by_series: bool) -> pd.DataFrame:
        """Sorted by date, store and product, or `by_series` with the date last."""
        import numpy as np
        import pyarrow as pa
        import pyarrow.parquet as pq

        files, columns = (self._folder / f"_part={part}").glob("*.parquet"), self._columns
        rows = pa.concat_tables(pq.ParquetFile(file).read() for file in files)
        day, store, sku = (rows[key].cast(pa.int32()).to_numpy().astype(np.int64) for key in ("date", "store", "sku"))
        series, day = store * len(self._skus) + sku, day - day.min()
        key = series * (day.max() + 1) + day if by_series else day * (series.max() + 1) + series
        order = np.argsort(key)
        taken = {name: rows[name].combine_chunks().take(order) for name in rows.column_names}
        named = {name: self._skus[name].take(taken["sku"]) for name in self._skus.column_names if name in columns}
        taken |= named | {"store": self._stores.take(taken["store"])}
        return to_frame(pa.table({name: taken[name] for name in columns}))


def _rank(column: str) -> str:
    return f"(row_number() OVER (ORDER BY {column}) - 1)::INT AS rank"
