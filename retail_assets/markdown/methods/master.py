"""The cutting-plane master, which proposes multipliers: the paper's (3), (10) and (8) for 1, M and N groups.

minimise  Σ_g ν_g + λ·b    subject to    ν_g ≥ Σ_{i in g} (f_i − λ·A_i x_i)  for each cut,    low ≤ λ ≤ high
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from retail_assets.errors import RetailError
from retail_assets.markdown.articles import Floats
from retail_assets.markdown.methods.linking import Linking
from retail_assets.markdown.methods.pool import Indices, Pool
from retail_assets.solving import Deadline

# HiGHS has absolute tolerances, so money is counted in units of this share of the objective.
_UNIT = 1e-4


@dataclass(frozen=True, eq=False)
class Cut:
    """A selection's profit (M,) and usage (M, L) in each group."""

    profit: Floats
    usage: Floats


class Master:
    """`multipliers` and `value` (λ and μ) are those of the last solve. The LP is warm-started from it."""

    def __init__(self, linking: Linking, articles: int, groups: int, rng: np.random.Generator) -> None:
        self._groups = min(groups, articles)
        self._group = rng.permutation(articles) % self._groups
        self._limit, self._unit = linking.limit, _UNIT * linking.money
        self._heights = np.full(self._groups, -np.inf)
        self.multipliers, self.value = np.zeros(len(linking)), -np.inf
        self._highs = highspy.Highs()
        self._highs.silent()
        cost = np.concatenate([linking.limit / self._unit, np.ones(self._groups)])
        self._highs.addVars(len(cost), np.full(len(cost), -np.inf), np.full(len(cost), np.inf))
        self._highs.changeColsCost(len(cost), np.arange(len(cost)), cost)

    def confine(self, low: Floats, high: Floats) -> None:
        self._highs.changeColsBounds(len(low), np.arange(len(low)), low, high)

    def cut(self, pool: Pool, selection: Indices) -> Cut:
        member = sparse.csr_array((np.ones(len(selection)), (self._group, selection)), (self._groups, len(pool.profit)))
        return Cut(member @ pool.profit, member @ pool.usage)

    def violation(self, cut: Cut) -> float:
        """LR(λ, X) − μ: how far the cut stands above the last solution."""
        return float((cut.profit - cut.usage @ self.multipliers).sum() + self.multipliers @ self._limit - self.value)

    def add(self, cut: Cut, *, only_violated: bool = False) -> None:
        above = cut.profit - cut.usage @ self.multipliers > self._heights + 1e-7 * self._unit
        groups = np.flatnonzero(above | (not only_violated))
        own = sparse.eye_array(self._groups, format="csr")[groups]
        rows = sparse.hstack([sparse.csr_array(cut.usage[groups] / self._unit), own], format="csr")
        lower, upper = cut.profit[groups] / self._unit, np.full(len(groups), np.inf)
        self._highs.addRows(len(groups), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def solve(self, deadline: Deadline) -> None:
        """Where time runs out, the last solution stands."""
        for _ in range(2):
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + deadline.remaining)
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kTimeLimit:
                return
            if status == highspy.HighsModelStatus.kOptimal:
                solution = np.array(self._highs.getSolution().col_value)
                self.multipliers = np.maximum(solution[: len(self._limit)], 0)
                self._heights = solution[len(self._limit) :] * self._unit
                self.value = float(self._heights.sum() + self.multipliers @ self._limit)
                return
            # Many nearly equal cuts can spoil a warm start.
            self._highs.clearSolver()
        raise RetailError(f"HiGHS ended the markdown master with {status.name}. Check the targets for extreme values.")
