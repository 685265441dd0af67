"""The seasonal curve and the price effect that each product borrows from the other products of its cluster."""

import numpy as np
import pandas as pd

from retail_assets.demand.frames import day_numbers
from retail_assets.demand.structured.calendar import week_of_year

FULL_WEIGHT_UNITS = 10.0
PRIOR_UNITS = 5.0


def borrowed_seasons(sales: pd.DataFrame, seasons: pd.DataFrame | None) -> pd.DataFrame | None:
    """52 log factors for each product, by sku. None of its own sales are in them, so their weight is fitted fairly."""
    if seasons is None or seasons["cluster"].nunique() < 2:
        return None
    clusters = seasons.set_index(seasons["sku"].astype(str))["cluster"].dropna()
    clusters = clusters[~clusters.index.duplicated()]
    codes, skus = pd.factorize(sales["sku"])
    product = clusters.index.get_indexer(skus)[codes]
    ordinary = (product >= 0) & (sales["price"] == sales["regular"]) & (sales["promo"] == 0) & ~sales["sold_out"]
    if not ordinary.any():
        return None
    sales, product = sales.loc[ordinary, ["date", "store", "units"]], product[ordinary]
    store, stores = pd.factorize(sales["store"])
    series, cell = product * len(stores) + store, product * 52 + week_of_year(day_numbers(sales["date"]))
    cluster = pd.factorize(clusters)[0]
    units, count = sales["units"].to_numpy(), np.maximum(np.bincount(series), 1)
    weight = 1 / (1 + np.bincount(series, units) / count / FULL_WEIGHT_UNITS)[series]
    curves = np.ones((len(clusters), 52))
    # Again, because a series that covers part of a year has a mean that holds part of the season.
    for _ in range(3):
        rate = np.bincount(series, units) / np.maximum(np.bincount(series, curves.ravel()[cell]), 1e-9)
        sold, expected = (_of_others(cell, weight * values, cluster) for values in (units, rate[series]))
        curves = (sold + PRIOR_UNITS) / (expected + PRIOR_UNITS)
    logs = np.log(curves)
    return pd.DataFrame(np.round(logs - logs.mean(axis=1, keepdims=True), 9), index=clusters.index)


def price_factors(seasons: pd.DataFrame | None, skus: np.ndarray) -> np.ndarray:
    """(P,) what each product's cluster multiplies its response to price by; 1 where it lends nothing."""
    if seasons is None or "price_factor" not in seasons:
        return np.ones(len(skus))
    return seasons["price_factor"].groupby(seasons["sku"].astype(str)).first().reindex(skus).fillna(1).to_numpy(float)


def _of_others(cell: np.ndarray, values: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """(products, 52): the sum over the rest of each product's cluster, lightly smoothed."""
    own = np.bincount(cell, values, minlength=52 * len(cluster)).reshape(-1, 52)
    totals = np.zeros((cluster.max() + 1, 52))
    np.add.at(totals, cluster, own)
    others = np.maximum(totals[cluster] - own, 0)
    return others + (np.roll(others, 1, axis=1) + np.roll(others, -1, axis=1)) / 2
