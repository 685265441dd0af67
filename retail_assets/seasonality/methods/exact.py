"""Closes the integer gap that column generation can leave.

At any multipliers, a partition's error is the bound plus, for each of its clusters, how far its value lies above the
least. So every cluster of a better partition lies within the gap of the least. We list all of those and pick the best
partition among them. Lists grow from short ones, since a better partition found early narrows the gap.
"""

import numpy as np

from retail_assets.seasonality.methods.column_generation import BestPartition, relaxation
from retail_assets.seasonality.methods.master import SetPartitioningMaster, best_partition
from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.methods.subsets import SearchBudget, cheapest
from retail_assets.seasonality.problem import Labels

FIRST_LIST = 2000


def exact(moments: Moments, start: Labels, rng: np.random.Generator, budget: SearchBudget) -> BestPartition:
    """A proven best partition, or the best found within the budget, from the labels `start` (N,)."""
    found = relaxation(SetPartitioningMaster(moments), start, rng, budget, stabilised=True)
    if found.solved:
        close_gap(moments, found, budget)
    return found


def close_gap(moments: Moments, found: BestPartition, budget: SearchBudget, most: int = FIRST_LIST) -> None:
    """Raises `found.bound` to its error, unless the budget runs out."""
    relaxed = found.bound
    least = (relaxed - found.multipliers.sum()) / moments.clusters
    while not (found.closed or budget.spent):
        listed = cheapest(moments, found.multipliers, least + found.error - relaxed, most, budget)
        labels, proven = best_partition(moments, listed.sets, found.labels, budget.deadline)
        found.offer(moments, labels)
        if proven:
            # Any partition not yet looked at has a cluster that is not on the list.
            found.bound = max(found.bound, min(found.error, relaxed + listed.rest - least))
        most *= 5
