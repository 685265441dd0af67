"""The whole problem (1) as one MIP in Pyomo, for small sizes and as a peer for the decomposition.

pick[n, c, t, d] is 1 on the rung that is charged, and sold[n, c, t, d] is the share of that rung's demand that is met.
share[n, t] is the share for the whole article, and whole[n, t] is 1 while stock lasts to the week's end.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from retail_assets.markdown.articles import Articles, DiscountLadder, Floats
from retail_assets.markdown.methods.linking import LinkingConstraints
from retail_assets.markdown.methods.result import MarkdownMethodResult
from retail_assets.solving import Deadline
from retail_assets.solving.highs import solve_model

# Building the model cannot be interrupted, and takes about this long for each binary variable.
_SECONDS_TO_BUILD = 3e-4


def solve_whole(
    articles: Articles, linking: LinkingConstraints, deadline: Deadline, seed: int, nodes: int = 2**31 - 1
) -> MarkdownMethodResult:
    """The best plan that branch and bound finds in `nodes` nodes; with none, today's prices."""
    level, ladder = articles.unchanged(), articles.ladder()
    on_sale = np.arange(level.shape[2]) < articles.weeks[:, None]
    if (ladder.allowed.sum(axis=(1, 2)) @ articles.weeks) * _SECONDS_TO_BUILD >= deadline.remaining:
        return MarkdownMethodResult(level, np.inf)
    cells = np.argwhere(ladder.allowed[:, :, None, :] & on_sale[:, None, :, None])
    model = pyo.ConcreteModel()
    model.pick = pyo.Var(list(map(tuple, cells.tolist())), domain=pyo.Binary)
    model.sold = pyo.Var(model.pick.index_set(), bounds=(0, 1))
    model.share = pyo.Var(list(map(tuple, np.argwhere(on_sale).tolist())), bounds=(0, 1))
    model.whole = pyo.Var(model.share.index_set(), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    totals = _totals(articles, ladder, cells)
    one_rung_with_equal_shares(model, ladder)
    steps_obey_the_rules(model, articles, ladder)
    stock_sells_until_it_is_gone(model, articles, cells, totals[:, -1])
    if not targets_are_met(model, articles, linking, cells, totals):
        return MarkdownMethodResult(level, np.inf, infeasible=True)
    margin = totals[:, 2] - totals[:, -1] * articles.salvage[cells[:, 0]]
    model.profit = pyo.Objective(
        expr=_over_sold(model, cells, margin) + articles.salvage @ articles.stock, sense="maximize"
    )
    solved = solve_model(
        model, deadline, seed=seed, options={"mip_feasibility_tolerance": 1e-8, "mip_max_nodes": nodes}
    )
    if solved.objective is not None:
        for (n, c, t, d), pick in model.pick.items():
            if pick.value > 0.5:
                level[n, c, t:] = d
    return MarkdownMethodResult(level, np.inf if solved.bound is None else solved.bound, solved.infeasible)


def one_rung_with_equal_shares(model: Any, ladder: DiscountLadder) -> None:
    """Σ_d pick = 1, sold ≤ pick and Σ_d sold = share, in every market and week."""
    for n, t in model.share:
        for c, allowed in enumerate(ladder.allowed[n]):
            rungs = np.flatnonzero(allowed).tolist()
            model.rows.add(sum(model.pick[n, c, t, d] for d in rungs) == 1)
            model.rows.add(sum(model.sold[n, c, t, d] for d in rungs) == model.share[n, t])
            for d in rungs:
                model.rows.add(model.sold[n, c, t, d] <= model.pick[n, c, t, d])


def steps_obey_the_rules(model: Any, articles: Articles, ladder: DiscountLadder) -> None:
    """With deep[t, d] = Σ_{e ≥ d} pick[t, e]: deep[t − 1, d] ≤ deep[t, d] ≤ deep[t − 1, reach[d]].

    step[t] ≥ deep[t, d] − deep[t − 1, d], and any `step_weeks` weeks in a row hold at most one step.
    """
    reach, first_step = articles.reach(), articles.first_step()
    model.step = pyo.Var(pyo.Any, dense=False, bounds=(0, 1))
    for n, c in np.ndindex(articles.price.shape):
        rungs = np.flatnonzero(ladder.allowed[n, c]).tolist()

        def deep(t: int, d: int, n: int = n, c: int = c, rungs: list[int] = rungs) -> Any:
            return sum(model.pick[n, c, t, e] for e in rungs if e >= d) if t >= 0 else int(d <= rungs[0])

        for t in range(articles.weeks[n] if len(rungs) > 1 else 0):
            for d in rungs[1:]:
                model.rows.add(deep(t, d) >= deep(t - 1, d))
                model.rows.add(deep(t, d) <= deep(t - 1, reach[n, d] if t >= first_step[n, c] else d))
                if articles.step_weeks[n] > 1:
                    model.rows.add(model.step[n, c, t] >= deep(t, d) - deep(t - 1, d))
            if t and articles.step_weeks[n] > 1:
                model.rows.add(
                    sum(model.step[n, c, s] for s in range(max(t + 1 - int(articles.step_weeks[n]), 0), t + 1)) <= 1
                )


def stock_sells_until_it_is_gone(model: Any, articles: Articles, cells: np.ndarray, units: Floats) -> None:
    """share[t + 1] ≤ whole[t] ≤ share[t], and stock·(1 − whole[last]) ≤ units sold ≤ stock."""
    for n, t in model.share:
        model.rows.add(model.whole[n, t] <= model.share[n, t])
        if t + 1 < articles.weeks[n]:
            model.rows.add(model.share[n, t + 1] <= model.whole[n, t])
            continue
        own = slice(*np.searchsorted(cells[:, 0], [n, n + 1]))
        if units[own].any():
            sold, stock = _over_sold(model, cells[own], units[own]), float(articles.stock[n])
            model.rows.add(sold <= stock)
            model.rows.add(sold >= stock * (1 - model.whole[n, t]))


def targets_are_met(
    model: Any, articles: Articles, linking: LinkingConstraints, cells: np.ndarray, totals: Floats
) -> bool:
    """Ax ≤ b. Returns False if a row that no decision enters is broken."""
    covered = linking.scope.covers(articles)[cells[:, 0], cells[:, 1]][:, linking.target]
    usage = covered * (totals @ linking.weights.T)
    for row, limit in zip(usage.T, linking.limit.tolist(), strict=True):
        if row.any():
            model.rows.add(_over_sold(model, cells, row) <= limit)
    return not (linking.broken(np.zeros(len(linking))) & ~usage.any(axis=0)).any()


def _totals(articles: Articles, ladder: DiscountLadder, cells: np.ndarray) -> Floats:
    """Each cell's `SalesTotals`, were all its demand met."""
    n, c, t, d = cells.T
    units = articles.demand[n, c, t] * ladder.lift[n, c, d]
    value = units * articles.price[n, c]
    revenue = value * (1 - ladder.depth[n, c, d])
    return np.column_stack([revenue * (t == 0), value * (t == 0), revenue, value, units])


def _over_sold(model: Any, cells: np.ndarray, weights: Floats) -> Any:
    pairs = zip(cells.tolist(), weights.tolist(), strict=True)
    return pyo.quicksum(weight * model.sold[tuple(cell)] for cell, weight in pairs if weight)
