"""Improves a calendar by adding, dropping or exchanging one deal at a time, each valued with all the others."""

import numpy as np
from scipy import sparse

from retail_assets.promotions.problem import SLACK, Flags, Floats, PromotionProblem
from retail_assets.solving import Deadline

PASSES = 6


def improve(problem: PromotionProblem, start: Flags, deadline: Deadline) -> Flags:
    """A calendar no worse than `start`, which must keep every constraint."""
    rows, most = problem.limits
    entries, chosen, least = rows.tocoo(), start.copy(), 1e-9 * np.abs(problem.own).max()

    def best_addition() -> tuple[int, Floats, bool]:
        room = most + SLACK - rows @ chosen.astype(float)
        added = problem.additions(chosen)
        allowed = ~chosen & _fits(entries, room)
        return int(np.where(allowed, added, -np.inf).argmax()) if allowed.any() else -1, added, bool(room.min() >= 0)

    for _ in range(PASSES):
        before = chosen.copy()
        for dropped in np.flatnonzero(before).tolist():
            if deadline.expired:
                return chosen
            chosen[dropped] = False
            best, added, may_stay_out = best_addition()
            best = best if added[best] > added[dropped] + least else dropped
            chosen[best] = added[best] > -least or not may_stay_out
        while (found := best_addition())[0] >= 0 and found[1][found[0]] > least:
            chosen[found[0]] = True
        if (chosen == before).all():
            break
    return chosen


def _fits(entries: sparse.coo_array, room: Floats) -> Flags:
    """(N,) whether adding each deal leaves every row within its `room`, and so mends each that is broken."""
    size, left = entries.shape[1], room[entries.row]
    breaks, touches_broken = (np.bincount(entries.col, flags, size) for flags in (entries.data > left, left < 0))
    return (breaks == 0) & (touches_broken == (room < 0).sum())
