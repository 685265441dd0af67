"""Our method: a relaxation proposes calendars and bounds all others, and local search improves each on the full model.

A calendar that has been valued is ruled out of the relaxation, whose bound therefore falls toward the best one found.
Small problems get enough rounds for the two to meet.
"""

import numpy as np

from retail_assets.promotions.methods import cohen, local_search
from retail_assets.promotions.methods.relaxation import CalendarRelaxation
from retail_assets.promotions.problem import Flags, PromotionProblem
from retail_assets.solving import Deadline, MethodResult

# A small problem's rounds are quick. Beyond it, ruling out one calendar of so many lowers no bound.
SMALL_DEALS, SMALL_ROUNDS = 40, 200
# Nodes times deals, which is roughly the work of branching.
BRANCHING = 20_000


def search(problem: PromotionProblem, deadline: Deadline, gap: float) -> MethodResult[Flags]:
    """The best calendar found, and a bound on what any adds."""
    size = len(problem.own)
    nothing = np.zeros(size, dtype=bool)
    first = cohen.best_sum(problem, problem.additions(nothing), deadline.share(0.3), max(gap, 0.01))
    if first.infeasible:
        return first
    starts = [each for each in (first.solution, nothing) if each is not None and problem.allows(each)]
    start = max(starts, key=problem.evaluate, default=None)
    best = None if start is None else local_search.improve(problem, start, deadline)
    value, bound = -np.inf if best is None else problem.evaluate(best), np.inf
    relaxation = CalendarRelaxation(problem)
    for number in range(SMALL_ROUNDS if size <= SMALL_DEALS else 1):
        found = relaxation.solve(deadline, None if number else best, gap / 2, max(BRANCHING // size, 1))
        if found.infeasible:
            return MethodResult(best, None if best is None else value, infeasible=best is None)
        if found.solution is not None and problem.allows(found.solution):
            improved = local_search.improve(problem, found.solution, deadline)
            if (worth := problem.evaluate(improved)) > value:
                best, value = improved, worth
        if found.bound is not None:
            # Only the first bound covers the calendars that were ruled out since.
            bound = min(bound, max(found.bound, value) if number else found.bound)
        if found.solution is None or deadline.expired or bound - value <= gap * abs(value):
            break
        relaxation.rule_out(found.solution)
    return MethodResult(best, bound)
