"""A fixture as a linear or mixed-integer programme, with a variable for each placement.

Substitution makes the true objective nonlinear, so both programmes overstate it, and their bounds hold for it. In the
linear one, all demand that is handed on is sold. The mixed-integer one loses what goes to an absent product, and caps
the rest by tangents to each substitute's sales. They are matrices and not Pyomo models, because a chain has thousands
of fixtures and they are solved on threads.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from retail_assets.assortment.problem import Counts, Floats
from retail_assets.assortment.shelving.placements import Placements
from retail_assets.errors import RetailError
from retail_assets.solving import Deadline

PRIMAL_SIMPLEX = 4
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


@dataclass(frozen=True, eq=False)
class FixtureMipResult:
    choice: Counts | None
    bound: float
    infeasible: bool


def optimistic_profit(placements: Placements) -> Floats:
    """(P,): each placement's profit, where a product left out earns all that its substitutes could make of it."""
    handed_on = _handed_profit(placements).sum(axis=1)
    return np.where(placements.facings == 0, handed_on[placements.product], placements.alone)


def _handed_profit(placements: Placements) -> Floats:
    fixture = placements.fixture
    return fixture.handed * np.maximum(fixture.products.margin, 0)[fixture.substitutes]


def relax_fixture(placements: Placements, preference: Floats) -> FixtureRelaxation | None:
    """The linear relaxation, or None if it has no solution. `preference` (P,) breaks ties, outside the bound."""
    profit = optimistic_profit(placements)
    highs, scale = _programme(placements, profit + preference)
    # With far more columns than rows, the primal method takes a fifth of the time of the dual.
    highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
    highs.setOptionValue("presolve", "off")
    if not _run(highs):
        return None
    solution, limited = highs.getSolution(), np.isfinite(placements.limits)
    multipliers = np.zeros(len(limited))
    multipliers[limited] = (
        np.abs(solution.row_dual[len(placements.first) - 1 :]) * scale / _row_scale(placements)[limited]
    )
    net = profit - (placements.use * multipliers[placements.rows]).sum(axis=1)
    best = np.maximum.reduceat(net, placements.first[:-1])
    bound = float(best.sum() + multipliers[limited] @ placements.limits[limited])
    return FixtureRelaxation(
        placements.best_of_each(np.array(solution.col_value)), multipliers, best[placements.product] - net, bound
    )


def branch(
    placements: Placements, start: Counts | None, gap: float, nodes: int, deadline: Deadline, seed: int
) -> FixtureMipResult:
    """The best choice (N,) and the bound of branch and bound, at its own `gap` or after `nodes` nodes."""
    size = len(placements.product)
    highs, scale = _programme(placements, placements.alone)
    highs.changeColsIntegrality(size, np.arange(size, dtype=np.int32), np.ones(size, np.uint8))
    _add_substitution(highs, placements, scale)
    options = {
        "mip_rel_gap": gap,
        "mip_abs_gap": 0.0,
        "mip_max_nodes": nodes,
        "mip_feasibility_tolerance": 1e-9,
        # These look for good layouts at great cost, and the search has already found one.
        "mip_heuristic_run_rins": start is None,
        "mip_heuristic_run_rens": start is None,
        "random_seed": seed % 2**31,
        "time_limit": max(deadline.remaining, 1e-3),
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if start is not None:
        highs.setSolution(size, np.arange(size, dtype=np.int32), np.bincount(start, minlength=size).astype(float))
    if not _run(highs):
        return FixtureMipResult(None, np.inf, infeasible=True)
    solution, bound = highs.getSolution(), -highs.getInfo().mip_dual_bound * scale
    choice = placements.best_of_each(np.array(solution.col_value[:size])) if solution.value_valid else None
    return FixtureMipResult(choice, bound if np.isfinite(bound) else np.inf, infeasible=False)


def _programme(placements: Placements, profit: Floats) -> tuple[Any, float]:
    """Σ pick = 1 for each product, and Σ use × pick ≤ limit for each shared limit. Also the profit of one cost unit."""
    import highspy

    products, size, limited = len(placements.first) - 1, len(profit), np.isfinite(placements.limits)
    row_scale, scale = _row_scale(placements), float(np.abs(profit).mean()) or 1.0
    rows = np.column_stack([placements.product, (products + limited.cumsum() - 1)[placements.rows]])
    values = np.column_stack([np.ones(size), placements.use * (limited / row_scale)[placements.rows]])
    entries = values != 0
    starts = np.append(0, entries.sum(axis=1).cumsum()[:-1])
    lower = np.append(np.ones(products), np.full(limited.sum(), -np.inf))
    upper = np.append(np.ones(products), (placements.limits / row_scale)[limited])
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    nothing = np.zeros(0, np.int32)
    highs.addRows(len(lower), lower, upper, 0, nothing, nothing, np.zeros(0))
    matrix = starts.astype(np.int32), rows[entries].astype(np.int32), values[entries]
    highs.addCols(size, -profit / scale, np.zeros(size), np.full(size, np.inf), int(entries.sum()), *matrix)
    return highs, scale


def _row_scale(placements: Placements) -> Floats:
    """Puts each limit at 100, so that the solver's tolerances mean the same in metres as in millimetres."""
    limits = placements.limits
    return np.where(np.isfinite(limits) & (limits > 0), limits / 100, 1.0)


def _add_substitution(highs: Any, placements: Placements, scale: float) -> None:
    """Adds each product's extra profit from the demand that it inherits.

    moves[i, j] ≤ out[i] and moves[i, j] ≤ 1 − out[j], where out is the placement with no facings. For each slope,
    extra[j] ≤ margin[j] × (slope × Σ_i handed[i, j] × moves[i, j] + Σ_p intercept[p] × pick[p]).
    """
    from scipy.sparse import block_array, csr_array, eye_array

    fixture, size = placements.fixture, len(placements.product)
    worth, products = np.maximum(fixture.products.margin, 0) / scale, len(fixture.products.margin)
    giver, rank = np.nonzero((_handed_profit(placements) > 0) & placements.may_go[:, None])
    receiver, pairs = fixture.substitutes[giver, rank], len(giver)
    if not pairs:
        return

    def by_product(values: Floats, product: Counts) -> Any:
        return csr_array((values, (product, np.arange(len(product)))), shape=(products, len(product)))

    out = by_product((placements.facings == 0).astype(float), placements.product)
    handed = by_product(worth[receiver] * fixture.handed[giver, rank], receiver)
    picks = [
        by_product(worth[placements.product] * placements.intercept(slope), placements.product) for slope in SLOPES
    ]
    tangents = [[-pick, -slope * handed, eye_array(products)] for slope, pick in zip(SLOPES, picks, strict=True)]
    rows = block_array(
        [[-out[giver], eye_array(pairs), None], [out[receiver], eye_array(pairs), None], *tangents]
    ).tocsr()
    added = rows.shape[1] - size
    highs.addVars(added, np.zeros(added), np.full(added, np.inf))
    highs.changeColsCost(products, size + pairs + np.arange(products, dtype=np.int32), -np.ones(products))
    upper = np.repeat([0.0, 1.0, 0.0], [pairs, pairs, len(SLOPES) * products])
    highs.addRows(len(upper), np.full(len(upper), -np.inf), upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)


def _run(highs: Any) -> bool:
    """False where HiGHS proves that there is no solution."""
    from highspy import HighsModelStatus as Ended

    highs.run()
    ended = highs.getModelStatus()
    if ended in (Ended.kInfeasible, Ended.kUnboundedOrInfeasible):
        return False
    if ended not in (Ended.kOptimal, Ended.kTimeLimit, Ended.kSolutionLimit):
        raise RetailError(f"HiGHS ended with {ended.name}. Check the products and shelves for extreme values.")
    return True
