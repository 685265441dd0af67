"""Column generation (Algorithms 1 and 2), which solves the LP relaxation of the set-partitioning model.

Two things differ from the paper: many columns enter at a time, and the exact search for them runs only once a quick one
finds none. At any multipliers π, Σπ + K min_S (c_S − π(S)) is a lower bound, so each exact search gives one.
"""

from dataclasses import dataclass

import numpy as np

from retail_assets.seasonality.methods.exchange import marginal_errors
from retail_assets.seasonality.methods.master import SetPartitioningMaster, best_partition
from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.methods.subsets import SearchBudget, Sets, cheapest, improved
from retail_assets.seasonality.problem import Floats, Labels

TOLERANCE = 1e-7
COLUMNS_PER_SEARCH = 300
QUICK_STARTS = 60
# The paper leaves its Update open. We recentre on the latest multipliers and take the next of these strengths.
STRENGTHS = (0.1, 0.01, 0.001, 0.0001, 0.0)


@dataclass
class BestPartition:
    """The best `labels` (N,) so far, their `error` and a lower `bound`, in the units of the moments.

    `multipliers` (N,) gave that bound, and `solved` says that it is the LP's optimum.
    """

    labels: Labels
    error: float
    multipliers: Floats
    bound: float = 0.0
    solved: bool = False

    @property
    def closed(self) -> bool:
        """Whether the bound has met the error."""
        return self.error - self.bound <= 2 * TOLERANCE * (self.labels.max() + 1)

    def offer(self, moments: Moments, labels: Labels | None) -> None:
        """Keeps `labels` if they are better."""
        if labels is not None and (error := moments.error(labels)) < self.error:
            self.labels, self.error = labels, error


def column_generation(
    moments: Moments, start: Labels, rng: np.random.Generator, budget: SearchBudget, *, stabilised: bool
) -> BestPartition:
    """The partition and bound of Algorithm 1, or of Algorithm 2 if `stabilised`.

    As in the paper, it stops at the LP's optimum. If that is fractional, it picks among the columns it has.
    """
    master = SetPartitioningMaster(moments)
    found = relaxation(master, start, rng, SearchBudget(budget.deadline.share(0.9), budget.work), stabilised=stabilised)
    if not found.closed:
        found.offer(moments, best_partition(moments, master.sets, found.labels, budget.deadline.share(0.5))[0])
    return found


def relaxation(
    master: SetPartitioningMaster, start: Labels, rng: np.random.Generator, budget: SearchBudget, *, stabilised: bool
) -> BestPartition:
    """Solves the LP relaxation of (6)-(8) by adding columns to `master`, from the labels `start` (N,)."""
    moments = master.moments
    found = BestPartition(start, moments.error(start), _likely_multipliers(moments, start))
    strengths = iter(STRENGTHS if stabilised else [0.0])
    master.add_partition(start)
    master.stabilise(found.multipliers, next(strengths))
    while not (budget.spent or found.closed or found.solved) and (answer := master.relax(budget.deadline)):
        multipliers, per_cluster, shares, unperturbed = answer
        found.offer(moments, master.labels(shares))
        below = per_cluster - TOLERANCE
        if master.add(improved(moments, multipliers, _starts(master, shares, rng), below, budget.deadline)):
            continue
        if not unperturbed:
            master.stabilise(multipliers, next(strengths))
            continue
        columns = cheapest(moments, multipliers, below, COLUMNS_PER_SEARCH, budget)
        if (bound := multipliers.sum() + moments.clusters * columns.least) > found.bound:
            found.bound, found.multipliers = bound, multipliers
        found.solved = not master.add(columns.sets) and columns.rest > -np.inf
    return found


def _likely_multipliers(moments: Moments, labels: Labels) -> Floats:
    """At an integer optimum, each multiplier lies between what its entity adds at home and would add elsewhere."""
    staying, joining = marginal_errors(moments, labels)
    return (staying + np.minimum(joining.min(1), 1.5 * staying + staying.mean())) / 2


def _starts(master: SetPartitioningMaster, shares: Floats, rng: np.random.Generator) -> Sets:
    """The clusters in use, then some that were found earlier, then random ones."""
    earlier = master.sets[rng.permutation(len(shares))[: QUICK_STARTS // 2]]
    random = rng.random((QUICK_STARTS // 2, len(master.moments))) < rng.random((QUICK_STARTS // 2, 1))
    return np.vstack([master.sets[shares > 1e-9], earlier, random])
