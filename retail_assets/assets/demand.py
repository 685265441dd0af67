"""The `demand_model` and `forecast` assets."""

from datetime import date

from retail_assets import catalogue, ingest
from retail_assets.assets.declare import weekly_asset, weekly_check
from retail_assets.assets.reuse import Sources
from retail_assets.assets.versions import with_code
from retail_assets.project import Project
from retail_assets.warehouse import Output, notes
from retail_assets.warehouse.tables.demand import DEMAND_MODEL, FORECAST, HELD_OUT
from retail_assets.warehouse.tables.inputs import PRODUCTS, WEEKLY_SALES
from retail_assets.warehouse.tables.promotions import PROMOTION_PLAN
from retail_assets.warehouse.tables.seasonality import SKU_CLUSTERS

COMPARED_WEEKS = 8
FITTED_TO = Sources((WEEKLY_SALES, PRODUCTS, SKU_CLUSTERS), frozenset({"demand", "input"}), trial=True)


@weekly_asset(DEMAND_MODEL, deps=[WEEKLY_SALES, PRODUCTS, SKU_CLUSTERS], group="learning", sources=FITTED_TO)
def demand_model(week: date, project: Project) -> Output:
    """One row per category: the demand model fitted to the sales before this week, and its error on unseen weeks."""
    import pandas as pd

    from retail_assets.catalogue.listings import LONGEST_SILENCE_WEEKS
    from retail_assets.demand.learn import learn
    from retail_assets.demand.settled import keeping
    from retail_assets.trial.teaching import with_regular_prices

    store, settings = project.store, project.settings.demand
    parts = ingest.history_parts(store, week, settings.history_weeks, whole_categories=True)
    parts = with_regular_prices(parts, store, week)
    products = store.read(PRODUCTS, columns=["sku", "category"])
    if settings.history_weeks < LONGEST_SILENCE_WEEKS:
        # A slow seller stays listed through a silence longer than this history, and must be held like the others.
        products = pd.concat([products, ingest.history_sizes(store, week, LONGEST_SILENCE_WEEKS)[["sku", "category"]]])
    absent_is_zero = project.settings.input.missing_rows != "unknown"
    with keeping(store.root / ".cache" / "settled", with_code()):
        return learn(parts, store.read(SKU_CLUSTERS, week), settings, products, absent_is_zero)


@weekly_check(demand_model, blocking=False)
def beats_naive_and_has_not_drifted(week: date, project: Project) -> list[str]:
    """Warns when a category fails its test, or forecasts trail an eight-week mean, lean one way or have worsened."""
    from retail_assets.demand.learn import accuracy_and_noise, doubts

    store = project.store
    earlier = [day for day in store.weeks(DEMAND_MODEL) if day < week][-COMPARED_WEEKS:]
    now, *before = (notes.read(store, DEMAND_MODEL.name, day) for day in (week, *earlier))
    if now and now.figures.get("alarm"):
        return [str(now.figures["alarm"])]
    wapes = [note.figures["held_out_wape"] for note in before if note and note.figures.get("held_out_wape")]
    accuracy, noise = accuracy_and_noise(store.read_parts(HELD_OUT, week))
    return doubts(accuracy, wapes, noise)


@weekly_asset(FORECAST, deps=[DEMAND_MODEL, PROMOTION_PLAN, *catalogue.READS], group="learning")
def forecast(week: date, project: Project) -> Output:
    """One row per store and product: this week's demand at today's regular prices, with all its promotions."""
    from retail_assets.demand import learn, stored

    rows = catalogue.load(project.store, week, project.settings).rows()
    catalogue.keep(project.store, week)
    return learn.forecast(stored.load(project.store, week), rows)
