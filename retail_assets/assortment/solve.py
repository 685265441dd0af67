"""Chooses a method for one shelf, and reports what it proved."""

from retail_assets.assortment.methods.annealing import anneal
from retail_assets.assortment.methods.exact import solve_exactly
from retail_assets.assortment.methods.genetic import evolve
from retail_assets.assortment.methods.greedy import round_greedily
from retail_assets.assortment.methods.milp import solve_milp
from retail_assets.assortment.methods.relaxation import ShelfRelaxation, relax
from retail_assets.assortment.problem import Allocation, Counts, ShelfProblem, evaluate
from retail_assets.solving import Deadline, verdict
from retail_assets.solving.checks import known_method

METHODS = ("auto", "exact", "milp", "greedy", "genetic", "annealing")


def solve(problem: ShelfProblem, method: str = "auto", time_limit: float = 60.0, seed: int = 0) -> Allocation:
    """The facings of each product. "auto" is "exact", and then "milp" in the rare case that this leaves a gap."""
    known_method(method, METHODS)
    deadline = Deadline(time_limit)
    used = "exact" if method == "auto" else method
    if not problem.feasible:
        return Allocation(
            status="infeasible", objective=None, bound=None, seconds=deadline.elapsed, method=used, facings=None
        )
    relaxed = relax(problem)
    facings, bound = _run(used, problem, relaxed, deadline, seed)
    if method == "auto" and verdict(_profit(problem, facings), bound) != "optimal" and not deadline.expired:
        other, other_bound = _run("milp", problem, relaxed, deadline, seed)
        used, bound = "exact+milp", min(bound, other_bound)
        facings = max((plan for plan in (facings, other) if plan is not None), key=lambda plan: evaluate(problem, plan))
    objective = _profit(problem, facings)
    bound = bound if objective is None else max(bound, objective)
    return Allocation(
        status=verdict(objective, bound),
        objective=objective,
        bound=bound,
        seconds=deadline.elapsed,
        method=used,
        facings=facings,
        length_worth=relaxed.multiplier,
    )


def _run(
    method: str, problem: ShelfProblem, relaxed: ShelfRelaxation, deadline: Deadline, seed: int
) -> tuple[Counts | None, float]:
    if method == "exact" or not len(problem.width):
        return solve_exactly(problem, relaxed, deadline)
    if method == "milp":
        facings, bound = solve_milp(problem, relaxed, deadline, seed)
        return facings, relaxed.bound if bound is None else min(bound, relaxed.bound)
    if method == "greedy":
        return round_greedily(problem, relaxed, deadline), relaxed.bound
    return (evolve if method == "genetic" else anneal)(problem, deadline, seed), relaxed.bound


def _profit(problem: ShelfProblem, facings: Counts | None) -> float | None:
    return None if facings is None else evaluate(problem, facings)
