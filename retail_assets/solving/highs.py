"""Solves a Pyomo model on HiGHS."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from retail_assets.errors import RetailError
from retail_assets.solving.deadline import Deadline
from retail_assets.solving.result import OPTIMAL_GAP


@dataclass(frozen=True)
class Solved:
    """`objective` is None where no solution was found; otherwise the model's variables hold it."""

    objective: float | None
    bound: float | None
    infeasible: bool


def solve_model(
    model: Any,
    deadline: Deadline,
    *,
    gap: float = OPTIMAL_GAP / 2,
    seed: int = 0,
    warm_start: bool = False,
    options: Mapping[str, Any] | None = None,
) -> Solved:
    """`warm_start` starts from the variables' present values. Call from one thread: Pyomo redirects stdout."""
    from pyomo.contrib.appsi.base import TerminationCondition as Ended
    from pyomo.contrib.appsi.solvers.highs import Highs

    solver = Highs()
    solver.config.load_solution = False
    solver.config.mip_gap = gap
    solver.config.warmstart = warm_start
    solver.highs_options = {"random_seed": seed % 2**31, **(options or {})}
    solver.set_instance(model)
    solver.config.time_limit = max(deadline.remaining, 1e-3)
    results = solver.solve(model)
    ended = results.termination_condition
    if ended in (Ended.infeasible, Ended.infeasibleOrUnbounded):
        return Solved(None, None, infeasible=True)
    if ended in (Ended.error, Ended.unbounded):
        raise RetailError(f"HiGHS ended with {ended.name}. Check the inputs for extreme values.")
    objective = _finite(results.best_feasible_objective)
    if objective is not None:
        results.solution_loader.load_vars()
    return Solved(objective, _finite(results.best_objective_bound), infeasible=False)


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
