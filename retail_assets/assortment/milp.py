"""One shelf as a mixed-integer programme for HiGHS: a binary for each product and allowed count."""

import numpy as np

from retail_assets.assortment.problem import Counts, Problem, evaluate
from retail_assets.solving import Deadline
from retail_assets.solving.highs import solve_model


def solve_milp(problem: Problem, deadline: Deadline, seed: int) -> tuple[Counts | None, float | None]:
    """The best facings that HiGHS finds, and its bound."""
    import pyomo.environ as pyo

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
        return None, solved.bound
    facings = np.array([count for product, count in pairs if model.pick[product, count].value > 0.5])
    return facings if evaluate(problem, facings) > -np.inf else None, solved.bound
