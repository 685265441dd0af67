"""The seasonal curve and the price effect that each product borrows from the other products of its cluster."""

import numpy as np
import pandas as pd
from scipy import sparse

from retail_assets.demand.series import SeriesIndex
from retail_assets.demand.structured.calendar import week_of_year

FULL_WEIGHT_UNITS = 10.0
PRIOR_UNITS = 5.0


def borrowed_seasons(sales: pd.DataFrame, index: SeriesIndex, seasons: pd.DataFrame | None) -> pd.DataFrame | None:
    """52 log factors for each product, by sku. None of its own sales are in them, so their weight is fitted fairly."""
    if seasons is None or seasons["cluster"].nunique() < 2:
        return None
    clusters = _among(seasons, index.skus)["cluster"].dropna()
    clusters = clusters[~clusters.index.duplicated()]
    product = clusters.index.get_indexer(index.skus)[index.product_of]
    ordinary = (sales["price"] == sales["regular"]) & (sales["promo"] == 0) & ~sales["sold_out"]
    ordinary = ordinary.to_numpy() & (product >= 0)[index.series]
    if not ordinary.any():
        return None
    # (N,52) each: a series' ordinary weeks and their units, by week of the year.
    cell = index.series * 52 + week_of_year(index.first_day + 7 * np.arange(index.weeks))[index.week]
    count, units = (
        np.bincount(cell, each, 52 * len(product)).reshape(-1, 52) for each in (ordinary, ordinary * sales["units"])
    )
    weight = 1 / (1 + units.sum(axis=1) / np.maximum(count.sum(axis=1), 1) / FULL_WEIGHT_UNITS)
    by_product = sparse.csr_array((weight, (product.clip(0), np.arange(len(product)))), (len(clusters), len(product)))
    cluster, curves = pd.factorize(clusters)[0], np.ones((len(clusters), 52))
    sold = _of_others(by_product @ units, cluster)
    # Again, because a series that covers part of a year has a mean that holds part of the season.
    for _ in range(3):
        rate = units.sum(axis=1) / np.maximum(np.vecdot(count, curves[product]), 1e-9)
        expected = _of_others(by_product @ (rate[:, None] * count), cluster)
        curves = (sold + PRIOR_UNITS) / (expected + PRIOR_UNITS)
    logs = np.log(curves)
    return pd.DataFrame(np.round(logs - logs.mean(axis=1, keepdims=True), 9), index=clusters.index)


def price_factors(seasons: pd.DataFrame | None, skus: np.ndarray) -> pd.Series:
    """By sku: what each product's cluster multiplies its response to price by; 1 where it lends nothing."""
    if seasons is None or "price_factor" not in seasons:
        return pd.Series(1.0, skus)
    return _among(seasons, skus)["price_factor"].groupby(level=0).first().reindex(skus).fillna(1).astype(float)


def _among(seasons: pd.DataFrame, skus: np.ndarray) -> pd.DataFrame:
    """These products' rows, by sku. A part of a large range has few of them all."""
    rows = seasons.set_index(seasons["sku"].astype(str))
    return rows[rows.index.isin(skus)]


def _of_others(own: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """(products, 52): the sum over the rest of each product's cluster, lightly smoothed."""
    totals = np.zeros((cluster.max() + 1, 52))
    np.add.at(totals, cluster, own)
    others = np.maximum(totals[cluster] - own, 0)
    return others + (np.roll(others, 1, axis=1) + np.roll(others, -1, axis=1)) / 2
