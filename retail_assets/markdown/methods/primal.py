"""From multipliers and a pool to one plan that meets the targets.

The paper gives every article to the MIP (5). Near the best multipliers almost every article has a clear favourite,
so here only close calls enter the LP. A local search rounds its solution, and that starts the MIP over the articles
that the LP splits and a few more.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from retail_assets.markdown.articles import Floats
from retail_assets.markdown.methods.linking import LinkingConstraints
from retail_assets.markdown.methods.pool import Indices, PlanPool
from retail_assets.markdown.methods.rounding import round_off
from retail_assets.markdown.methods.selection import SelectionProgram
from retail_assets.solving import Deadline

_LP_ARTICLES = (1_000, 4_000, 16_000, 64_000)
# Where rounding fails, the LP aims this far inside every limit, and this many more articles help to round it.
_ATTEMPTS = ((0.0, 150), (1e-4, 600), (1e-3, 600))
_MIP_PLANS = 300
_NODES = 50
_GAP = 5e-5


@dataclass(frozen=True, eq=False)
class _LpSelection:
    """The LP's solution: each article's main plan, the closest calls with split articles first, and the duals."""

    selection: Indices
    calls: Indices
    multipliers: Floats
    missed: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class PrimalHeuristic:
    """Chooses one of the pool's plans for each article. Missing a row by one unit of money costs `penalty`."""

    pool: PlanPool
    linking: LinkingConstraints
    penalty: float
    seed: int

    def select(self, multipliers: Floats, deadline: Deadline) -> Indices:
        """The selection that meets the targets, or failing that the one that comes closest."""
        exact = self._relax(multipliers, 0.0, deadline)
        if exact is None:
            return self.pool.best(multipliers)
        rounded = []
        for margin, size in _ATTEMPTS:
            relaxed = (self._relax(multipliers, margin, deadline) if margin else None) or exact
            core = self._core(relaxed.selection, relaxed.calls[: len(self.linking) + size])
            share = round_off(core.problem, core.shares(), exact.multipliers, exact.missed, deadline, self.seed)
            rounded.append(core.read(share))
            if not (self._broken(rounded[-1]) & ~exact.missed).any():
                return self._improve(rounded[-1], exact, _MIP_PLANS, deadline)
        return self._improve(min(rounded, key=self._miss), exact, 4 * _MIP_PLANS, deadline)

    def _relax(self, multipliers: Floats, margin: float, deadline: Deadline) -> _LpSelection | None:
        """None where no article has a choice, or time has run out."""
        selection, calls = self.pool.best(multipliers), self.pool.closest_calls(multipliers, self.linking.size)
        for size in _LP_ARTICLES:
            core = self._core(selection, calls[:size], margin)
            picked = core.problem.relax(deadline)
            if size >= len(calls) or not (picked.missed & (multipliers < 0.999 * self.penalty)).any():
                break
        if picked.share is None or not len(calls):
            return None
        calls, split = self.pool.closest_calls(picked.multipliers, self.linking.size), core.split(picked.share)
        calls = np.concatenate([split, calls[~np.isin(calls, split)]])
        return _LpSelection(core.read(picked.share), calls, picked.multipliers, picked.missed)

    def _improve(self, selection: Indices, relaxed: _LpSelection, plans: int, deadline: Deadline) -> Indices:
        """The MIP, in which only the rows that the LP misses may be missed."""
        count = np.searchsorted(np.cumsum(self.pool.counts(relaxed.calls[:plans])), plans) + 1
        core = self._core(selection, relaxed.calls[:count])
        share = core.problem.choose(relaxed.missed, _GAP, _NODES, deadline, self.seed, core.shares()).share
        if share is None or (self._broken(core.read(share)) & ~relaxed.missed).any():
            return selection
        return core.read(share)

    def _core(self, kept: Indices, articles: Indices, margin: float = 0.0) -> "_CoreProblem":
        pool, linking = self.pool, self.linking
        plans, where = np.unique(pool.found[articles], return_index=True)
        room = linking.limit - margin * linking.size - pool.total_usage(np.delete(kept, articles))
        owner = where // pool.found.shape[1]
        return _CoreProblem(
            SelectionProgram(owner, pool.profit[plans], pool.usage[plans], room, linking, self.penalty),
            kept,
            articles,
            plans,
        )

    def _broken(self, selection: Indices) -> NDArray[np.bool_]:
        return self.linking.broken(self.pool.total_usage(selection))

    def _miss(self, selection: Indices) -> float:
        return float(np.maximum(self.pool.total_usage(selection) - self.linking.limit, 0).sum())


@dataclass(frozen=True, eq=False)
class _CoreProblem:
    """Some articles that may choose among `plans`, while the others stay as in `kept`."""

    problem: SelectionProgram
    kept: Indices
    articles: Indices
    plans: Indices

    def shares(self) -> Floats:
        return np.isin(self.plans, self.kept[self.articles]).astype(float)

    def read(self, share: Floats) -> Indices:
        """The whole selection, with each of these articles on the plan that has its largest share."""
        selection = self.kept.copy()
        selection[self.articles] = self.plans[self.problem.favourites(share)]
        return selection

    def split(self, share: Floats) -> Indices:
        return self.articles[np.unique(self.problem.owner[(share > 1e-9) & (share < 1 - 1e-9)])]
