"""A distribution that is in the ambiguity set and nearly as bad as the box's worst case, found without a solver.

No decision is guaranteed more than it earns on it, so it bounds problem (4) itself at any size. Each product keeps its
three-point spread. The products' points are then matched so that their pushes towards a neighbouring cluster cancel,
and whatever still lies off its support is drawn in towards the mean. This is not in the paper.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from retail_assets.production.methods import box
from retail_assets.production.methods.scenarios import ErrorScenarios
from retail_assets.production.problem import Floats
from retail_assets.residuals import AmbiguitySet, ResidualCell, ResidualPartition
from retail_assets.solving import Deadline

POINTS = 48
SWEEPS = 3


def near_worst_case(ambiguity: AmbiguitySet, deadline: Deadline) -> ErrorScenarios:
    """A member of the ambiguity set that is nearly its worst, with a group for each first-period cluster."""
    if ambiguity.clusters == (1, 1) or ambiguity.products == 1:
        return box.worst_case(ambiguity)
    groups: list[list[Floats]] = [[] for _ in ambiguity.second]
    for cell, errors in zip(ambiguity.cells(), joint_points(ambiguity, deadline), strict=True):
        chance = np.full((ambiguity.products, POINTS), cell.weight / POINTS)
        groups[cell.parent].append(np.stack([chance, *np.split(errors.T, 2)]))
    return ErrorScenarios.of([tuple(np.concatenate(cells, axis=2)) for cells in groups])


def one_at_a_time(ambiguity: AmbiguitySet) -> ErrorScenarios:
    """Each product's widest spread while all others stay at their means.

    No one distribution does that, but the affine model's adversary may, so this bounds the affine model alone.
    """
    groups = []
    for parent, partition in enumerate(ambiguity.second):
        early, cells = _alone(ambiguity.first, parent), []
        for label, weight in enumerate(ambiguity.first.weight[parent] * partition.weight):
            chance, e1, e2 = box.low_with_low(*early, *_alone(partition, label))
            cells.append(np.stack([weight * chance, e1, e2]))
        groups.append(tuple(np.concatenate(cells, axis=2)))
    return ErrorScenarios.of(groups)


def _alone(partition: ResidualPartition, label: int) -> tuple[Floats, Floats]:
    faces, (below, above) = partition.faces(label), partition.reach(label)
    below = np.minimum(below, 1 / (-faces).max(axis=0, initial=1e-150))
    above = np.minimum(above, 1 / faces.max(axis=0, initial=1e-150))
    return box.three_points(partition, label, (below, above))


def joint_points(ambiguity: AmbiguitySet, deadline: Deadline) -> list[Floats]:
    """For each cell, equally likely errors (POINTS, 2I) on its support."""
    cells, count = list(ambiguity.cells()), ambiguity.products
    points: list[Floats] = []
    for parent, partition in enumerate(ambiguity.second):
        early = _evenly(*box.three_points(ambiguity.first, parent))
        for label in range(len(partition)):
            cell = cells[len(points)]
            shifts = np.hstack([early, _evenly(*box.three_points(partition, label))]) - cell.mean
            _cancel_pushes(cell, shifts, deadline)
            for period in (slice(count), slice(count, None)):
                shifts[:, period] /= (shifts[:, period] @ cell.faces[:, period].T).max(initial=1)
            points.append(cell.mean + shifts)
    return points


def _evenly(chance: Floats, error: Floats) -> Floats:
    """(POINTS, I): the mean of each equal slice of the distribution, which keeps its mean and adds no deviation."""
    top = chance.cumsum(axis=1)
    below = np.clip(np.linspace(0, 1, POINTS + 1)[:, None, None] - (top - chance), 0, chance)
    return np.diff((below * error).sum(axis=2), axis=0) * POINTS


def _cancel_pushes(cell: ResidualCell, shifts: Floats, deadline: Deadline) -> None:
    """Reorders one product's rows at a time, both periods together, to least squares of the pushes on the faces."""
    count = shifts.shape[1] // 2
    pushes = shifts @ cell.faces.T
    for product in np.tile(np.arange(count), SWEEPS):
        if deadline.expired:
            return
        own = [product, count + product]
        push = shifts[:, own] @ cell.faces[:, own].T
        order = linear_sum_assignment((pushes - push) @ push.T)[1]
        shifts[:, own] = shifts[order][:, own]
        pushes += push[order] - push
