"""The assortment plan and its check."""

from datetime import date

from retail_assets import catalogue
from retail_assets.assets.declare import weekly_asset, weekly_check
from retail_assets.project import Project
from retail_assets.warehouse import Output, notes
from retail_assets.warehouse.tables.assortment import ASSORTMENT_PLAN, ASSORTMENT_TABLES
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.inputs import SHELVES


@weekly_asset(ASSORTMENT_PLAN, deps=[DEMAND_MODEL, *catalogue.READS, SHELVES], group="plans")
def assortment_plan(week: date, project: Project) -> Output:
    """One row per store and product in a category with shelves: its shelf and facings, and what to change."""
    store, settings = project.store, project.settings
    shelves = store.read(SHELVES)
    if shelves.empty:
        reason = "There are no shelves. Add input/shelves.csv with category and length, and width to products.csv."
        return Output.skipped(*ASSORTMENT_TABLES, reason=reason)

    from retail_assets.assortment.plan import plan
    from retail_assets.demand import stored

    return plan(stored.load(store, week), catalogue.load(store, week, settings), settings.assortment, shelves)


@weekly_check(assortment_plan)
def facings_fit_their_shelves(week: date, project: Project) -> list[str]:
    """Every product suits its shelf, no limit is broken, and expected units and profit follow from the layout."""
    from retail_assets.assortment.audit import audit

    said = notes.read(project.store, ASSORTMENT_PLAN.name, week)
    tables = {table: project.store.read(table, week) for table in ASSORTMENT_TABLES}
    return audit(tables, project.settings.assortment, said.summary.objective if said and said.summary else None)
