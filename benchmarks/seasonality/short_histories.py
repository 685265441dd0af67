"""What the clusters do for real products whose history is cut short."""

from datetime import timedelta

import numpy as np
import pandas as pd

from benchmarks.seasonality.forecasts import grocery_sales

CUTS, ROTATIONS, AHEAD, STORES = (0, 8, 26, 52), 9, 13, 12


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
