"""Where each markdown stands, as the sales show it. What an earlier plan advised plays no part."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.demand import regular_prices
from retail_assets.solving.memory import give_back
from retail_assets.warehouse.parts import in_turn

KEY = ["store", "sku"]
HISTORY_WEEKS = 39
# Coupons and returns move a week's average price by about this much with no change on the shelf.
NOISE = 0.02
LEAST_MARKDOWN = 0.07


def starts(listed: pd.DataFrame, sales: Iterable[pd.DataFrame], catalogue: Catalogue) -> pd.DataFrame:
    """Where each listing starts from: its `full_price`, `current_discount` and `weeks_since_step`.

    It is `flagged` if its product was on promotion last week. `sales` are recent weeks, in parts of whole products.
    """
    product, skus = pd.factorize(listed["sku"])
    store, stores = pd.factorize(listed["store"])
    found, flagged = [], np.zeros(len(skus), bool)
    give_back()
    for seen, promoted in in_turn(partial(_seen, stores, skus, catalogue), sales):
        found.append(seen)
        flagged[promoted] = True
    give_back()
    seen = pd.concat(found).reindex(store * len(skus) + product).set_axis(listed.index)
    # Without a list price that is believed, a markdown that has stood for some weeks would pass for the regular price.
    unlisted = seen["listed"].isna() | (seen["listed"] > seen["highest"] * (1 + NOISE))
    marked_down = unlisted & (listed["price"] < seen["highest"] * (1 - LEAST_MARKDOWN))
    full = seen["highest"].round(2).where(marked_down, listed["price"])
    discount = 1 - seen["last"].round(2).clip(lower=0.01) / full
    discount = discount.where(discount >= NOISE, 0.0)
    since = (pd.Timestamp(catalogue.week) - seen["stepped"]).dt.days // 7
    started = {"full_price": full, "current_discount": discount, "weeks_since_step": since.where(discount > 0)}
    return pd.DataFrame(started | {"flagged": flagged[product]}, copy=False)


def _seen(
    stores: pd.Index, skus: pd.Index, catalogue: Catalogue, sales: pd.DataFrame
) -> tuple[pd.DataFrame, np.ndarray]:
    """What the sales show of each listing, by store × products + product, and the products on promotion last week."""
    rows = _charged(sales, catalogue)
    rows = rows.assign(store=_numbers(rows["store"], stores), sku=_numbers(rows["sku"], skus))
    promoted = _numbers(_promoted_last_week(sales, catalogue), skus)
    rows = rows[rows["sku"] < len(skus)].sort_values([*KEY, "date"], ignore_index=True)
    rows["series"] = rows["store"] * len(skus) + rows["sku"]
    rows = rows[~_in_a_deal(rows)].reset_index(drop=True)
    before = rows["price"].shift().where(rows["series"] == rows["series"].shift())
    rows = rows.assign(steady=_steady(rows), stepped=rows["date"].where(rows["price"] < before * (1 - NOISE)))
    seen = rows.groupby("series").agg(
        highest=("steady", "max"), last=("price", "last"), listed=("list_price", "last"), stepped=("stepped", "last")
    )
    return seen, promoted[promoted < len(skus)]


def _numbers(names: pd.Series, known: pd.Index) -> np.ndarray:
    """Each name's place among the known ones. Others are numbered after them."""
    codes, distinct = pd.factorize(names)
    places, found = len(known) + np.arange(len(distinct)), distinct.get_indexer(known)
    places[found[found >= 0]] = np.flatnonzero(found >= 0)
    return places[codes]


def _promoted_last_week(sales: pd.DataFrame, catalogue: Catalogue) -> pd.Series:
    rows = sales.reindex(columns=["sku", "date", "promo"])
    last_week = pd.to_datetime(rows["date"], cache=False) == pd.Timestamp(catalogue.week) - pd.Timedelta(weeks=1)
    return rows.loc[last_week & (rows["promo"].astype(float) > 0), "sku"]


def _in_a_deal(rows: pd.DataFrame) -> pd.Series:
    """The last weeks' flagged cut, where the product has had deals as long that ended. Some shops flag markdowns too,
    so a flag alone does not tell."""
    if rows.empty:
        return pd.Series(False, index=rows.index)
    cut = ((rows["promo"].astype(float) > 0) & (rows["price"] < regular_prices(rows) * (1 - NOISE))).to_numpy()
    first, series = _series(rows)
    run = (first | (cut != np.roll(cut, 1))).cumsum()
    weeks, current = np.bincount(run)[run], run == np.maximum.reduceat(run, np.flatnonzero(first))[series]
    longest = np.maximum.reduceat(weeks * (cut & ~current), np.flatnonzero(first))[series]
    return pd.Series(cut & current & (weeks <= longest), index=rows.index)


def _steady(rows: pd.DataFrame) -> np.ndarray:
    """The regular prices since they last rose, less any that stood above its neighbours for one week only."""
    if rows.empty:
        return np.zeros(0)
    regular, (first, series) = regular_prices(rows), _series(rows)
    spike = ~first & ~np.roll(first, -1) & (regular > np.roll(regular, 1)) & (regular > np.roll(regular, -1))
    regular = np.where(spike, np.roll(regular, 1), regular)
    rises = (~first & (regular > np.roll(regular, 1) * (1 + NOISE))).cumsum()
    return np.where(rises == np.maximum.reduceat(rises, np.flatnonzero(first))[series], regular, np.nan)


def _series(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Whether each of the sorted rows is its series' first, and that series' number from 0."""
    first = np.diff(rows["series"], prepend=-1) != 0
    return first, first.cumsum() - 1


def _charged(sales: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """Recent prices, less the weeks of planned promotions: those end, and a markdown does not."""
    rows = sales.reindex(columns=[*KEY, "date", "units", "price", "shelf_price", "full_price", "list_price", "promo"])
    rows = rows.assign(
        store=rows["store"].fillna("").astype("str"),
        date=pd.to_datetime(rows["date"], cache=False).dt.as_unit("ns"),
        price=rows["shelf_price"].fillna(rows["price"]),
    )
    week = pd.Timestamp(catalogue.week)
    rows = rows[(rows["price"] > 0) & rows["date"].between(week - pd.Timedelta(weeks=HISTORY_WEEKS), week, "left")]
    planned = catalogue.planned[(catalogue.planned["promo"] > 0) | catalogue.planned["price"].notna()]
    planned = planned[(planned["promo"] != 0) & (planned["date"] < week)]
    if planned.empty:
        return rows
    first_day = planned["date"] - pd.to_timedelta((planned["date"] - week).dt.days % 7, unit="D")
    promoted = pd.MultiIndex.from_arrays([planned["store"], planned["sku"], first_day])
    own, chain = (pd.MultiIndex.from_frame(frame[[*KEY, "date"]]) for frame in (rows, rows.assign(store="")))
    return rows[~(own.isin(promoted) | chain.isin(promoted))]
