"""Chooses a calendar by a named method."""

from dataclasses import dataclass

import numpy as np

from retail_assets.promotions.methods import auto, cohen
from retail_assets.promotions.problem import Flags, PromotionProblem
from retail_assets.solving import OPTIMAL_GAP, Deadline, MethodResult, Result
from retail_assets.solving.checks import known_method

METHODS = ("auto", "cohen")


@dataclass(frozen=True, kw_only=True, eq=False)
class PromotionResult(Result):
    """A calendar: which deals are `chosen` (N,). Its `objective` is what they add over no deals."""

    chosen: Flags | None


def solve(
    problem: PromotionProblem, method: str = "auto", *, time_limit: float = 60.0, gap: float = OPTIMAL_GAP / 2
) -> PromotionResult:
    """The best calendar that the method finds. "auto" stops once it is proven within the share `gap` of the best."""
    known_method(method, METHODS)
    deadline, nothing = Deadline(time_limit), np.zeros(len(problem.own), dtype=bool)
    if len(nothing):
        found = (auto if method == "auto" else cohen).search(problem, deadline, gap)
    else:
        found = MethodResult(nothing, 0.0) if problem.allows(nothing) else MethodResult(infeasible=True)
    return PromotionResult.of(
        None if found.solution is None else problem.evaluate(found.solution),
        found.bound,
        infeasible=found.infeasible,
        scale=float(np.abs(problem.lift).sum()),
        seconds=deadline.elapsed,
        method=method,
        chosen=found.solution,
    )
