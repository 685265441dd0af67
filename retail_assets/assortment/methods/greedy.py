"""Algorithm 1: free some of the relaxation's space, then hand it out again one step at a time.

Line 8 ranks steps by profit for each unit of length (the paper prints the product's code where its price belongs).
Unlike the paper's loop, a step that would overrun the shelf or lose money is passed over.
"""

import heapq

import numpy as np

from retail_assets.assortment.methods.relaxation import ShelfRelaxation
from retail_assets.assortment.problem import Counts, ShelfProblem
from retail_assets.solving import Deadline


def round_greedily(problem: ShelfProblem, relaxed: ShelfRelaxation, deadline: Deadline) -> Counts:
    """The facings (N,) that Algorithm 1 makes of the relaxation's."""
    return widen(problem, _halve_the_widest(problem, relaxed.facings), deadline)


def _halve_the_widest(problem: ShelfProblem, facings: Counts) -> Counts:
    """Line 1: a product at its upper limit goes back to half of it, or to the nearest count that it may have."""
    counts = np.arange(problem.profit.shape[1])
    limit = (problem.allowed * counts).max(axis=1)
    half = (problem.allowed * counts * (counts <= limit[:, None] // 2)).max(axis=1)
    return np.where(facings == limit, np.maximum(half, problem.fewest), facings)


def widen(problem: ShelfProblem, start: Counts, deadline: Deadline) -> Counts:
    """The facings (N,) after lines 5 to 13 have handed out the length that `start` leaves."""
    facings = start.copy()
    left = problem.room - problem.width @ facings
    steps = [step for product, count in enumerate(facings) if (step := _next_step(problem, product, count))]
    heapq.heapify(steps)
    while steps and not deadline.expired:
        _, product, count = heapq.heappop(steps)
        needed = problem.width[product] * (count - facings[product])
        if needed <= left:
            facings[product], left = count, left - needed
            if step := _next_step(problem, product, count):
                heapq.heappush(steps, step)
    return facings


def _next_step(problem: ShelfProblem, product: int, now: int) -> tuple[float, int, int] | None:
    """The next count that earns more, keyed for a heap by its gain for each unit of length."""
    profit = problem.profit[product].tolist()
    for count in range(now + 1, len(profit)):
        if profit[count] > profit[now]:
            needed = problem.width[product] * (count - now)
            return (profit[now] - profit[count]) / needed if needed else -np.inf, product, count
    return None
