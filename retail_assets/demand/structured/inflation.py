"""The general price level, found in a shop's own costs or prices.

Shoppers answer to real prices, so regular prices are divided by a smooth index of that level. The index is only an
estimate, and whatever drifts with it looks like a trend in demand. So each drift also gets a free coefficient in the
fit, and the response to price is learnt from what prices did apart from it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Indices, Labels, in_series
from retail_assets.demand.series import SeriesIndex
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
class WeeklyChanges:
    """For P products: each one's mean log `change` (P,T) over its stores since they last showed it, and 1 while it is
    `listed` (P,T)."""

    skus: Labels
    change: Floats
    listed: Floats

    @classmethod
    def of(cls, sales: pd.DataFrame, index: SeriesIndex, column: str) -> "WeeklyChanges":
        """From one column of tidy sales."""
        values, weeks = sales[column].to_numpy(), index.weeks
        given = slice(None) if (complete := (values > 0).all()) else np.flatnonzero(values > 0)
        values, week, first_cell = values[given], index.week[given], index.product[given] * (weeks + 1)
        before = index.previous if complete else in_series(index.series[given], week)[1]

        def by_week(cells: Indices, weights: Floats | None = None) -> Floats:
            sums = np.bincount(cells, weights, len(index.skus) * (weeks + 1)).astype(np.float64)
            return sums.reshape(-1, weeks + 1)

        cell, follows = first_cell + week, before >= 0
        # A store lists a product in the weeks after its first row, up to its last.
        is_last = np.ones(len(cell) + 1, bool)
        is_last[before] = False
        begun = by_week(cell[~follows]) - by_week(cell[is_last[:-1]])
        stores_listing = np.roll(np.cumsum(begun, axis=1), 1, axis=1)
        moved = np.flatnonzero(follows & (values != values[before]))
        steps = np.round(np.log(values[moved]) - np.log(values[before[moved]]), 10)
        change = by_week(cell[moved], steps) / np.maximum(stores_listing, 1)
        whole = cls(index.skus, change[:, :weeks], (stores_listing[:, :weeks] > 0).astype(np.float64))
        return whole.among(index.skus[stores_listing.any(axis=1)])

    def among(self, skus: Labels) -> "WeeklyChanges":
        kept = np.isin(self.skus, skus)
        return WeeklyChanges(self.skus[kept], self.change[kept], self.listed[kept])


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
    def of(cls, products: WeeklyChanges) -> "Basket":
        """Products count for less the further they stray from the rest, so one product's cost shock is left out."""
        changes, listed, weeks = products.change, products.listed, products.change.shape[1]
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
    def of(cls, cost_changes: WeeklyChanges, price_changes: WeeklyChanges) -> "PriceLevel":
        """A shop's level: that of costs if prices follow them, else that of its own prices.

        Where costs move but do not drift, a drift of prices is real. Costs that never move say nothing, since exports
        often show today's cost on every row. A fall is a drift too, but nothing is divided by it: goods get cheaper
        far more often than money gains value.
        """
        costs, prices = Basket.of(cost_changes), Basket.of(price_changes)
        if costs.drifts and prices.change / costs.change > LEAST_PASSED_ON:
            basket = costs
        elif costs.moving < 0.5 and prices.sustained:
            basket = prices
        else:
            return cls.steady(len(prices.raw))
        rate = basket.smooth[-1] - basket.smooth[-2]
        index = np.append(basket.smooth, rate * np.minimum(np.arange(1, AHEAD + 1), EXTRAPOLATED_WEEKS))
        return cls(index * (basket.change > 0), np.stack([index, np.pad(basket.raw, (0, AHEAD))]))

    def within(self, price_changes: WeeklyChanges) -> "PriceLevel":
        """With the drift of one category's prices too, if it is sustained."""
        prices = Basket.of(price_changes)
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
