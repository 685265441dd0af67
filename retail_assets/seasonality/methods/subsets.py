"""The pricing problem (9): the clusters S with the least value, c_S − Σ_{i∈S} multiplier[i].

The paper solves it as a quadratic program with a big M that it cannot prove valid. We search the subsets instead.
Joining two sets never lowers their error, so a set's value plus the best value among the later entities bounds all its
extensions; those best values are found first, from the last entity back.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from retail_assets import progress
from retail_assets.seasonality.methods.absolute import AbsoluteErrors
from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.problem import Floats, Labels
from retail_assets.solving import Deadline

Sets = NDArray[np.bool_]

# So few entities have few enough subsets to list in NumPy, which spares the compilation.
LISTED_UP_TO = 12
WORK_PER_CALL = 2e8


@dataclass
class SearchBudget:
    """What a search may still spend. `work` is subsets × the length of an entity's vector."""

    deadline: Deadline
    work: float = np.inf

    @property
    def spent(self) -> bool:
        """Whether the work or the time has run out."""
        return self.work <= 0 or self.deadline.expired


@dataclass(frozen=True)
class CheapestClusters:
    """The clusters `sets` (M,N) with the least `values` (M,), cheapest first.

    No other cluster is worth less than `rest`, which is -inf if the search was cut short.
    """

    sets: Sets
    values: Floats
    rest: float

    @property
    def least(self) -> float:
        """A lower bound on every cluster's value."""
        return float(self.values.min(initial=self.rest))


def cheapest(moments: Moments, multipliers: Floats, below: float, most: int, budget: SearchBudget) -> CheapestClusters:
    """The `most` cheapest clusters of those worth less than `below`."""
    if isinstance(moments, AbsoluteErrors):
        return _searched_by_regressions(moments, multipliers, below, most, budget)
    if len(moments) > LISTED_UP_TO:
        return _searched(moments, multipliers, below, most, budget)
    sets = (np.arange(1, 2 ** len(moments))[:, None] >> np.arange(len(moments))) % 2 == 1
    sets = sets[sets @ moments.members >= moments.min_size]
    return _best_of(sets, moments.errors(sets @ moments.rows) - sets @ multipliers, below, most)


def _best_of(sets: Sets, values: Floats, below: float, most: int) -> CheapestClusters:
    order = np.argsort(values, kind="stable")[: (values < below).sum()]
    return CheapestClusters(
        sets[order[:most]], values[order[:most]], values[order[most]] if len(order) > most else below
    )


def _searched(moments: Moments, multipliers: Floats, below: float, most: int, budget: SearchBudget) -> CheapestClusters:
    from retail_assets.seasonality.methods.subset_kernel import search

    if not search.signatures:
        progress.report("compiling the search for clusters")
    count, length = moments.rows.shape
    entities = tuple(np.array(part, order="C") for part in (*moments.parts(moments.rows), moments.members, multipliers))
    stack = tuple(np.zeros((count + 1, *part.shape[1:]), part.dtype) for part in entities)
    scratch = np.zeros(moments.periods), np.zeros((moments.variables,) * 2), np.zeros(moments.variables)
    state = np.array([count, 0, 0, 0], np.int64)
    trail = np.zeros(count, np.int64), np.zeros(count + 1), np.zeros(count + 1)
    kept = CheapestClusters(np.zeros((0, count), bool), np.zeros(0), below)
    nodes = 1 + int(WORK_PER_CALL / length)
    while state[0] >= 0:
        if budget.spent:
            return CheapestClusters(kept.sets, kept.values, -np.inf)
        sets, values, state[3] = np.zeros((most, count), bool), np.full(most, np.inf), 0
        limits = float(kept.rest), moments.min_size, nodes
        budget.work -= length * search(entities, stack, scratch, state, *trail, sets, values, *limits)  # type: ignore[arg-type]
        if state[3]:
            kept = _best_of(np.vstack([kept.sets, sets]), np.concatenate([kept.values, values]), kept.rest, most)
    return kept


def _searched_by_regressions(
    moments: Moments, multipliers: Floats, below: float, most: int, budget: SearchBudget
) -> CheapestClusters:
    """The kernel's search, for errors that take an LP each."""
    count = len(moments)
    kept, least = CheapestClusters(np.zeros((0, count), bool), np.zeros(0), below), np.zeros(count + 1)
    for first in reversed(range(count)):
        least[first] = least[first + 1]
        # Each entry is a set, its value, and the next entity that may join it.
        stack = [(np.zeros(count, bool), 0.0, first)]
        while stack:
            if budget.spent:
                return CheapestClusters(kept.sets, kept.values, -np.inf)
            members, value, entity = stack.pop()
            if members.any():
                if entity == count or value + least[entity] >= max(least[first], kept.rest):
                    continue
                stack.append((members, value, entity + 1))
            members = members | (np.arange(count) == entity)
            value = float(moments.errors(members @ moments.rows) - members @ multipliers)
            least[first] = min(least[first], value)
            if value < kept.rest and members @ moments.members >= moments.min_size:
                kept = _best_of(np.vstack([kept.sets, members]), np.append(kept.values, value), kept.rest, most)
            stack.append((members, value, entity + 1))
    return kept


def improved(moments: Moments, multipliers: Floats, starts: Sets, below: float, deadline: Deadline) -> Sets:
    """Clusters worth less than `below` that are met by adding or dropping one entity at a time. It proves nothing."""
    found = [starts[:0]]
    sets = starts[: max(1, 2_000_000 // moments.rows.size)]
    values = moments.errors(sets @ moments.rows) - sets @ multipliers
    while len(sets) and not deadline.expired:
        signs = np.where(sets, -1, 1)
        flipped = moments.errors((sets @ moments.rows)[:, None] + signs[..., None] * moments.rows)
        flipped -= (sets @ multipliers)[:, None] + signs * multipliers
        flipped[(sets @ moments.members)[:, None] + signs * moments.members < moments.min_size] = np.inf
        flips: Labels = flipped.argmin(1)
        lowest = flipped.min(1)
        sets = sets ^ (flips[:, None] == np.arange(len(moments)))
        found.append(sets[lowest < below])
        going = lowest < values - 1e-9
        sets, values = sets[going], lowest[going]
    return np.vstack(found)
