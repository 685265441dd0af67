"""Sorts a large history into parts on disk in one pass, so that no part has to read the whole table.

Stores and products travel as their ranks. Writing, reading and sorting their names would take most of the time.
"""

from __future__ import annotations

from collections.abc import Sequence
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


class Parts:
    """View `known` in `folder`, by each product's part. `values` are SQL, and table `labels` describes the products."""

    def __init__(
        self, connection: DuckDBPyConnection, values: Sequence[str], parts: dict[str, int], folder: Path
    ) -> None:
        listed = [list(parts), list(parts.values())]
        connection.execute("CREATE TABLE parts AS SELECT unnest(?::VARCHAR[]) AS sku, unnest(?::INT[]) AS part", listed)
        connection.execute(f"""
            CREATE TABLE skus AS SELECT *, {_rank("sku")} FROM parts JOIN labels USING (sku);
            CREATE TABLE stores AS SELECT store, {_rank("store")} FROM (SELECT DISTINCT store FROM known);
            COPY (
                SELECT week AS date, stores.rank AS store, skus.rank AS sku, {", ".join(values)}, skus.part AS _part
                FROM known JOIN skus USING (sku) JOIN stores USING (store)
            ) TO {literal(folder)} ({SCRATCH_FORMAT}, PARTITION_BY _part)""")
        self._folder = folder
        self._stores = connection.sql("SELECT store FROM stores ORDER BY rank").to_arrow_table()["store"]
        self._skus = connection.sql("SELECT * EXCLUDE (part, rank) FROM skus ORDER BY rank").to_arrow_table()

    def read(self, part: int, columns: Sequence[str], *, by_series: bool) -> pd.DataFrame:
        """Sorted by date, store and product, or `by_series` with the date last."""
        import numpy as np
        import pyarrow as pa
        import pyarrow.parquet as pq

        files = (self._folder / f"_part={part}").glob("*.parquet")
        rows = pa.concat_tables(pq.ParquetFile(file).read() for file in files)
        day, store, sku = (rows[key].cast(pa.int32()).to_numpy().astype(np.int64) for key in ("date", "store", "sku"))
        series, day = store * len(self._skus) + sku, day - day.min()
        key = series * (day.max() + 1) + day if by_series else day * (series.max() + 1) + series
        rows = rows.take(np.argsort(key))
        named = {name: self._skus[name].take(rows["sku"]) for name in self._skus.column_names if name in columns}
        named["store"] = self._stores.take(rows["store"])
        return to_frame(pa.table({name: named[name] if name in named else rows[name] for name in columns}))


def _rank(column: str) -> str:
    return f"(row_number() OVER (ORDER BY {column}) - 1)::INT AS rank"
