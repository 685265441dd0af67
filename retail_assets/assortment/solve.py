"""Chooses a method for one shelf, and reports what it proved."""

import numpy as np

from retail_assets.assortment.methods.annealing import anneal
from retail_assets.assortment.methods.exact import solve_exactly
from retail_assets.assortment.methods.genetic import evolve
from retail_assets.assortment.methods.greedy import round_greedily
from retail_assets.assortment.methods.milp import solve_milp
from retail_assets.assortment.methods.relaxation import ShelfRelaxation, relax
from retail_assets.assortment.problem import Allocation, Counts, ShelfProblem, evaluate
from retail_assets.solving import Deadline, MethodResult
from retail_assets.solving.checks import known_method

METHODS = ("auto", "exact", "milp", "greedy", "genetic", "annealing")


def solve(problem: ShelfProblem, method: str = "auto", time_limit: float = 60.0, seed: int = 0) -> Allocation:
    """The facings of each product. "auto" is "exact", and then "milp" in the rare case that this leaves a gap."""
    known_method(method, METHODS)
    deadline = Deadline(time_limit)
    used = "exact" if method == "auto" else method
    if not problem.feasible:
        return Allocation.of(None, None, infeasible=True, seconds=deadline.elapsed, method=used, facings=None)
    relaxed = relax(problem)
    found = [_run(used, problem, relaxed, deadline, seed)]
    if method == "auto" and _best(problem, relaxed, found, used, deadline).status != "optimal" and not deadline.expired:
        found.append(solve_milp(problem, relaxed, deadline, seed))
        used = "exact+milp"
    return _best(problem, relaxed, found, used, deadline)


def _run(
    method: str, problem: ShelfProblem, relaxed: ShelfRelaxation, deadline: Deadline, seed: int
) -> MethodResult[Counts]:
    if method == "exact" or not len(problem.width):
        return MethodResult(*solve_exactly(problem, relaxed, deadline))
    if method == "milp":
        return solve_milp(problem, relaxed, deadline, seed)
    if method == "greedy":
        return MethodResult(round_greedily(problem, relaxed, deadline))
    return MethodResult((evolve if method == "genetic" else anneal)(problem, deadline, seed))


def _best(
    problem: ShelfProblem, relaxed: ShelfRelaxation, found: list[MethodResult[Counts]], method: str, deadline: Deadline
) -> Allocation:
    """The best of the plans, under the lowest of the bounds. The relaxation's counts too, since it pruned them."""
    plans = [one.solution for one in found if one.solution is not None]
    facings = max(plans, key=lambda plan: evaluate(problem, plan), default=None)
    return Allocation.of(
        None if facings is None else evaluate(problem, facings),
        min([relaxed.bound, *(one.bound for one in found if one.bound is not None)]),
        scale=float(np.abs(problem.earned(relaxed.facings)).sum()),
        seconds=deadline.elapsed,
        method=method,
        facings=facings,
        length_worth=relaxed.multiplier,
    )
