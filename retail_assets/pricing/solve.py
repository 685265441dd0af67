"""Solves a pricing problem by a named method."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from retail_assets.pricing.methods import local_search, rounding
from retail_assets.pricing.methods.auto import solve_auto
from retail_assets.pricing.problem import Ints, PricingProblem, best_of, evaluate, simplified
from retail_assets.solving import OPTIMAL_GAP, Deadline, MethodResult, Result
from retail_assets.solving.checks import checked, known_method

METHODS = ("auto", "local_search", "milp", "paper_milp", "sdp", "sdp_randomised", "sdp_low_rank")

MOST_CONIC_LEVELS = 200  # beyond this cvxpy takes minutes, and the low-rank method reaches the same bound


@dataclass(frozen=True, kw_only=True, eq=False)
class PricingResult(Result):
    """The outcome of `solve`. `choice` (M,) is each product's level, or None where no plan was found."""

    choice: Ints | None


def solve(
    problem: PricingProblem,
    method: str = "auto",
    time_limit: float = 60.0,
    seed: int = 0,
    *,
    start: ArrayLike | None = None,
    gap: float = OPTIMAL_GAP,
) -> PricingResult:
    """The best plan that `method` finds in `time_limit` seconds, which is no worse than `start` (M,).

    `auto` stops once it has proven the relative `gap`. A method whose bound its own plan beats raises
    `FalseBoundError`.
    """
    known_method(method, METHODS)
    deadline = Deadline(time_limit)
    first = None if start is None else best_of(problem, checked("start", start, (len(problem.single),), np.int64))
    found, used = _run(simplified(problem), method, deadline, seed, first, gap)
    choice = best_of(problem, found.solution, first)
    objective = None if choice is None else evaluate(problem, choice)
    return PricingResult.of(
        objective,
        found.bound,
        infeasible=found.infeasible,
        scale=problem.scale,
        seconds=deadline.elapsed,
        method=used,
        choice=choice,
    )


def _run(
    problem: PricingProblem, method: str, deadline: Deadline, seed: int, start: Ints | None, gap: float
) -> tuple[MethodResult[Ints], str]:
    if _plainly_infeasible(problem):
        return MethodResult(infeasible=True), "presolve" if method == "auto" else method
    if method == "auto":
        return solve_auto(problem, deadline, seed, start, gap)
    if method == "local_search":
        return MethodResult(local_search.search(problem, deadline, seed, start)), method
    if method in ("milp", "paper_milp"):
        from retail_assets.pricing.methods import milp

        linking = milp.marginals if method == "milp" else milp.mccormick
        return milp.solve_milp(problem, deadline, seed, start, linking), method
    return _relax_and_round(problem, method, deadline, seed)


def _plainly_infeasible(problem: PricingProblem) -> bool:
    lightest = np.where(problem.allowed, problem.weights, np.inf).min(axis=2).sum(axis=1)
    return not problem.allowed.any(axis=1).all() or bool((lightest > problem.uppers).any())


def _relax_and_round(
    problem: PricingProblem, method: str, deadline: Deadline, seed: int
) -> tuple[MethodResult[Ints], str]:
    """Where a rounding finds no feasible plan, local search goes on from the relaxed one, and the name says so."""
    at_random = method == "sdp_randomised"
    if deadline.expired:
        return MethodResult(), method
    if method != "sdp_low_rank" and problem.allowed.sum() <= MOST_CONIC_LEVELS:
        from retail_assets.pricing.methods import sdp

        relaxed = sdp.relax(problem, deadline.share(0.8))
    else:
        from retail_assets.pricing.methods import linear_bound, low_rank

        method = "sdp_low_rank_randomised" if at_random else "sdp_low_rank"
        near = local_search.marginal_values(problem, problem.single.argmax(axis=1))[0].argmax(axis=1)
        relaxed = low_rank.relax(problem, deadline.share(0.8), near)
        if relaxed is None:
            method, relaxed = "lp", linear_bound.relax(problem, deadline.share(0.8), -np.inf)
    if relaxed is None:
        return MethodResult(), method
    if at_random:
        choice = rounding.randomised(problem, relaxed.shares, deadline, seed)
    else:
        choice = rounding.deterministic(problem, relaxed.shares, deadline)
    if choice is None:
        method, choice = (
            f"{method}+local_search",
            local_search.search(problem, deadline, seed, relaxed.shares.argmax(axis=1)),
        )
    return MethodResult(choice, relaxed.bound), method
