"""The exact solver: dynamic programming outward from the relaxation's solution.

At the relaxation's multiplier most products have one count that is plainly best. The others are taken in order of how
near they are to indifference, keeping every partial plan that no other beats on both length and profit, and whose bound
is above the best plan so far. Lengths are never put on a grid, so any real widths will do.
"""

from dataclasses import dataclass

import numpy as np

from retail_assets.assortment.methods.relaxation import ShelfRelaxation
from retail_assets.assortment.problem import Counts, Floats, ShelfProblem
from retail_assets.solving import OPTIMAL_GAP, Deadline

PRECISION = 1e-11
# Where profit is proportional to width, no partial plan beats another and their number explodes. These cap the work;
# whatever is cut off stays in the bound.
MOST_IN_A_STEP = 400_000
MOST_KEPT = 30_000_000
FEWEST_KEPT = 1000
PATIENCE = 2_000_000


@dataclass(frozen=True, eq=False)
class _CountChanges:
    """What each count would add to the relaxation's plan, with the products in the order in which they are tried.

    From position k on, more length earns at most `widening[k]` a unit, less costs at least `narrowing[k]`, and any
    change loses at least `least_loss[k]` in reduced cost.
    """

    products: Counts
    profit: Floats
    space: Floats
    loss: Floats
    widening: Floats
    narrowing: Floats
    least_loss: Floats


def solve_exactly(problem: ShelfProblem, relaxed: ShelfRelaxation, deadline: Deadline) -> tuple[Counts, float]:
    """The best facings (N,), and a proven bound that equals their profit unless the work ran out."""
    base = float(problem.earned(relaxed.facings).sum())
    noise = PRECISION * float(np.abs(problem.earned(relaxed.facings)).sum())
    headroom = relaxed.bound - base
    changes = _changes(problem, relaxed, headroom + noise)
    slack, gain = np.array([problem.room - problem.width @ relaxed.facings]), np.zeros(1)
    best, best_at, cut_off, still_open, work = 0.0, (-1, 0), 0.0, headroom, 0
    trail: list[tuple[Counts, Counts]] = []
    for step in range(len(changes.products)):
        close_enough = max(still_open, cut_off) - best <= OPTIMAL_GAP / 10 * abs(base + best)
        if not len(gain) or deadline.expired or (work > PATIENCE and close_enough):
            break
        counts = np.flatnonzero(changes.loss[step] <= headroom - best + noise)
        slack = (slack - changes.space[step, counts, None]).ravel()
        gain = (gain + changes.profit[step, counts, None]).ravel()
        work += len(gain)
        fitting = np.where(slack >= 0, gain, -np.inf)
        leader = int(fitting.argmax())
        improved = fitting[leader] > best
        best = max(best, float(fitting[leader]))
        bounds = _bounds(changes, step + 1, slack, gain, relaxed.multiplier)
        kept = _undominated(slack, gain, np.flatnonzero(bounds > best + noise))
        most = max(FEWEST_KEPT, min(MOST_IN_A_STEP // len(counts), MOST_KEPT // len(changes.products)))
        if len(kept) > most:
            ranked = kept[np.lexsort((np.abs(slack[kept]), -np.round(bounds[kept] / max(noise, 1e-300))))]
            kept, cut_off = ranked[:most], max(cut_off, float(bounds[ranked[most:]].max()))
        still_open = float(bounds[kept].max(initial=0.0))
        # The leader goes last in the trail, so that it can be traced even if it is not carried forward.
        trail.append((counts, np.append(kept, leader).astype(np.int32)))
        best_at = (step, len(kept)) if improved else best_at
        slack, gain = slack[kept], gain[kept]
    unsettled = still_open if len(trail) < len(changes.products) else 0.0
    return _trace(relaxed.facings, changes.products, trail, *best_at), base + max(best, cut_off, unsettled)


def _changes(problem: ShelfProblem, relaxed: ShelfRelaxation, headroom: float) -> _CountChanges:
    profit = problem.profit - problem.earned(relaxed.facings)[:, None]
    space = problem.space - (problem.width * relaxed.facings)[:, None]
    loss = relaxed.multiplier * space - profit
    useful = (loss <= headroom) & (space != 0)
    rate = profit / np.where(useful, space, 1.0)
    widening = np.where(useful & (space > 0), rate, 0.0).max(axis=1, initial=0.0)
    narrowing = np.where(useful & (space < 0), rate, np.inf).min(axis=1)
    least_loss = np.where(useful, loss, np.inf).min(axis=1)
    undecided = np.flatnonzero(useful.any(axis=1))
    order = undecided[
        np.argsort(np.minimum(relaxed.multiplier - widening, narrowing - relaxed.multiplier)[undecided], stable=True)
    ]
    return _CountChanges(
        order,
        profit[order],
        space[order],
        loss[order],
        -_least_from_here(-widening[order], 0.0),
        _least_from_here(narrowing[order], np.inf),
        _least_from_here(least_loss[order], np.inf),
    )


def _least_from_here(values: Floats, last: float) -> Floats:
    return np.minimum.accumulate(np.append(values, last)[::-1])[::-1]


def _bounds(changes: _CountChanges, step: int, slack: Floats, gain: Floats, multiplier: float) -> Floats:
    """The most that each partial plan can gain by changing at least one of the products from `step` on."""
    by_rate = slack * np.where(slack >= 0, changes.widening[step], changes.narrowing[step])
    return gain + np.minimum(by_rate, multiplier * slack - changes.least_loss[step])


def _undominated(slack: Floats, gain: Floats, among: Counts) -> Counts:
    order = among[np.argsort(-slack[among], stable=True)]
    beats_roomier = gain[order] > np.maximum.accumulate(np.append(-np.inf, gain[order]))[:-1]
    order = order[beats_roomier]
    return order[np.diff(slack[order], append=-np.inf) < 0]


def _trace(start: Counts, products: Counts, trail: list[tuple[Counts, Counts]], last: int, plan: int) -> Counts:
    facings = start.copy()
    for step in range(last, -1, -1):
        counts, kept = trail[step]
        parents = len(trail[step - 1][1]) - 1 if step else 1
        count, plan = divmod(int(kept[plan]), parents)
        facings[products[step]] = counts[count]
    return facings
