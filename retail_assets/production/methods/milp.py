"""Builds one of the paper's mixed-integer programs over a region, solves it on HiGHS, and reads its decision."""

from collections.abc import Callable, Iterator
from typing import Any

from retail_assets.production.methods.bound import OpenRegion
from retail_assets.production.methods.ladders import LadderDemand, PriceSteps
from retail_assets.production.problem import Floats
from retail_assets.solving import Deadline, MethodResult
from retail_assets.solving.highs import solve_model

# Handing a model to HiGHS cannot be interrupted, and takes a few times as long as building it.
BUILD_SHARE = 0.2


def branch(
    ladders: LadderDemand,
    region: OpenRegion,
    objective: Callable[[Any], Iterator[None]],
    deadline: Deadline,
    *,
    gap: float,
    seed: int,
    nodes: int | None = None,
) -> MethodResult[tuple[PriceSteps, Floats]]:
    """The MILP's best steps and quantities (I,) over the region, and its bound.

    `objective` is one of `recourse`'s, and `nodes` limits branch and bound.
    """
    from retail_assets.production.methods import formulation

    building = deadline.share(BUILD_SHARE)
    model = formulation.decisions(ladders, region)
    if any(building.expired for _ in objective(model)):
        return MethodResult()
    # These heuristics solve smaller copies of the program, each of which still holds the whole worst case.
    options: dict[str, Any] = {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
    options |= {} if nodes is None else {"mip_max_nodes": nodes}
    solved = solve_model(model, deadline, gap=gap, seed=seed, options=options)
    if solved.objective is None:
        return MethodResult(bound=solved.bound)
    steps, quantity = formulation.chosen(model, region)
    return MethodResult((steps, _tidied(ladders, quantity)), solved.bound)


def _tidied(ladders: LadderDemand, quantity: Floats) -> Floats:
    """Takes out the solver's tolerance, so that cases are whole."""
    problem = ladders.problem
    lumpy = (problem.case_pack > 0) | (quantity < problem.min_order)
    return problem.round_down(quantity + lumpy * 1e-5 * (problem.case_pack + problem.min_order))
