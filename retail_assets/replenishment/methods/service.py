"""The orders that meet a fill rate with the least stock.

Minimising a group's stock under one limit on its lost sales has one multiplier: every row orders until its next case
has the same chance of selling. Bisection finds that chance. A group, unlike a row, can meet the rate exactly, though
whole units and cases leave each of its rows above or below it.
"""

import numpy as np

from retail_assets.replenishment.methods.paths import Needs, best_orders
from retail_assets.replenishment.problem import NO_LIMIT, Floats, Ints, ReplenishmentProblem

# No row is planned to lose more than this many times its share, on average over the weeks that a case lasts.
MOST_SHORTFALL = 2.5
# Nor this share in any one cover: that would take a product off sale to save stock.
MOST_LOST = 0.75
# A stock that would lose under this part of its share with one order less is a surplus, and excuses no gap elsewhere.
SURPLUS = 0.5
STEPS = 14


def for_fill_rate(problem: ReplenishmentProblem, needs: Needs) -> Floats:
    """(N,) orders in whole packs, before any other limit."""
    size, short, smallest = len(problem), 1 - problem.fill_rate, problem.smallest_order
    least = np.maximum(
        needs.order_for(MOST_SHORTFALL * short * needs.demand) - smallest / 2,
        needs.order_for(max(MOST_LOST, 2 * short) * needs.demand),
    )
    least = problem.round_up(least)
    least = np.where(least > 0, np.maximum(least, smallest), 0.0)
    surplus = needs.lost(-smallest) <= SURPLUS * short * needs.demand
    group = np.unique(problem.group, return_inverse=True)[1]
    allowed = np.bincount(group, short * needs.demand * ~surplus)
    unlimited = np.full(size, float(NO_LIMIT))

    def orders(chance: Floats) -> tuple[Floats, Floats]:
        quantity, lost = best_orders(needs.values, chance[group], least, unlimited, problem.pack, smallest)
        return quantity, lost * ~surplus

    low, high = np.zeros(len(allowed)), np.ones(len(allowed))
    for _ in range(STEPS):
        middle = (low + high) / 2
        enough = np.bincount(group, orders(middle**2)[1]) <= allowed
        low, high = np.where(enough, middle, low), np.where(enough, high, middle)
    (more, lost_with_more), (fewer, lost) = orders(low**2), orders(high**2)
    # Rows that are alike step together. As many of them do as brings the group nearest to its rate, where
    # falling short counts twice.
    saved, excess = lost - lost_with_more, np.bincount(group, lost) - allowed
    steps = running_total(saved, group) - 2 * saved / 3 <= excess[group]
    return np.where(steps & ~surplus, more, np.where(surplus, 0.0, fewer))


def running_total(amounts: Floats, group: Ints) -> Floats:
    """(N,) each amount plus those before it in its group."""
    order = np.argsort(group, kind="stable")
    totals = np.cumsum(amounts[order])
    before = (totals - amounts[order])[np.searchsorted(group[order], group[order])]
    running = np.empty(len(amounts))
    running[order] = totals - before
    return running
