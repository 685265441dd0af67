"""The set-partitioning master (6)-(8) over the clusters found so far, with the stabilising columns of (18)-(22)."""

import numpy as np
from scipy import sparse

from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.methods.subsets import Sets
from retail_assets.seasonality.problem import Floats, Labels
from retail_assets.solving import Deadline
from retail_assets.solving.highs import LinearProgram


class SetPartitioningMaster:
    """The restricted master over the clusters `sets` (M,N): a row for each entity (8), and one for their number (7)."""

    def __init__(self, moments: Moments) -> None:
        self.moments = moments
        self.sets: Sets = np.zeros((0, len(moments)), bool)
        self._known: set[bytes] = set()
        self._program = LinearProgram("the clusters' master problem", dual_feasibility_tolerance=1e-9)
        sides = np.append(np.ones(len(moments)), moments.clusters)
        self._program.add_rows(np.zeros((len(sides), 0)), sides, sides)
        self._slacks, each = np.arange(2 * len(moments)), sparse.eye_array(len(sides), len(moments))
        self._program.add_columns(np.zeros(len(self._slacks)), high=0, entries=sparse.hstack([each, -each]))

    def add(self, sets: Sets) -> int:
        """Adds the clusters of `sets` (M,N) that are new, and says how many."""
        fresh = {key: row for row in sets if (key := row.tobytes()) not in self._known}
        if not fresh:
            return 0
        self._known |= fresh.keys()
        sets, count = np.array(list(fresh.values())), len(fresh)
        self.sets = np.vstack([self.sets, sets])
        batches = np.array_split(sets, 1 + count // 10_000)
        costs = np.concatenate([self.moments.errors(batch @ self.moments.rows) for batch in batches])
        self._program.add_columns(costs, entries=np.column_stack([sets, np.ones(count, bool)]).T)
        return count

    def add_partition(self, labels: Labels) -> None:
        """Adds the clusters of `labels` (N,)."""
        self.add(labels == np.arange(self.moments.clusters)[:, None])

    def stabilise(self, centre: Floats, strength: float) -> None:
        """Charges `strength` (ξ) for each unit that a multiplier strays from `centre` (δ)."""
        self._program.set_costs(self._slacks, np.concatenate([centre, -centre]))
        self._program.set_limits(self._slacks, 0, strength)

    def relax(self, deadline: Deadline) -> tuple[Floats, float, Floats, bool] | None:
        """The LP's multipliers π (N,) and υ, the clusters' shares z (M,), and whether q = 0. None if time ran out."""
        result = self._program.solve_feasible(deadline)
        duals, shares = result.duals, result.values
        if duals is None or shares is None:
            return None
        plus, minus = shares[self._slacks].reshape(2, -1)
        return duals[:-1], float(duals[-1]), shares[len(self._slacks) :], bool(np.abs(plus - minus).max() < 1e-9)

    def solve_whole(self, deadline: Deadline) -> tuple[Labels | None, bool]:
        """The best labels (N,) among the columns, and whether that is proven. The master is then an LP no more."""
        columns = len(self._slacks) + np.arange(len(self.sets))
        self._program.make_integer(columns)
        # Presolve compares columns in pairs, which takes longer than the search and ignores the time limit.
        result = self._program.solve_feasible(deadline, mip_rel_gap=0.0, presolve="off", mip_detect_symmetry=False)
        return (None, False) if result.values is None else (self.labels(result.values[columns]), result.optimal)

    def labels(self, shares: Floats) -> Labels | None:
        """The partition that these shares pick, or None if they are fractional."""
        picked = self.sets[: len(shares)][shares > 0.5]
        return picked.argmax(0) if len(picked) == self.moments.clusters and (picked.sum(0) == 1).all() else None


def best_partition(moments: Moments, sets: Sets, known: Labels, deadline: Deadline) -> tuple[Labels | None, bool]:
    """The best partition among `sets` and the clusters of `known`, and whether that is proven."""
    master = SetPartitioningMaster(moments)
    master.add_partition(known)
    master.add(sets)
    return master.solve_whole(deadline)
