"""Picks one of its known plans for each article so that the targets are met: the paper's primal MIP (5) and its LP.

    maximise  Σ profit·pick − penalty·Σ miss    subject to    Σ_k pick[i, k] = 1,    Σ usage·pick − miss ≤ limit

The paper scales each miss by its range over the iterations. Here every row is in money, and a miss costs the largest
multiplier, so that this LP is the dual of the disaggregated master (8).
"""

from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from retail_assets.markdown.articles import Floats
from retail_assets.markdown.methods.linking import TOLERANCE, Linking
from retail_assets.solving import Deadline

# HiGHS has absolute tolerances, so each row is scaled to this size, and the objective to the next.
_ROW_SIZE = 100.0
_OBJECTIVE_SIZE = 1e5


@dataclass(frozen=True, eq=False)
class Picked:
    """`share` of each plan is None where nothing was found; `impossible` is a proof. `bound` is the MIP's."""

    share: Floats | None
    multipliers: Floats
    missed: NDArray[np.bool_]
    bound: float
    impossible: bool


@dataclass(frozen=True, eq=False)
class Selection:
    """P plans of some articles, with `owner` counting from 0. `room` is each limit less the other articles' usage."""

    owner: NDArray[np.int64]
    profit: Floats
    usage: Floats
    room: Floats
    linking: Linking
    penalty: float

    def relax(self, deadline: Deadline) -> Picked:
        """A vertex of the LP, which splits at most as many articles as there are rows."""
        return self._run(self._model(np.ones(len(self.room), bool)), deadline)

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
    ) -> Picked:
        """Whole plans. `gap` is relative to the objective of all the articles, these and the others."""
        highs, count = self._model(may_miss), len(self.profit)
        highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
        options: dict[str, float | str] = {
            "mip_rel_gap": 0.0,
            "mip_abs_gap": gap * _OBJECTIVE_SIZE,
            "mip_max_nodes": nodes,
        }
        options |= {"mip_feasibility_tolerance": TOLERANCE, "random_seed": seed % 2**31, "presolve": "off"}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if start is not None:
            highs.setSolution(count, np.arange(count), start)
        return self._run(highs, deadline)

    def _model(self, may_miss: NDArray[np.bool_]) -> highspy.Highs:
        # Usage is counted from each article's first plan, which leaves most entries zero.
        first = np.unique(self.owner, return_index=True)[1]
        count, articles, rows = len(self.profit), len(first), len(self.room)
        usage = (self.usage - self.usage[first][self.owner]) * self._row_scale
        room = (self.room - self.usage[first].sum(axis=0)) * self._row_scale
        one_each = sparse.csr_array((np.ones(count), (self.owner, np.arange(count))), (articles, count))
        matrix = sparse.block_array(
            [[sparse.csr_array(usage.T), -sparse.eye_array(rows)], [one_each, None]], format="csr"
        )
        highs = highspy.Highs()
        highs.silent()
        highs.addVars(count + rows, np.zeros(count + rows), np.r_[np.ones(count), np.where(may_miss, np.inf, 0)])
        cost = np.r_[self.profit, -self.penalty / self._row_scale] * self._money_scale
        highs.changeColsCost(count + rows, np.arange(count + rows), cost)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        lower, upper = np.r_[np.full(rows, -np.inf), np.ones(articles)], np.r_[room, np.ones(articles)]
        highs.addRows(rows + articles, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        return highs

    def _run(self, highs: highspy.Highs, deadline: Deadline) -> Picked:
        highs.setOptionValue("time_limit", max(deadline.remaining, 1e-3))
        highs.run()
        info, solution, count, rows = highs.getInfo(), highs.getSolution(), len(self.profit), len(self.room)
        impossible = highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Picked(None, np.zeros(rows), np.ones(rows, bool), np.inf, impossible)
        values = np.array(solution.col_value)
        multipliers = np.abs(solution.row_dual[:rows]) * self._row_scale / self._money_scale
        missed = values[count:] > TOLERANCE * _ROW_SIZE
        return Picked(values[:count], multipliers, missed, info.mip_dual_bound / self._money_scale, impossible)

    @property
    def _row_scale(self) -> Floats:
        return _ROW_SIZE / self.linking.size

    @property
    def _money_scale(self) -> float:
        return _OBJECTIVE_SIZE / self.linking.money
