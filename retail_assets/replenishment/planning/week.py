"""The week's replenishment plan, as tables."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.gain import Gain
from retail_assets.replenishment.planning import reasons, season
from retail_assets.replenishment.planning.demand import KEY, DemandAhead, PlannedOffer, demand_ahead, over_days
from retail_assets.replenishment.planning.gain import gains
from retail_assets.replenishment.planning.hidden import LastPlan, recent_sums, with_hidden
from retail_assets.replenishment.planning.stocks import NOT_SELLING, stocks_of
from retail_assets.replenishment.planning.terms import described, problem_of
from retail_assets.replenishment.problem import DAYS, EVEN_DAYS, NO_LIMIT, ReplenishmentProblem
from retail_assets.replenishment.solve import ReplenishmentResult, solve
from retail_assets.settings import Settings
from retail_assets.settings.replenishment import ReplenishmentSettings
from retail_assets.solving.summary import summarise
from retail_assets.warehouse import Output, Summary
from retail_assets.warehouse.tables.production import PRODUCTION_PLAN
from retail_assets.warehouse.tables.replenishment import REPLENISHMENT_BASIS, REPLENISHMENT_PLAN, SEASON_SPLIT, TABLES
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS

NO_STOCK = (
    "No stock is counted before this week. Add input/stock.csv with sku and units, or a stock column to the sales."
)
ALL_SEASONAL = "Every product is bought by the season. [retail.toml: production.categories]"


def plan(
    model: DemandModel,
    catalogue: Catalogue,
    settings: Settings,
    offer: PlannedOffer | None = None,
    clusters: pd.DataFrame | None = None,
    buy: pd.DataFrame | None = None,
    last: LastPlan | None = None,
    day_shares: ArrayLike = EVEN_DAYS,
) -> Output:
    """The orders at the `offer` that is planned, with the errors of these residual `clusters` and what the `last` plan
    lost, and the split of the seasonal `buy`."""
    started, options, offer = time.perf_counter(), settings.replenishment, offer or PlannedOffer()
    clusters = RESIDUAL_CLUSTERS.empty() if clusters is None else clusters
    buy = PRODUCTION_PLAN.empty() if buy is None else buy
    reordered = ~catalogue.listings["category"].isin(settings.production.categories)
    stocks = stocks_of(catalogue, reordered, offer.shelves, options)
    split, split_gap = season.split(buy, settings.production.season_weeks, model, catalogue, offer, clusters)
    if stocks.rows["counted"].isna().all() and split.empty:
        return Output.skipped(*TABLES, reason=NO_STOCK if reordered.any() else ALL_SEASONAL)

    weeks = -(-(stocks.rows["lead_days"].to_numpy() + DAYS) // DAYS)
    rows = stocks.rows.join(recent_sums(stocks.rows, catalogue.week, last))
    demand = with_hidden(demand_ahead(model, catalogue, offer, clusters, stocks.of_listing, weeks), rows)
    rows = described(rows, demand, model.stopped)
    problem = replace(problem_of(rows, stocks, demand, model.whole_units, options), day_shares=day_shares)
    rows, summary, gain = _solved(rows, demand, problem, catalogue, options)
    unlisted = _unlisted(catalogue)
    warnings = reasons.warnings(rows, unlisted, catalogue, options)
    rows = rows[list(dict.fromkeys([*REPLENISHMENT_PLAN.names, *REPLENISHMENT_BASIS.names]))]
    rows = pd.concat([rows, unlisted], ignore_index=True) if len(unlisted) else rows
    return Output(
        {table: rows[table.names] for table in (REPLENISHMENT_PLAN, REPLENISHMENT_BASIS)} | {SEASON_SPLIT: split},
        replace(summary, seconds=time.perf_counter() - started),
        _figures(rows) | {"fill_rate": options.fill_rate, "season_split_gap": split_gap},
        tuple(warnings),
        gain,
    )


def _solved(
    rows: pd.DataFrame,
    demand: DemandAhead,
    problem: ReplenishmentProblem,
    catalogue: Catalogue,
    options: ReplenishmentSettings,
) -> tuple[pd.DataFrame, Summary, Gain]:
    """The rows with all the columns of both tables. The objective leaves out those whose stock is not known."""
    result = solve(problem)
    row_gains, gain = gains(problem, result, options.holding_cost)
    rows = rows.assign(cause=reasons.causes(rows, problem, result), gain=row_gains)
    rows = rows.assign(reason=reasons.reasons(rows, problem, result), **_order(rows, catalogue, problem, result))
    rows = rows.assign(**_basis(rows, demand, problem, result, options.overstock_weeks))
    objective, doubt = (
        float((rows["margin"] * rows["cover_sales"]).sum()),
        (result.bound or 0) - (result.objective or 0),
    )
    return rows, summarise(result.method, objective, objective + doubt), gain


def _order(
    rows: pd.DataFrame, catalogue: Catalogue, problem: ReplenishmentProblem, result: ReplenishmentResult
) -> dict[str, object]:
    needs, quantity, known = result.needs, result.quantity, rows["stock"].notna()
    cover = pd.Series(needs.demand + needs.unreachable).where(known)
    sales = (needs.demand - needs.lost(quantity)).clip(0)
    return {
        "quantity": quantity,
        "arrives": pd.Timestamp(catalogue.week) + pd.to_timedelta(problem.lead_days, unit="D"),
        "on_order": problem.arriving(0, NO_LIMIT),
        "expected_units": needs.lead_demand + needs.demand + needs.unreachable,
        "cases": quantity / rows["case_pack"],
        "spend": quantity * problem.cost * problem.limits.bought,
        "from_depot": ~problem.limits.bought,
        "cover_units": cover,
        "cover_sales": pd.Series(sales).where(known),
        "fill_rate": sales / cover.where(cover > 0),
    }


def _basis(
    rows: pd.DataFrame,
    demand: DemandAhead,
    problem: ReplenishmentProblem,
    result: ReplenishmentResult,
    overstock_weeks: float,
) -> dict[str, object]:
    needs, quantity, due = result.needs, result.quantity, problem.deliveries
    known = np.where(rows["stock"].notna(), 1.0, np.nan)
    lead_revenue, lead_units = (over_days(each, 0, problem.lead_days) for each in (demand.revenue, demand.mean))
    # One smallest order is never too much, however slowly it sells, unless time runs out.
    days = np.minimum(
        np.minimum(DAYS * overstock_weeks, problem.end_day), np.maximum(problem.life_days, problem.cover_end)
    )
    saleable = rows["expected_units"] + rows["weekly_units"] * (days - problem.cover_end).clip(0) / DAYS
    saleable = np.maximum(saleable, (problem.smallest_order + 1) * (days >= DAYS * overstock_weeks))
    excess = np.floor(rows["stock"] + problem.arriving(0, days) - saleable).clip(lower=0)
    at_once, later = (quantity * days for days in (problem.lead_days == 0, np.isin(problem.lead_days, range(1, DAYS))))
    first_arrival = np.where(later > 0, problem.lead_days, DAYS)
    np.minimum.at(first_arrival, due.row[due.day > 0], due.day[due.day > 0])
    return {
        "margin": problem.margin,
        "for_service": result.for_service * known,
        "at_arrival": needs.at_arrival * known,
        "stock_left": needs.left(quantity) * known,
        "lost_early": needs.lost_early * known,
        "lost_early_revenue": needs.lost_early * lead_revenue / lead_units.clip(1e-30) * known,
        "excess_units": excess,
        "excess_cost": excess * problem.cost,
        "week_units": demand.mean[:, 0].astype(float),
        "week_deviation": np.sqrt(demand.variance[:, 0], dtype=float),
        "week_opening": rows["stock"] + problem.arriving(0, 1) + at_once,
        "week_arrivals": problem.arriving(1, DAYS) + later,
        "share_before_arrival": np.where(first_arrival < DAYS, problem.share_before[first_arrival], np.nan),
    }


def _unlisted(catalogue: Catalogue) -> pd.DataFrame:
    """The counts of products that their stores have not sold for so long that they are no longer on sale."""
    listings, counts = catalogue.listings, catalogue.stock.drop(index=list(catalogue.outsold))
    counts = counts[counts["store"].isin(["", *listings["store"].unique()])]
    counts = counts[(counts["store"] != "") | ~counts["sku"].isin(listings["sku"].unique())]
    found = counts[KEY].merge(listings[KEY].assign(listed=True), how="left", on=KEY)["listed"].isna().to_numpy()
    rows = counts.loc[found, [*KEY, "units"]].rename(columns={"units": "stock"})
    rows = rows.merge(listings[["sku", "name", "category", "cost"]].drop_duplicates("sku"), how="left", on="sku")
    return rows.assign(
        name=rows["name"].fillna(rows["sku"]),
        **dict.fromkeys(["quantity", "spend", "expected_units", "gain"], 0.0),
        from_depot=False,
        reason=np.where(rows["stock"] > 0, reasons.COUNTS[NOT_SELLING], reasons.OFF_THE_RANGE),
        check_stock=np.where(rows["stock"] > 0, NOT_SELLING, ""),
    )


def _figures(table: pd.DataFrame) -> dict[str, float | int | str | None]:
    demand = table["cover_units"].sum()
    return {
        "orders": int((table["quantity"] > 0).sum()),
        "units": float(table["quantity"].sum()),
        "spend": float(table["spend"].sum()),
        "expected_fill_rate": float(table["cover_sales"].sum() / demand) if demand > 0 else None,
        "lost_early_revenue": float(table["lost_early_revenue"].sum()),
        "excess_cost": float(table["excess_cost"].sum()),
        "stocks_to_check": int((table["check_stock"] != "").sum()),
    }
