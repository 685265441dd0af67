"""The `price_plan` asset."""

from datetime import date

from retail_assets import catalogue
from retail_assets.assets.declare import weekly_asset, weekly_check
from retail_assets.project import Project
from retail_assets.warehouse import Output, notes
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.inputs import COMPETITORS
from retail_assets.warehouse.tables.pricing import PRICE_EXCEPTIONS, PRICE_PLAN


@weekly_asset(PRICE_PLAN, deps=[DEMAND_MODEL, *catalogue.READS, COMPETITORS], group="plans")
def price_plan(week: date, project: Project) -> Output:
    """One row per product, or per product and store where stores differ: the price to charge in this week, and why."""
    from retail_assets.demand import stored
    from retail_assets.pricing.plan import plan

    store, settings = project.store, project.settings
    return plan(stored.load(store, week), catalogue.load(store, week, settings), settings, store.read(COMPETITORS))


@weekly_check(price_plan)
def prices_obey_their_rules(week: date, project: Project) -> list[str]:
    """Every listing has a price, every rule is kept or listed as bent, and the rows add up to the objective."""
    from retail_assets.pricing.audit import audit

    store, settings = project.store, project.settings
    said = notes.read(store, PRICE_PLAN.name, week)
    return audit(
        store.read(PRICE_PLAN, week),
        store.read(PRICE_EXCEPTIONS, week),
        catalogue.load(store, week, settings),
        settings,
        said.summary.objective if said and said.summary else None,
        store.read(COMPETITORS),
    )
