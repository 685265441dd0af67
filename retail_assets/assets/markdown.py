"""The `markdown_plan` asset and its check."""

from datetime import date

from retail_assets import ingest
from retail_assets.assets.declare import weekly_asset, weekly_check
from retail_assets.project import Project
from retail_assets.warehouse import Output, notes
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.inputs import OVERRIDES, PLANNED, PRODUCTS, STOCK, STORES, WEEKLY_SALES
from retail_assets.warehouse.tables.markdown import MARKDOWN_PLAN, TABLES


@weekly_asset(
    MARKDOWN_PLAN, deps=[DEMAND_MODEL, WEEKLY_SALES, PRODUCTS, STORES, STOCK, PLANNED, OVERRIDES], group="plans"
)
def markdown_plan(week: date, project: Project) -> Output:
    """One row per product, store and week up to its exit date: the discount to give, and what it should sell."""
    store, settings = project.store, project.settings
    if store.read(PRODUCTS)["exit_date"].isna().all():
        return Output.skipped(*TABLES, reason="No product has an exit date. Add exit_date to the products file.")
    from retail_assets import catalogue
    from retail_assets.demand import stored
    from retail_assets.markdown.plan import plan
    from retail_assets.markdown.season import why_not
    from retail_assets.markdown.starts import HISTORY_WEEKS

    on_sale = catalogue.load(store, week, settings)
    if reason := why_not(on_sale, settings.markdown):
        return Output.skipped(*TABLES, reason=reason)
    leaving = on_sale.listings.dropna(subset="exit_date")["sku"].unique().tolist()
    return plan(
        stored.load(store, week), on_sale, settings.markdown, ingest.history(store, week, HISTORY_WEEKS, leaving)
    )


@weekly_check(markdown_plan)
def markdowns_obey_their_rules(week: date, project: Project) -> list[str]:
    """Discounts never fall and keep their steps, floors and endings; stock, targets and the objective add up."""
    from retail_assets import catalogue
    from retail_assets.markdown.audit import READS, audit

    store, settings = project.store, project.settings
    said = notes.read(store, MARKDOWN_PLAN.name, week)
    assert said is not None and said.summary is not None
    written = {table: store.read(table, week) for table in READS}
    return audit(written, said.summary, week, settings.markdown, catalogue.load(store, week, settings).endings)
