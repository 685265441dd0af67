"""Sorts a history into bins of products in one pass, so that no part has to read the whole table.

Stores and products travel as their ranks. Writing, reading and sorting their names would take most of the time.
"""

from __future__ import annotations

import shutil
import tempfile
import weakref
from collections.abc import Collection, Sequence
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from retail_assets.ingest.bins import Bins
from retail_assets.ingest.known import LABELS, KnownSales, value_of
from retail_assets.ingest.ordering import Ints, days, sorted_order
from retail_assets.ingest.packing import Packing

_EPOCH = date(1970, 1, 1)


def rows_by_product(known: KnownSales, first: date) -> Ints:
    """How many rows each product of `known.labels` has from the week `first` on."""
    counts = np.zeros(len(known.labels), np.int64)
    for batch in known.sizes.to_batches():
        rows = np.where(days(batch["week"]) >= (first - _EPOCH).days, batch["rows"].to_numpy(), 0)
        counts += np.bincount(batch["rank"].to_numpy(), rows, len(counts)).astype(np.int64)
    return counts


class BinnedSales:
    """The `known` rows from the week `first` on, in bins of about `most_rows`. Several lie on disk, a single in memory.

    They serve any later first week, and parts of any size. They are `without` the columns named.
    """

    def __init__(self, known: KnownSales, first: date, most_rows: int, without: Collection[str] = ()) -> None:
        self.first, self.packing = first, Packing(known.labels["category"].to_pylist())
        self._bins = self.packing.parts(rows_by_product(known, first), most_rows, whole_categories=False)
        texts = {"store": known.stores} | {name: known.labels[name] for name in ("sku", *LABELS)}
        self._texts = {name: text.combine_chunks().cast(pa.large_string()) for name, text in texts.items()}
        numbers = np.zeros(len(known.labels), np.int32)
        for number, stretch in enumerate(self._bins):
            numbers[self.packing.order[stretch.start : stretch.stop]] = number
        folder = Path(tempfile.mkdtemp(prefix="retail-assets-")) if len(self._bins) > 1 else None
        if folder:
            weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        with known.opened(first, folder) as connection:
            connection.from_arrow(pa.table({"store": known.stores, "rank": _counting(known.stores)})).create("stores")
            skus = {"sku": known.labels["sku"], "rank": _counting(known.labels), "bin": numbers}
            connection.from_arrow(pa.table(skus)).create("skus")
            values = ", ".join(value_of(name) for name in known.values() if name not in without)
            rows = f"""
                SELECT week AS date, stores.rank AS store, skus.rank AS sku, {values}, skus.bin AS _bin
                FROM known JOIN skus USING (sku) JOIN stores USING (store)"""
            self._rows = (
                Bins(connection, rows, folder / "bins.arrow") if folder else connection.sql(rows).to_arrow_table()
            )

    def products(self, part: range, among: np.ndarray | None) -> Ints:
        """The ranks in a stretch of `packing.order`: all, or those that `among` marks."""
        products = np.sort(self.packing.order[part.start : part.stop])
        return products if among is None else products[among[products]]

    def read(
        self, part: range, first: date, columns: Sequence[str], among: np.ndarray | None, *, by_series: bool
    ) -> pd.DataFrame:
        """The rows of those `products`, by date, store and product, or `by_series` with the date last."""
        column = partial(self._column, part)
        day, store, sku = days(column("date")), column("store").to_numpy(), column("sku").to_numpy()
        products = self.products(part, among)
        within = np.full(len(self._texts["sku"]), -1, np.int32)
        within[products] = np.arange(len(products))
        product, start = within[sku], (first - _EPOCH).days
        keys = [store, product, day - start] if by_series else [day - start, store, product]
        wanted = (product >= 0) & (day >= start)
        if wanted.all():
            order = sorted_order(keys)
        else:
            order = np.flatnonzero(wanted)[sorted_order([key[wanted] for key in keys])]
        store, sku = pa.array(store[order]), pa.array(sku[order])
        frame = {"date": (day[order] * np.int64(86_400 * 10**9)).view("datetime64[ns]")}
        for name in ("store", "sku", *columns):
            if name in self._texts:
                frame[name] = self._texts[name].take(store if name == "store" else sku).to_pandas()
            else:
                frame[name] = column(name).to_numpy(zero_copy_only=False).take(order)
        return pd.DataFrame(frame, copy=False)

    def _column(self, part: range, name: str) -> pa.ChunkedArray:
        """A column of the bins that the part has products in. One at a time, they take little memory."""
        if not isinstance(self._rows, Bins):
            return self._rows[name]
        numbers = [at for at, held in enumerate(self._bins) if held.start < part.stop and part.start < held.stop]
        return self._rows.read(numbers, name)[name]


def _counting(rows: pa.Table | pa.ChunkedArray) -> pa.Array:
    return pa.array(np.arange(len(rows), dtype=np.int32))
