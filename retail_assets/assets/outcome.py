"""The asset that judges a plan once its week has been sold."""

from datetime import date

from retail_assets import ingest
from retail_assets.assets.declare import weekly_asset
from retail_assets.project import Project
from retail_assets.warehouse import Output, notes
from retail_assets.warehouse.tables.inputs import PRODUCTS, STOCK, WEEKLY_SALES
from retail_assets.warehouse.tables.replenishment import REPLENISHMENT_PLAN
from retail_assets.warehouse.tables.report import ISSUED_PRICES, PLAN_REPORT
from retail_assets.warehouse.tables.review import OUTCOME


@weekly_asset(OUTCOME, deps=[PLAN_REPORT, WEEKLY_SALES, REPLENISHMENT_PLAN, STOCK, PRODUCTS], group="results")
def outcome(week: date, project: Project) -> Output:
    """One row per store and product in the plan as approved or first issued: the price charged, and the sales."""
    store = project.store
    orders = notes.read(store, REPLENISHMENT_PLAN.name, week) if week in store.weeks(REPLENISHMENT_PLAN) else None
    reordered = store.path(STOCK).exists() and orders is not None and not orders.skipped
    if week not in store.weeks(ISSUED_PRICES):
        return Output.skipped(OUTCOME, reason=f"No prices were issued for the week of {week}. Plan that week first.")
    if week not in ingest.sales_weeks(store):
        return Output.skipped(OUTCOME, reason=f"The sales of the week of {week} are not in yet. Add them to input/.")
    from retail_assets.report.approved import issued
    from retail_assets.review.outcome import judge

    sales = ingest.week_sales(store, week)
    judged = judge(*issued(store, week), sales)
    if not reordered:
        return judged
    from retail_assets.review.fill_rate import with_fill_rate

    return with_fill_rate(judged, store, week, sales)
