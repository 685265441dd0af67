"""Adds weekly rows up over stores, into one row of weeks for each product."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from retail_assets.seasonality.problem import Floats, Labels

NOT_DRIVERS = {"date", "store", "sku", "name", "category", "units", "revenue", "lines", "stock", "cost"}
PRICES = {"price", "shelf_price", "list_price"}
CHUNK = 2_000_000
# Weeks are counted from a fixed day, so that what is held out, and when products regroup, follow the calendar.
EPOCH = date(2000, 1, 3)


@dataclass(frozen=True)
class Panel:
    """`usual` (N,T) is what the stores recorded in a week sell in an average one, and 0 where none is recorded.

    `drivers` (N,T,J) are the stores' mean distances from their own averages, log price first. `days` (T,) start weeks.
    """

    units: Floats
    usual: Floats
    drivers: Floats
    days: np.ndarray

    @property
    def weeks(self) -> Labels:
        return week_number(self.days)

    @property
    def week_of_year(self) -> Labels:
        """0 to 51, by the week's middle day. The one or two days left over join the last."""
        middle = self.days + np.timedelta64(3, "D")
        return np.minimum((middle - middle.astype("datetime64[Y]")).astype(np.int64) // 7, 51)


def week_number(days: np.ndarray | date) -> Labels:
    return (np.asarray(days, "datetime64[D]") - np.datetime64(EPOCH)).astype(np.int64) // 7


class History:
    """Weekly rows with their products numbered in order of `skus`, from which panels of any span are cut."""

    def __init__(self, sales: pd.DataFrame, week: date) -> None:
        self._sales, self._week = sales, week
        self._sku, self.skus = _numbered(sales["sku"])
        store, stores = _numbered(sales["store"]) if "store" in sales else (np.int32(0), [""])
        self._series, self._stores = self._sku * np.int64(len(stores)) + store, len(stores)
        days = sales["date"].to_numpy().astype("datetime64[D]")
        self._age = ((np.datetime64(week, "D") - days).astype(np.int32) + 6) // 7
        numeric = set(sales.select_dtypes(["number", "bool"]))
        self._drivers = ["shelf_price" if "shelf_price" in sales else "price", *sorted(numeric - NOT_DRIVERS - PRICES)]

    @property
    def span(self) -> int:
        """Weeks from the oldest row to the planned week."""
        return int(self._age.max())

    def categories(self) -> Labels:
        """A number for each product's latest category."""
        if "category" not in self._sales:
            return np.zeros(len(self.skus), np.int64)
        codes, names = _numbered(self._sales["category"])
        latest = np.full(len(self.skus), np.iinfo(np.int64).max)
        np.minimum.at(latest, self._sku, self._age * np.int64(len(names)) + codes)
        return latest % len(names)

    def panel(self, weeks: int, lag: int = 0) -> Panel:
        """Up to `weeks` weeks, ending `lag` weeks before the planned one. Sold-out rows hide demand, and are unused."""
        oldest = min(lag + weeks, max(self.span, lag + 1))
        used = (self._age > lag) & (self._age <= oldest) & (self._sales["units"].to_numpy(float) >= 0)
        if "stock" in self._sales:
            used &= ~(self._sales["stock"].to_numpy(float) <= 0)
        chunks = [start + np.flatnonzero(used[start : start + CHUNK]) for start in range(0, len(used), CHUNK)]
        averages = {name: self._series_means(name, chunks) for name in ["units", *self._drivers]}
        shape = (len(self.skus), oldest - lag)
        sums = np.zeros((2 + len(self._drivers), shape[0] * shape[1]))
        for rows in chunks:
            series, cell = self._series[rows], self._sku[rows] * np.int64(shape[1]) + oldest - self._age[rows]
            usual = averages["units"][series]
            gaps = [np.nan_to_num(self._column(name, rows) - averages[name][series]) * usual for name in self._drivers]
            sums += [np.bincount(cell, values, sums.shape[1]) for values in [self._column("units", rows), usual, *gaps]]
        units, usual, *gaps = sums.reshape(-1, *shape)
        days = np.datetime64(self._week, "D") - 7 * np.arange(oldest, lag, -1)
        return Panel(units, usual, np.dstack(gaps) / np.where(usual > 0, usual, 1)[..., None], days)

    def _series_means(self, name: str, chunks: list[Labels]) -> Floats:
        sums, counts = np.zeros((2, len(self.skus) * self._stores))
        for rows in chunks:
            values, series = self._column(name, rows), self._series[rows]
            known = np.isfinite(values)
            sums += np.bincount(series, np.where(known, values, 0), len(sums))
            counts += np.bincount(series, known, len(sums))
        return sums / np.maximum(counts, 1)

    def _column(self, name: str, rows: Labels) -> Floats:
        values = self._sales[name].to_numpy()[rows].astype(float)
        return np.log(np.where(values > 0, values, np.nan)) if name in PRICES else values


def _numbered(names: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """A number for each row, and the names in sorted order, whatever the order of the rows."""
    codes, distinct = pd.factorize(names, use_na_sentinel=False)
    ordered, rank = np.unique([str(name) for name in distinct], return_inverse=True)
    return rank.astype(np.int32)[codes], ordered
