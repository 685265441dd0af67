"""One shelf as a mixed-integer programme for HiGHS: a binary for each product and allowed count."""

import numpy as np

from retail_assets.assortment.methods.greedy import widen
from retail_assets.assortment.methods.relaxation import Relaxation
from retail_assets.assortment.problem import Counts, Problem, evaluate
from retail_assets.solving import Deadline
from retail_assets.solving.highs import solve_model


def solve_milp(
    problem: Problem, relaxed: Relaxation, deadline: Deadline, seed: int
) -> tuple[Counts | None, float | None]:
    """The best facings that HiGHS finds, and its bound."""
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
        return None, solved.bound
    facings = np.array([count for product, count in pairs if model.pick[product, count].value > 0.5])
    return facings if evaluate(problem, facings) > -np.inf else None, solved.bound


def _reduced(problem: Problem, relaxed: Relaxation, deadline: Deadline) -> Problem:
    """Forbids the counts that lose more after rent than a greedy plan lacks of the bound: no best plan has one.

    Given tens of thousands of binaries, HiGHS can spend minutes at the root without looking at its time limit.
    """
    net = problem.profit - relaxed.rent * problem.space
    earned = problem.earned(widen(problem, relaxed.facings, deadline))
    headroom = relaxed.bound - earned.sum() + 1e-9 * np.abs(earned).sum()
    useful = net.max(axis=1, keepdims=True) - net <= headroom
    return Problem(np.where(useful, problem.profit, -np.inf), problem.width, problem.length)
