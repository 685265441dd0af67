"""The declaration of the weekly orders."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retail_assets.plans import shelf_prices
from retail_assets.plans.contract import Plan, PlanInputs
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.assortment import ASSORTMENT_BASIS, ASSORTMENT_PLAN
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.markdown import MARKDOWN_PLAN
from retail_assets.warehouse.tables.production import PRODUCTION_PLAN
from retail_assets.warehouse.tables.promotions import PROMOTION_PLAN
from retail_assets.warehouse.tables.replenishment import REPLENISHMENT_PLAN, SEASON_SPLIT, TABLES
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS
from retail_assets.wording import counted, money

if TYPE_CHECKING:
    import pandas as pd

    from retail_assets.replenishment.planning.demand import PlannedOffer
    from retail_assets.replenishment.planning.hidden import LastPlan
    from retail_assets.report.blocks import ReportSection
    from retail_assets.report.week import PlannedWeek


def make(inputs: PlanInputs) -> Output:
    """One row per store and product: what to order this week to meet the fill rate at the planned prices, and why."""
    if inputs.settings.replenishment.fill_rate is None:
        reason = "Set the share of demand to meet from stock, such as 0.95. [retail.toml: replenishment.fill_rate]"
        return Output.skipped(*TABLES, reason=reason)

    from retail_assets.replenishment.planning.week import plan
    from retail_assets.replenishment.planning.weekdays import day_shares

    clusters, buy = inputs.read(RESIDUAL_CLUSTERS), inputs.read(PRODUCTION_PLAN)
    last, days = _last_plan(inputs), day_shares(inputs.store, inputs.week)
    return plan(inputs.model, inputs.catalogue, inputs.settings, _offer(inputs), clusters, buy, last, days)


def _last_plan(inputs: PlanInputs) -> LastPlan | None:
    from retail_assets import ingest
    from retail_assets.replenishment.planning.hidden import LastPlan
    from retail_assets.replenishment.stored import planned_rows

    store = inputs.store
    for week in sorted((week for week in store.weeks(REPLENISHMENT_PLAN) if week < inputs.week), reverse=True):
        if (rows := planned_rows(store, week)) is not None:
            return LastPlan(week, rows, ingest.week_sales(store, week))
    return None


def _offer(inputs: PlanInputs) -> PlannedOffer:
    """A markdown's later steps count only where its first is published. A shortage is no reason to stop ordering."""
    import pandas as pd

    from retail_assets.replenishment.planning.demand import KEY, PlannedOffer

    prices = shelf_prices.lasting(inputs)
    steps = pd.concat((rows[[*KEY, "date", "price"]] for rows in inputs.parts(MARKDOWN_PLAN)), ignore_index=True)
    later = steps["date"] > pd.Timestamp(inputs.week)
    published = steps[~later].merge(prices, on=KEY, suffixes=("", "_published"))
    refused = published.loc[(published["price"] - published["price_published"]).abs() > 1e-6, "sku"]
    shelves = inputs.read(ASSORTMENT_PLAN).merge(inputs.read(ASSORTMENT_BASIS)[[*KEY, "supply", "demand"]], on=KEY)
    shelves["dropped"] = (shelves["action"] == "drop") & ~(shelves["supply"] < shelves["demand"])
    return PlannedOffer(prices, steps[later & ~steps["sku"].isin(refused)], shelves)


def orders_keep_their_terms_and_limits(inputs: PlanInputs, written: Output) -> list[str]:
    """Orders keep to cases, minimums, capacity, shelf life, exit dates, supply and budget, and rest on a count."""
    from retail_assets.replenishment.audit import audit

    return audit(written.tables, written.objective, inputs.catalogue, inputs.settings, inputs.read(PRODUCTION_PLAN))


def headline(week: PlannedWeek) -> str:
    """How much to order, what it costs, and the fill rate that it should reach."""
    rows, figures = week.table(REPLENISHMENT.asset, REPLENISHMENT_PLAN), week.figures(REPLENISHMENT.asset)
    products = counted(rows.loc[rows["quantity"] > 0, "sku"].nunique(), "product")
    action = (
        f"Order {figures['units']:,.0f} units of {products} for {money(figures['spend'], week.catalogue.currency)}."
    )
    rate = figures["expected_fill_rate"]
    met = "" if rate is None else f" That should meet {rate:.1%} of demand."
    return (action if figures["orders"] else "Order nothing this week.") + met


def section(week: PlannedWeek) -> ReportSection | None:
    """The orders by supplier and by row, what will run out, what is overstocked, and what to count."""
    from retail_assets.report import replenishment_section

    return replenishment_section.section(week)


def sheets(week: PlannedWeek) -> dict[str, pd.DataFrame]:
    """One order for each supplier."""
    from retail_assets.report import replenishment_section

    return replenishment_section.orders_by_supplier(week)


REPLENISHMENT = Plan(
    name="replenishment",
    title="Reorders",
    tables=TABLES,
    reads=(
        DEMAND_MODEL,
        RESIDUAL_CLUSTERS,
        PROMOTION_PLAN,
        *shelf_prices.READS,
        MARKDOWN_PLAN,
        PRODUCTION_PLAN,
        ASSORTMENT_PLAN,
    ),
    make=make,
    audit=orders_keep_their_terms_and_limits,
    files={"replenishment.csv": REPLENISHMENT_PLAN, "season_split.csv": SEASON_SPLIT},
    sheets=sheets,
    headline=headline,
    baseline="ordering up to the forecast, with no safety stock",
    base="margin in the week that the orders cover",
    bound="of the orders that the fill rate calls for, within budget and supply",
    section=section,
)
