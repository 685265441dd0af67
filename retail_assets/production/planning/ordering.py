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
    """One buy to make: a category, or the categories that share the `budget`.

    `paths` are rows of residual_paths: those of the buy's own categories where they have any.
    """

    name: str
    products: BuyProducts
    paths: pd.DataFrame
    budget: float | None


@dataclass(frozen=True, eq=False)
class SeasonalBuy:
    """One buy's rows of the tables, and what it gains.

    `base` is the mean profit of ordering the forecast and keeping today's prices. `gain` is the money that the buy adds
    to that on each path, by the path's origin.
    """

    tables: dict[Table, pd.DataFrame]
    base: float
    gain: pd.Series
    warnings: list[str]


def order(request: BuyRequest, model: DemandModel, catalogue: Catalogue, settings: Settings) -> SeasonalBuy:
    """The buy that answers a request. Its problem is in prices net of tax, and its tables are in shelf prices."""
    deadline, products = Deadline(settings.production.time_limit), request.products
    progress.report(f"fitting demand lines for {request.name} (compiling, the first time)")
    season = SeasonForecast(model, catalogue, products, settings)
    origins, first_error, second_error, borrowed = side_by_side(request.paths, products.table.index.tolist())
    errors = first_error, second_error
    problem = _fitted(request, season, errors, deadline)
    result = solve(problem, settings.production.method, deadline.remaining, gap=settings.production.gap)
    decision = _decision(result)
    policy = _policy(products, problem, decision)
    outcomes = simulate(problem, *decision, problem.ambiguity.e1, problem.ambiguity.e2)

    tables = {
        PRODUCTION_PLAN: _orders(products, decision.quantity, policy, outcomes),
        MARKDOWN_POLICY: _markdowns(products, problem, decision, catalogue, settings),
        PRODUCTION_BUYS: _totals(problem, result, outcomes, catalogue, settings),
        PRODUCTION_PATHS: _paths(problem, decision, outcomes, origins, products),
    }
    warnings = _holds(products) + _misfits(season, problem, policy)
    warnings += _thin_evidence(request, origins, borrowed, settings)
    if deadline.expired:
        warnings.append(f"The buy for {request.name} stopped at production.time_limit, so a rerun may differ.")
    unchanged = _unchanged(problem, season, errors)
    gain = outcomes.profit - unchanged
    # A held product's gain is not claimed. Its loss still counts, since its budget may have gone to the others.
    claimed = (products.table["held"] == "").to_numpy() | (gain.mean(axis=0) < 0)
    return SeasonalBuy(
        {table: frame.assign(buy=request.name) for table, frame in tables.items()},
        float(unchanged.sum(axis=1).mean()),
        pd.Series(gain[:, claimed].sum(axis=1), origins),
        warnings,
    )


def _fitted(
    request: BuyRequest, season: SeasonForecast, errors: tuple[Floats, Floats], deadline: Deadline
) -> ProductionProblem:
    """Fits the lines around a rough buy, until they hold at the prices that they lead to.

    Lines can also lead round in a circle, each flattering prices that are far from its own. The first prices that do
    best on their own lines are then kept, and the rest is left to the solver.
    """
    products, around, tried = request.products, season.today, []
    for _ in range(REFITS):
        problem = _problem(request, season, around, errors)
        _, wanted = _rough(products, problem, deadline)
        if _misfit(season, problem, wanted).max() <= SETTLED:
            return problem
        tried.append(_rough(products, replace(problem, first_prices=products.net(around.first)[:, None]), deadline))
        around = wanted
    _, best = max(tried, key=lambda attempt: attempt[0])
    return replace(_problem(request, season, best, errors), first_prices=products.net(best.first)[:, None])


def _rough(products: BuyProducts, problem: ProductionProblem, deadline: Deadline) -> tuple[float, PricePolicy]:
    found = search_from_scratch(LadderDemand(problem), box.worst_case(problem.ambiguity), deadline)
    return found.profit, _policy(products, problem, found.decision)


def _misfit(season: SeasonForecast, problem: ProductionProblem, policy: PricePolicy) -> Floats:
    """(I,): how far the lines are from the demand model at these prices, as a share of the season's units."""
    first, second = season.units(policy)
    line1, line2 = problem.demand(season.products.net(policy.first), season.products.net(policy.second))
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
    first_prices, second_prices = (
        products.net(ladder.T).T for ladder in (products.first_prices, products.second_prices)
    )
    saleable = first + second + slopes @ first_prices.max(axis=1) + (ambiguity.e1 + ambiguity.e2).max(axis=0)
    return ProductionProblem(
        **vars(lines),
        **{name: products[name] for name in ("cost", "stock", "salvage", "case_pack", "min_order")},
        first_prices=first_prices,
        second_prices=second_prices,
        capacity=np.minimum(products["capacity"], np.maximum(saleable, products["min_order"]) + products["case_pack"]),
        ambiguity=ambiguity,
        budget=request.budget,
    )


def _decision(result: ProductionResult) -> ProductionDecision:
    # Every first price is also a second price, so there is always a decision.
    assert result.quantity is not None and result.first_price is not None and result.second_price is not None
    return ProductionDecision(result.quantity, result.first_price, result.second_price)


def _policy(products: BuyProducts, problem: ProductionProblem, decision: ProductionDecision) -> PricePolicy:
    first, second = products.on_shelf(decision.first_price), products.on_shelf(decision.second_price)
    return PricePolicy(first, second, problem.ambiguity.first.weight)


def _unchanged(problem: ProductionProblem, season: SeasonForecast, errors: tuple[Floats, Floats]) -> Floats:
    """(H, I): the profit on each path of ordering the forecast and keeping today's prices."""
    first, second, today = season.first_units, season.second_units[0], season.products.net(season.today.first)
    wanted = np.maximum(first + second - problem.stock, 0)
    quantity = problem.round_down(wanted + problem.case_pack / 2)
    if problem.budget is not None and problem.cost @ quantity > problem.budget:
        quantity = problem.round_down(quantity * problem.budget / (problem.cost @ quantity))
    flat = replace(problem, a1=first, a2=second, b1=0 * problem.b1, b2=0 * problem.b1, b21=0 * problem.b1)
    return simulate(flat, quantity, today, today, errors[0] * first, errors[1] * second).profit


def _orders(products: BuyProducts, quantity: Floats, policy: PricePolicy, outcomes: PathOutcomes) -> pd.DataFrame:
    orders = products.table.reset_index()
    action = np.where(orders["stopped"], "Not ordered. ", np.where(orders["held"] != "", "Price held. ", ""))
    return orders.assign(
        quantity=quantity,
        price=policy.first,
        expected_profit=outcomes.profit.mean(axis=0),
        expected_units=(outcomes.first_sales + outcomes.second_sales).mean(axis=0),
        expected_leftover=outcomes.leftover.mean(axis=0),
        sell_out_chance=outcomes.sold_out.mean(axis=0),
        reason=action + orders["held"],
    )


def _markdowns(
    products: BuyProducts,
    problem: ProductionProblem,
    decision: ProductionDecision,
    catalogue: Catalogue,
    settings: Settings,
) -> pd.DataFrame:
    first, policy = problem.ambiguity.first, _policy(products, problem, decision)
    typical = problem.demand(decision.first_price, decision.second_price)[0] + first.mean
    clusters = pd.DataFrame({"cluster": range(len(first)), "chance": first.weight, "total_units": typical.sum(axis=1)})
    rows = products.table[["name", "category", "held"]].reset_index()
    rows = rows.assign(first_price=policy.first, supply=problem.stock + decision.quantity)
    return clusters.merge(rows, how="cross").assign(
        first_units=typical.ravel(),
        date=pd.Timestamp(catalogue.week + timedelta(weeks=settings.production.first_weeks)),
        price=policy.second.ravel(),
        discount=(1 - policy.second / policy.first).ravel(),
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


def _holds(products: BuyProducts) -> list[str]:
    """The demand model's own warning names the products that stopped selling."""
    skus = products.table.index[(products.table["held"] != "") & ~products.table["stopped"]]
    if skus.empty:
        return []
    return [
        f"The buy holds the price of {counted(len(skus), 'product')} ({some_of(skus)}) all season, and claims no gain "
        "there. The reason in orders.csv says why: check those orders."
    ]


def _misfits(season: SeasonForecast, problem: ProductionProblem, policy: PricePolicy) -> list[str]:
    skus = season.products.table.index[_misfit(season, problem, policy) > MISFIT]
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
