"""The `past_promotions` asset."""

from datetime import date

from retail_assets import catalogue, ingest
from retail_assets.assets.declare import weekly_asset
from retail_assets.assets.reuse import Sources
from retail_assets.project import Project
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.demand import DEMAND_MODEL, DEMAND_PARAMETERS
from retail_assets.warehouse.tables.inputs import FUNDING
from retail_assets.warehouse.tables.promotions import PAST_PROMOTIONS

JUDGED_BY = Sources((DEMAND_PARAMETERS, FUNDING), frozenset(), trial=True, on_sale=True)


@weekly_asset(PAST_PROMOTIONS, deps=[DEMAND_MODEL, FUNDING, *catalogue.READS], group="learning", sources=JUDGED_BY)
def past_promotions(week: date, project: Project) -> Output:
    """One row per past deal: what it earned, after what it took from rivals and later weeks, with an interval."""
    from retail_assets.catalogue.stored import before_deals
    from retail_assets.demand import stored
    from retail_assets.promotions.planning.past import assess, weeks_to_read
    from retail_assets.trial.teaching import with_regular_prices

    store, settings = project.store, project.settings
    on_sale = before_deals(store, week, settings)
    parts = ingest.history_parts(store, week, weeks_to_read(on_sale, settings), whole_categories=True)
    return assess(
        stored.load(store, week), on_sale, settings, with_regular_prices(parts, store, week), store.read(FUNDING)
    )
