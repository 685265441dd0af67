"""The declaration of the shelves."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retail_assets.plans import shelf_prices
from retail_assets.plans.contract import Plan, PlanInputs
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.assortment import ASSORTMENT_PLAN, ASSORTMENT_TABLES
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.inputs import SHELVES
from retail_assets.warehouse.tables.promotions import PROMOTION_PLAN
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS

if TYPE_CHECKING:
    from retail_assets.report.blocks import ReportSection
    from retail_assets.report.week import PlannedWeek


def make(inputs: PlanInputs) -> Output:
    """One row per store and product in a category with shelves: its shelf and facings, and what to change."""
    shelves = inputs.read(SHELVES)
    if shelves.empty:
        reason = "There are no shelves. Add input/shelves.csv with category and length, and width to products.csv."
        return Output.skipped(*ASSORTMENT_TABLES, reason=reason)

    from retail_assets import ingest
    from retail_assets.assortment.planning import regression
    from retail_assets.assortment.planning.week import plan

    settings, listings, sales = inputs.settings.assortment, inputs.catalogue.listings, None
    if regression.wanted(settings):
        skus = listings.loc[listings["category"].isin(shelves["category"]), "sku"].unique().tolist()
        sales = ingest.history(inputs.store, inputs.week, regression.HISTORY_WEEKS, skus)
    known = {"prices": shelf_prices.lasting(inputs), "clusters": inputs.read(RESIDUAL_CLUSTERS), "sales": sales}
    return plan(inputs.model, inputs.catalogue, settings, shelves, **known)


def facings_fit_their_shelves(inputs: PlanInputs, written: Output) -> list[str]:
    """Every product suits its shelf, no limit is broken, and expected units and profit follow from the layout."""
    from retail_assets.assortment.audit import audit

    return audit(written.tables, inputs.settings.assortment, written.objective, inputs.catalogue.supply())


def headline(week: PlannedWeek) -> str:
    """How many placements change, by kind of change."""
    counts = week.table(ASSORTMENT.asset, ASSORTMENT_PLAN)["action"].value_counts()
    actions = ("add", "drop", "widen", "narrow", "move", "set")
    steps = [f"{action} {counts[action]:,}" for action in actions if action in counts]
    return f"Product placements: {', '.join(steps)}." if steps else "Keep every shelf as it is."


def section(week: PlannedWeek) -> ReportSection | None:
    """Each fixture before and after."""
    from retail_assets.report import shelf_section

    return shelf_section.section(week)


ASSORTMENT = Plan(
    name="assortment",
    title="Shelves",
    tables=ASSORTMENT_TABLES,
    reads=(DEMAND_MODEL, RESIDUAL_CLUSTERS, PROMOTION_PLAN, SHELVES, *shelf_prices.READS),
    make=make,
    audit=facings_fit_their_shelves,
    files={"facings.csv": ASSORTMENT_PLAN},
    headline=headline,
    baseline="today's shelves at the new prices",
    base="profit on those shelves",
    bound="of all layouts under your rules",
    section=section,
)
