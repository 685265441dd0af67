"""A fixture as a linear or mixed-integer programme, with a variable for each placement.

Substitution makes the true objective nonlinear, so both programmes overstate it, and their bounds hold for it. In the
linear one, all demand that is handed on is sold. The mixed-integer one loses what goes to an absent product, and caps
the rest by tangents to each substitute's sales. They are matrices and not Pyomo models, because a chain has thousands
of fixtures and they are solved on threads.
"""

from dataclasses import dataclass
from itertools import count
from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from retail_assets.assortment.problem import Counts, Floats
from retail_assets.assortment.shelving.placements import Placements
from retail_assets.solving import Deadline, MethodResult
from retail_assets.solving.highs import LinearProgram

PRIMAL_SIMPLEX = 4
FIRST_PLACEMENTS, PRICING_ROUNDS, BISECTIONS = 6, 4, 14
SLOPES = (0.0, 0.35, 0.7, 1.0)


@dataclass(frozen=True, eq=False)
class FixtureRelaxation:
    """The solution of a fixture's linear relaxation.

    `choice` (N,) is each product's weightiest placement, and `multipliers` (2S+1,) is the profit of one more unit of
    each shared limit. `reduced_cost` (P,) is how far each placement falls short of its product's best at those
    multipliers.
    """

    choice: Counts
    multipliers: Floats
    reduced_cost: Floats
    bound: float


def optimistic_profit(placements: Placements) -> Floats:
    """(P,): each placement's profit, where a product left out earns all that its substitutes could make of it."""
    handed_on = _handed_profit(placements).sum(axis=1)
    return placements.alone + np.where(placements.facings == 0, handed_on[placements.product], 0)


def _handed_profit(placements: Placements) -> Floats:
    fixture = placements.fixture
    return fixture.handed * np.maximum(fixture.products.margin, 0)[fixture.substitutes]


def relax_fixture(placements: Placements, preference: Floats) -> FixtureRelaxation | None:
    """The linear relaxation, or None if it has no solution. `preference` (P,) breaks ties, outside the bound.

    Few of a large fixture's placements are near its optimum. So it starts from a few for each product, and takes in
    any other that would do better at the multipliers found.
    """
    profit, everything = optimistic_profit(placements), np.ones(len(preference), bool)
    preferred = profit + preference
    large = len(profit) > 2 * FIRST_PLACEMENTS * (len(placements.first) - 1)
    keep = placements.ranks(_net_of_length(placements, preferred)) < FIRST_PLACEMENTS if large else everything
    for attempt in count(1):
        solved = _solve_relaxation(placements.where(keep) if large else placements, preferred[keep])
        if solved is None:
            if keep.all():
                return None
            keep = everything
            continue
        choice, multipliers = np.flatnonzero(keep)[solved[0]], solved[1]
        charge = (placements.use * multipliers[placements.rows]).sum(axis=1)
        net = preferred - charge
        best_kept = np.maximum.reduceat(np.where(keep, net, -np.inf), placements.first[:-1])
        if not (net > best_kept[placements.product] + 1e-7 * np.abs(preferred).mean()).any():
            break
        keep = keep | (placements.ranks(net) < FIRST_PLACEMENTS) if attempt < PRICING_ROUNDS else everything
    net, limited = profit - charge, np.isfinite(placements.limits)
    best = np.maximum.reduceat(net, placements.first[:-1])
    bound = float(best.sum() + multipliers[limited] @ placements.limits[limited])
    return FixtureRelaxation(choice, multipliers, best[placements.product] - net, bound)


def _solve_relaxation(placements: Placements, profit: Floats) -> tuple[Counts, Floats] | None:
    """The choice (N,) and the multipliers (2S+1,) of the linear programme, if it has a solution."""
    programme, scale = _programme(placements, profit)
    # With far more columns than rows, the primal method takes a fifth of the time of the dual.
    solved = programme.solve(simplex_strategy=PRIMAL_SIMPLEX, presolve="off")
    if solved.infeasible:
        return None
    assert solved.values is not None and solved.duals is not None
    limited = np.isfinite(placements.limits)
    multipliers = np.zeros(len(limited))
    multipliers[limited] = np.abs(solved.duals[len(placements.first) - 1 :]) * scale / _row_scale(placements)[limited]
    return placements.best_of_each(solved.values), multipliers


def _net_of_length(placements: Placements, profit: Floats) -> Floats:
    """(P,): profit less the one price of length at which the products' best placements just fill all the shelves."""
    length, room = np.ascontiguousarray(placements.use[:, 0]), placements.fixture.shelves.length.sum()
    low, high = 0.0, np.max(np.abs(profit[length > 0]) / length[length > 0], initial=0)
    for _ in range(BISECTIONS):
        price = (low + high) / 2
        overfull = length[placements.best_of_each(profit - price * length)].sum() > room
        low, high = (price, high) if overfull else (low, price)
    return profit - high * length


def branch(
    placements: Placements, start: Counts | None, gap: float, nodes: int, deadline: Deadline, seed: int
) -> MethodResult[Counts]:
    """The best choice (N,) and the bound of branch and bound, at its own `gap` or after `nodes` nodes."""
    size = len(placements.product)
    programme, scale = _programme(placements, placements.alone)
    programme.make_integer(np.arange(size))
    _add_substitution(programme, placements, scale)
    solved = programme.solve(
        deadline,
        seed=seed,
        start=None if start is None else np.bincount(start, minlength=size),
        mip_rel_gap=gap,
        mip_abs_gap=0.0,
        mip_max_nodes=nodes,
        mip_feasibility_tolerance=1e-9,
        # These look for good layouts at great cost, and the search has already found one.
        mip_heuristic_run_rins=start is None,
        mip_heuristic_run_rens=start is None,
    )
    choice = None if solved.values is None else placements.best_of_each(solved.values[:size])
    return MethodResult(choice, None if solved.bound is None else -solved.bound * scale, solved.infeasible)


def _programme(placements: Placements, profit: Floats) -> tuple[LinearProgram, float]:
    """Σ pick = 1 for each product, and Σ use × pick ≤ limit for each shared limit. Also the profit of one cost unit."""
    products, size, limited = len(placements.first) - 1, len(profit), np.isfinite(placements.limits)
    row_scale, scale = _row_scale(placements), float(np.abs(profit).mean()) or 1.0
    rows = np.column_stack([placements.product, (products + limited.cumsum() - 1)[placements.rows]])
    values = np.column_stack([np.ones(size), placements.use * (limited / row_scale)[placements.rows]])
    entries = values != 0
    low = np.append(np.ones(products), np.full(limited.sum(), -np.inf))
    high = np.append(np.ones(products), (placements.limits / row_scale)[limited])
    matrix = csr_array((values[entries], (rows[entries], np.nonzero(entries)[0])), shape=(len(low), size))
    programme = LinearProgram("a fixture's programme")
    programme.add_columns(-profit / scale)
    programme.add_rows(matrix, low, high)
    return programme, scale


def _row_scale(placements: Placements) -> Floats:
    """Puts each limit at 100, so that the solver's tolerances mean the same in metres as in millimetres."""
    limits = placements.limits
    return np.where(np.isfinite(limits) & (limits > 0), limits / 100, 1.0)


def _add_substitution(programme: LinearProgram, placements: Placements, scale: float) -> None:
    """Adds each product's extra profit from the demand that it inherits.

    moves[i, j] ≤ out[i] and moves[i, j] ≤ 1 − out[j], where out is the placement with no facings. For each slope,
    extra[j] ≤ margin[j] × (slope × Σ_i handed[i, j] × moves[i, j] + Σ_p intercept[p] × pick[p]).
    """
    fixture = placements.fixture
    margin, products = np.maximum(fixture.products.margin, 0) / scale, len(fixture.products.margin)
    giver, rank = np.nonzero((_handed_profit(placements) > 0) & placements.may_go[:, None])
    receiver, pairs = fixture.substitutes[giver, rank], len(giver)
    if not pairs:
        return

    def by_product(values: Floats, product: Counts) -> Any:
        return csr_array((values, (product, np.arange(len(product)))), shape=(products, len(product)))

    out = by_product((placements.facings == 0).astype(float), placements.product)
    handed = by_product(margin[receiver] * fixture.handed[giver, rank], receiver)
    picks = [
        by_product(margin[placements.product] * placements.intercept(slope), placements.product) for slope in SLOPES
    ]
    tangents = [[-pick, -slope * handed, eye_array(products)] for slope, pick in zip(SLOPES, picks, strict=True)]
    rows = block_array(
        [[-out[giver], eye_array(pairs), None], [out[receiver], eye_array(pairs), None], *tangents]
    ).tocsr()
    programme.add_columns(np.repeat([0.0, -1.0], [pairs, products]))
    programme.add_rows(rows, high=np.repeat([0.0, 1.0, 0.0], [pairs, pairs, len(SLOPES) * products]))
