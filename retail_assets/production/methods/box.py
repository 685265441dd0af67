"""The worst case when each cluster's support is widened to a box, which is known in closed form.

Revenue is concave in each error, so the worst spread with a given mean, mean absolute deviation and range has three
points: the two ends and the mean. Revenue is also submodular in a product's two errors, so the worst pairing is low
with low and high with high. Neither fact depends on the decision: one small distribution is the worst for all of them.
The wider supports hold the true ones, so profit under it is guaranteed. This is not in the paper.
"""

import numpy as np

from retail_assets.production.methods.scenarios import ErrorScenarios
from retail_assets.production.problem import Floats
from retail_assets.residuals import AmbiguitySet, ResidualPartition


def worst_case(ambiguity: AmbiguitySet) -> ErrorScenarios:
    """The distribution that is worst for every decision on the boxes, with a group for each first-period cluster."""
    groups = []
    for parent, partition in enumerate(ambiguity.second):
        late = [three_points(partition, label) for label in range(len(partition))]
        late_chance = np.hstack([weight * chance for weight, (chance, _) in zip(partition.weight, late, strict=True)])
        late_error = np.hstack([error for _, error in late])
        chance, e1, e2 = low_with_low(*three_points(ambiguity.first, parent), late_chance, late_error)
        groups.append((ambiguity.first.weight[parent] * chance, e1, e2))
    return ErrorScenarios.of(groups)


def three_points(
    partition: ResidualPartition, label: int, reach: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """(I, 3) each: the chances and the errors of one cluster's widest spread, from low to high.

    It stays within `reach` below and above the mean, by default the box around the cluster's support.
    """
    below, above = reach or partition.reach(label)
    half = np.minimum(partition.deviation[label] / 2, below * above / np.maximum(below + above, 1e-300))
    low, high = half / np.where(below > 0, below, 1), half / np.where(above > 0, above, 1)
    chance = np.column_stack([low, np.maximum(1 - low - high, 0), high])
    error = partition.mean[label][:, None] + np.column_stack([-below, np.zeros_like(below), above])
    return chance / chance.sum(axis=1, keepdims=True), error


def low_with_low(
    early_chance: Floats, early: Floats, late_chance: Floats, late: Floats
) -> tuple[Floats, Floats, Floats]:
    """The comonotone pairing of two distributions in each row: the chance, early error and late error of each pair.

    The early ones are (I, A) and sorted, the late ones are (I, B), and the results are (I, A+B-1).
    """
    order = np.argsort(late, axis=1, kind="stable")
    late = np.take_along_axis(late, order, axis=1)
    early_steps = early_chance.cumsum(axis=1)[:, :-1]
    late_steps = np.take_along_axis(late_chance, order, axis=1).cumsum(axis=1)[:, :-1]
    steps = np.sort(np.hstack([early_steps, late_steps]), axis=1).clip(0, 1)
    edges = np.pad(steps, ((0, 0), (1, 1)), constant_values=(0, 1))
    middles = (edges[:, 1:, None] + edges[:, :-1, None]) / 2
    e1 = np.take_along_axis(early, (middles > early_steps[:, None, :]).sum(axis=2), axis=1)
    e2 = np.take_along_axis(late, (middles > late_steps[:, None, :]).sum(axis=2), axis=1)
    return np.diff(edges, axis=1), e1, e2
