"""The last gate: compares a price with what shoppers really paid for the product lately.

It works from the stored sales lines, and shares no code with the reader, the catalogue or the demand model, so that
a fault in how they settle today's price cannot also hide from this check.

Each week in which a product sold gives its dearest and its cheapest line, over all stores. The paid range runs from
the second cheapest to the second dearest of the latest such weeks. So no single line or week sets it, deals widen it
only downwards, and a slow seller is judged on as many weeks as a fast one.
"""

from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from retail_assets.owner import Owner
from retail_assets.settings import Settings
from retail_assets.warehouse import Store
from retail_assets.warehouse.files import signature
from retail_assets.warehouse.tables.inputs import RAW_SALES
from retail_assets.warehouse.views import capped, rows_of

READS = (RAW_SALES,)
# Longer than half a year's promotion, so that the regular price before it is still in the range.
SELLING_WEEKS = 30
# With fewer weeks than this there is no telling which is the odd one, and all count.
FEWEST_TO_TRIM = 4
FAR = 0.25
# The most that rounding to the nearest price ending can take off.
ENDING_SHIFT = 0.5
ROUNDING = 1e-6
MERCHANTS_OWN = (Owner.OVERRIDE, Owner.PROMOTION)


def paid_ranges(store: Store, week: date) -> pd.DataFrame:
    """What one unit of each product was paid for before `week`, in shelf prices. Products never sold have no row.

    The columns are `sku`, the range `low` and `high`, and `lowest`, which counts the odd week too.
    """
    return _paid_ranges(store.root, week, signature(store.files(RAW_SALES))).copy()


def doubts(listings: pd.DataFrame, paid: pd.DataFrame, subject: str = "Today's price") -> pd.Series:
    """For each row's `sku` and today's `price`: "", or a sentence if that price lies far outside the paid range."""
    ranges, price = _for_rows(listings, paid), listings["price"]
    far = _outside(price, ranges["low"] * (1 - FAR), ranges["high"] * (1 + FAR))
    return _sentences(subject, price, ranges, far)


def objections(prices: pd.DataFrame, paid: pd.DataFrame, settings: Settings) -> pd.Series:
    """For each row of `prices.csv`: "", or a sentence if its new price lies far outside the paid range.

    Far is 25%, or as far as the settings let one week's plan go. Clearance may go to the foot of its ladder. Prices
    that stay as they are, overrides and planned promotions are not ours to object to.
    """
    ranges, price = _for_rows(prices, paid), prices["price"]
    rise, fall = (_reach(prices, settings, key) for key in ("max_rise", "max_fall"))
    floor = ranges["low"] * (1 - fall)
    ladders = {Owner.MARKDOWN: settings.markdown.discounts, Owner.PRODUCTION: settings.production.discounts}
    for owner, ladder in ladders.items():
        foot = floor * (1 - max(ladder, default=0)) - ENDING_SHIFT
        floor = floor.mask(prices["owner"] == owner, np.fmin(foot, ranges["lowest"]))
    ours = ((price - prices["current_price"]).abs() > ROUNDING) & ~prices["owner"].isin(MERCHANTS_OWN)
    return _sentences("The planned price", price, ranges, ours & _outside(price, floor, ranges["high"] * (1 + rise)))


@lru_cache(maxsize=1)
def _paid_ranges(root: Path, week: date, _signature: str) -> pd.DataFrame:
    place = f"CASE WHEN len(lows) < {FEWEST_TO_TRIM} THEN 1 ELSE 2 END"
    store = Store(root)
    with capped(store) as connection:
        return connection.execute(
            f"""
            WITH weeks AS (
                SELECT sku, ($week - date - 1) // 7 AS ago, min(price) AS low, max(price) AS high
                FROM ({rows_of(store, RAW_SALES)})
                WHERE date < $week AND reason IS NULL AND units > 0 AND price > 0 GROUP BY sku, ago),
            lately AS (
                SELECT sku, list_sort(arg_min(low, ago, {SELLING_WEEKS})) AS lows,
                    list_reverse_sort(arg_min(high, ago, {SELLING_WEEKS})) AS highs
                FROM weeks GROUP BY sku)
            SELECT sku, lows[{place}] AS low, highs[{place}] AS high, lows[1] AS lowest FROM lately ORDER BY sku""",
            {"week": week},
        ).df()


def _for_rows(rows: pd.DataFrame, paid: pd.DataFrame) -> pd.DataFrame:
    """The range of each row's product. Codes that differ only in case may have been read as one, so they share it."""
    codes = paid["sku"].astype("str").str.lower()
    shared = paid.groupby(codes).agg({"low": "min", "high": "max", "lowest": "min"})
    return shared.reindex(rows["sku"].astype("str").str.lower()).set_axis(rows.index)


def _reach(prices: pd.DataFrame, settings: Settings, key: str) -> pd.Series:
    """The share by which each row may leave the paid range. A rule for some brands or stores counts for all."""
    reach = pd.Series(FAR, index=prices.index)
    for limits in (settings.pricing, *settings.pricing.rules):
        allowed = getattr(limits, key)
        applies = np.ones(len(prices), dtype=bool)
        for column in ("sku", "category"):
            if names := getattr(limits, column, None):
                applies &= prices[column].isin(names).to_numpy()
        reach = reach.mask(applies, reach.clip(lower=(limits.max_change or 0) if allowed is None else allowed))
    return reach


def _outside(price: pd.Series, floor: pd.Series, ceiling: pd.Series) -> pd.Series:
    return (price < floor - ROUNDING) | (price > ceiling + ROUNDING)


def _sentences(subject: str, price: pd.Series, ranges: pd.DataFrame, far: pd.Series) -> pd.Series:
    def sentence(price: float, low: float, high: float) -> str:
        span = " to ".join(dict.fromkeys((f"{low:.2f}", f"{high:.2f}")))
        side = "above" if price > high else "below"
        return f"{subject} of {price:.2f} is far {side} what shoppers have paid lately ({span})"

    sentences = np.full(len(price), "", dtype=object)
    sentences[far.to_numpy()] = list(map(sentence, price[far], ranges["low"][far], ranges["high"][far]))
    return pd.Series(sentences, index=price.index, dtype="str")
