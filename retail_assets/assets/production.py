"""The `residual_clusters` and `production_plan` assets."""

from datetime import date

from retail_assets import catalogue, ingest
from retail_assets.assets.declare import weekly_asset, weekly_check
from retail_assets.project import Project
from retail_assets.warehouse import Output, notes
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.inputs import PRODUCTS, WEEKLY_SALES
from retail_assets.warehouse.tables.production import PRODUCTION_PLAN, TABLES
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS, RESIDUAL_PATHS


@weekly_asset(RESIDUAL_CLUSTERS, deps=[DEMAND_MODEL, WEEKLY_SALES, PRODUCTS], group="learning")
def residual_clusters(week: date, project: Project) -> Output:
    """One row per product and pair of clusters: a way in which its category's seasons have surprised the forecast."""
    from retail_assets.catalogue.listings import UNCATEGORISED
    from retail_assets.demand import stored
    from retail_assets.residuals.plan import plan

    store, weeks = project.store, project.settings.demand.history_weeks
    model = stored.load(store, week)
    sales = None if model.settings.model == "structured" else ingest.history(store, week, weeks)
    categories = ingest.history_sizes(store, week, weeks).set_index("sku")["category"].fillna(UNCATEGORISED)
    return plan(model, sales, categories, project.settings)


@weekly_asset(PRODUCTION_PLAN, deps=[DEMAND_MODEL, RESIDUAL_CLUSTERS, *catalogue.READS], group="plans")
def production_plan(week: date, project: Project) -> Output:
    """One row per product ordered for the season that starts this week. Later weeks follow its markdown_policy."""
    store, settings = project.store, project.settings
    if not settings.production.categories:
        reason = 'No category is bought by the season. List them in retail.toml: [production] categories = ["gifts"].'
        return Output.skipped(*TABLES, reason=reason)

    from retail_assets.demand import stored
    from retail_assets.production import standing
    from retail_assets.production.plan import plan

    earlier = standing.load(store, week, settings.production)
    sales = None
    if len(earlier.buys):
        weeks = (week - earlier.buys["date"].min().date()).days // 7
        sales = ingest.history(store, week, weeks, skus=earlier.policy["sku"].unique().tolist())
    listed = catalogue.load(store, week, settings)
    return plan(stored.load(store, week), listed, settings, store.read(RESIDUAL_PATHS, week), earlier, sales)


@weekly_check(production_plan)
def buy_keeps_its_limits_and_its_guarantee(week: date, project: Project) -> list[str]:
    """Orders keep to cases, minimums, capacity and budget; prices follow the policy; the stated profits hold."""
    from retail_assets.production.audit import audit

    said = notes.read(project.store, PRODUCTION_PLAN.name, week)
    tables = {table: project.store.read(table, week) for table in TABLES}
    return audit(tables, said.summary.objective if said and said.summary else None, week, project.settings.production)
