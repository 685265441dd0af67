"""The set-partitioning master (6)-(8) over the clusters found so far, with the stabilising columns of (18)-(22)."""

from typing import Any

import highspy
import numpy as np

from retail_assets.errors import RetailError
from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.methods.subsets import Sets
from retail_assets.seasonality.problem import Floats, Labels
from retail_assets.solving import Deadline


class Master:
    """One row for each entity and one for the number of clusters. HiGHS keeps its basis between solves."""

    def __init__(self, moments: Moments) -> None:
        self.moments = moments
        self.sets: Sets = np.zeros((0, len(moments)), bool)
        self._known: set[bytes] = set()
        self._highs: Any = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("dual_feasibility_tolerance", 1e-9)
        sides = np.append(np.ones(len(moments)), moments.clusters)
        self._highs.addRows(len(sides), sides, sides, 0, [], [], [])
        self._slacks = np.arange(2 * len(moments), dtype=np.int32)
        zeros, signs = np.zeros(len(self._slacks)), np.repeat([1.0, -1.0], len(moments))
        count = len(zeros)
        self._highs.addCols(count, zeros, zeros, zeros, count, self._slacks, self._slacks % len(moments), signs)

    def add(self, sets: Sets) -> int:
        """Adds those that are new, and says how many."""
        fresh = {key: row for row in sets if (key := row.tobytes()) not in self._known}
        if not fresh:
            return 0
        self._known |= fresh.keys()
        sets, count = np.array(list(fresh.values())), len(fresh)
        self.sets = np.vstack([self.sets, sets])
        batches = np.array_split(sets, 1 + count // 10_000)
        costs = np.concatenate([self.moments.errors(batch @ self.moments.rows) for batch in batches])
        columns, rows = np.nonzero(np.column_stack([sets, np.ones(count, bool)]))
        starts = np.searchsorted(columns, np.arange(count))
        lower, upper = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, costs, lower, upper, len(rows), starts, rows, np.ones(len(rows)))
        return count

    def add_partition(self, labels: Labels) -> None:
        self.add(labels == np.arange(self.moments.clusters)[:, None])

    def stabilise(self, centre: Floats, strength: float) -> None:
        """Charges `strength` (ξ) for each unit that a price strays from `centre` (δ)."""
        count = len(self._slacks)
        self._highs.changeColsCost(count, self._slacks, np.concatenate([centre, -centre]))
        self._highs.changeColsBounds(count, self._slacks, np.zeros(count), np.full(count, strength))

    def relax(self, deadline: Deadline) -> tuple[Floats, float, Floats, bool] | None:
        """Prices π, the dual υ of the cluster count, the clusters' shares, and whether q = 0. None if time ran out."""
        if not self._run(deadline):
            return None
        solution = self._highs.getSolution()
        duals, shares = np.array(solution.row_dual), np.array(solution.col_value)
        plus, minus = shares[self._slacks].reshape(2, -1)
        return duals[:-1], float(duals[-1]), shares[len(self._slacks) :], bool(np.abs(plus - minus).max() < 1e-9)

    def solve_whole(self, deadline: Deadline) -> tuple[Labels | None, bool]:
        """For `best_partition`: the columns become integer, so the master is an LP no more."""
        columns = len(self._slacks) + np.arange(len(self.sets), dtype=np.int32)
        self._highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        # Presolve compares columns in pairs, which takes longer than the search and ignores the time limit.
        for option, value in {"mip_rel_gap": 0.0, "presolve": "off", "mip_detect_symmetry": False}.items():
            self._highs.setOptionValue(option, value)
        proven = self._run(deadline)
        if self._highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None, False
        return self.labels(np.array(self._highs.getSolution().col_value)[columns]), proven

    def labels(self, shares: Floats) -> Labels | None:
        """The partition that these shares pick, or None if they are fractional."""
        picked = self.sets[: len(shares)][shares > 0.5]
        return picked.argmax(0) if len(picked) == self.moments.clusters and (picked.sum(0) == 1).all() else None

    def _run(self, deadline: Deadline) -> bool:
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(deadline.remaining, 1e-3))
        self._highs.run()
        status = self._highs.getModelStatus()
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
            raise RetailError(f"HiGHS ended the clusters' master problem with {status.name}. Try another method.")
        return bool(status == highspy.HighsModelStatus.kOptimal)


def best_partition(moments: Moments, sets: Sets, known: Labels, deadline: Deadline) -> tuple[Labels | None, bool]:
    """The best partition among `sets` and the clusters of `known`, and whether that is proven.

    It takes a new master, because HiGHS times an integer program from its own start and an LP from the first solve.
    """
    master = Master(moments)
    master.add_partition(known)
    master.add(sets)
    return master.solve_whole(deadline)
