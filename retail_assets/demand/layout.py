"""Places the rows to forecast in a grid of products × stores × weeks, beside their rivals."""

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices, Labels, numbered
from retail_assets.demand.frames import day_numbers


class RowGrid:
    """The place of each of R rows in a grid (P,S,T), which `cell` gives as three arrays (R,).

    Rows that repeat a store, product and week are separate cases: the nth repeats share a copy of the store.
    `products` and `stores` number the grid's axes, and `product` and `store` the rows, as a fitted category does: an
    unknown one has the number after the last. `weeks` and `week` count from the history's first.
    """

    def __init__(self, rows: pd.DataFrame, skus: Labels, stores: Labels, first_day: int) -> None:
        product, product_count = _positions(rows["sku"], skus)
        store, store_count = _positions(rows["store"], stores)
        self.week = (day_numbers(rows["date"]) - first_day + 3) // 7
        step, self.weeks = pd.factorize(self.week, sort=True)
        cell = pd.Series((product * store_count + store) * len(self.weeks) + step)
        copy = cell.groupby(cell).cumcount().to_numpy() if cell.duplicated().any() else 0
        column, used = numbered(copy * store_count + store)
        self.cell = (product, column, step)
        self.products = np.minimum(np.arange(product_count), len(skus))
        self.stores = np.minimum(used % store_count, len(stores))
        self.product, self.store = self.products[product], self.stores[column]
        self.is_new = self.product == len(skus)
        self.group = numbered(column * len(self.weeks) + step)[0]

    def by_row(self, by_listing: np.ndarray) -> np.ndarray:
        """(R,) from a fitted category's array by product and store."""
        return by_listing[self.product, self.store]

    def by_series(self, by_listing: np.ndarray) -> np.ndarray:
        """The same for the grid's (P,S)."""
        return by_listing[self.products[:, None], self.stores]

    def grid(self, by_row: Floats, elsewhere: Floats | None = None) -> Floats:
        """The rows' values in their cells, and in all others zero or the listing's value of `elsewhere`."""
        grid = np.zeros((len(self.products), len(self.stores), len(self.weeks)))
        if elsewhere is not None:
            grid += self.by_series(elsewhere)[..., None]
        grid[self.cell] = by_row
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
    position = pd.Index(known).get_indexer(distinct)
    unknown = np.count_nonzero(position < 0)
    position[position < 0] = len(known) + np.arange(unknown)
    return position[codes], len(known) + int(unknown)
