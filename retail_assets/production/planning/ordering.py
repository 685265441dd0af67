"""Makes one buy: from the demand model and the paths of errors to its orders and its markdown policy."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from retail_assets import progress, residuals
from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.production.evaluation import evaluate
from retail_assets.production.methods import box
from retail_assets.production.methods.ladders import LadderDemand
from retail_assets.production.methods.search import search_from_scratch
from retail_assets.production.planning.lines import PricePolicy, SeasonForecast
from retail_assets.production.planning.products import BuyProducts
from retail_assets.production.problem import Floats, ProductionDecision, ProductionProblem
from retail_assets.production.simulation import PathOutcomes, simulate
from retail_assets.production.solve import ProductionResult, solve
from retail_assets.residuals.paths import side_by_side
from retail_assets.residuals.plan import path_rows
from retail_assets.settings import Settings
from retail_assets.solving import Deadline
from retail_assets.warehouse import Table
from retail_assets.warehouse.tables.production import (
    MARKDOWN_POLICY,
    PRODUCTION_BUYS,
    PRODUCTION_PATHS,
    PRODUCTION_PLAN,
)
from retail_assets.wording import counted, some_of

REFITS = 4
# Lines within the first share of the demand model are not fitted again; past the second, the buyer is told.
SETTLED, MISFIT = 0.02, 0.10
FEW_UNITS = 10
# With fewer separate seasons than this behind the paths, the buyer is told too.
FEW_SEASONS = 3


@dataclass(frozen=True, eq=False)
class BuyRequest:
    """`paths` are rows of residual_paths: those of the buy's own categories where they have any."""

    name: str
    products: BuyProducts
    paths: pd.DataFrame
    budget: float | None


@dataclass(frozen=True, eq=False)
class SeasonalBuy:
    """`unchanged` is the profit on each path of buying the forecast and keeping today's prices."""

    tables: dict[Table, pd.DataFrame]
    unchanged: pd.Series
    warnings: list[str]


def order(request: BuyRequest, model: DemandModel, catalogue: Catalogue, settings: Settings) -> SeasonalBuy:
    deadline, products = Deadline(settings.production.time_limit), request.products
    progress.report(f"fitting demand lines for {request.name} (compiling, the first time)")
    season = SeasonForecast(model, catalogue, products, settings)
    origins, first_error, second_error, borrowed = side_by_side(request.paths, products.table.index.tolist())
    errors = first_error, second_error
    problem = _fitted(request, season, errors, deadline)
    result = solve(problem, settings.production.method, deadline.remaining, gap=settings.production.gap)
    decision = _decision(result)
    outcomes = simulate(problem, *decision, problem.ambiguity.e1, problem.ambiguity.e2)

    tables = {
        PRODUCTION_PLAN: _orders(products, decision, outcomes),
        MARKDOWN_POLICY: _markdowns(products, problem, decision, catalogue, settings),
        PRODUCTION_BUYS: _totals(problem, result, outcomes, catalogue, settings),
        PRODUCTION_PATHS: _paths(problem, decision, outcomes, origins, products),
    }
    warnings = _misfits(season, problem, decision) + _thin_evidence(request, origins, borrowed, settings)
    if deadline.expired:
        warnings.append(f"The buy for {request.name} stopped at production.time_limit, so a rerun may differ.")
    unchanged = pd.Series(_unchanged(problem, season, errors), origins)
    return SeasonalBuy({table: frame.assign(buy=request.name) for table, frame in tables.items()}, unchanged, warnings)


def _fitted(
    request: BuyRequest, season: SeasonForecast, errors: tuple[Floats, Floats], deadline: Deadline
) -> ProductionProblem:
    """Fits the lines around a rough buy, until they hold at the prices that they lead to.

    Lines can also lead round in a circle, each flattering prices that are far from its own. The first prices that do
    best on their own lines are then kept, and the rest is left to the solver.
    """
    around, tried = season.today, []
    for _ in range(REFITS):
        problem = _problem(request, season, around, errors)
        _, wanted = _rough(problem, deadline)
        if _misfit(season, problem, wanted).max() <= SETTLED:
            return problem
        tried.append(_rough(replace(problem, first_prices=around.first[:, None]), deadline))
        around = wanted
    _, best = max(tried, key=lambda attempt: attempt[0])
    return replace(_problem(request, season, best, errors), first_prices=best.first[:, None])


def _rough(problem: ProductionProblem, deadline: Deadline) -> tuple[float, PricePolicy]:
    found = search_from_scratch(LadderDemand(problem), box.worst_case(problem.ambiguity), deadline)
    return found.profit, _policy(problem, found.decision)


def _misfit(season: SeasonForecast, problem: ProductionProblem, policy: PricePolicy) -> Floats:
    """(I,): how far the lines are from the demand model at these prices, as a share of the season's units."""
    (first, second), (line1, line2) = season.units(policy), problem.demand(policy.first, policy.second)
    missed = np.abs(line1 - first) + policy.chance @ np.abs(line2 - second)
    return missed / np.maximum(first + policy.chance @ second, FEW_UNITS)


def _problem(
    request: BuyRequest, season: SeasonForecast, around: PricePolicy, errors: tuple[Floats, Floats]
) -> ProductionProblem:
    """Errors become units at the forecast for these prices, and are split into as many clusters as were stored."""
    products, (lines, first, second) = request.products, season.lines(around)
    counts = int(request.paths["cluster"].max()) + 1, int(request.paths["second_cluster"].max()) + 1
    ambiguity = residuals.cluster(errors[0] * first, errors[1] * second, counts)
    slopes = np.abs(lines.b1) + np.abs(lines.b2) + np.abs(lines.b21)
    saleable = first + second + slopes @ products.first_prices.max(axis=1) + (ambiguity.e1 + ambiguity.e2).max(axis=0)
    return ProductionProblem(
        **vars(lines),
        **{name: products[name] for name in ("cost", "stock", "salvage", "case_pack", "min_order")},
        first_prices=products.first_prices,
        second_prices=products.second_prices,
        capacity=np.minimum(products["capacity"], np.maximum(saleable, products["min_order"]) + products["case_pack"]),
        ambiguity=ambiguity,
        budget=request.budget,
    )


def _decision(result: ProductionResult) -> ProductionDecision:
    # Every first price is also a second price, so there is always a decision.
    assert result.quantity is not None and result.first_price is not None and result.second_price is not None
    return ProductionDecision(result.quantity, result.first_price, result.second_price)


def _policy(problem: ProductionProblem, decision: ProductionDecision) -> PricePolicy:
    return PricePolicy(decision.first_price, decision.second_price, problem.ambiguity.first.weight)


def _unchanged(problem: ProductionProblem, season: SeasonForecast, errors: tuple[Floats, Floats]) -> Floats:
    first, second, today = season.first_units, season.second_units[0], season.today.first
    wanted = np.maximum(first + second - problem.stock, 0)
    quantity = problem.round_down(wanted + problem.case_pack / 2)
    if problem.budget is not None and problem.cost @ quantity > problem.budget:
        quantity = problem.round_down(quantity * problem.budget / (problem.cost @ quantity))
    flat = replace(problem, a1=first, a2=second, b1=0 * problem.b1, b2=0 * problem.b1, b21=0 * problem.b1)
    return simulate(flat, quantity, today, today, errors[0] * first, errors[1] * second).profit.sum(axis=1)


def _orders(products: BuyProducts, decision: ProductionDecision, outcomes: PathOutcomes) -> pd.DataFrame:
    orders = products.table.drop(columns=["capacity", "min_order"]).reset_index()
    return orders.assign(
        quantity=decision.quantity,
        price=decision.first_price,
        expected_profit=outcomes.profit.mean(axis=0),
        expected_units=(outcomes.first_sales + outcomes.second_sales).mean(axis=0),
        expected_leftover=outcomes.leftover.mean(axis=0),
        sell_out_chance=outcomes.sold_out.mean(axis=0),
    )


def _markdowns(
    products: BuyProducts,
    problem: ProductionProblem,
    decision: ProductionDecision,
    catalogue: Catalogue,
    settings: Settings,
) -> pd.DataFrame:
    first = problem.ambiguity.first
    typical = problem.demand(decision.first_price, decision.second_price)[0] + first.mean
    clusters = pd.DataFrame({"cluster": range(len(first)), "chance": first.weight, "total_units": typical.sum(axis=1)})
    rows = products.table[["name", "category"]].reset_index()
    rows = rows.assign(first_price=decision.first_price, supply=problem.stock + decision.quantity)
    return clusters.merge(rows, how="cross").assign(
        first_units=typical.ravel(),
        date=pd.Timestamp(catalogue.week + timedelta(weeks=settings.production.first_weeks)),
        price=decision.second_price.ravel(),
        discount=(1 - decision.second_price / decision.first_price).ravel(),
        sold=np.nan,
        chosen=False,
    )


def _totals(
    problem: ProductionProblem,
    result: ProductionResult,
    outcomes: PathOutcomes,
    catalogue: Catalogue,
    settings: Settings,
) -> pd.DataFrame:
    decision = _decision(result)
    totals = {
        "date": pd.Timestamp(catalogue.week),
        "end_date": pd.Timestamp(catalogue.week + timedelta(weeks=settings.production.season_weeks, days=-1)),
        "method": result.method,
        "objective": result.objective,
        "bound": np.nan if result.bound is None else result.bound,
        "worst_case_profit": evaluate(problem, *decision, "box") if result.method == "empirical" else result.objective,
        "expected_profit": outcomes.profit.sum(axis=1).mean(),
        "spend": problem.cost @ decision.quantity,
    }
    return pd.DataFrame([totals])


def _paths(
    problem: ProductionProblem,
    decision: ProductionDecision,
    outcomes: PathOutcomes,
    origins: pd.DatetimeIndex,
    products: BuyProducts,
) -> pd.DataFrame:
    ambiguity, (first, second) = problem.ambiguity, problem.demand(decision.first_price, decision.second_price)
    return path_rows(ambiguity, origins, products.table.index).assign(
        first_demand=(first + ambiguity.e1).ravel(),
        second_demand=(second[ambiguity.first.labels] + ambiguity.e2).ravel(),
        leftover=outcomes.leftover.ravel(),
        profit=outcomes.profit.ravel(),
    )


def _misfits(season: SeasonForecast, problem: ProductionProblem, decision: ProductionDecision) -> list[str]:
    skus = season.products.table.index[_misfit(season, problem, _policy(problem, decision)) > MISFIT]
    if skus.empty:
        return []
    return [
        f"The buy's straight demand lines miss the demand model by over {MISFIT:.0%} for "
        f"{counted(len(skus), 'product')} ({some_of(skus)}). Offer shallower discounts under [production], "
        "or check those orders by hand."
    ]


def _thin_evidence(request: BuyRequest, origins: pd.DatetimeIndex, borrowed: Floats, settings: Settings) -> list[str]:
    warnings, skus = [], request.products.table.index[borrowed.all(axis=0)]
    if len(skus):
        warnings.append(
            f"There are no past forecast errors for {counted(len(skus), 'product')} ({some_of(skus)}), so other "
            "products' were used. A new product is usually less sure than that: check those orders."
        )
    if len(origins) <= (FEW_SEASONS - 1) * settings.production.season_weeks:
        warnings.append(
            f"The buy for {request.name} rests on fewer than {FEW_SEASONS} separate past seasons, so its worst case "
            "may be too mild. Add older sales if there are any."
        )
    return warnings
