"""The cutting-plane master, which proposes multipliers: the paper's (3), (10) and (8) for 1, M and N groups.

minimise  Σ_g ν_g + λ·b    subject to    ν_g ≥ Σ_{i in g} (f_i − λ·A_i x_i)  for each cut,    low ≤ λ ≤ high
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from retail_assets.markdown.articles import Floats
from retail_assets.markdown.methods.linking import LinkingConstraints
from retail_assets.markdown.methods.pool import Indices, PlanPool
from retail_assets.solving import Deadline
from retail_assets.solving.highs import LinearProgram

# HiGHS has absolute tolerances, so money is counted in units of this share of the objective.
_UNIT = 1e-4


@dataclass(frozen=True, eq=False)
class Cut:
    """One inequality (4) for each of M groups: a selection's `profit (M,)` and `usage (M, L)`, in money."""

    profit: Floats
    usage: Floats


class CuttingPlaneMaster:
    """The LP over the cuts so far. `multipliers (L,)` and `value` (λ and μ) are those of its last solve."""

    def __init__(self, linking: LinkingConstraints, articles: int, groups: int, rng: np.random.Generator) -> None:
        self._groups = min(groups, articles)
        self._group = rng.permutation(articles) % self._groups
        self._limit, self._unit = linking.limit, _UNIT * linking.money
        self._heights = np.full(self._groups, -np.inf)
        self.multipliers, self.value = np.zeros(len(linking)), -np.inf
        self._program = LinearProgram("the markdown master")
        self._program.add_columns(np.concatenate([linking.limit / self._unit, np.ones(self._groups)]), low=-np.inf)

    def confine(self, low: Floats, high: Floats) -> None:
        """Keeps the multipliers between `low` and `high` (L,)."""
        self._program.set_limits(np.arange(len(low)), low, high)

    def cut(self, pool: PlanPool, selection: Indices) -> Cut:
        """The cut that a `selection (N,)` of the pool's plans gives."""
        member = sparse.csr_array((np.ones(len(selection)), (self._group, selection)), (self._groups, len(pool.profit)))
        return Cut(member @ pool.profit, member @ pool.usage)

    def violation(self, cut: Cut) -> float:
        """LR(λ, X) − μ: how far the cut stands above the last solution."""
        return float((cut.profit - cut.usage @ self.multipliers).sum() + self.multipliers @ self._limit - self.value)

    def add(self, cut: Cut, *, only_violated: bool = False) -> None:
        """Adds the cut's row for each group, or only those that the last solution violates."""
        above = cut.profit - cut.usage @ self.multipliers > self._heights + 1e-7 * self._unit
        groups = np.flatnonzero(above | (not only_violated))
        own = sparse.eye_array(self._groups, format="csr")[groups]
        rows = sparse.hstack([sparse.csr_array(cut.usage[groups] / self._unit), own], format="csr")
        self._program.add_rows(rows, low=cut.profit[groups] / self._unit)

    def solve(self, deadline: Deadline) -> None:
        """Updates `multipliers` and `value`. Where time runs out, the last solution stands."""
        result = self._program.solve_feasible(deadline)
        if result.optimal and result.values is not None:
            self.multipliers = np.maximum(result.values[: len(self._limit)], 0)
            self._heights = result.values[len(self._limit) :] * self._unit
            self.value = float(self._heights.sum() + self.multipliers @ self._limit)
