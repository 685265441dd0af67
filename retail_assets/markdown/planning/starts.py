"""Where each markdown stands, as the sales show it. What an earlier plan advised plays no part."""

import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.demand import regular_prices

KEY = ["store", "sku"]
HISTORY_WEEKS = 39
# Coupons and returns move a week's average price by about this much with no change on the shelf.
NOISE = 0.02
LEAST_MARKDOWN = 0.07


def starts(listed: pd.DataFrame, sales: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """Where each listing starts from: its `full_price`, `current_discount` and `weeks_since_step`."""
    rows = _charged(sales[sales["sku"].isin(listed["sku"].unique())], catalogue)
    rows = rows[~_in_a_deal(rows)].reset_index(drop=True)
    before = rows.groupby(KEY)["price"].shift()
    rows = rows.assign(steady=_steady(rows), stepped=rows["date"].where(rows["price"] < before * (1 - NOISE)))
    seen = rows.groupby(KEY).agg(
        highest=("steady", "max"), last=("price", "last"), listed=("list_price", "last"), stepped=("stepped", "last")
    )
    seen = listed[KEY].join(seen, on=KEY)
    # Without a list price that is believed, a markdown that has stood for some weeks would pass for the regular price.
    unlisted = seen["listed"].isna() | (seen["listed"] > seen["highest"] * (1 + NOISE))
    marked_down = unlisted & (listed["price"] < seen["highest"] * (1 - LEAST_MARKDOWN))
    full = seen["highest"].round(2).where(marked_down, listed["price"])
    discount = 1 - seen["last"].round(2).clip(lower=0.01) / full
    discount = discount.where(discount >= NOISE, 0.0)
    since = (pd.Timestamp(catalogue.week) - seen["stepped"]).dt.days // 7
    return pd.DataFrame(
        {"full_price": full, "current_discount": discount, "weeks_since_step": since.where(discount > 0)}
    )


def _in_a_deal(rows: pd.DataFrame) -> pd.Series:
    """The last weeks' flagged cut, where the product has had deals as long that ended. Some shops flag markdowns too,
    so a flag alone does not tell."""
    if rows.empty:
        return pd.Series(False, index=rows.index)
    series = rows.groupby(KEY).ngroup()
    cut = (rows["promo"].astype(float) > 0) & (rows["price"] < regular_prices(rows) * (1 - NOISE))
    run = ((cut != cut.shift()) | (series != series.shift())).cumsum()
    weeks, current = run.groupby(run).transform("size"), run == run.groupby(series).transform("last")
    return cut & current & (weeks <= weeks.where(cut & ~current).groupby(series).transform("max"))


def _steady(rows: pd.DataFrame) -> pd.Series:
    """The regular prices since they last rose, less any that stood above its neighbours for one week only."""
    regular, series = pd.Series(regular_prices(rows) if len(rows) else [], dtype=float), rows.groupby(KEY).ngroup()
    spike = (regular > regular.groupby(series).shift()) & (regular > regular.groupby(series).shift(-1))
    regular = regular.mask(spike).groupby(series).ffill()
    rises = (regular > regular.groupby(series).shift() * (1 + NOISE)).groupby(series).cumsum()
    return regular.where(rises == rises.groupby(series).transform("last"))


def _charged(sales: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """Recent prices in order, less the weeks of planned promotions: those end, and a markdown does not."""
    rows = sales.reindex(columns=[*KEY, "date", "units", "price", "shelf_price", "full_price", "list_price", "promo"])
    rows = rows.assign(
        store=rows["store"].fillna("").astype("str"),
        date=pd.to_datetime(rows["date"]).dt.as_unit("ns"),
        price=rows["shelf_price"].fillna(rows["price"]),
    )
    week = pd.Timestamp(catalogue.week)
    rows = rows[(rows["price"] > 0) & rows["date"].between(week - pd.Timedelta(weeks=HISTORY_WEEKS), week, "left")]
    planned = catalogue.planned[(catalogue.planned["promo"] > 0) | catalogue.planned["price"].notna()]
    planned = planned[(planned["promo"] != 0) & planned["date"].notna()]
    first_day = planned["date"] - pd.to_timedelta((planned["date"] - week).dt.days % 7, unit="D")
    promoted = pd.MultiIndex.from_arrays([planned["store"], planned["sku"], first_day])
    own, chain = (pd.MultiIndex.from_frame(frame[[*KEY, "date"]]) for frame in (rows, rows.assign(store="")))
    return rows[~(own.isin(promoted) | chain.isin(promoted))].sort_values([*KEY, "date"], ignore_index=True)
