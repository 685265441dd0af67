"""Fits all slow sellers together: units = chance of a sale × its size × the week's factor × the price's."""

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Indices
from retail_assets.demand.plain import Levels, PlainCategory, PriceSlopes, last_regular_prices, plain_category
from retail_assets.demand.series import SeriesIndex, most_by
from retail_assets.demand.slow.price_slopes import price_slopes
from retail_assets.demand.slow.rates import DiscountedCounts, SlowHistory, tuned
from retail_assets.demand.slow.selection import open_weeks, steadiness
from retail_assets.demand.slow.time_effect import time_factor

WHY_SLOW = "It sells too seldom to show what its price does"
WHY_TIERED = "It sells at several prices at once, so its history cannot show what its price does"
# A product that sells somewhere in this share of its weeks shows its price in nearly all of them.
STEADY = 0.9
MEMORY_WEEKS = 52
# A freak order is cut down to the larger of this many of its product's usual ones, and this quantile of all.
FREAK_ORDER, FREAK_QUANTILE = 10, 0.995


def fit_slow_sellers(
    sales: pd.DataFrame,
    whole: SeriesIndex,
    slow: Flags,
    tiered: Flags,
    *,
    recorded_prices: bool,
    absent_is_zero: bool,
    additive: bool,
) -> list[PlainCategory]:
    """One model for each category of the tidy `sales` that has `slow` (P,) sellers. `whole` numbers all the rows.

    Those that are `tiered` (P,) are here because they sell at several prices at once, however often.
    """
    silent = open_weeks(whole.store, whole.week, whole.weeks, sales["units"].to_numpy()) & absent_is_zero
    sales = sales[slow[whole.product]].reset_index(drop=True)
    index = SeriesIndex.of(sales, whole)
    all_units = sales["units"].to_numpy()
    sales = sales.assign(units=_without_freaks(all_units, index.product))
    units, sold_out = sales["units"].to_numpy(), sales["sold_out"].to_numpy()
    category = most_by(index.product, pd.factorize(sales["category"], sort=True)[0], len(index.skus), 0)
    tiered = tiered[slow]
    shown = ~sold_out & ~tiered[index.product]
    if not recorded_prices:
        shown = shown & (units > 0) & (steadiness(sales, index, index.product, absent_is_zero) > STEADY)[index.product]
    last_price = last_regular_prices(sales, index)
    slopes, lift = price_slopes(sales, index, category, shown, last_price)
    # Where prices show only with a sale, so does their lift, and the silent weeks of a deal go uncounted.
    exposure = np.where(sold_out & (units == 0), 0.0, lift)
    history = SlowHistory(index, category, units, exposure, silent[np.isin(whole.stores, index.stores)])
    levels, factors = _levels(history, last_price, _freak_factor(all_units, units, index.weeks))
    fitted = []
    for number, rows in sales.groupby(category[index.product]):
        members, products = category[index.product_of] == number, category == number
        fitted.append(
            plain_category(
                rows,
                SeriesIndex.of(rows, whole),
                Levels(levels.units[members], levels.price[members], levels.variance[members]),
                PriceSlopes(slopes.mean[products], slopes.deviation[products]),
                factors[number],
                why_held=np.where(tiered[products], WHY_TIERED, WHY_SLOW),
                additive=additive,
                memory=MEMORY_WEEKS,
            )
        )
    return fitted


def _without_freaks(units: Floats, product: Indices) -> Floats:
    sizes = pd.Series(units).where(units > 0)
    if sizes.isna().all():
        return units
    by_product = sizes.groupby(product)
    usual = by_product.transform("median").where(by_product.transform("count") > 2, 0.0)
    return np.minimum(units, np.maximum(FREAK_ORDER * usual, sizes.quantile(FREAK_QUANTILE, interpolation="higher")))


def _freak_factor(all_units: Floats, units: Floats, weeks: int) -> float:
    """Freak orders say little of their own products, but keep coming, so all share them, up to a week's total each."""
    return float(np.minimum(all_units, units + units.sum() / weeks).sum() / units.sum()) if units.any() else 1.0


def _levels(history: SlowHistory, last_price: Floats, factor: float) -> tuple[Levels, Floats]:
    """Each series' level, and (categories, AHEAD) the factor on each week to come."""
    index, tuning = history.index, tuned(history)
    product, count = index.product_of, history.category.max() + 1
    category, sizes = history.category[product], OrderSizes(history)
    totals = np.zeros((3, count, index.weeks + 1))
    for week, (counts, exposure, units) in enumerate(history.weeks(tuning.half_life)):
        rate, size = history.rates(counts, tuning), sizes.before(counts)
        mean = rate * size * exposure
        totals[..., week] = [
            np.bincount(category, each, count) for each in (units, mean, mean * size * sizes.lumpiness)
        ]
    sold, expected, variance = totals[..., :-1]
    factors = np.tile(time_factor(sold.sum(axis=0), expected.sum(axis=0), variance.sum(axis=0)), (count, 1))
    if count > 1:
        past = factors[0, : index.weeks]
        factors *= [time_factor(*each) for each in zip(sold, expected * past, variance * past, strict=True)]
    scatter = np.column_stack([size * (sizes.lumpiness - rate), 1 / (tuning.shape + counts.sales)])
    return Levels(mean * factor, last_price, scatter), factors[:, index.weeks :]


class OrderSizes:
    """The units of a week that sells, by product. `lumpiness` is their mean square over their squared mean."""

    def __init__(self, history: SlowHistory) -> None:
        index, sold = history.index, history.units > 0
        self._product, count = index.product_of, len(index.skus)
        product, units = index.product[sold], history.units[sold]
        sales = np.bincount(product, minlength=count)
        own = np.bincount(product, units, count) / np.maximum(sales, 1)
        self._first = np.full(count, np.median(units) if len(units) else 1.0)
        order = np.argsort(-index.week[sold], kind="stable")
        self._first[product[order]] = units[order]
        freedom = (sales - 1).clip(0).sum()
        self.lumpiness = 1 + (((units / own[product] - 1) ** 2).sum() + 0.5) / (freedom + 1)

    def before(self, counts: DiscountedCounts) -> Floats:
        """(N,) the discounted mean, in which the first sale counts as half of a recent one."""
        units, sales = (np.bincount(self._product, each) for each in (counts.units, counts.sales))
        return ((units + self._first / 2) / (sales + 0.5))[self._product]
