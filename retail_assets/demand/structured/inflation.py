"""The general price level, found in a shop's own costs or prices.

Shoppers answer to real prices, so regular prices are divided by a smooth index of that level. The index is only an
estimate, and whatever drifts with it looks like a trend in demand. So each drift also gets a free coefficient in the
fit, and the response to price is learnt from what prices did apart from it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, in_order
from retail_assets.demand.frames import day_numbers
from retail_assets.demand.series import coded
from retail_assets.demand.structured.calendar import AHEAD

SMOOTHING_WEEKS = 26
# The index runs on for this many weeks after the history. Later prices are taken to be in today's money.
EXTRAPOLATED_WEEKS = 4
# A drift counts from this change of the log level over the history, and from this many standard errors.
LEAST_DRIFT, LEAST_ERRORS = 0.03, 2.0
# A drift is sustained if it is still there without its steepest stretch of this many weeks. Else it is one repricing.
REPRICING_WEEKS, LEAST_SUSTAINED = 13, 0.35
LEAST_PASSED_ON = 0.3
REWEIGHTINGS = 6


@dataclass(frozen=True)
class Basket:
    """A chained index of log costs or prices: `raw` and `smooth` (T,), both 0 in the last week.

    `error` is the standard error of its change over the history, and `moving` the share of products that ever moved.
    """

    raw: Floats
    smooth: Floats
    error: float
    moving: float

    @classmethod
    def of(cls, sales: pd.DataFrame, column: str, first_day: int, weeks: int) -> "Basket":
        """Products count for less the further they stray from the rest, so one product's cost shock is left out."""
        changes, listed = _weekly_changes(sales, column, first_day, weeks)
        if not len(changes):
            return cls(np.zeros(weeks), np.zeros(weeks), 0.0, 0.0)
        weight, paths = np.ones(len(changes)), changes.cumsum(axis=1)
        for _ in range(REWEIGHTINGS):
            raw = np.cumsum(weight @ changes / (weight @ listed + 1e-9))
            strayed = _variance(paths - raw, listed)
            weight = 1 / (1 + strayed / (np.median(strayed) + 0.005**2))
        smooth = _local_line(raw)
        # The two ends of a path that wanders are about independent.
        wandering = np.median(_variance(paths - smooth, listed))
        error = 2 * np.sqrt(wandering * np.sum(weight**2)) / weight.sum()
        return cls(raw - raw[-1], smooth - smooth[-1], float(error), float(np.mean(np.abs(changes).max(axis=1) > 1e-4)))

    @property
    def change(self) -> float:
        return float(-self.smooth[0])

    @property
    def drifts(self) -> bool:
        return abs(self.change) > max(LEAST_DRIFT, LEAST_ERRORS * self.error)

    @property
    def sustained(self) -> bool:
        """Whether it drifts by more than one repricing."""
        along = self.raw * np.sign(self.change)
        stretch = min(REPRICING_WEEKS, len(along) // 3 + 1)
        steepest = np.max(along[stretch:] - along[:-stretch], initial=0)
        return self.drifts and -along[0] - steepest > LEAST_SUSTAINED * abs(self.change)


@dataclass(frozen=True)
class PriceLevel:
    """The log `index` (T + AHEAD,) that regular prices are divided by, which is 0 in the history's last week, and the
    `drifts` (D, T + AHEAD) from which no response to price may be learnt. D is 0 where prices do not drift.
    """

    index: Floats
    drifts: Floats

    @classmethod
    def steady(cls, weeks: int) -> "PriceLevel":
        return cls(np.zeros(weeks + AHEAD), np.zeros((0, weeks + AHEAD)))

    @classmethod
    def of(cls, sales: pd.DataFrame, first_day: int, weeks: int) -> "PriceLevel":
        """The level of a shop's tidy sales: that of costs if prices follow them, else that of its own prices.

        Where costs move but do not drift, a drift of prices is real. Costs that never move say nothing, since exports
        often show today's cost on every row. A fall is a drift too, but nothing is divided by it: goods get cheaper
        far more often than money gains value.
        """
        costs, prices = (Basket.of(sales, column, first_day, weeks) for column in ("cost", "regular"))
        if costs.drifts and prices.change / costs.change > LEAST_PASSED_ON:
            basket = costs
        elif costs.moving < 0.5 and prices.sustained:
            basket = prices
        else:
            return cls.steady(weeks)
        rate = basket.smooth[-1] - basket.smooth[-2]
        index = np.append(basket.smooth, rate * np.minimum(np.arange(1, AHEAD + 1), EXTRAPOLATED_WEEKS))
        return cls(index * (basket.change > 0), np.stack([index, np.pad(basket.raw, (0, AHEAD))]))

    def within(self, sales: pd.DataFrame, first_day: int) -> "PriceLevel":
        """With the drift of one category's prices too, if it is sustained."""
        prices = Basket.of(sales, "regular", first_day, len(self.index) - AHEAD)
        if not prices.sustained:
            return self
        return PriceLevel(self.index, np.vstack([self.drifts, np.pad(prices.smooth, (0, AHEAD))]))

    def variances(self, real: Floats, seen: Flags) -> tuple[Floats, Floats]:
        """(P,) each: the variance over time of log prices in money, and the part that is not explained by the drifts.

        `real` (P,S,T) are log prices over the index.
        """
        weeks = real.shape[2]
        drifts, count = self.drifts[:, :weeks], np.maximum(seen.sum(axis=2, keepdims=True), 1)
        nominal = (real + self.index[:weeks]) * seen
        nominal = (nominal - nominal.sum(axis=2, keepdims=True) / count) * seen
        sums = seen @ drifts.T
        gram = np.einsum("pt,dt,et->pde", seen.sum(axis=1), drifts, drifts) - sums.swapaxes(1, 2) @ (sums / count)
        score = nominal.sum(axis=1) @ drifts.T
        explained = np.einsum("pd,pde,pe->p", score, np.linalg.inv(gram + 1e-6 * np.eye(len(drifts))), score)
        total, cells = (nominal**2).sum(axis=(1, 2)), seen.sum(axis=(1, 2))
        return total / cells, np.maximum(total - explained, 0) / cells


def _weekly_changes(sales: pd.DataFrame, column: str, first_day: int, weeks: int) -> tuple[Floats, Floats]:
    """(products, T) each: a product's mean log change over its stores since they last showed it, and 1 while listed."""
    known = sales[["date", "store", "sku", column]]
    known = known if (given := known[column] > 0).all() else known[given]
    (product, skus), (store, stores) = (coded(known[key]) for key in ("sku", "store"))
    series, week = product * len(stores) + store, (day_numbers(known["date"]) - first_day) // 7
    order = in_order(series * weeks + week)
    follows = np.flatnonzero(np.diff(series[order]) == 0)
    before, after, logs = order[follows], order[follows + 1], np.log(known[column].to_numpy())
    first_cell, earlier, later = product[after] * (weeks + 1), week[before], week[after]

    def by_week(at: np.ndarray, values: Floats | None = None) -> Floats:
        sums = np.bincount(first_cell + at, values, len(skus) * (weeks + 1)).astype(np.float64)
        return sums.reshape(len(skus), weeks + 1)[:, :weeks]

    stores_listing = np.cumsum(by_week(earlier + 1) - by_week(later + 1), axis=1)
    changes = by_week(later, np.round(logs[after] - logs[before], 10)) / np.maximum(stores_listing, 1)
    kept = stores_listing.any(axis=1)
    return changes[kept], (stores_listing[kept] > 0).astype(np.float64)


def _variance(paths: Floats, listed: Floats) -> Floats:
    """(products,) the variance of each path over the weeks in which it is listed."""
    mean = np.average(paths, axis=1, weights=listed)
    return np.average((paths - mean[:, None]) ** 2, axis=1, weights=listed)


def _local_line(values: Floats) -> Floats:
    """Local linear regression on time with Gaussian weights, which keeps a steady rate up to both ends."""
    gap = np.arange(len(values)) - np.arange(len(values))[:, None]
    near = np.exp(-0.5 * (gap / SMOOTHING_WEEKS) ** 2)
    weight = near * ((near * gap**2).sum(axis=1, keepdims=True) - gap * (near * gap).sum(axis=1, keepdims=True))
    return weight @ values / weight.sum(axis=1)
