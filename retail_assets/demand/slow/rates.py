"""How often each slow seller sells: gamma-Poisson rates that forget, for products that may quietly have left.

A series' rate is its discounted count of selling weeks over its discounted weeks on offer, drawn toward its product's
and that toward its category's. After any sale it may have left the range, so a long silence lowers its chance of still
being on sale. A first row only starts the clock, since a product is never seen before its first sale.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product as combinations

import numpy as np

from retail_assets.demand.arrays import Flags, Floats, Indices
from retail_assets.demand.series import SeriesIndex, least_by

HALF_LIVES, SHAPES, EXITS = (104.0, 26.0, 8.0), (0.5, 1.5, 4.0), (0.0, 0.02, 0.06, 0.15)
STORE_SHAPE, LEAST_ALIVE = 2.0, 0.03
TUNING_WEEKS, TUNING_EVERY = 52, 4
# In log likelihood: what forgetting or leaving must gain to be believed.
SIMPLICITY = 2.0


@dataclass(frozen=True)
class RateSettings:
    """The `half_life` of a week's weight, the gamma `shape` of products' rates, and the chance of `exit` at a sale."""

    half_life: float
    shape: float
    exit: float


@dataclass(frozen=True)
class DiscountedCounts:
    """Discounted sums (N,) before some week: selling weeks, their `units`, weeks on `offer`, and weeks of `silence`
    since the last sale, which are not discounted."""

    sales: Floats
    units: Floats
    offer: Floats
    silence: Floats


@dataclass(frozen=True)
class SlowHistory:
    """The pool's rows: `units` (R,) at the usual price, and `exposure` (R,), the demand on offer against a usual week.

    A week without a row has an exposure of 1 where `silent` (S,T) is true. `category` (P,) numbers the categories.
    """

    index: SeriesIndex
    category: Indices
    units: Floats
    exposure: Floats
    silent: Flags

    def weeks(self, half_life: float) -> Iterator[tuple[DiscountedCounts, Floats, Floats]]:
        """For each week and then the first of the future: the counts before it, and its own exposure and units (N,)."""
        index, kept, size = self.index, 0.5 ** (1 / half_life), len(self.index.codes)
        first, store = least_by(index.series, index.week, size, index.weeks), index.store_of
        order = np.argsort(index.week, kind="stable")
        ends = np.searchsorted(index.week[order], np.arange(index.weeks + 1))
        counts = DiscountedCounts(*np.zeros((4, size)))
        for week in range(index.weeks):
            rows = order[ends[week] : ends[week + 1]]
            exposure, units = self.silent[store, week].astype(np.float64), np.zeros(size)
            exposure[index.series[rows]], units[index.series[rows]] = self.exposure[rows], self.units[rows]
            exposure, units = exposure * (week > first), units * (week > first)
            yield counts, exposure, units
            counts = DiscountedCounts(
                kept * counts.sales + (units > 0),
                kept * counts.units + units,
                kept * counts.offer + exposure,
                (counts.silence + exposure) * (units == 0),
            )
        yield counts, np.ones(size), np.zeros(size)

    def rates(self, counts: DiscountedCounts, tuning: RateSettings) -> Floats:
        """(N,) each series' chance of a sale in a usual week."""
        product, store = self.index.product_of, self.index.store_of
        overall = (counts.sales.sum() + 0.5) / (counts.offer.sum() + 2)
        rate = np.full(len(product), overall)
        rate *= _ratio(self.category[product], counts.sales, rate * counts.offer, 3.0)
        if len(self.index.stores) == 1:
            shape = tuning.shape
        else:
            rate *= _ratio(store, counts.sales, rate * counts.offer, 3.0)
            rate *= _ratio(product, counts.sales, rate * counts.offer, tuning.shape)
            shape = STORE_SHAPE
        sales, weeks = shape + counts.sales, shape / rate + counts.offer
        lived = (1 - tuning.exit) * (weeks / (weeks + counts.silence)) ** sales
        return np.minimum(sales / weeks, 1) * np.maximum(lived / (lived + tuning.exit + 1e-300), LEAST_ALIVE)


def tuned(history: SlowHistory) -> RateSettings:
    """The settings whose forecasts best told which series would sell in the last year's weeks, each unseen."""
    weeks, scores = history.index.weeks, {}
    for half_life in HALF_LIVES:
        blocks: list[tuple[DiscountedCounts, Floats, Floats]] = []
        for week, (counts, exposure, units) in zip(range(weeks), history.weeks(half_life), strict=False):
            if weeks - week <= TUNING_WEEKS and week >= TUNING_EVERY and (weeks - week) % TUNING_EVERY == 0:
                blocks.append((counts, np.zeros(len(units)), np.zeros(len(units))))
            if blocks:
                blocks[-1][1][:] += exposure
                blocks[-1][2][:] += units > 0
        for shape, leaving in combinations(SHAPES, EXITS):
            tuning = RateSettings(half_life, shape, leaving)
            fit = sum(_likelihood(history.rates(counts, tuning) * offer, sales) for counts, offer, sales in blocks)
            doubts = (half_life < HALF_LIVES[0]) + (leaving > 0) + (shape != SHAPES[1]) / 2
            scores[tuning] = round(fit - SIMPLICITY * doubts, 6)
    return max(scores, key=scores.__getitem__)


def _likelihood(expected: Floats, sales: Floats) -> float:
    """Of which series sold, given their total: the level of a week is the time effect's business."""
    return float(sales[sales > 0] @ np.log((expected[sales > 0] + 1e-9) / (expected.sum() + 1e-9)))


def _ratio(group: Indices, sales: Floats, expected: Floats, shape: float) -> Floats:
    """(N,) the posterior mean of each group's gamma factor."""
    return ((np.bincount(group, sales) + shape) / (np.bincount(group, expected) + shape))[group]
