"""The regular price that lies under promotions.

A `list_price` settles it. Otherwise a price below the regular one is a temporary cut while it is flagged as a
promotion. Where the history shows that cuts often go unflagged, a dip that soon recovers is one too.
"""

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Indices

# In logs, and off round percentages, so that rounding in another currency cannot tip a price over one.
LEAST_CUT = 0.0093
DEEP_CUT = 0.1233
SHORT_DIP, LONG_DIP, LONGEST_PROMOTION = 2, 8, 26
UNFLAGGED_SHARE = 0.004


def regular_prices(sales: pd.DataFrame) -> Floats:
    """Each row's regular price, from these rows only. It is never below the price charged."""
    price = _numbers(sales, "shelf_price")
    price = np.where(price > 0, price, _numbers(sales, "price"))
    listed = _numbers(sales, "list_price")
    if (listed > 0).all():
        return np.fmax(listed, price)
    series = sales.groupby([key for key in ("store", "sku") if key in sales], sort=False, dropna=False).ngroup()
    order = np.lexsort((pd.to_datetime(sales["date"], cache=False).to_numpy(), series.to_numpy()))
    place = _places(series.to_numpy()[order])
    grids = np.full((3, place[0].max() + 1, place[1].max() + 1), np.nan)
    for grid, values in zip(grids, (_log(price), _log(listed), _numbers(sales, "promo")), strict=True):
        grid[place] = values[order]
    logs = np.empty(len(sales))
    logs[order] = _follow(grids[0], grids[1], grids[2] > 0)[place]
    return _as_seen(logs, np.concatenate([price, listed]))


def _numbers(sales: pd.DataFrame, column: str) -> Floats:
    if column not in sales:
        return np.full(len(sales), np.nan)
    return pd.to_numeric(sales[column], errors="coerce").to_numpy(np.float64, na_value=np.nan)


def _log(prices: Floats) -> Floats:
    return np.log(np.where(prices > 0, prices, np.nan))


def _as_seen(logs: Floats, prices: Floats) -> Floats:
    """The very prices that these logs came from, which exp would miss by a last digit."""
    seen = np.sort(pd.unique(prices[prices > 0]))
    return np.append(seen, np.nan)[np.searchsorted(np.log(seen), logs - 1e-13)]


def _places(series: Indices) -> tuple[Indices, Indices]:
    """For sorted series numbers, each row's position in its series, and the series."""
    return np.arange(len(series)) - np.searchsorted(series, np.arange(series[-1] + 1))[series], series


def _highest_ahead(price: Floats, weeks: int) -> Floats:
    highest = np.full_like(price, np.nan)
    for ahead in range(1, weeks + 1):
        np.fmax(highest[:-ahead], price[ahead:], out=highest[:-ahead])
    return highest


def _cuts_go_unflagged(price: Floats, flagged: Flags) -> bool:
    around = np.minimum(_highest_ahead(price, SHORT_DIP), _highest_ahead(price[::-1], SHORT_DIP)[::-1])
    dips = price < around - DEEP_CUT
    unflagged = (dips & ~flagged).sum()
    return bool(unflagged > max(UNFLAGGED_SHARE * np.isfinite(price).sum(), 0.05 * dips.sum()))


def _follow(price: Floats, listed: Floats, flagged: Flags) -> Floats:
    """Walks all series (weeks, series) forward at once, holding the regular price through each cut."""
    loose = _cuts_go_unflagged(price, flagged)
    soon, later = _highest_ahead(price, SHORT_DIP), _highest_ahead(price, LONG_DIP)
    weeks_left = np.isfinite(price)[::-1].cumsum(axis=0)[::-1]
    regular = np.empty_like(price)
    held = later[0] if loose else price[np.argmax(~flagged & np.isfinite(price), axis=0), np.arange(price.shape[1])]
    age = np.zeros(price.shape[1])
    for week, charged in enumerate(price):
        temporary = flagged[week] & (age < (LONGEST_PROMOTION // 2 if loose else LONGEST_PROMOTION))
        if loose:
            may_recover = (later[week] > (charged + held) / 2) | (age + weeks_left[week] <= LONG_DIP // 2)
            temporary |= (charged < held - DEEP_CUT) & may_recover & (age < LONGEST_PROMOTION // 2)
            temporary |= (soon[week] > held - LEAST_CUT) & (age < LONG_DIP)
        cut = temporary & (charged < held - LEAST_CUT)
        held = np.where(cut | np.isnan(charged), held, charged)
        held = np.where(np.isnan(listed[week]), held, np.fmax(listed[week], charged))
        age = np.where(cut, age + 1, 0)
        regular[week] = held
    return regular
