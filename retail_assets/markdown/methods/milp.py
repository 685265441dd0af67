"""The whole problem (1) as one MIP in Pyomo, for small sizes and as a peer for the decomposition.

pick[n, c, t, d] is 1 on the rung that is charged, and sold[n, c, t, d, s] is the share of that rung's demand that is
met in scenario s. share[n, t, s] is the share for the whole article, and whole[n, t, s] is 1 if stock lasts the week.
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
    scenarios = np.ones(len(articles.weights), bool)
    if (ladder.allowed.sum(axis=(1, 2)) @ articles.weeks) * len(scenarios) * _SECONDS_TO_BUILD >= deadline.remaining:
        return MarkdownMethodResult(level, np.inf)
    choices = ladder.allowed[:, :, None, :] & on_sale[:, None, :, None]
    cells = np.argwhere(choices[..., None] & scenarios)
    model = pyo.ConcreteModel()
    model.pick = pyo.Var(list(map(tuple, np.argwhere(choices).tolist())), domain=pyo.Binary)
    model.sold = pyo.Var(list(map(tuple, cells.tolist())), bounds=(0, 1))
    model.share = pyo.Var(list(map(tuple, np.argwhere(on_sale[..., None] & scenarios).tolist())), bounds=(0, 1))
    model.whole = pyo.Var(model.share.index_set(), domain=pyo.Binary)
    model.rows = pyo.ConstraintList()
    units, totals = _sales(articles, ladder, cells)
    one_rung_with_equal_shares(model, ladder)
    steps_obey_the_rules(model, articles, ladder)
    stock_sells_until_it_is_gone(model, articles, cells, units)
    if not targets_are_met(model, articles, linking, cells, totals):
        return MarkdownMethodResult(level, np.inf, infeasible=True)
    margin = totals[:, 2] - totals[:, -1] * articles.salvage[cells[:, 0]]
    model.profit = pyo.Objective(
        expr=_over_sold(model, cells, margin) + articles.salvage @ articles.supply, sense="maximize"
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
    for n, t, s in model.share:
        for c, allowed in enumerate(ladder.allowed[n]):
            rungs = np.flatnonzero(allowed).tolist()
            if s == 0:
                model.rows.add(sum(model.pick[n, c, t, d] for d in rungs) == 1)
            model.rows.add(sum(model.sold[n, c, t, d, s] for d in rungs) == model.share[n, t, s])
            for d in rungs:
                model.rows.add(model.sold[n, c, t, d, s] <= model.pick[n, c, t, d])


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
    """whole[t] ≤ share[t], and 0 ≤ left[t] ≤ supplied[t]·whole[t], where left is supplied + returned − sold so far.

    Before a week in which nothing arrives, share[t + 1] ≤ whole[t] takes the place of the rows on what is left.
    """
    deliveries = articles.deliveries
    for n, t, s in model.share:
        model.rows.add(model.whole[n, t, s] <= model.share[n, t, s])
        if t + 1 < articles.weeks[n] and not (articles.return_rate[n] or deliveries[n, t + 1 : t + 2].any()):
            model.rows.add(model.share[n, t + 1, s] <= model.whole[n, t, s])
            continue
        own = slice(*np.searchsorted(cells[:, 0], [n, n + 1]))
        week, rate = cells[own, 2], articles.return_rate[n]
        gone = units[own] * (cells[own, 4] == s) * ((week <= t) - rate * (week <= t - articles.return_weeks[n]))
        if gone.any():
            sold, supplied = (
                _over_sold(model, cells[own], gone),
                float(articles.stock[n] + deliveries[n, : t + 1].sum()),
            )
            model.rows.add(sold <= supplied)
            model.rows.add(sold >= supplied * (1 - model.whole[n, t, s]))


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


def _sales(articles: Articles, ladder: DiscountLadder, cells: np.ndarray) -> tuple[Floats, Floats]:
    """Were all its demand met: each cell's units, and its part of the expected `SalesTotals`."""
    n, c, t, d, s = cells.T
    factor = articles.scenarios[n, s, np.minimum(t, articles.scenarios.shape[2] - 1)]
    units = articles.demand[n, c, t] * ladder.lift[n, c, d] * factor
    kept = units * (1 - articles.return_rate[n]) * articles.weights[s]
    value = kept * articles.price[n, c]
    revenue = value * (1 - ladder.depth[n, c, d])
    return units, np.column_stack([revenue * (t == 0), value * (t == 0), revenue, value, kept])


def _over_sold(model: Any, cells: np.ndarray, weights: Floats) -> Any:
    pairs = zip(cells.tolist(), weights.tolist(), strict=True)
    return pyo.quicksum(weight * model.sold[tuple(cell)] for cell, weight in pairs if weight)
