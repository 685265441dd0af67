"""Limits that tie all products together, by Lagrangian relaxation.

With a multiplier on each limit, every product chooses its level alone. The best multipliers come from Dantzig-Wolfe
column generation, whose master has a row for each limit and a column for each whole plan met. At those multipliers all
but a few products have a clear best level. Those few, the core, are settled by a small MILP.
"""

import numpy as np
from scipy import sparse

from retail_assets.pricing.problem import Floats, Ints, PricingProblem
from retail_assets.solving import Deadline
from retail_assets.solving.highs import LinearProgram

MOST_COLUMNS, CONVERGED = 200, 1e-6
CORE, CORE_NODES, CORE_GAP = 120, 20, 2e-3  # CORE counts levels, beyond each product's first


def best_multipliers(problem: PricingProblem, values: Floats, feasible: Ints) -> tuple[Floats, Ints]:
    """The multipliers (L,) that minimise Σ max(values − λ·weights) + λ·uppers, for `values` (M,K) of single levels.

    Also a choice (M,) that nearly fills the limits at them, though it may be a little over. `feasible` keeps them.
    """
    products, scales = np.arange(len(values)), problem.limit_scales
    values = values - values[products, feasible, None]
    unit = np.abs(values[np.isfinite(values)]).max() or 1.0
    used = problem.weights[:, products, feasible].sum(axis=1)
    master = LinearProgram("the multipliers of the price limits", maximise=True)
    master.add_rows(np.zeros((len(scales) + 1, 0)), high=np.append(np.maximum(problem.uppers - used, 0) / scales, 1))
    plans, multipliers, reached = [], np.zeros(len(scales)), 0.0
    best, least, shares = multipliers, np.inf, np.zeros(0)
    for _ in range(MOST_COLUMNS):
        plan = (values - np.tensordot(multipliers, problem.weights, 1)).argmax(axis=1)
        value, load = values[products, plan].sum(), problem.weights[:, products, plan].sum(axis=1)
        if (bound := value + multipliers @ (problem.uppers - load)) < least:
            best, least = multipliers, bound
        if least - reached <= CONVERGED * (unit + abs(least)):
            break
        plans.append(plan)
        master.add_columns([value / unit], entries=np.append((load - used) / scales, 1)[:, None])
        mix = master.solve_feasible()
        assert mix.duals is not None and mix.values is not None and mix.objective is not None
        multipliers, shares, reached = np.maximum(mix.duals[:-1], 0) * unit / scales, mix.values, mix.objective * unit
    # Products on which the mixed plans differ are dealt out among them in proportion.
    mixed = np.array([*(plans[index] for index in np.flatnonzero(shares > 0)), feasible])
    turn = np.cumsum((mixed[: max(len(mixed) - 1, 1)] != mixed[0]).any(axis=0)) * (np.sqrt(5) - 1) / 2 % 1
    return best, mixed[np.searchsorted(np.cumsum(shares[shares > 0]), turn, side="right"), products]


def rounded(
    problem: PricingProblem, values: Floats, multipliers: Floats, near: Ints, deadline: Deadline
) -> Ints | None:
    """A choice (M,) within the limits that nearly maximises `values` (M,K), or None if the core holds none.

    `multipliers` and `near` are what `best_multipliers` gave.
    """
    products, choice = np.arange(len(near)), near.copy()
    gains = values - values[products, choice, None]
    loads = problem.weights - problem.weights[:, products, choice, None]
    loss = np.tensordot(multipliers, loads, 1) - gains
    # A level that changes nothing, such as the chosen one, would only crowd the core.
    loss[(gains <= 0) & (loads >= 0).all(axis=0)] = np.inf
    nearest = np.argsort(loss, axis=None, kind="stable")[:CORE]
    rows, levels = np.unravel_index(nearest[np.isfinite(loss.ravel()[nearest])], loss.shape)
    if not len(rows):
        return choice
    room = problem.uppers - problem.weights[:, products, choice].sum(axis=1)
    scales, unit = problem.limit_scales, np.abs(gains[rows, levels]).max() or 1.0
    core = LinearProgram("the core of the price limits", maximise=True, mip_feasibility_tolerance=1e-9)
    core.add_columns(gains[rows, levels] / unit, high=1)
    core.make_integer(np.arange(len(rows)))
    core.add_rows(loads[:, rows, levels] / scales[:, None], high=room / scales)
    owner = np.unique(rows, return_inverse=True)[1]
    core.add_rows(sparse.coo_array((np.ones(len(rows)), (owner, np.arange(len(rows))))), high=1)
    found = core.solve(deadline, mip_max_nodes=CORE_NODES, mip_abs_gap=CORE_GAP)
    if found.values is None:
        return None
    choice[rows[found.values > 0.5]] = levels[found.values > 0.5]
    return choice
