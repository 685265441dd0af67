"""Tells slow sellers from the rest, and mends the prices of the weeks in which a store sold nothing.

A till records a price only when something sells. A discount then always comes with a sale, and a regression takes it
for the cause: a product that sells in half of its weeks seems to double under any discount.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Indices, in_order, numbered
from retail_assets.demand.series import SeriesIndex, least_by, most_by

# A product is slow if a week with a sale is followed by another less often than this: over all stores where prices
# are recorded in every week; the same where they are not; and then also within its stores.
RARELY, NOT_STEADILY, RARELY_IN_A_STORE = 0.25, 0.75, 0.1
# With this many sales a week, chance leaves a week empty less than once in a hundred.
BRISK = 5
LEAST_DROP, BY_CHANCE = 0.01, 0.6
# Prices are far apart from this log ratio, and are side by side if it shows in this share of steady weeks.
FAR_APART, SIDE_BY_SIDE = 0.1503, 0.04


def slow_sellers(sales: pd.DataFrame, index: SeriesIndex, recorded_prices: bool, absent_is_zero: bool) -> Flags:
    """(P,) the products that sell too seldom for a model of their own."""
    count, units = len(index.skus), sales["units"].to_numpy()
    slow = steadiness(sales, index, index.product, absent_is_zero) < (RARELY if recorded_prices else NOT_STEADILY)
    if not recorded_prices and len(index.stores) > 1:
        slow |= steadiness(sales, index, index.series, absent_is_zero) < RARELY_IN_A_STORE
    # A brisk product's missing rows were not recorded: they are no silence.
    life = most_by(index.series, index.week, len(index.codes), 0) + 1
    life -= least_by(index.series, index.week, len(index.codes), index.weeks)
    sold, selling, silent = (np.bincount(index.product, each, count) for each in (units, units > 0, units <= 0))
    brisk = (silent == 0) & (selling >= 2 * BRISK) & (sold >= BRISK * np.bincount(index.product_of, life))
    return (slow & ~brisk) | (sold == 0)


def sold_at_several_prices(sales: pd.DataFrame, index: SeriesIndex) -> Flags:
    """(P,) the products whose weekly price tells who bought, such as trade or retail, and not what was on offer.

    Their typical price jumps to and fro without a promotion. That alone could be unflagged deals, so their category
    must also show prices far apart side by side, in weeks when the typical price stands still.
    """
    count, gap = len(index.skus), np.abs(np.log(sales["mean_price"] / sales["price"]).to_numpy())
    if not (gap > FAR_APART).any():
        return np.zeros(count, dtype=bool)
    rows = np.flatnonzero(sales["units"] > 0)
    rows = rows[in_order((index.series * index.weeks + index.week)[rows])]
    plain = (sales["promo"] == 0).to_numpy()[rows]
    comparable = (np.diff(index.series[rows]) == 0) & plain[1:] & plain[:-1]
    step = np.where(comparable, np.abs(np.diff(np.log(sales["price"].to_numpy()[rows]))), np.nan)
    jumpy = np.bincount(index.product[rows[1:]], step > FAR_APART, count) >= 2
    still = rows[1:-1][(step[1:] < LEAST_DROP) & (step[:-1] < LEAST_DROP)]
    still = still[jumpy[index.product[still]]]
    category = most_by(index.product, pd.factorize(sales["category"])[0], count, 0)
    apart, weeks = (
        np.bincount(category[index.product[still]], each, category.max() + 1) for each in (gap[still] > FAR_APART, None)
    )
    return jumpy & (apart > SIDE_BY_SIDE * weeks + 2)[category]


def steadiness(sales: pd.DataFrame, index: SeriesIndex, group: Indices, absent_is_zero: bool) -> Floats:
    """(P,) how often a `group`'s next sale came in its very next week on offer.

    Unlike the share of weeks that sold, this is not lowered by a late launch, an early end or an off season.
    """
    cell, keys = numbered(group * index.weeks + index.week)
    sold, offered = (np.bincount(cell, each) > 0 for each in (sales["units"] > 0, ~sales["sold_out"]))
    product = most_by(cell, index.product, len(keys), 0)
    is_open = open_weeks(np.zeros_like(index.store), index.week, index.weeks, sales["units"].to_numpy())[0]
    passed = np.cumsum(is_open)[keys % index.weeks] if absent_is_zero else np.arange(len(keys))
    clock = (passed - np.cumsum(~sold & ~offered))[sold]
    same = np.diff(keys[sold] // index.weeks) == 0
    owner, steady = product[sold][1:][same], np.diff(clock)[same] <= 1
    steps, steady_steps = (np.bincount(owner, each, len(index.skus)) for each in (None, steady))
    typical = np.median(steady_steps[steps > 0] / steps[steps > 0]) if steps.any() else 1.0
    # A product with one sale is judged by the shop's typical product, and by the weeks on offer since.
    waits = np.bincount(product, ~sold & offered, len(index.skus)) * (steps == 0)
    found = (steady_steps + typical) / (steps + 1 + waits)
    # Among a few sales, some fall in neighbouring weeks by chance. Their mean distance is the surer sign.
    pace = (steps + typical) / (np.bincount(owner, np.diff(clock)[same], len(index.skus)) + 1)
    return np.where(found < BY_CHANCE, np.minimum(found, 1.5 * pace), found)


def open_weeks(store: Indices, week: Indices, weeks: int, units: Floats) -> Flags:
    """(S,T) the weeks in which each store traded. Only a busy store's empty week means that it did not."""
    cell, size = store * weeks + week, (store.max() + 1) * weeks
    rows, selling = (np.bincount(cell, each, size).reshape(-1, weeks) for each in (None, units > 0))
    busy = selling.sum(axis=1) >= BRISK * (rows > 0).sum(axis=1)
    return (rows > 0) | ~busy[:, None]


def prices_are_recorded(sales: pd.DataFrame, index: SeriesIndex) -> bool:
    """Whether weeks without a sale show their own prices. A price that is only carried forward never drops in one."""
    silent = (sales["units"] <= 0).to_numpy()
    if not silent.any():
        return False
    price, ever_silent = sales["price"].to_numpy(), (np.bincount(index.series[silent], None, len(index.codes)) > 0)
    among = ever_silent[index.series]
    drops = among & (index.previous >= 0) & (price < np.exp(-LEAST_DROP) * price[index.previous])
    return bool((drops & silent).sum() > 0.15 * silent.sum() / among.sum() * drops.sum())


def with_borrowed_prices(sales: pd.DataFrame, index: SeriesIndex, drivers: Sequence[str]) -> pd.DataFrame:
    """Each store that sold nothing takes the week's deal and regular price from one of the stores that sold.

    They lend in turn. Their mean would leave every unusual discount with a store that sold, and so with a sale.
    """
    silent = (sales["units"] <= 0).to_numpy()
    wanted = (np.bincount(index.product, silent) > 0.02 * np.bincount(index.product))[index.product]
    if len(index.stores) == 1 or not wanted.any():
        return sales
    cell, regular = index.product * index.weeks + index.week, sales["regular"].to_numpy()
    sizes, size = np.unique(np.bincount(index.series, sales["units"]), return_inverse=True)
    order = in_order(cell * len(sizes) + size[index.series])
    lenders, takers = order[(wanted & ~silent)[order]], order[(wanted & silent)[order]]
    first, end = np.searchsorted(cell[lenders], [cell[takers], cell[takers] + 1])
    takers, first, count = takers[end > first], first[end > first], (end - first)[end > first]
    turn = np.arange(len(takers)) - np.searchsorted(cell[takers], cell[takers]) + index.week[takers]
    lender = lenders[first + turn % count]
    # A store that is dearer than the rest in the weeks when it sells stays so in the others.
    against_chain = regular[lenders] / pd.Series(regular[lenders]).groupby(cell[lenders]).transform("median")
    dearer = against_chain.groupby(index.series[lenders]).median().reindex(range(len(index.codes)), fill_value=1.0)
    scale = dearer.to_numpy()[index.series[takers]] / dearer.to_numpy()[index.series[lender]]
    mended = {name: sales[name].to_numpy(copy=True) for name in ("price", "regular", "promo", *drivers)}
    for name, values in mended.items():
        values[takers] = values[lender] * (scale if name in ("price", "regular") else 1)
    return sales.assign(**mended)
