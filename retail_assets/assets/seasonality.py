"""The `sku_clusters` asset."""

from datetime import date

from retail_assets.assets.declare import weekly_asset
from retail_assets.assets.reuse import Sources
from retail_assets.assets.versions import with_code
from retail_assets.project import Project
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.inputs import PRODUCTS, WEEKLY_SALES
from retail_assets.warehouse.tables.seasonality import SKU_CLUSTERS

GROUPED_BY = Sources((WEEKLY_SALES, PRODUCTS), frozenset({"seasonality"}))


@weekly_asset(SKU_CLUSTERS, deps=[WEEKLY_SALES, PRODUCTS], group="learning", sources=GROUPED_BY)
def sku_clusters(week: date, project: Project) -> Output:
    """One row per product: the cluster of products whose season it shares. Their curves are in seasonal_curves."""
    from retail_assets.seasonality.planning.reading import plan_stored

    return plan_stored(project.store, week, project.settings.seasonality, with_code())
