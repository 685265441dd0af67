"""The mixed-integer quadratic formulation (1)-(5), solved by SCIP. It suits a handful of products.

No valid big M is known for (2) and (3), so they are indicator constraints, which Pyomo cannot pass to SCIP. Product i
may join only clusters 0 to i, which removes some of the symmetry.
"""

from typing import Any

import numpy as np

from retail_assets.errors import InputError
from retail_assets.seasonality.methods.moments import standardised
from retail_assets.seasonality.problem import ClusterwiseProblem, Floats, Labels
from retail_assets.settings.seasonality import Loss
from retail_assets.solving import Deadline, MethodResult


def miqp(problem: ClusterwiseProblem, seed: int, deadline: Deadline) -> MethodResult[Labels]:
    """Labels, if any were found in time, and SCIP's bound."""
    model = _new_model()
    z, weight, dummies, unit = standardised(problem)
    clusters = range(problem.clusters)
    member = [[model.addVar(vtype="B", ub=int(k <= i)) for k in clusters] for i in range(problem.products)]
    seasons = [[model.addVar(lb=None) for _ in dummies.T] for _ in clusters]
    slopes = [[model.addVar(lb=None) for _ in range(problem.x.shape[2])] for _ in clusters]
    one_cluster_each(model, member)
    large_enough(model, member, problem.min_size)
    # Handing the model to SCIP and freeing it take about as long again as building it.
    building = deadline.share(0.3)
    for i, t in zip(*np.nonzero(weight), strict=True):
        if building.expired:
            return MethodResult()
        fits = [seasons[k][dummies[t].argmax()] + _dot(slopes[k], z[i, :-1, t]) for k in clusters]
        residuals = [float(z[i, -1, t]) - fit for fit in fits]
        error_in_own_cluster(model, member[i], residuals, float(weight[i, t]), problem.loss)
    seconds = min(max(deadline.remaining - building.elapsed, 0), 1e9)
    model.setParams({"limits/time": seconds, "randomization/randomseedshift": seed % 2**31})
    model.optimize()
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    if not model.getNSols():
        return MethodResult()
    picked = np.array([[model.getVal(pick) for pick in picks] for picks in member])
    return MethodResult(picked.argmax(1), model.getDualbound() * unit)


def one_cluster_each(model: Any, member: list[list[Any]]) -> None:
    """Σ_k member[i, k] = 1 for every product i (4)."""
    for picks in member:
        model.addCons(sum(picks) == 1)


def large_enough(model: Any, member: list[list[Any]], min_size: int) -> None:
    """Σ_i member[i, k] ≥ min_size for every cluster k (5)."""
    for picks in zip(*member, strict=True):
        model.addCons(_dot(list(picks), np.ones(len(picks))) >= min_size)


def error_in_own_cluster(model: Any, picks: list[Any], residuals: list[Any], weight: float, loss: Loss) -> None:
    """picks[k] = 1 implies error ≥ |residuals[k]| (2, 3), and the objective pays weight × error² (1), or × error."""
    error, paid = model.addVar(), model.addVar(obj=weight)
    model.addCons((error * error if loss == "squared" else error) <= paid)
    for pick, residual in zip(picks, residuals, strict=True):
        model.addConsIndicator(residual - error <= 0, pick)
        model.addConsIndicator(-residual - error <= 0, pick)


def _dot(variables: list[Any], values: Floats) -> Any:
    from pyscipopt import quicksum

    return quicksum(float(value) * variable for variable, value in zip(variables, values, strict=True))


def _new_model() -> Any:
    try:
        from pyscipopt import Model
    except ImportError:
        raise InputError("The method 'miqp' needs SCIP. Install the `scip` extra, or use the method 'exact'.") from None
    model = Model()
    model.hideOutput()
    return model
