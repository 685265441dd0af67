"""A supplier's minimum: an order that falls short of it waits a week if it can, and is otherwise filled up.

It is filled with the cases that will sell soonest, by adding the same time of cover to every row.
"""

import numpy as np

from retail_assets.replenishment.methods.ceilings import Ceilings
from retail_assets.replenishment.methods.paths import Needs
from retail_assets.replenishment.methods.service import running_total
from retail_assets.replenishment.problem import Flags, Floats, ReplenishmentProblem

# Weeks with an order lose little, so a week without one may lose this many times its share.
MOST_SHORTFALL = 2.0
MOST_WEEKS_ADDED = 13.0
STEPS = 24


def with_minimums(problem: ReplenishmentProblem, needs: Needs, ceilings: Ceilings, quantity: Floats) -> Floats:
    """(N,) orders under which no supplier gets less than its minimum, unless it gets nothing."""
    under = under_minimum(problem, quantity)
    if not under.any():
        return quantity
    supplier, minimum = problem.limits.supplier.clip(0), problem.limits.supplier_minimum

    def total(values: Floats) -> Floats:
        return np.bincount(supplier, values * under, len(minimum)).astype(float)

    position = np.where(quantity > 0, quantity, np.minimum(needs.order_for(needs.demand / 100) + needs.shortfall, 0))

    def filled(weeks: Floats) -> Floats:
        more = problem.round_down(position + weeks[supplier] * ceilings.later_rate)
        return np.minimum(np.maximum(more, quantity), ceilings.most)

    saved = total(needs.lost(0 * quantity) - needs.lost(quantity))
    urgent = saved > (MOST_SHORTFALL - 1) * (1 - problem.fill_rate) * total(needs.demand)
    low, high = np.zeros(len(minimum)), np.full(len(minimum), MOST_WEEKS_ADDED)
    possible = total(problem.cost * filled(high)) >= minimum
    for _ in range(STEPS):
        middle = (low + high) / 2
        enough = total(problem.cost * filled(middle)) >= minimum
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    fewer, more = filled(low), filled(high)
    step = problem.cost * (more - fewer) * under
    steps = running_total(step, supplier) - step < (minimum - total(problem.cost * fewer))[supplier]
    return np.where(under, np.where(steps, more, fewer) * (urgent & possible)[supplier], quantity)


def under_minimum(problem: ReplenishmentProblem, quantity: Floats) -> Flags:
    """(N,) the rows of suppliers whose order is something, but too little."""
    supplier, minimum = problem.limits.supplier, problem.limits.supplier_minimum
    value = np.bincount(supplier + 1, problem.cost * quantity, len(minimum) + 1)
    return ((value > 0) & (value < np.append(0, minimum) - 1e-6))[supplier + 1]
