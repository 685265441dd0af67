"""The declaration of the markdowns."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from retail_assets.owner import Owner
from retail_assets.plans.contract import Plan, PlanInputs
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.inputs import PRODUCTS
from retail_assets.warehouse.tables.markdown import MARKDOWN_ARTICLES, MARKDOWN_PLAN, MARKDOWN_PRICES, TABLES
from retail_assets.warehouse.tables.promotions import PROMOTION_PLAN
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS
from retail_assets.wording import counted

if TYPE_CHECKING:
    import pandas as pd

    from retail_assets.report.blocks import ReportSection
    from retail_assets.report.week import PlannedWeek
    from retail_assets.residuals.scenarios import ScenarioSource

LISTINGS_AT_ONCE = 100_000


def make(inputs: PlanInputs) -> Output:
    """One row per product, store and week up to its exit date: the discount to give, and what it should sell."""
    if inputs.read(PRODUCTS)["exit_date"].isna().all():
        return Output.skipped(*TABLES, reason="No product has an exit date. Add exit_date to the products file.")

    from retail_assets.markdown.planning.season import why_not
    from retail_assets.markdown.planning.week import plan

    catalogue, settings = inputs.catalogue, inputs.settings.markdown
    if reason := why_not(catalogue, settings):
        return Output.skipped(*TABLES, reason=reason)
    return plan(inputs.model, catalogue, settings, _recent_sales(inputs), _scenarios(inputs))


def _recent_sales(inputs: PlanInputs) -> Iterator[pd.DataFrame]:
    """Those of the products that are leaving, or where they are too many to hold, everything in parts."""
    from retail_assets import ingest
    from retail_assets.markdown.planning.starts import HISTORY_WEEKS

    listings = inputs.catalogue.listings
    leaving = listings["sku"][listings["exit_date"].notna()]
    if len(leaving) <= LISTINGS_AT_ONCE:
        yield ingest.history(inputs.store, inputs.week, HISTORY_WEEKS, leaving.unique().tolist())
    else:
        yield from ingest.history_parts(inputs.store, inputs.week, HISTORY_WEEKS, by_series=True)


def _scenarios(inputs: PlanInputs) -> ScenarioSource:
    from retail_assets.residuals.scenarios import scenario_source

    return scenario_source(inputs.read(RESIDUAL_CLUSTERS), inputs.settings.production.first_weeks)


def markdowns_obey_their_rules(inputs: PlanInputs, written: Output) -> list[str]:
    """Discounts never fall and keep their steps, floors, endings and holds; stock, targets and money add up."""
    from retail_assets.markdown.audit import audit
    from retail_assets.markdown.planning.season import held_prices

    assert written.summary is not None
    settings, held = inputs.settings.markdown, held_prices(inputs.model)
    return audit(written.tables, written.summary, settings, inputs.catalogue, held, _scenarios(inputs))


def headline(week: PlannedWeek) -> str:
    """How many clearance products get a deeper discount in this week."""
    deeper = leaving = 0
    for prices, articles in zip(
        week.parts(MARKDOWN.asset, MARKDOWN_PRICES, ["sku", "current_price", "price"]),
        week.parts(MARKDOWN.asset, MARKDOWN_ARTICLES, ["full_price"]),
        strict=True,
    ):
        steps = prices["current_price"] - prices["price"] > 0.005 * articles["full_price"]
        deeper += prices.loc[steps & ~prices["sku"].isin(week.refused["sku"]), "sku"].nunique()
        leaving += prices["sku"].nunique()
    if not deeper:
        return f"Hold the prices of {counted(leaving, 'clearance product')}."
    return f"Mark down {f'{deeper:,} of ' if deeper < leaving else ''}{counted(leaving, 'clearance product')}."


def section(week: PlannedWeek) -> ReportSection | None:
    """The discounts week by week, and the stock that they leave."""
    from retail_assets.report import markdown_section

    return markdown_section.section(week)


MARKDOWN = Plan(
    name="markdown",
    title="Markdowns",
    tables=TABLES,
    reads=(DEMAND_MODEL, RESIDUAL_CLUSTERS, PROMOTION_PLAN),
    make=make,
    audit=markdowns_obey_their_rules,
    files={"markdowns.csv": MARKDOWN_PLAN},
    headline=headline,
    baseline="holding today's prices to the exit dates",
    base="sales and salvage",
    bound="of the allowed discounts, if the forecasts hold",
    section=section,
    owner=Owner.MARKDOWN,
    prices=MARKDOWN_PRICES,
)
