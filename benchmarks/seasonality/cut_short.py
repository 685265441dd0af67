"""What the clusters do for real products whose history is cut short."""

from datetime import timedelta

import numpy as np
import pandas as pd

from benchmarks.harness import benchmark
from benchmarks.seasonality.forecasts import grocery_sales
from retail_assets.demand import DemandModel
from retail_assets.demand.frames import further_columns
from retail_assets.seasonality.planning.week import plan
from retail_assets.settings.demand import DemandSettings
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.warehouse.tables.seasonality import SKU_CLUSTERS

CUTS, ROTATIONS, AHEAD = (0, 8, 26, 52), 9, 13
WAYS = ("no clusters", "as chosen", "four, seasons only", "four, with price effects")


def cut_short(sales, rotation, first_origin):
    """The history with four ninths of the products cut, the weeks to forecast of those, and the planned week."""
    origin = first_origin + timedelta(weeks=5 * rotation)
    recent = sales[sales["date"].between(origin - timedelta(weeks=60), origin - timedelta(weeks=53))]
    products = recent.drop_duplicates("sku").sort_values(["category", "sku"])["sku"]
    group = (np.arange(len(products)) + rotation) % ROTATIONS
    kept = pd.Series(group, products).map({2 * place: weeks for place, weeks in enumerate(CUTS)})
    sales = sales.assign(kept=sales["sku"].map(kept))
    age = (origin - sales["date"]).dt.days / 7
    ahead = sales[age.between(1 - AHEAD, 0) & sales["kept"].notna()]
    return sales[(age > 0) & ~(age > sales["kept"])].drop(columns="kept"), ahead, origin.date()


def _forecasts(before, ahead, week):
    chosen, four = (plan(before, week, SeasonalitySettings(clusters=count)).tables[SKU_CLUSTERS] for count in (None, 4))
    rows, found = ahead.drop(columns=["units", "revenue", "kept"]), ahead[["sku", "kept", "units"]].assign(week=week)
    ways = dict(zip(WAYS, (None, chosen, four.drop(columns="price_factor"), four), strict=True))
    for way, clusters in ways.items():
        if clusters is not None and clusters["cluster"].nunique() == 1:
            found[way] = found[WAYS[0]]
        else:
            model = DemandModel(DemandSettings(boost=False)).fit(before, clusters, further_columns(before))
            found[way] = model.predict(rows)
    return found.assign(clusters=chosen["cluster"].nunique())


@benchmark("Real products cut to 8, 26 and 52 weeks")
def short_histories():
    """Every seventh store of dunnhumby's "Breakfast at the Frat", without boosting. In each of nine fits, five weeks
    apart, a ninth of the products loses all but its last 0, 8, 26 or 52 weeks, so that all take the cuts in turn. The
    figures are their WAPE over the next 13 weeks, by store and week, with prices and promotions known.
    """
    sales = grocery_sales()
    sales = sales[sales["store"].isin(sorted(sales["store"].unique())[4::7])]
    first = sales["date"].max() - timedelta(weeks=5 * (ROTATIONS - 1) + AHEAD - 1)
    found = pd.concat([_forecasts(*cut_short(sales, rotation, first)) for rotation in range(ROTATIONS)])
    counts = ", ".join(map(str, found.groupby("week")["clusters"].first()))
    for kept, rows in found.groupby("kept"):
        wapes = {way: f"{(rows[way] - rows['units']).abs().sum() / rows['units'].sum():.3f}" for way in WAYS}
        yield {"weeks kept": int(kept), "products": rows["sku"].nunique(), **wapes, "clusters chosen": counts}
