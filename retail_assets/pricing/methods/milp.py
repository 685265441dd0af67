"""The paper's MILP (22) and a tight one, in Pyomo on HiGHS.

Both have a binary pick[i, k] (the paper's z) and a joint[e, k, l] (its z̄) for the product of two picks. The paper ties
each joint to its two picks; we add the lower McCormick inequality, without which negative cross terms go unpaid. The
tight MILP instead makes each pair's joints sum to its two products' picks, which implies all three inequalities.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from retail_assets.pricing.problem import Ints, PricingProblem, best_of
from retail_assets.solving import Deadline, MethodResult
from retail_assets.solving.highs import solve_model

Linking = Callable[[Any, PricingProblem], None]

# Pyomo cannot be interrupted while it builds a model and hands it over, so one that would outlast the deadline is not
# begun. This allows for a slow machine.
SECONDS_PER_JOINT = 1.5e-4
OPTIONS = {"mip_feasibility_tolerance": 1e-9, "mip_abs_gap": 0.0}
# A start is nearly always optimal already, and HiGHS's search for a better one takes most of its time.
PROVING = {
    "mip_heuristic_effort": 0.0,
    "mip_allow_restart": False,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")},
}


def solve_milp(
    problem: PricingProblem,
    deadline: Deadline,
    seed: int,
    start: Ints | None,
    linking: Linking,
    nodes: int | None = None,
) -> MethodResult[Ints]:
    """The MILP's plan and bound, after at most `nodes` of its search. `linking` ties the joints to the picks.

    `problem` is simplified, each product has a level, and `start` (M,) is feasible or None.
    """
    if problem.joints * SECONDS_PER_JOINT * (3 if linking is mccormick else 1) >= deadline.remaining:
        return MethodResult(start)
    # HiGHS's tolerances are absolute, so the objective is brought to a standard size.
    scale = problem.scale / 1e3 or 1.0
    model = build(problem, linking, scale)
    if start is not None:
        _start_from(model, problem, start)
    options = OPTIONS | ({} if nodes is None else {"mip_max_nodes": nodes}) | ({} if start is None else PROVING)
    solved = solve_model(model, deadline, seed=seed, warm_start=start is not None, options=options)
    if solved.infeasible:
        return MethodResult(start, infeasible=start is None)
    choice = None if solved.objective is None else _read(model, problem)
    return MethodResult(best_of(problem, start, choice), None if solved.bound is None else solved.bound * scale)


def build(problem: PricingProblem, linking: Linking, scale: float = 1.0) -> Any:
    """The Pyomo model, with its objective divided by `scale`."""
    model = pyo.ConcreteModel()
    possible = _both_allowed(problem) & np.isfinite(problem.tables)
    model.pick = pyo.Var(_indices(problem.allowed), domain=pyo.Binary)
    model.joint = pyo.Var(_indices(possible), bounds=(0, 1))
    model.rules = pyo.ConstraintList()
    values = np.concatenate([problem.single[problem.allowed], problem.tables[possible]]) / scale
    model.profit = pyo.Objective(expr=_dot(values, [*model.pick.values(), *model.joint.values()]), sense=pyo.maximize)
    one_price_each(model, problem)
    within_limits(model, problem)
    linking(model, problem)
    return model


def one_price_each(model: Any, problem: PricingProblem) -> None:
    """Σ_k pick[i, k] = 1 for every product i."""
    for product, allowed in enumerate(problem.allowed):
        model.rules.add(pyo.quicksum(model.pick[product, level] for level in np.flatnonzero(allowed).tolist()) == 1)


def within_limits(model: Any, problem: PricingProblem) -> None:
    """Σ weights[i, k] × pick[i, k] ≤ upper for every limit."""
    for limit, scale in zip(problem.limits, problem.limit_scales, strict=True):
        model.rules.add(_dot(limit.weights[problem.allowed] / scale, list(model.pick.values())) <= limit.upper / scale)


def marginals(model: Any, problem: PricingProblem) -> None:
    """Σ_l joint[e, k, l] = pick[i, k] and Σ_k joint[e, k, l] = pick[j, l] for every pair e = (i, j)."""
    sums = defaultdict(list)
    for (pair, left, right), joint in model.joint.items():
        sums[pair, 0, left].append(joint)
        sums[pair, 1, right].append(joint)
    for pair, side, level in _indices(problem.allowed[problem.pairs]):
        model.rules.add(pyo.quicksum(sums[pair, side, level]) == model.pick[int(problem.pairs[pair, side]), level])


def mccormick(model: Any, problem: PricingProblem) -> None:
    """pick[i, k] + pick[j, l] − 1 ≤ joint[e, k, l] ≤ pick[i, k], pick[j, l], where a forbidden joint is 0."""
    pairs = problem.pairs.tolist()
    for pair, left, right in _indices(_both_allowed(problem)):
        one, other = model.pick[pairs[pair][0], left], model.pick[pairs[pair][1], right]
        if (pair, left, right) not in model.joint:
            model.rules.add(one + other <= 1)
            continue
        joint = model.joint[pair, left, right]
        model.rules.add(joint <= one)
        model.rules.add(joint <= other)
        model.rules.add(joint >= one + other - 1)


def _both_allowed(problem: PricingProblem) -> np.ndarray:
    return problem.allowed[problem.pairs[:, 0], :, None] & problem.allowed[problem.pairs[:, 1], None]


def _indices(mask: np.ndarray) -> list[tuple[int, ...]]:
    return [tuple(index) for index in np.argwhere(mask).tolist()]


def _dot(factors: np.ndarray, variables: list[Any]) -> Any:
    from pyomo.core.expr import LinearExpression

    return LinearExpression(constant=0, linear_coefs=factors.tolist(), linear_vars=variables)


def _start_from(model: Any, problem: PricingProblem, start: Ints) -> None:
    levels, chosen = start.tolist(), start[problem.pairs].tolist()
    for (product, level), pick in model.pick.items():
        pick.value = int(levels[product] == level)
    for (pair, *both), joint in model.joint.items():
        joint.value = int(chosen[pair] == both)


def _read(model: Any, problem: PricingProblem) -> Ints:
    picks = np.zeros(problem.single.shape)
    picks[problem.allowed] = [pick.value for pick in model.pick.values()]
    return picks.argmax(axis=1)
