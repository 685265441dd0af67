"""The `residual_clusters` asset."""

from datetime import date

from retail_assets import ingest
from retail_assets.assets.declare import weekly_asset
from retail_assets.assets.reuse import Sources
from retail_assets.project import Project
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.demand import DEMAND_MODEL, DEMAND_PARAMETERS
from retail_assets.warehouse.tables.inputs import PRODUCTS, WEEKLY_SALES
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS

FOUND_IN = Sources((DEMAND_PARAMETERS, WEEKLY_SALES, PRODUCTS), frozenset({"demand", "production", "residuals"}))


@weekly_asset(RESIDUAL_CLUSTERS, deps=[DEMAND_MODEL, WEEKLY_SALES, PRODUCTS], group="learning", sources=FOUND_IN)
def residual_clusters(week: date, project: Project) -> Output:
    """One row per product and pair of clusters: a way in which its category's seasons have missed the forecast."""
    from retail_assets.catalogue.listings import UNCATEGORISED
    from retail_assets.demand import stored
    from retail_assets.residuals.plan import plan

    store, weeks = project.store, project.settings.demand.history_weeks
    model = stored.load(store, week)
    # Only a paper's model that the first release stored keeps no record of its own errors.
    recorded = model.judge.settings.model == "structured" or not model.categories
    sales = None if recorded else ingest.history(store, week, weeks)
    categories = ingest.history_sizes(store, week, weeks).set_index("sku")["category"].fillna(UNCATEGORISED)
    return plan(model, sales, categories, project.settings)
