"""Places the rows to forecast in a grid of products × stores × weeks, beside their rivals."""

from copy import copy as shallow_copy

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices, Labels, numbered
from retail_assets.demand.frames import day_numbers


class RowGrid:
    """The place of each of R rows in a grid (P,S,T), which `cell` gives as three arrays (R,).

    Rows that repeat a store, product and week are separate cases: the nth repeats share a copy of the store.
    `products` and `stores` number the grid's axes, and `product` and `store` the rows, as a fitted category does: an
    unknown one has the number after the last. `weeks` and `week` count from the history's first. Its grids hold
    numbers of this `kind`.
    """

    def __init__(
        self, rows: pd.DataFrame, skus: Labels, stores: Labels, first_day: int, kind: type = np.float64
    ) -> None:
        self.kind = kind
        product, product_count = _positions(rows["sku"], skus)
        store, store_count = _positions(rows["store"], stores)
        self.week = (day_numbers(rows["date"]) - first_day + 3) // 7
        step, weeks = numbered(self.week - (first := self.week.min(initial=0)))
        self.weeks, cell = weeks + first, (product * store_count + store) * len(weeks) + step
        copy = pd.Series(cell).groupby(cell).cumcount().to_numpy() if len(numbered(cell)[1]) < len(cell) else 0
        column, used = numbered(copy * store_count + store)
        self.cell = (product, column, step)
        self.products = np.minimum(np.arange(product_count), len(skus))
        self.stores = np.minimum(used % store_count, len(stores))
        self.product, self.store = self.products[product], self.stores[column]
        self.is_new = self.product == len(skus)
        self.group = numbered(column * len(self.weeks) + step)[0]
        self.shape = (product_count, len(used), len(self.weeks))
        self._place = (product * len(used) + column) * len(self.weeks) + step
        self._listing = self.product * (len(stores) + 1) + self.store

    def among(self, rows: Indices) -> "RowGrid":
        """The same grid, with only these of its rows."""
        some = shallow_copy(self)
        for name in ("week", "product", "store", "is_new", "group", "_place", "_listing"):
            setattr(some, name, getattr(self, name)[rows])
        some.cell = (self.cell[0][rows], self.cell[1][rows], self.cell[2][rows])
        return some

    def at_rows(self, grid: np.ndarray) -> np.ndarray:
        """(…,R) from a grid (…,P,S,T), or from what broadcasts to one."""
        leading = grid.shape[:-3]
        return np.broadcast_to(grid, leading + self.shape).reshape(*leading, -1).take(self._place, axis=-1)

    def by_row(self, by_listing: np.ndarray) -> np.ndarray:
        """(R,) from a fitted category's array (P + 1, S + 1)."""
        return by_listing.reshape(-1, *by_listing.shape[2:]).take(self._listing, axis=0)

    def by_series(self, by_listing: np.ndarray) -> np.ndarray:
        """The same for the grid's (P,S)."""
        return by_listing[self.products[:, None], self.stores]

    def grid(self, by_row: Floats, elsewhere: Floats | None = None) -> Floats:
        """The rows' values in their cells, and in all others zero or the listing's value of `elsewhere`."""
        grid: Floats = np.zeros(self.shape, self.kind)
        if elsewhere is not None:
            grid += self.by_series(elsewhere)[..., None]
        grid.ravel()[self._place] = by_row
        return grid


def padded(values: np.ndarray) -> np.ndarray:
    """(P,S,…) with zeros for an unknown product and an unknown store."""
    return np.pad(values, [(0, 1), (0, 1)] + [(0, 0)] * (values.ndim - 2))


def everywhere(values: Floats) -> Floats:
    """(P + 1, S + 1) from (P,S): a product's mean where it has NaN, and the median product's for a new one."""
    given = np.isfinite(values)
    mean = np.where(given.any(axis=1), values.sum(axis=1, where=given) / np.maximum(given.sum(axis=1), 1), np.nan)
    mean = np.append(mean, np.nanmedian(mean) if given.any() else np.nan)
    return np.where(padded(given), padded(values), mean[:, None])


def _positions(names: pd.Series, known: Labels) -> tuple[Indices, int]:
    """Each name's place among the known ones, with unknown names numbered after them, and how many there are."""
    codes, distinct = pd.factorize(names)
    position = pd.Index(known).get_indexer(distinct.astype("str"))
    unknown = np.count_nonzero(position < 0)
    position[position < 0] = len(known) + np.arange(unknown)
    return position[codes], len(known) + int(unknown)
