"""A week's prices as they stand: the published plan, with the merchant's decisions laid over it."""

from datetime import date

import numpy as np
import pandas as pd

from retail_assets.owner import Owner
from retail_assets.report.approved import approval
from retail_assets.report.prices import COLUMNS, KEY, SAME_PRICE
from retail_assets.review.decisions import record as records
from retail_assets.review.decisions.record import Action
from retail_assets.review.listings import find
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.approval import APPROVED_PRICES
from retail_assets.warehouse.tables.demand import FORECAST
from retail_assets.warehouse.tables.inputs import OVERRIDES
from retail_assets.warehouse.tables.report import PLAN_REPORT
from retail_assets.weeks import WEEK

# What a decision keeps of the plan's row, each under its name with "planned_" before it.
PLANNED = ["price", "gain", "owner", "reason", "binding_rule"]
OVERRULED = (Action.REJECT, Action.SET)
TEMPORARY_OWNERS = (Owner.PROMOTION, Owner.MARKDOWN, Owner.PRODUCTION)
REASONS = {
    Action.ACCEPT: "The price of an earlier run was accepted in review.",
    Action.REJECT: "The plan's move was rejected in review.",
    Action.SET: "This price was set in review.",
}


def in_force(store: Store, week: date) -> pd.DataFrame:
    """The rows of `prices.csv` as approved; else as published, with any decisions. `decision` names each row's."""
    if approval(store, week):
        return store.read(APPROVED_PRICES, week)
    record = records.read(store, week)
    proposed = as_proposed(store, week, record)
    standing = records.standing(record)
    return restated(decided(proposed, standing, find(standing, proposed)), proposed)


def as_proposed(store: Store, week: date, record: pd.DataFrame) -> pd.DataFrame:
    """The published rows, as the plans proposed them.

    A run after a decision publishes it as an override. Such a row gets back what the decision kept of the plan's, so
    that it can still be compared and undone.
    """
    rows = store.read(PLAN_REPORT, week).reindex(columns=[*COLUMNS, "binding_rule", "gain"])
    rows = rows.assign(binding_rule=rows["binding_rule"].astype("str").fillna(""), gain=rows["gain"].astype(float))
    made = record[record["price"].notna()]
    if made.empty:
        return rows
    rows = _by_store(rows, made.loc[made["store"] != "", "sku"].unique(), store, week)
    overridden = rows.loc[rows["owner"] == Owner.OVERRIDE, [*KEY, "price"]]
    given = store.read(OVERRIDES)
    own = given[given["date"].between(pd.Timestamp(week), records.override_day(week), inclusive="left")]
    overridden = overridden[~_keys(overridden, "price").isin(_keys(own, "price"))]
    kept = overridden.reset_index().merge(made.drop_duplicates([*KEY, "price"], keep="last"), on=[*KEY, "price"])
    for name in PLANNED:
        rows.loc[kept["index"], name] = kept[f"planned_{name}"].to_numpy()
    return rows


def decided(proposed: pd.DataFrame, standing: pd.DataFrame, at: np.ndarray) -> pd.DataFrame:
    """The proposed rows with the `price`, `gain` and `decision` that stand. `at` is each one's row of those, or -1."""
    price, gain = (np.append(standing[name], np.nan)[at] for name in ("price", "gain"))
    moved = np.abs(price - proposed["price"]) > SAME_PRICE
    return proposed.assign(
        price=proposed["price"].mask(moved, price),
        gain=proposed["gain"].mask(moved, gain),
        decision=pd.Series(standing["action"].array.take(at, allow_fill=True), index=proposed.index).fillna(""),
    )


def restated(rows: pd.DataFrame, proposed: pd.DataFrame) -> pd.DataFrame:
    """Decided rows as a file shows them, without the plan's reasons and figures where its price has gone.

    An overruled regular price becomes an override. A cut keeps its owner, so that a shop still shows it as a sale.
    """
    moved = rows["price"] != proposed["price"]
    return rows.assign(
        expected_units=rows["expected_units"].mask(moved),
        expected_profit=rows["expected_profit"].mask(moved),
        reason=rows["reason"].mask(moved, rows["decision"].map(REASONS).astype("str")),
        binding_rule=rows["binding_rule"].mask(moved, ""),
        owner=rows["owner"].mask(moved & ~rows["owner"].isin(TEMPORARY_OWNERS), Owner.OVERRIDE.value),
    )


def on_shelf(rows: pd.DataFrame, store: Store, week: date) -> pd.Series:
    """Each row's price if nobody acts: the regular one or, for what is being cleared, the cut that already stands."""
    price = rows["current_price"].copy()
    if len(cleared := rows[rows["owner"] == Owner.MARKDOWN]) and week in store.weeks(FORECAST):
        # The forecast assumes the last price charged, unless a run has since made a decision an override.
        charged = store.read(FORECAST, week, columns=[*KEY, "price"])
        charged = pd.concat([charged, charged.groupby("sku", as_index=False)["price"].median().assign(store="")])
        _lower(price, cleared, charged.drop_duplicates(KEY).round({"price": 2}))
    if len(seasonal := rows[rows["owner"] == Owner.PRODUCTION]) and week - WEEK in store.weeks(PLAN_REPORT):
        before = in_force(store, week - WEEK)
        _lower(price, seasonal, before[before["owner"] == Owner.PRODUCTION])
    record = records.read(store, week)
    kept = record.loc[record["shelf_price"].notna(), [*KEY, "shelf_price"]].drop_duplicates(KEY)
    at = find(kept, rows[rows["owner"] == Owner.MARKDOWN])
    price.loc[cleared.index[at >= 0]] = kept["shelf_price"].to_numpy()[at[at >= 0]]
    return price


def _lower(price: pd.Series, rows: pd.DataFrame, cuts: pd.DataFrame) -> None:
    found = cuts["price"].reset_index(drop=True).reindex(find(cuts, rows)).to_numpy()
    price.loc[rows.index] = np.fmin(rows["current_price"], found)


def _by_store(rows: pd.DataFrame, skus: np.ndarray, store: Store, week: date) -> pd.DataFrame:
    """Spells out the chain's rows of these products, whose stores have been decided one by one."""
    chain = (rows["store"] == "") & rows["sku"].isin(skus)
    if not chain.any():
        return rows
    listed = store.read(FORECAST, week, columns=KEY)
    spelt = listed[~_keys(listed).isin(_keys(rows))].merge(rows[chain].drop(columns="store"), on="sku")
    sums = ["expected_units", "expected_profit", "gain"]
    spelt[sums] = spelt[sums].div(spelt.groupby("sku")["sku"].transform("size"), axis=0)
    return pd.concat([rows[~chain], spelt]).sort_values(["category", "sku", "store"], ignore_index=True)


def _keys(rows: pd.DataFrame, *more: str) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(rows[[*KEY, *more]])
