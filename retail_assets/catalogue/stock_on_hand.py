"""Stock as it was known before a week."""

from datetime import date

import numpy as np
import pandas as pd

from retail_assets.catalogue.series import SeriesRows
from retail_assets.settings import Settings
from retail_assets.warehouse.codes import among
from retail_assets.wording import counted, some_of

KEY = ["store", "sku"]
COLUMNS = [*KEY, "units", "counted", "negative", "refilled", "weeks_unsold"]
# A product is refilled within the week if it sold more than it opened with in this many of its last weeks.
REFILLS, REFILL_WEEKS = 2, 13
WITHIN_DAYS = 6


def counted_before(week: date, stock: pd.DataFrame) -> pd.DataFrame:
    """Each store and product's newest count in the stock file. An undated count is of the day before the week.

    It has `store, sku, units`, the day on which it was `counted`, and whether the books were `negative`.
    """
    yesterday = pd.Timestamp(week) - pd.Timedelta(days=1)
    counts = stock.assign(date=stock["date"].fillna(yesterday)).dropna(subset="units")
    counts = counts.assign(booked=counts.reindex(columns=["booked"])["booked"].fillna(counts["units"]))
    counts = counts[counts["date"] <= yesterday].groupby([*KEY, "date"], as_index=False)[["units", "booked"]].sum()
    counts = counts.drop_duplicates(KEY, keep="last").rename(columns={"date": "counted"})
    return counts.assign(negative=counts["booked"] < 0, refilled=False, weeks_unsold=0)[COLUMNS]


def before(week: date, stock: pd.DataFrame, sales: pd.DataFrame, series: SeriesRows) -> pd.DataFrame:
    """`store, sku, units`: each newest count, less what sold in the weeks after it, which may be more.

    A product in the stock file is held where that file says. A `stock` column in the sales serves for the other
    products, and wherever it is the newer count. Such a count is `refilled` if the product's weeks often sell more than
    they open with. `weeks_unsold` is for how long nothing has sold from a stock, sold-out weeks aside.
    """
    counts = counted_before(week, stock)
    if "stock" in sales:
        rows = series.last_where(~np.isnan(series["stock"]))
        last = sales.iloc[rows[rows >= 0]]
        closing = last[KEY].assign(counted=last["date"] + pd.Timedelta(days=6), units=last["stock"])
        closing = closing.assign(negative=last["stock"] < 0, refilled=last["sku"].isin(_refilled(sales)))
        shared = counts.loc[counts["store"] == "", "sku"]
        counts = pd.concat([closing[(closing["store"] == "") | ~closing["sku"].isin(shared)], counts])
    counts = counts.sort_values([*KEY, "counted"], kind="stable").drop_duplicates(KEY, keep="last", ignore_index=True)
    units = counts["units"].clip(lower=0) - _sold_since(counts.rename(columns={"counted": "date"}), sales)
    return counts.assign(units=units, weeks_unsold=_weeks_unsold(counts, sales, series))[COLUMNS]


def _refilled(sales: pd.DataFrame) -> pd.Index:
    """The products whose closing stock says little of what the next week can sell. `sales` are in order of series."""
    rows = sales.loc[
        sales["date"] > sales["date"].max() - pd.Timedelta(weeks=REFILL_WEEKS), [*KEY, "date", "units", "stock"]
    ]
    opening = rows["stock"].shift().where((rows[KEY] == rows[KEY].shift()).all(axis=1))
    weeks = rows[rows["units"] > opening].groupby("sku")["date"].nunique()
    return weeks.index[weeks >= REFILLS]


def _weeks_unsold(counts: pd.DataFrame, sales: pd.DataFrame, series: SeriesRows) -> pd.Series:
    """From the last week that sold or was sold out, to the store's last week with sales."""
    if counts.empty:
        return pd.Series(0, counts.index)
    excused = series.last_where((series["units"] > 0) | (series["stock"] <= 0))
    last = sales[[*KEY, "date"]].iloc[excused[excused >= 0]]
    last = pd.concat([last, last.groupby("sku", as_index=False)["date"].max().assign(store="")]).drop_duplicates(KEY)
    ends = counts["store"].map(last.groupby("store")["date"].max()).astype(last["date"].dtype)
    return ((ends - counts[KEY].merge(last, how="left", on=KEY)["date"]).dt.days // 7).fillna(0).astype(int)


def _sold_since(counts: pd.DataFrame, sales: pd.DataFrame) -> pd.Series:
    if counts.empty:
        return counts["units"]
    later = sales.loc[sales["date"] > counts["date"].min(), [*KEY, "date", "units"]]
    later = later[later["sku"].isin(counts["sku"].unique())]
    # Sales in a store with no count of its own come out of the shared stock.
    own = pd.MultiIndex.from_frame(later[KEY]).isin(pd.MultiIndex.from_frame(counts[KEY]))
    later = later.assign(store=later["store"].where(own, ""))
    pairs = counts[[*KEY, "date"]].reset_index().merge(later, on=KEY, suffixes=("_counted", ""))
    sold = pairs[pairs["date"] > pairs["date_counted"]].groupby("index")["units"].sum()
    return sold.reindex(counts.index, fill_value=0.0)


def restocked(listed: pd.DataFrame, stock: pd.DataFrame, settings: Settings) -> tuple[str, ...]:
    """The products of which the replenishment plan can get more within the week, so that stock limits no sale.

    One that is leaving, is in short supply or comes from a depot is not among them.
    """
    options = settings.replenishment
    if options.fill_rate is None:
        return ()
    shared = stock["store"] == ""
    from_depot = set(stock.loc[shared, "sku"].unique()) & set(stock.loc[~shared, "sku"].unique())
    soon = (listed["lead_days"].fillna(options.lead_days) <= WITHIN_DAYS) & listed["exit_date"].isna()
    skus = listed.loc[soon & ~listed["category"].isin(settings.production.categories), "sku"].unique()
    return tuple(sku for sku in skus if sku not in from_depot and sku not in options.supply)


def delivered_to(stock: pd.DataFrame, orders: pd.DataFrame) -> pd.DataFrame:
    """The orders of counted products, each with the `store` whose stock it joins: its own if counted, else ""."""
    orders = orders[among(orders["sku"], stock["sku"]) & (orders["units"] > 0)]
    stock = stock[among(stock["sku"], orders["sku"])]
    own = pd.MultiIndex.from_frame(orders[KEY]).isin(pd.MultiIndex.from_frame(stock[KEY]))
    return orders.assign(store=orders["store"].where(own, ""))


def with_arrivals(stock: pd.DataFrame, orders: pd.DataFrame, first: date, end: date) -> pd.DataFrame:
    """`store, sku, units`: the stock with the orders that are due from day `first` until before day `end`."""
    due = orders[orders["date"].between(pd.Timestamp(first), pd.Timestamp(end), inclusive="left")]
    both = pd.concat([stock[[*KEY, "units"]], delivered_to(stock, due)[[*KEY, "units"]]])
    return both.groupby(KEY, as_index=False)["units"].sum()


def outsold(stock: pd.DataFrame) -> list[str]:
    """A warning about counts that later sales have passed, so that deliveries must have come since."""
    skus = stock.loc[stock["units"] < 0, "sku"].unique()
    if not len(skus):
        return []
    return [
        f"More has sold since the last stock count than it held, for {counted(len(skus), 'product')} "
        f"({some_of(skus)}). Prices and shelves are planned with no limit of stock; clearances and orders take it as "
        "none. Add a newer count to the stock file."
    ]


def too_late(week: date, stock: pd.DataFrame) -> list[str]:
    """A count from this week's own days is what a user most easily expects to be used."""
    first = stock["date"].fillna(pd.Timestamp(week) - pd.Timedelta(days=1)).groupby(stock["sku"]).min()
    late = first.between(pd.Timestamp(week), pd.Timestamp(week) + pd.Timedelta(days=6)).sum()
    if not late:
        return []
    return [
        f"The stock file first counts {counted(late, 'product')} during the week of {week}, too late for its plan. "
        "Date opening stock on the day before the week, or leave the date out."
    ]
