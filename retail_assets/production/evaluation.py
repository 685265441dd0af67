"""The objective of a given decision."""

import math

from numpy.typing import ArrayLike

from retail_assets.production.methods import box
from retail_assets.production.methods.adversary import Adversary
from retail_assets.production.methods.scenarios import expected_profit, sample_paths
from retail_assets.production.problem import ProductionProblem
from retail_assets.solving import Deadline
from retail_assets.solving.checks import known_method

MODELS = ("box", "affine", "fixed", "exact", "empirical")


def evaluate(
    problem: ProductionProblem,
    quantity: ArrayLike,
    first_price: ArrayLike,
    second_price: ArrayLike,
    method: str = "affine",
) -> float:
    """The profit that `method` states for this decision. Pass a result's `method` to get its `objective`.

    In rising order: "box" and "affine" are guaranteed, "exact" is the worst case itself, and "empirical" is the mean
    over the sample paths. "fixed" values a decision as "affine" does.
    """
    known_method(method, MODELS)
    decision = problem.decision(quantity, first_price, second_price)
    if method in ("box", "empirical"):
        scenarios = box.worst_case(problem.ambiguity) if method == "box" else sample_paths(problem.ambiguity)
        return expected_profit(problem, scenarios, decision)
    adversary = Adversary(problem, exact=method == "exact")
    worst = adversary.against(decision.first_price, decision.second_price, decision.quantity, Deadline(math.inf))
    assert worst is not None
    return worst.profit
