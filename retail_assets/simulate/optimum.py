"""What full knowledge gives: elasticities, the best prices, and the costs that make given prices the best."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from retail_assets.simulate.spec import Spec
from retail_assets.simulate.truth import TrueCategory, Truth

STEP = 1e-5
MAX_SWEEPS = 50


@dataclass(frozen=True)
class TrueCategoryWeek:
    """One category in one week without deals, with the same prices in all stores."""

    truth: Truth
    category: TrueCategory
    base: np.ndarray
    """(stores, n): units at the usual prices."""

    def units(self, prices: np.ndarray) -> np.ndarray:
        """The chain's units (..., n) at prices (..., n)."""
        return (self.base * self.truth.category_factor(self.category, prices[..., None, :])).sum(axis=-2)

    def profit(self, prices: np.ndarray, costs: np.ndarray) -> np.ndarray:
        return ((prices - costs) * self.units(prices)).sum(axis=-1)

    def slopes(self, prices: np.ndarray) -> np.ndarray:
        """(n, n): the derivative of the column's units by the log of the row's price."""
        nudge = np.exp(STEP * np.eye(len(prices)))
        return (self.units(prices * nudge) - self.units(prices / nudge)) / (2 * STEP)

    def best_margins(self, prices: np.ndarray) -> np.ndarray:
        """The margins, as shares of price, at which profit is level in every price."""
        return np.linalg.solve(self.slopes(prices), -prices * self.units(prices)) / prices

    def best_prices(self, ladders: Sequence[np.ndarray], today: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """The best of three coordinate ascents: from today's prices, from the lowest and from the highest."""
        nearest = [ladder[np.abs(ladder - price).argmin()] for ladder, price in zip(ladders, today, strict=True)]
        starts = (nearest, [ladder.min() for ladder in ladders], [ladder.max() for ladder in ladders])
        peaks = np.array([self._climb(np.array(start, dtype=float), ladders, costs) for start in starts])
        return peaks[self.profit(peaks, costs).argmax()]

    def _climb(self, prices: np.ndarray, ladders: Sequence[np.ndarray], costs: np.ndarray) -> np.ndarray:
        for _ in range(MAX_SWEEPS):
            before = prices
            for product, ladder in enumerate(ladders):
                trials = np.tile(prices, (len(ladder), 1))
                trials[:, product] = ladder
                prices = trials[self.profit(trials, costs).argmax()]
            if np.array_equal(prices, before):
                break
        return prices


def draw_costs(
    spec: Spec, weeks: Sequence[TrueCategoryWeek], prices: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(products,) unit costs at which today's `prices` are as far from the best as the spec asks."""
    costs = np.empty(len(prices))
    for week in weeks:
        costs[week.category.members] = _category_costs(spec, week, prices[week.category.members], rng)
    return costs


def _category_costs(spec: Spec, week: TrueCategoryWeek, prices: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A margin above the one that makes today's price the best calls for a cut, and one below it for a rise."""
    if not spec.price_effect:
        return prices * rng.uniform(0.5, 0.75, len(prices))
    margins = week.best_margins(prices)
    if spec.costs == "optimal":
        return prices * (1 - margins)
    too_dear = rng.permutation(len(prices)) < (len(prices) + rng.integers(2)) // 2
    distance = spec.mispricing * rng.uniform(0.3, 1.7, len(prices))
    return prices * (1 - np.clip(margins * np.exp(np.where(too_dear, distance, -distance)), 0.05, 0.9))
