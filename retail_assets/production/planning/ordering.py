"""Makes one buy: from the demand model and the paths of errors to its orders and its markdown policy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial

import numpy as np
import pandas as pd

from retail_assets import progress, residuals
from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.production.evaluation import evaluate
from retail_assets.production.methods import box
from retail_assets.production.methods.ladders import LadderDemand
from retail_assets.production.methods.search import search_from_scratch
from retail_assets.production.planning.lines import PricePolicy, SeasonDemand, SeasonForecast
from retail_assets.production.planning.products import BuyProducts
from retail_assets.production.planning.regressed import RegressedSeason, holding_unresponsive, weekly_lines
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

    `paths` are rows of residual_paths: those of the buy's own categories where they have any. `sales` are the
    weekly rows, where the lines are to come from the paper's regression.
    """

    name: str
    products: BuyProducts
    paths: pd.DataFrame
    budget: float | None
    sales: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class SeasonalBuy:
    """One buy's rows of the tables, and what it gains.

    `gain` is the money that the buy adds on each path, by its origin, to ordering the forecast at today's prices.
    """

    tables: dict[Table, pd.DataFrame]
    gain: pd.Series
    warnings: list[str]


def order(request: BuyRequest, model: DemandModel, catalogue: Catalogue, settings: Settings) -> SeasonalBuy:
    """The buy that answers a request. Its problem is in prices net of tax, and its tables are in shelf prices."""
    deadline = Deadline(settings.production.time_limit)
    progress.report(f"fitting demand lines for {request.name} (compiling, the first time)")
    season = _season(request, model, catalogue, settings)
    products = season.products
    origins, first_error, second_error, borrowed = side_by_side(request.paths, products.table.index.tolist())
    posed = partial(_problem, request, season, (first_error, second_error))
    unchanged = posed(season.today)
    problem = _fitted(unchanged, posed, season, deadline)
    plain = _ordering_the_forecast(unchanged, season)
    baseline = _sold(unchanged, plain).profit
    result = solve(problem, settings.production.method, deadline.remaining, gap=settings.production.gap)
    warnings = _holds(products) + _thin_evidence(request, origins, borrowed, settings)
    if _may_stay(products) and _gains(products, _sold(problem, _decision(result)).profit, baseline).sum() < 0:
        problem, result = _kept(unchanged, plain, result.method, settings, deadline)
        warnings.append(
            f"No buy that was found for {request.name} should earn more on average than ordering the forecast at "
            "today's prices, so that is the plan."
        )
    decision = _decision(result)
    policy, outcomes = _policy(products, problem, decision), _sold(problem, decision)
    gain = _gains(products, outcomes.profit, baseline)

    totals = _totals(problem, result, outcomes, catalogue, settings)
    tables = {
        PRODUCTION_PLAN: _orders(products, decision.quantity, policy, outcomes).assign(gain=gain.mean(axis=0)),
        MARKDOWN_POLICY: _markdowns(products, problem, decision, catalogue, settings),
        PRODUCTION_BUYS: totals.assign(baseline_profit=baseline.mean(axis=0).sum(), gain=gain.mean(axis=0).sum()),
        PRODUCTION_PATHS: _paths(problem, decision, outcomes, origins, products).assign(baseline=baseline.ravel()),
    }
    warnings += _misfits(season, problem, policy)
    if gain.mean(axis=0).sum() < -1e-6:
        warnings.append(
            f"The buy for {request.name} should earn less than one at today's prices, which are below your least "
            "margin. [retail.toml: min_margin]"
        )
    if deadline.expired:
        warnings.append(f"The buy for {request.name} ran out of time, so a rerun may differ. [retail.toml: time_limit]")
    return SeasonalBuy(
        {table: frame.assign(buy=request.name) for table, frame in tables.items()},
        pd.Series(gain.sum(axis=1), origins),
        warnings,
    )


def _season(request: BuyRequest, model: DemandModel, catalogue: Catalogue, settings: Settings) -> SeasonDemand:
    forecast = SeasonForecast(model, catalogue, request.products, settings)
    if request.sales is None:
        return forecast
    fitted, usual = weekly_lines(request.sales, request.products.table.index)
    first, (second,) = forecast.units(forecast.today)
    return RegressedSeason(holding_unresponsive(request.products, fitted), fitted, usual, first, second)


def _fitted(
    problem: ProductionProblem,
    posed: Callable[[PricePolicy], ProductionProblem],
    season: SeasonDemand,
    deadline: Deadline,
) -> ProductionProblem:
    """From the `problem` around today's prices, fits the lines around a rough buy until they hold at its prices.

    Lines can also lead round in a circle, each flattering prices that are far from its own. Of the prices met, those
    that do best on their own lines are then kept, and the solver chooses the orders and when to take each markdown.
    """
    products, around, tried = season.products, season.today, []
    for _ in range(REFITS):
        tried.append(_narrowed(problem, products, around))
        around = _rough(products, problem, deadline)[1]
        settled, problem = _misfit(season, problem, around).max() <= SETTLED, posed(around)
        if settled:
            return problem
    # Today's prices come first, and are no choice where they break a rule.
    tried = [*tried[not _may_stay(products) :], _narrowed(problem, products, around)]
    return max(tried, key=lambda narrowed: _rough(products, narrowed, deadline)[0])


def _narrowed(problem: ProductionProblem, products: BuyProducts, policy: PricePolicy) -> ProductionProblem:
    first, second = products.net(policy.first), products.net(np.vstack([policy.first, policy.second]))
    return replace(problem, first_prices=first[:, None], second_prices=second.T)


def _may_stay(products: BuyProducts) -> bool:
    """Whether today's prices keep the rules."""
    return bool((products.first_prices == products["current_price"][:, None]).any(axis=1).all())


def _rough(products: BuyProducts, problem: ProductionProblem, deadline: Deadline) -> tuple[float, PricePolicy]:
    found = search_from_scratch(LadderDemand(problem), box.worst_case(problem.ambiguity), deadline)
    return found.profit, _policy(products, problem, found.decision)


def _misfit(season: SeasonDemand, problem: ProductionProblem, policy: PricePolicy) -> Floats:
    """(I,): how far the lines are from the demand model at these prices, as a share of the season's units."""
    first, second = season.units(policy)
    line1, line2 = problem.demand(season.products.net(policy.first), season.products.net(policy.second))
    missed = np.abs(line1 - first) + policy.chance @ np.abs(line2 - second)
    return missed / np.maximum(first + policy.chance @ second, FEW_UNITS)


def _problem(
    request: BuyRequest, season: SeasonDemand, errors: tuple[Floats, Floats], around: PricePolicy
) -> ProductionProblem:
    """The problem around these prices, whose errors are split into as many clusters as were stored.

    Each path has a past season's errors and one draw of the response to price, so the buy hedges against both.
    """
    products, lines, (first, second) = season.products, season.lines(around), season.units(around)
    second = around.chance @ second
    e1, e2 = (_combined(past, drawn) for past, drawn in zip(errors, season.drawn(around), strict=True))
    counts = int(request.paths["cluster"].max()) + 1, int(request.paths["second_cluster"].max()) + 1
    ambiguity = residuals.cluster(e1 * first, e2 * second, counts)
    slopes = {name: getattr(lines, name) * (1 + products["tax_rate"]) for name in ("b1", "b2", "b21")}
    first_prices, second_prices = (
        products.net(ladder.T).T for ladder in (products.first_prices, products.second_prices)
    )
    reach = np.abs(list(slopes.values())).sum(axis=0) @ first_prices.max(axis=1)
    saleable = first + second + reach + (ambiguity.e1 + ambiguity.e2).max(axis=0)
    return ProductionProblem(
        **vars(lines) | slopes,
        **{name: products[name] for name in ("cost", "salvage", "case_pack", "min_order")},
        stock=products["stock"] + products["on_order"],
        first_prices=first_prices,
        second_prices=second_prices,
        capacity=np.minimum(products["capacity"], np.maximum(saleable, products["min_order"]) + products["case_pack"]),
        ambiguity=ambiguity,
        budget=request.budget,
    )


def _combined(errors: Floats, factors: Floats) -> Floats:
    """Errors (H, I) as shares of the forecast, with each path under one of the `factors` (D, I) and the same mean."""
    sold = (1 + errors) * np.resize(factors, errors.shape)
    mean = sold.mean(axis=0)
    return sold * np.divide(1 + errors.mean(axis=0), mean, out=np.ones(len(mean)), where=mean > 0) - 1


def _decision(result: ProductionResult) -> ProductionDecision:
    # Every first price is also a second price, so there is always a decision.
    assert result.quantity is not None and result.first_price is not None and result.second_price is not None
    return ProductionDecision(result.quantity, result.first_price, result.second_price)


def _policy(products: BuyProducts, problem: ProductionProblem, decision: ProductionDecision) -> PricePolicy:
    first, second = products.on_shelf(decision.first_price), products.on_shelf(decision.second_price)
    return PricePolicy(first, second, problem.ambiguity.first.weight)


def _sold(problem: ProductionProblem, decision: ProductionDecision) -> PathOutcomes:
    return simulate(problem, *decision, problem.ambiguity.e1, problem.ambiguity.e2)


def _ordering_the_forecast(problem: ProductionProblem, season: SeasonDemand) -> ProductionDecision:
    """The baseline: today's prices all season, and an order of the forecast less the stock, within the limits."""
    (first, (second,)), today = season.units(season.today), season.products.net(season.today.first)
    quantity = problem.round_down(np.maximum(first + second - problem.stock, 0) + problem.case_pack / 2)
    if problem.budget is not None and problem.cost @ quantity > problem.budget:
        quantity = problem.round_down(quantity * problem.budget / (problem.cost @ quantity))
    return problem.decision(quantity, today, today)


def _gains(products: BuyProducts, profit: Floats, baseline: Floats) -> Floats:
    """(H, I). A held product's gain is not claimed. Its loss counts, since its budget may have gone to the others."""
    gain = profit - baseline
    return gain * ((products.table["held"] == "").to_numpy() | (gain.mean(axis=0) < 0))


def _kept(
    problem: ProductionProblem, plain: ProductionDecision, method: str, settings: Settings, deadline: Deadline
) -> tuple[ProductionProblem, ProductionResult]:
    """The baseline as the plan, without any order that loses money, under the bound of the problem that it solves."""
    nothing = plain._replace(quantity=0 * plain.quantity)
    pays = (_sold(problem, plain).profit - _sold(problem, nothing).profit).mean(axis=0) > 0
    decision = plain._replace(quantity=plain.quantity * pays)
    best = solve(problem, method, deadline.remaining, gap=settings.production.gap)
    value = evaluate(problem, *decision, best.method)
    return problem, ProductionResult.of(
        value, best.bound, seconds=best.seconds, method=best.method, **decision._asdict()
    )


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
        **dict(zip(("low_profit", "high_profit"), np.quantile(outcomes.profit.sum(axis=1), [0.1, 0.9]), strict=True)),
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


def _misfits(season: SeasonDemand, problem: ProductionProblem, policy: PricePolicy) -> list[str]:
    skus = season.products.table.index[_misfit(season, problem, policy) > MISFIT]
    if skus.empty:
        return []
    return [
        f"The buy's straight demand lines miss the demand model by over {MISFIT:.0%} for "
        f"{counted(len(skus), 'product')} ({some_of(skus)}). Offer shallower markdowns, or check those orders by "
        "hand. [retail.toml: discounts]"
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
