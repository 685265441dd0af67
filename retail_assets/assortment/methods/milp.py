"""One shelf as a mixed-integer programme for HiGHS: a binary for each product and allowed count."""

import numpy as np

from retail_assets.assortment.methods.greedy import widen
from retail_assets.assortment.methods.relaxation import ShelfRelaxation
from retail_assets.assortment.problem import Counts, ShelfProblem, evaluate
from retail_assets.solving import Deadline, MethodResult
from retail_assets.solving.highs import solve_model


def solve_milp(problem: ShelfProblem, relaxed: ShelfRelaxation, deadline: Deadline, seed: int) -> MethodResult[Counts]:
    """The best facings (N,) that HiGHS finds, and its bound."""
    import pyomo.environ as pyo

    problem = _reduced(problem, relaxed, deadline)
    pairs = [(int(product), int(count)) for product, count in np.argwhere(problem.allowed)]
    model = pyo.ConcreteModel()
    model.pick = pyo.Var(pairs, domain=pyo.Binary)
    model.one_count_each = pyo.Constraint(
        range(len(problem.width)),
        rule=lambda _, product: sum(model.pick[product, f] for f in np.flatnonzero(problem.allowed[product])) == 1,
    )
    model.length = pyo.Constraint(expr=sum(problem.space[pair] * model.pick[pair] for pair in pairs) <= problem.room)
    model.profit = pyo.Objective(expr=sum(problem.profit[pair] * model.pick[pair] for pair in pairs), sense="maximize")
    solved = solve_model(model, deadline, seed=seed, options={"mip_feasibility_tolerance": 1e-9})
    if solved.objective is None:
        return MethodResult(bound=solved.bound)
    facings = np.array([count for product, count in pairs if model.pick[product, count].value > 0.5])
    return MethodResult(facings if evaluate(problem, facings) > -np.inf else None, solved.bound)


def _reduced(problem: ShelfProblem, relaxed: ShelfRelaxation, deadline: Deadline) -> ShelfProblem:
    """Forbids the counts whose reduced cost is more than a greedy plan lacks of the bound: no best plan has one.

    Given tens of thousands of binaries, HiGHS can spend minutes at the root without looking at its time limit.
    """
    net = problem.profit - relaxed.multiplier * problem.space
    earned = problem.earned(widen(problem, relaxed.facings, deadline))
    headroom = relaxed.bound - earned.sum() + 1e-9 * np.abs(earned).sum()
    useful = net.max(axis=1, keepdims=True) - net <= headroom
    return ShelfProblem(np.where(useful, problem.profit, -np.inf), problem.width, problem.length)
