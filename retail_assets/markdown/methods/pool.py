"""The plans found so far for each article, X_i^k in the paper. A selection (N,) takes one of them for each."""

import numpy as np
from numpy.typing import NDArray

from retail_assets.markdown.articles import Floats, Levels
from retail_assets.markdown.methods.relaxation import Offers

Indices = NDArray[np.int64]


class PlanPool:
    """The P distinct plans met so far, with their `profit (P,)` and `usage (P, L)`.

    `found (N, K)` is the plan that each of K passes gave each article.
    """

    def __init__(self, offers: Offers) -> None:
        self.profit, self.usage = offers.profit, offers.usage
        self.found = np.arange(len(offers.profit))[:, None]
        self._levels = [offers.level]
        self._mix = np.random.default_rng(0).uniform(1, 2, offers.usage.shape[1])

    def add(self, offers: Offers) -> None:
        """Records one more pass."""
        known = (self.profit[self.found] == offers.profit[:, None]) & np.isclose(
            (self.usage @ self._mix)[self.found], (offers.usage @ self._mix)[:, None], rtol=1e-12, atol=0
        )
        new = ~known.any(axis=1)
        plans = self._pick(known)
        plans[new] = len(self.profit) + np.arange(new.sum())
        self.found = np.column_stack([self.found, plans])
        self.profit = np.concatenate([self.profit, offers.profit[new]])
        self.usage = np.concatenate([self.usage, offers.usage[new]])
        self._levels.append(offers.level[new])

    def best(self, multipliers: Floats) -> Indices:
        """The selection with the most profit net of the multipliers: the maximum-violation cut (6)."""
        return self._pick((self.profit - self.usage @ multipliers)[self.found])

    def value(self, multipliers: Floats) -> float:
        """What that selection earns net of the multipliers."""
        return float((self.profit - self.usage @ multipliers)[self.found].max(axis=1).sum())

    def random(self, rng: np.random.Generator) -> Indices:
        """A selection of the paper's random heuristic: for each article, the plan of any one pass."""
        return self._pick(rng.random(self.found.shape))

    def total_usage(self, selection: Indices) -> Floats:
        """(L,) Ax for this selection."""
        return np.bincount(selection, minlength=len(self.profit)).astype(float) @ self.usage

    def closest_calls(self, multipliers: Floats, size: Floats) -> Indices:
        """The articles that have a choice, starting with those that the least change of multipliers would switch."""
        value, best = self.profit - self.usage @ multipliers, self.best(multipliers)
        distance = np.full(len(best), np.inf)
        for plans in self.found.T:
            other = np.flatnonzero(plans != best)
            shift = np.abs(self.usage[plans[other]] - self.usage[best[other]]) @ (1 / size)
            regret = value[best[other]] - value[plans[other]]
            ratio = np.divide(regret, shift, out=np.full(len(other), np.inf), where=shift > 0)
            distance[other] = np.minimum(distance[other], ratio)
        return np.argsort(distance, kind="stable")[: np.isfinite(distance).sum()]

    def counts(self, articles: Indices) -> Indices:
        """How many different plans each of these articles has."""
        return 1 + np.count_nonzero(np.diff(np.sort(self.found[articles], axis=1), axis=1), axis=1)

    def level(self, selection: Indices) -> Levels:
        """(N, C, T) the rungs of this selection."""
        level, first = np.empty_like(self._levels[0]), 0
        for stored in self._levels:
            here = (selection >= first) & (selection < first + len(stored))
            level[here] = stored[selection[here] - first]
            first += len(stored)
        return level

    def _pick(self, scores: NDArray[np.generic]) -> Indices:
        return self.found[np.arange(len(self.found)), scores.argmax(axis=1)]
