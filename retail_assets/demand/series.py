"""Numbers the products, stores and weeks of tidy sales, for work whose cost follows the rows and not a grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Indices, Labels, in_series, numbered
from retail_assets.demand.frames import day_numbers


@dataclass(frozen=True)
class SeriesIndex:
    """Where each of R rows belongs. A series is one of P products in one of S stores, and there are N of them.

    `product`, `store`, `series` and `week` are (R,), and weeks count from `first_day`, in days since 1970. `codes` (N,)
    are product × S + store, in rising order.
    """

    skus: Labels
    stores: Labels
    codes: Indices
    product: Indices
    store: Indices
    series: Indices
    week: Indices
    first_day: int
    weeks: int

    @classmethod
    def of(cls, sales: pd.DataFrame, span: "SeriesIndex | None" = None) -> "SeriesIndex":
        """With `span`, the weeks are those of that longer history."""
        (product, skus), (store, stores) = (coded(sales[key]) for key in ("sku", "store"))
        series, codes = numbered(product * len(stores) + store)
        days = day_numbers(sales["date"])
        first_day = span.first_day if span else int(days.min())
        week = (days - first_day) // 7
        weeks = span.weeks if span else int(week.max()) + 1
        return cls(skus, stores, codes, product, store, series, week, first_day, weeks)

    @cached_property
    def previous(self) -> Indices:
        """(R,) the row before each in its series, or −1."""
        return in_series(self.series, self.week)[1]

    @property
    def product_of(self) -> Indices:
        """(N,) each series' product."""
        return self.codes // len(self.stores)

    @property
    def store_of(self) -> Indices:
        """(N,) each series' store."""
        return self.codes % len(self.stores)


def coded(names: pd.Series) -> tuple[Indices, Labels]:
    """Each row's number, and the names in sorted order, for a label of tidy sales."""
    codes, used = numbered(names.cat.codes.to_numpy())
    return codes, np.array(names.cat.categories[used], dtype=str)


def least_by(group: Indices, values: Indices, size: int, otherwise: int) -> Indices:
    """(size,) each group's least value, or `otherwise` if that is less."""
    least = np.full(size, otherwise)
    np.minimum.at(least, group, values)
    return least


def most_by(group: Indices, values: Indices, size: int, otherwise: int) -> Indices:
    """(size,) each group's greatest value, or `otherwise` if that is greater."""
    most = np.full(size, otherwise)
    np.maximum.at(most, group, values)
    return most
