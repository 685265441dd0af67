"""The most that each row may order, by its end of selling, its shelf life and its capacity."""

from dataclasses import dataclass

import numpy as np

from retail_assets.replenishment.methods.paths import Needs
from retail_assets.replenishment.problem import DAYS, NO_LIMIT, Floats, ReplenishmentProblem

STEPS = 24


@dataclass(frozen=True, eq=False)
class Ceilings:
    """Orders (N,) that can be placed. `later_rate` is weekly demand after the cover, and `before_expiry` its part that
    an order can still serve."""

    by_end: Floats
    by_life: Floats
    by_capacity: Floats
    later_rate: Floats
    before_expiry: Floats

    @property
    def most(self) -> Floats:
        return np.minimum(np.minimum(self.by_end, self.by_life), self.by_capacity)


def ceilings_of(problem: ReplenishmentProblem, needs: Needs) -> Ceilings:
    """Supply stays within the demand that is expected before the end, so a last order carries no safety stock."""
    end, rate = problem.cover_end, problem.later_rate
    if rate is None:
        rate = (needs.demand + needs.unreachable) * DAYS / problem.cover_days
    to_end = needs.shortfall + rate * (problem.end_day - end) / DAYS - problem.arriving(end, problem.end_day)
    to_end = np.where(problem.end_day < NO_LIMIT, to_end * (problem.lead_days < end), NO_LIMIT)
    before_expiry = rate * np.maximum(problem.lead_days + problem.life_days - end, 0) / DAYS
    limits = to_end, _within_waste(problem, needs, before_expiry), problem.capacity - needs.at_arrival
    by_end, by_life, by_capacity = map(problem.round_down, limits)
    return Ceilings(by_end, by_life, by_capacity, rate, before_expiry)


def _within_waste(problem: ReplenishmentProblem, needs: Needs, later: Floats) -> Floats:
    """The share of an order that expires only grows with the order, so bisection finds where it reaches the limit."""
    most = np.full(len(problem), float(NO_LIMIT))
    rows = np.flatnonzero(problem.life_days < NO_LIMIT)
    if problem.max_waste >= 1 or not len(rows):
        return most
    some, later = needs.take(rows), later[rows]
    low, high = np.zeros(len(rows)), (np.maximum(some.values[:, -1], 0) + later) / (1 - problem.max_waste) + 1
    for _ in range(STEPS):
        middle = (low + high) / 2
        fresh = some.unsold(middle, later) <= problem.max_waste * middle
        low, high = np.where(fresh, middle, low), np.where(fresh, high, middle)
    most[rows] = low
    return most
