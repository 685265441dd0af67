"""Adds weekly rows up over stores, into one row of weeks for each product."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numba import njit

from retail_assets.seasonality.problem import Floats, Labels

PRICES = {"price", "shelf_price", "list_price"}
NOT_DRIVERS = {"date", "store", "sku", "name", "category", "units", "revenue", "lines", "stock", "cost", *PRICES}
# Weeks are counted from a fixed day, so that what is held out, and when products regroup, follow the calendar.
EPOCH = date(2000, 1, 3)


@dataclass(frozen=True)
class ProductPanel:
    """The `units` (N,T) that N products sold in T weeks, added over the stores.

    `usual` (N,T) is what the stores recorded in a week sell in an average one, and 0 where none is recorded. Each
    driver (N,T) is the stores' mean distance from their own averages; "price" is in logs. `days` (T,) start weeks.
    """

    skus: np.ndarray
    units: Floats
    usual: Floats
    drivers: dict[str, Floats]
    days: np.ndarray

    @property
    def weeks(self) -> Labels:
        """(T,) each week's `week_number`."""
        return week_number(self.days)

    @property
    def week_of_year(self) -> Labels:
        """(T,) the week of the year, 0 to 51, by its middle day. The one or two days left over join the last."""
        middle = self.days + np.timedelta64(3, "D")
        return np.minimum((middle - middle.astype("datetime64[Y]")).astype(np.int64) // 7, 51)

    def take(self, products: np.ndarray) -> "ProductPanel":
        """The panel of some products."""
        drivers = {name: values[products] for name, values in self.drivers.items()}
        return ProductPanel(self.skus[products], self.units[products], self.usual[products], drivers, self.days)


def week_number(days: np.ndarray | date) -> Labels:
    """Whole weeks from `EPOCH` to each day."""
    return (np.asarray(days, "datetime64[D]") - np.datetime64(EPOCH)).astype(np.int64) // 7


def joined(panels: Sequence[ProductPanel]) -> ProductPanel:
    """Panels of the same weeks and different products as one, in order of sku."""
    skus = np.concatenate([panel.skus for panel in panels])
    order = np.argsort(skus)
    drivers = {
        name: np.vstack([panel.drivers.get(name, 0 * panel.usual) for panel in panels])[order]
        for name in sorted({name for panel in panels for name in panel.drivers})
    }
    units, usual = np.vstack([panel.units for panel in panels]), np.vstack([panel.usual for panel in panels])
    return ProductPanel(skus[order], units[order], usual[order], drivers, panels[0].days)


class WeeklyRows:
    """Weekly rows of whole products, numbered once so that panels of any span can be cut from them."""

    def __init__(self, sales: pd.DataFrame, week: date) -> None:
        self._sales, self._week = sales, week
        self._sku, self._skus = _numbered(sales["sku"])
        store, stores = _numbered(sales["store"]) if "store" in sales else (0, [""])
        self._series = self._sku * len(stores) + store
        self._series_count = len(self._skus) * len(stores)
        self._age = -((sales["date"].to_numpy() - np.datetime64(week)) // np.timedelta64(1, "W"))
        # At a till the average price falls when large orders come, which says nothing about the shelf price.
        price = sales["shelf_price"].fillna(sales["price"]) if "shelf_price" in sales else sales["price"]
        names = set(sales.select_dtypes(["number", "bool"])) - NOT_DRIVERS
        self._drivers = {name: sales[name].to_numpy(float, na_value=np.nan) for name in names}
        self._drivers["price"] = np.log(price.where(price > 0).to_numpy(float))

    def categories(self) -> pd.Series:
        """Each product's latest category, by sku."""
        if "category" not in self._sales:
            return pd.Series("", self._skus)
        codes, names = _numbered(self._sales["category"])
        latest = np.full(len(self._skus), np.iinfo(np.int64).max)
        np.minimum.at(latest, self._sku, self._age * len(names) + codes)
        return pd.Series(names[latest % len(names)], self._skus)

    def panel(self, weeks: int, lag: int = 0) -> ProductPanel:
        """The panel of `weeks` weeks that end `lag` before the planned one. Sold-out rows hide demand: they are left
        out.
        """
        units = self._sales["units"].to_numpy(float)
        used = (self._age > lag) & (self._age <= lag + weeks) & (units >= 0)
        if "stock" in self._sales:
            used &= ~(self._sales["stock"].to_numpy(float) <= 0)
        cells, shape = np.where(used, self._sku * weeks + (lag + weeks) - self._age, -1), (len(self._skus), weeks)

        def summed(values: Floats, less: Floats, times: Floats) -> Floats:
            return _summed(_frozen(values), self._series, cells, less, times, shape[0] * weeks).reshape(shape)

        def means(values: Floats) -> Floats:
            return _series_means(_frozen(values), self._series, cells, self._series_count)

        rate, nothing = means(units), np.zeros(self._series_count)
        usual = summed(np.ones(len(units)), nothing, rate)
        drivers = {
            name: summed(values, means(values), rate) / np.where(usual > 0, usual, 1)
            for name, values in self._drivers.items()
        }
        days = np.datetime64(self._week) - 7 * np.arange(lag + weeks, lag, -1).astype("timedelta64[D]")
        return ProductPanel(self._skus, summed(units, nothing, nothing + 1), usual, drivers, days)


@njit(cache=True, nogil=True)
def _series_means(values: Floats, series: Labels, cells: Labels, count: int) -> Floats:
    """The mean of the known values in each series, over the rows that have a cell."""
    total, known = np.zeros(count), np.zeros(count)
    for row in range(len(values)):
        if cells[row] >= 0 and np.isfinite(values[row]):
            total[series[row]] += values[row]
            known[series[row]] += 1
    return total / np.maximum(known, 1)


@njit(cache=True, nogil=True)
def _summed(values: Floats, series: Labels, cells: Labels, less: Floats, times: Floats, count: int) -> Floats:
    """Each cell's sum of (value − `less`) · `times` over its known values. Those two are given by series."""
    total = np.zeros(count)
    for row in range(len(values)):
        if cells[row] >= 0 and np.isfinite(values[row]):
            total[cells[row]] += (values[row] - less[series[row]]) * times[series[row]]
    return total


def _frozen(values: Floats) -> Floats:
    """Contiguous and read-only, as a frame's columns mostly are: each other kind of array would be compiled for."""
    frozen = np.ascontiguousarray(values).view()
    frozen.flags.writeable = False
    return frozen


def _numbered(names: pd.Series) -> tuple[Labels, np.ndarray]:
    """A number for each row, and the names in sorted order. It is quickest where equal names stand together."""
    differs = pd.Series(names.array[1:] != names.array[:-1]).to_numpy(bool, na_value=True)
    starts = np.flatnonzero(np.append(True, differs)[: len(names)])
    codes, distinct = pd.factorize(names.iloc[starts], use_na_sentinel=False)
    ordered, rank = np.unique([str(name) for name in distinct.tolist()], return_inverse=True)
    return np.repeat(rank[codes], np.diff(starts, append=len(names))), ordered
