"""The regular price that lies under promotions, week by week.

A `list_price` settles it, if shoppers regularly pay that price. Otherwise a price below the regular one is a temporary
cut while it is flagged as a promotion. Where the history shows that cuts often go unflagged, a dip that soon recovers
is one too. A stray week far above all that is regularly paid sets no price for the weeks after it.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Indices, combined, in_series, numbered

# In logs, and off round percentages, so that rounding in another currency cannot tip a price over one.
LEAST_CUT = 0.0093
DEEP_CUT = 0.1233
SHORT_DIP, LONG_DIP, LONGEST_PROMOTION = 2, 8, 26
UNFLAGGED_SHARE = 0.004
SAME_PRICE, STRAY_RISE, NEW_LIST_PRICE = 0.0302, 0.1007, 0.1823
# A list price is seldom charged below this share of the weeks, and a cut that stands longer than this is the price.
SELDOM, WEEKS_OF_EVIDENCE, LONGEST_CUT = 0.12, 52, 13
CELLS_AT_ONCE = 50_000


def regular_prices(sales: pd.DataFrame) -> Floats:
    """Each row's regular price, from these rows only. It is never below the price charged."""
    price = _numbers(sales, "price")
    if "shelf_price" in sales:
        price = np.where((given := _numbers(sales, "shelf_price")) > 0, given, price)
    # While some shoppers pay in full, the discounts that others get leave the shelf price as it is.
    listed, charged = _numbers(sales, "list_price"), np.fmax(_numbers(sales, "full_price"), price)
    place, shape = _places(sales)

    def grid(values: np.ndarray, elsewhere: float | bool) -> np.ndarray:
        filled = np.full(shape, elsewhere)
        filled.ravel()[place] = values
        return filled

    shelf, flagged = grid(_log(charged), np.nan), grid(_numbers(sales, "promo") > 0, False)
    sold, believed = np.isfinite(shelf) & ~grid(_numbers(sales, "units") <= 0, False), np.broadcast_to(np.nan, shape)
    if (listed > 0).any():
        believed = grid(_log(listed), np.nan)
        believed[~_in_blocks(_is_charged, believed, shelf, sold)] = np.nan
        if np.isfinite(believed).sum() == len(sales):
            return np.fmax(listed, charged)
    stray = _in_blocks(_stray, shelf, sold) & ~(believed > shelf + LEAST_CUT)
    usual = [np.where(stray, np.nan, each) if stray.any() else each for each in (shelf, believed)]
    regular = _follow(usual[0], usual[1], flagged)
    cut = np.flatnonzero(((regular != shelf) & ~stray).take(place))
    charged[cut] = _as_seen(regular.take(place[cut]), np.append(charged, listed[listed > 0]))
    return charged


def _places(sales: pd.DataFrame) -> tuple[Indices, tuple[int, int]]:
    """Each row's place in a grid (weeks, series), and its shape. A series' rows follow each other without gaps."""
    keys = [sales[key] for key in ("store", "sku") if key in sales]
    series, distinct = numbered(combined(*keys) if keys else np.zeros(len(sales), np.int64))
    dates = pd.to_datetime(sales["date"], cache=False)
    week = pd.factorize(dates, sort=True, use_na_sentinel=False, size_hint=WEEKS_OF_EVIDENCE)[0]
    position, _ = in_series(series, week)
    return position * len(distinct) + series, (position.max() + 1, len(distinct))


def _in_blocks(test: Callable[..., Flags], *grids: np.ndarray) -> Flags:
    """A test of each series by itself, on so few at a time that its many passes stay in the processor's cache."""
    firsts = range(0, grids[0].shape[1], at_once := CELLS_AT_ONCE // len(grids[0]) + 1)
    return np.hstack([test(*(grid[:, first : first + at_once].copy() for grid in grids)) for first in firsts])


def _is_charged(listed: Floats, price: Floats, sold: Flags) -> Flags:
    """(weeks, series): whether the week's list price is one that shoppers pay, or close to one that they paid."""
    cut = listed > price + LEAST_CUT
    if not cut.any():
        return ~cut
    in_full = sold & ~cut
    seldom = _around(in_full) < SELDOM * _around(sold)
    dearest = _dearest_around(np.where(in_full, price, np.nan))
    # A list price that appears over a price which did not fall is decoration.
    decorative = ~(listed <= dearest + NEW_LIST_PRICE) | (price > dearest - LEAST_CUT) & (listed > dearest + LEAST_CUT)
    step = cut & (np.abs(np.diff(price, axis=0, prepend=np.nan)) < LEAST_CUT) & np.roll(cut, 1, axis=0)
    return ~cut | ~(seldom | decorative | (_run_lengths(step) > LONGEST_CUT))


def _around(flags: Flags) -> Floats:
    """How many of the last `WEEKS_OF_EVIDENCE` weeks are flagged. A series' first weeks count those ahead instead."""
    total = np.cumsum(np.concatenate([np.zeros_like(flags[:1]), flags]), axis=0, dtype=np.int32)
    end = np.minimum(np.maximum(np.arange(len(flags)) + 1, WEEKS_OF_EVIDENCE), len(flags))
    return total[end] - total[np.maximum(end - WEEKS_OF_EVIDENCE, 0)]


def _dearest_around(price: Floats) -> Floats:
    """The highest price of the same weeks."""
    from scipy.ndimage import maximum_filter1d

    known = np.nan_to_num(price, nan=-np.inf)
    highest = maximum_filter1d(known, WEEKS_OF_EVIDENCE, axis=0, mode="nearest", origin=(WEEKS_OF_EVIDENCE - 1) // 2)
    highest[:WEEKS_OF_EVIDENCE] = known[:WEEKS_OF_EVIDENCE].max(axis=0)
    return highest


def _run_lengths(continues: Flags) -> Indices:
    """The length of the run that each week is part of, where `continues` joins a week to the one before."""
    run = np.cumsum(~continues.T.ravel())
    return np.bincount(run)[run].reshape(continues.T.shape).T


def _stray(price: Floats, sold: Flags) -> Flags:
    """(weeks, series): prices paid in under three weeks, far above all others in a series that mostly keeps to its
    prices. The last two weeks alike are a new price."""
    reach, paid = LONGEST_CUT, np.where(sold, price, np.nan).astype(np.float32)
    padded = np.pad(paid, [(reach, reach), (0, 0)], constant_values=np.nan)
    repeats, apart = np.zeros(price.shape, dtype=np.int8), np.empty_like(paid)
    charged = price.astype(np.float32)
    for shift in range(2 * reach + 1):
        repeats += np.abs(np.subtract(padded[shift:][: len(price)], charged, out=apart), out=apart) < SAME_PRICE
    rare = np.isfinite(price) & (repeats < 3)
    usual = np.pad(np.where(repeats >= 3, paid, np.nan), [(reach, reach), (0, 0)], constant_values=np.nan)
    highest = np.full_like(paid, np.nan)
    for shift in range(2 * reach + 1):
        np.fmax(highest, usual[shift:][: len(price)], out=highest)
    week, series = np.nonzero(rare & (price > highest + STRAY_RISE))
    window = week[:, None] + np.arange(2 * reach + 1), series[:, None]
    stray = np.zeros(price.shape, dtype=bool)
    stray[week, series] = np.isfinite(usual[window]).sum(axis=1) > 0.4 * np.isfinite(padded[window]).sum(axis=1)
    last, columns = np.isfinite(price).cumsum(axis=0).argmax(axis=0), np.arange(price.shape[1])
    standing = (last > 0) & (np.abs(paid[last, columns] - paid[last - 1, columns]) < LEAST_CUT)
    stray[last[standing], columns[standing]] = stray[last[standing] - 1, columns[standing]] = False
    return stray


def _numbers(sales: pd.DataFrame, column: str) -> Floats:
    if column not in sales:
        return np.broadcast_to(np.nan, len(sales))
    return pd.to_numeric(sales[column], errors="coerce").to_numpy(np.float64, na_value=np.nan)


def _log(prices: Floats) -> Floats:
    return np.log(prices if (prices > 0).all() else np.where(prices > 0, prices, np.nan))


def _as_seen(logs: Floats, prices: Floats) -> Floats:
    """The very prices that these logs came from, which exp would miss by a last digit."""
    seen = np.sort(pd.unique(prices))
    seen = seen[seen > 0]
    return np.append(seen, np.nan)[np.searchsorted(np.log(seen), logs - 1e-13)]


def _highest_ahead(price: Floats, weeks: int) -> Floats:
    highest = np.full_like(price, np.nan)
    for ahead in range(1, weeks + 1):
        np.fmax(highest[:-ahead], price[ahead:], out=highest[:-ahead])
    return highest


def _dips(price: Floats) -> Flags:
    around = np.minimum(_highest_ahead(price, SHORT_DIP), _highest_ahead(price[::-1], SHORT_DIP)[::-1])
    return price < around - DEEP_CUT


def _cuts_go_unflagged(price: Floats, flagged: Flags) -> bool:
    dips = _in_blocks(_dips, price)
    unflagged = (dips & ~flagged).sum()
    return bool(unflagged > max(UNFLAGGED_SHARE * np.isfinite(price).sum(), 0.05 * dips.sum()))


def _follow(price: Floats, listed: Floats, flagged: Flags) -> Floats:
    """Walks all series (weeks, series) forward at once, holding the regular price through each cut."""
    loose = _cuts_go_unflagged(price, flagged)
    if loose:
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
