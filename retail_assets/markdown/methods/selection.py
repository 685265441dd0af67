"""Picks one of its known plans for each article so that the targets are met: the paper's primal MIP (5) and its LP.

    maximise  Σ profit·pick − penalty·Σ miss    subject to    Σ_k pick[i, k] = 1,    Σ usage·pick − miss ≤ limit

The paper scales each miss by its range over the iterations. Here every row is in money, and a miss costs the largest
multiplier, so that this LP is the dual of the disaggregated master (8).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from retail_assets.markdown.articles import Floats
from retail_assets.markdown.methods.linking import TOLERANCE, LinkingConstraints
from retail_assets.solving import Deadline
from retail_assets.solving.highs import LinearProgram, MipResult, SolverError

# HiGHS has absolute tolerances, so each row is scaled to this size, and the objective to the next.
_ROW_SIZE = 100.0
_OBJECTIVE_SIZE = 1e5


@dataclass(frozen=True, eq=False)
class SelectionResult:
    """A solution of the selection's LP or MIP: each plan's `share (P,)`, or None where nothing was found.

    `multipliers (L,)` are the LP's, and `missed (L,)` marks the rows that it breaks. `bound` is in money, and
    `infeasible` is a proof.
    """

    share: Floats | None
    multipliers: Floats
    missed: NDArray[np.bool_]
    bound: float
    infeasible: bool


@dataclass(frozen=True, eq=False)
class SelectionProgram:
    """The MIP (5) over P plans of some articles, with their `profit (P,)` and `usage (P, L)` in money.

    `owner (P,)` is each plan's article, from 0. `room (L,)` is each limit less the other articles' usage.
    """

    owner: NDArray[np.int64]
    profit: Floats
    usage: Floats
    room: Floats
    linking: LinkingConstraints
    penalty: float

    def relax(self, deadline: Deadline) -> SelectionResult:
        """A vertex of the LP, which splits at most as many articles as there are rows."""
        result = _solved(self._program(np.ones(len(self.room), bool)), deadline)
        return self._read(result if result.optimal else MipResult())

    def favourites(self, share: Floats) -> NDArray[np.int64]:
        """Each article's plan with the largest share."""
        order = np.argsort(-share, kind="stable")
        return order[np.unique(self.owner[order], return_index=True)[1]]

    def choose(
        self,
        may_miss: NDArray[np.bool_],
        gap: float,
        nodes: int,
        deadline: Deadline,
        seed: int,
        start: Floats | None = None,
    ) -> SelectionResult:
        """The MIP's solution, which breaks only rows in `may_miss (L,)`.

        `gap` is relative to the objective of all the articles, these and the others.
        """
        program = self._program(may_miss)
        program.make_integer(np.arange(len(self.profit)))
        limits = {"mip_rel_gap": 0.0, "mip_abs_gap": gap * _OBJECTIVE_SIZE, "mip_max_nodes": nodes}
        options = {"mip_feasibility_tolerance": TOLERANCE, "presolve": "off"}
        return self._read(_solved(program, deadline, seed=seed, start=start, **limits, **options))

    def _program(self, may_miss: NDArray[np.bool_]) -> LinearProgram:
        # Usage is counted from each article's first plan, which leaves most entries zero.
        first = np.unique(self.owner, return_index=True)[1]
        count, articles, rows = len(self.profit), len(first), len(self.room)
        usage = (self.usage - self.usage[first][self.owner]) * self._row_scale
        room = (self.room - self.usage[first].sum(axis=0)) * self._row_scale
        one_each = sparse.csr_array((np.ones(count), (self.owner, np.arange(count))), (articles, count))
        matrix = sparse.block_array(
            [[sparse.csr_array(usage.T), -sparse.eye_array(rows)], [one_each, None]], format="csr"
        )
        program = LinearProgram("the choice of markdown plans", maximise=True)
        cost = np.r_[self.profit, -self.penalty / self._row_scale] * self._money_scale
        program.add_columns(cost, high=np.r_[np.ones(count), np.where(may_miss, np.inf, 0)])
        program.add_rows(matrix, np.r_[np.full(rows, -np.inf), np.ones(articles)], np.r_[room, np.ones(articles)])
        return program

    def _read(self, result: MipResult) -> SelectionResult:
        count, rows = len(self.profit), len(self.room)
        if result.values is None:
            return SelectionResult(None, np.zeros(rows), np.ones(rows, bool), np.inf, result.infeasible)
        duals = np.zeros(rows) if result.duals is None else np.abs(result.duals[:rows])
        missed = result.values[count:] > TOLERANCE * _ROW_SIZE
        bound = np.inf if result.bound is None else result.bound / self._money_scale
        return SelectionResult(result.values[:count], duals * self._row_scale / self._money_scale, missed, bound, False)

    @property
    def _row_scale(self) -> Floats:
        return _ROW_SIZE / self.linking.size

    @property
    def _money_scale(self) -> float:
        return _OBJECTIVE_SIZE / self.linking.money


def _solved(program: LinearProgram, deadline: Deadline, **options: Any) -> MipResult:
    """Numerical trouble finds nothing and proves nothing. Callers keep the plan they have, and report its gap."""
    try:
        return program.solve(deadline, **options)
    except SolverError:
        return MipResult()
