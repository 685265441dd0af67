"""One price response for a category's slow sellers, from those whose prices are known whether or not they sold."""

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Indices
from retail_assets.demand.curves import STEEPEST
from retail_assets.demand.plain import UNKNOWN_DEVIATION, UNKNOWN_SLOPES, PriceSlopes
from retail_assets.demand.series import SeriesIndex, least_by

PRIOR_DEVIATION, CLEARLY, NEWTON_STEPS = 3.0, 3.0, 8
# How far a product's slope is taken to lie from its category's, as a share of it.
BETWEEN_PRODUCTS = 0.35


def price_slopes(
    sales: pd.DataFrame, index: SeriesIndex, category: Indices, shown: Flags, last_price: Floats
) -> tuple[PriceSlopes, Floats]:
    """The slopes, and (R,) each row's demand against a plain week at its series' `last_price` (N,).

    `shown` (R,) marks the rows whose prices may be used. They stand for all stores in their product's week.
    """
    slopes = PriceSlopes.unknown(len(index.skus))
    regular = np.log(sales["regular"].to_numpy())
    terms = np.column_stack([regular - last_price[index.series], np.log(sales["price"]) - regular, sales["promo"]])
    if not shown.any():
        return slopes, np.ones(len(sales))
    cell = index.product * index.weeks + index.week
    offers = pd.DataFrame(terms[shown].clip(-2, 2)).groupby(cell[shown]).mean()
    product, week = np.divmod(offers.index.to_numpy(), index.weeks)
    units = sales["units"].groupby(cell).sum()[offers.index].to_numpy()
    begun = np.sort(index.product_of * index.weeks + least_by(index.series, index.week, len(index.codes), index.weeks))
    stores = np.searchsorted(begun, offers.index, side="right") - np.searchsorted(begun, product * index.weeks)
    for rows in pd.Series(product).groupby(category[product]).indices.values():
        mean, deviation = _regression(offers.to_numpy()[rows], units[rows], stores[rows], product[rows], week[rows])
        clear = mean * [-1, -1, 1] > CLEARLY * deviation
        spread = np.minimum(np.hypot(deviation, BETWEEN_PRODUCTS * mean), 0.9 * UNKNOWN_DEVIATION)
        members = np.unique(product[rows])
        slopes.mean[members] = np.where(clear, np.maximum(mean, STEEPEST), UNKNOWN_SLOPES)
        slopes.deviation[members] = np.where(clear, spread, UNKNOWN_DEVIATION)[:2]
    return slopes, np.exp((terms.clip(-2, 2) * slopes.mean[index.product]).sum(axis=1))


def _regression(x: Floats, units: Floats, stores: Indices, product: Indices, week: Indices) -> tuple[Floats, Floats]:
    """Poisson slopes (3,) with a level for each product and week, and their deviations, allowing for lumpy orders.

    A level for each week takes up inflation and seasons, so only prices that move apart from the others count.
    """
    groups = [pd.factorize(each)[0] for each in (product, week)]
    slopes, mean = np.zeros(x.shape[1]), stores.astype(np.float64)
    for _ in range(NEWTON_STEPS):
        within = x
        for group in groups * 3:
            mean = mean * ((np.bincount(group, units) + 1e-9) / np.bincount(group, mean))[group]
        for group in groups * 3:
            sums = np.column_stack([np.bincount(group, mean * column) for column in within.T])
            within = within - (sums / np.bincount(group, mean)[:, None])[group]
        information = (mean * within.T) @ within + np.eye(len(slopes)) / PRIOR_DEVIATION**2
        scores = within * (units - mean)[:, None]
        step = np.linalg.solve(information, scores.sum(axis=0) - slopes / PRIOR_DEVIATION**2).clip(-1, 1)
        slopes, mean = slopes + step, mean * np.exp(x @ step)
    inverse = np.linalg.inv(information)
    by_product = pd.DataFrame(scores).groupby(product).sum().to_numpy()
    sandwiches = [np.diag(inverse @ each.T @ each @ inverse) for each in (scores, by_product)]
    lumpiness = max(((units - mean) ** 2).sum() / max(mean.sum(), 1e-9), 1.0)
    return slopes, np.sqrt(np.maximum.reduce([*sandwiches, lumpiness * np.diag(inverse)]))
