"""The declaration of the seasonal buy."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retail_assets.owner import Owner
from retail_assets.plans.contract import Plan, PlanInputs
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.production import MARKDOWN_POLICY, PRODUCTION_PLAN, PRODUCTION_PRICES, TABLES
from retail_assets.warehouse.tables.promotions import PROMOTION_PLAN
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS, RESIDUAL_PATHS
from retail_assets.wording import counted

if TYPE_CHECKING:
    from retail_assets.report.blocks import ReportSection
    from retail_assets.report.week import PlannedWeek


def make(inputs: PlanInputs) -> Output:
    """One row per product ordered for the season that starts this week. Later weeks follow its markdown_policy."""
    store, week, settings = inputs.store, inputs.week, inputs.settings
    if not settings.production.categories:
        reason = "No category is bought by the season. List any that are. [retail.toml: production.categories]"
        return Output.skipped(*TABLES, reason=reason)

    from retail_assets import ingest
    from retail_assets.production.planning import standing
    from retail_assets.production.planning.regressed import HISTORY_WEEKS
    from retail_assets.production.planning.week import plan

    earlier = standing.load(store, week, settings.production)
    sales = None
    if settings.production.demand_lines == "regression":
        listed = inputs.catalogue.listings
        skus = {*listed.loc[listed["category"].isin(settings.production.categories), "sku"], *earlier.policy["sku"]}
        sales = ingest.history(store, week, HISTORY_WEEKS, skus=sorted(skus))
    elif len(earlier.buys):
        weeks = (week - earlier.buys["date"].min().date()).days // 7
        sales = ingest.history(store, week, weeks, skus=earlier.policy["sku"].unique().tolist())
    return plan(inputs.model, inputs.catalogue, settings, inputs.read(RESIDUAL_PATHS), earlier, sales)


def buy_keeps_its_limits_and_its_guarantee(inputs: PlanInputs, written: Output) -> list[str]:
    """Orders keep to cases, minimums, capacity and budget; prices follow the policy or stay; stated profits hold."""
    from retail_assets.production.audit import audit

    listings, model = inputs.catalogue.listings, inputs.model
    held = {*model.held, *listings.loc[listings["doubt"] != "", "sku"]}
    settings = inputs.settings.production
    return audit(written.tables, written.objective, inputs.week, settings, held=held, stopped=model.stopped)


def headline(week: PlannedWeek) -> str:
    """How much to order."""
    orders = week.table(PRODUCTION.asset, PRODUCTION_PLAN)
    if orders.empty:
        return "Order nothing: the season's buy is made, and its prices follow its policy."
    return f"Order {orders['quantity'].sum():,.0f} units of {counted(int((orders['quantity'] > 0).sum()), 'product')}."


def section(week: PlannedWeek) -> ReportSection | None:
    """The orders, what they should earn, and the markdown policy."""
    from retail_assets.report import order_section

    return order_section.section(week)


PRODUCTION = Plan(
    name="production",
    title="Orders",
    tables=TABLES,
    reads=(DEMAND_MODEL, RESIDUAL_CLUSTERS, PROMOTION_PLAN),
    make=make,
    audit=buy_keeps_its_limits_and_its_guarantee,
    files={"orders.csv": PRODUCTION_PLAN, "markdown_policy.csv": MARKDOWN_POLICY},
    headline=headline,
    baseline="ordering the forecast at today's prices, with no markdown",
    base="profit",
    bound="for the worst-case mean, of the prices tried",
    section=section,
    owner=Owner.PRODUCTION,
    prices=PRODUCTION_PRICES,
)
