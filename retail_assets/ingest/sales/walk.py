"""Walks all series forward a week at a time, to find what `gaps` says of each recorded row.

Each series has a small state: its last known prices, its count of weeks, and its last few rows.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from retail_assets.ingest.ordering import Ints, codes, days
from retail_assets.ingest.sales.gaps import BRISK, FEWEST_IDLE_WEEKS, MOST_IDLE_WEEKS, RECENT_ROWS

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Walked:
    """For each row: the last known `price`, the columns of `weekly_sales` about silences, and the day on which its
    series' next week starts, or 0. A price that is not known is NaN."""

    price: Floats
    idle_weeks: Ints
    idle_price: Floats
    brisk: NDArray[np.bool_]
    next_day: Ints


def walk(rows: pa.Table, missing_rows: str, skipped: int = 0) -> Walked:
    """`rows` are as `by_week` gives, with the columns that are `looked_back_on`.

    The first `skipped` only set the state. Each row then gives its series' `weeks_before` the others, and its
    `first_week`.
    """
    day, sku, count = days(rows["week"]), codes(rows["sku"]), len(rows)
    pairs = pa.array(codes(rows["store"]).astype(np.int64) * (sku.max(initial=0) + 1) + sku).dictionary_encode()
    series, size = pairs.indices.to_numpy(), len(pairs.dictionary)
    values = {name: rows[name].to_numpy() for name in rows.column_names if name not in ("week", "store", "sku")}
    weeks, first_day, last_row = np.zeros(size, np.int64), np.full(size, 2**30), np.full(size, count)
    if "weeks_before" in rows.column_names:
        weeks[series], first_day[series] = rows["weeks_before"].to_numpy(), days(rows["first_week"])
    price, idle_price, idle_weeks = np.empty(count), np.empty(count), np.zeros(count, np.int64)
    brisk, next_day = np.full(count, missing_rows == "unknown"), np.zeros(count + 1, np.int32)
    state = _SeriesState(size)
    for start, end in pairwise([*np.flatnonzero(np.diff(day, prepend=-1)), count]):
        now, selling, today = slice(start, end), series[start:end].astype(np.intp), day[start]
        week = {name: column[now] for name, column in values.items()}
        price[now], idle_price[now], pace = state.advance(selling, today, week)
        if start < skipped:
            continue
        _borrow_first_prices(price[now], idle_price[now], sku[now])
        first_day[selling] = first = np.minimum(first_day[selling], today)
        weeks[selling] = so_far = weeks[selling] + 1
        idle_weeks[now] = (np.floor(5 * ((today - first) / 7 + 2) / so_far) - 1).clip(
            FEWEST_IDLE_WEEKS, MOST_IDLE_WEEKS
        )
        if missing_rows == "auto":
            brisk[now] = pace >= BRISK
        next_day[last_row[selling]], last_row[selling] = today, np.arange(start, end)
    rest = slice(skipped, count)
    return Walked(price[rest], idle_weeks[rest], idle_price[rest], brisk[rest], next_day[rest])


class _SeriesState:
    """The last known value, and the recent values, of whatever is named to it, for each of `size` series."""

    def __init__(self, size: int) -> None:
        self._size, self._rows = size, np.zeros(size, np.int64)
        self._known: dict[str, Floats] = {}
        self._rings: dict[str, Floats] = {}

    def advance(self, series: Ints, day: int, week: dict[str, Floats]) -> tuple[Floats, Floats, Floats]:
        """Takes in a week's rows. Gives their last known price, their price in a silent week, and their pace."""
        slot = self._rows[series] % (RECENT_ROWS + 1) * self._size + series
        self._rows[series] += 1

        def last(name: str, values: Floats) -> Floats:
            if name not in self._known:
                self._known[name] = np.full(self._size, np.nan)
            self._known[name][series] = values = _first_known(values, self._known[name][series])
            return values

        def recent(name: str, values: ArrayLike, before: float | np.int32) -> Floats:
            if name not in self._rings:
                self._rings[name] = np.full((RECENT_ROWS + 1, self._size), before)
            self._rings[name].ravel()[slot] = values
            return self._rings[name].take(series, axis=1)

        shelf = _first_known(week["shelf_price"], week["price"]) if "shelf_price" in week else week["price"]
        regular = np.where(week["_regular"], shelf, np.nan)
        idle = _first_known(last("regular", regular), last("shelf", shelf))
        if "list_price" in week:
            # A silent week stood at the list price, unless sales off promotion show that it is never charged.
            listed, usual = last("list", week["list_price"]), np.fmax.reduce(recent("regular", regular, np.nan))
            charged = recent("charged", shelf >= 0.99 * week["list_price"], False).any(axis=0)
            idle = _first_known(np.where(np.isnan(usual) | (charged & (listed < 2 * usual)), listed, np.nan), idle)
        if "full_price" in week:
            idle = _first_known(last("full", week["full_price"]), idle)
        span = (day - recent("day", day, np.int32(2**30)).min(axis=0)) / 7 + 1
        return last("price", week["price"]), idle, recent("purchases", week["_purchases"], 0.0).sum(axis=0) / span


def _first_known(values: Floats, otherwise: Floats) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


def _borrow_first_prices(price: Floats, idle_price: Floats, sku: Ints) -> None:
    """A row with no price, and none before it, takes the lower median of the other stores' prices of that week."""
    unknown = np.isnan(price)
    if not unknown.any():
        return
    order = np.flatnonzero(~unknown)[np.lexsort((price[~unknown], sku[~unknown]))]
    start, end = (np.searchsorted(sku[order], sku[unknown], side) for side in ("left", "right"))
    usual = np.append(price[order], np.nan)[np.where(end > start, (start + end - 1) // 2, -1)]
    price[unknown], idle_price[unknown] = usual, _first_known(idle_price[unknown], usual)
