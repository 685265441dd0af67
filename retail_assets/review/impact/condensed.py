"""Sales added up as far as a scope allows, so that a chain's history is never held whole."""

from collections.abc import Iterable
from datetime import date

import pandas as pd

from retail_assets.catalogue import net_of_tax
from retail_assets.review.impact.groups import Scope

SERIES = ["store", "sku", "category"]


def condense(parts: Iterable[pd.DataFrame], first: date, scope: Scope) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every `store, sku, category` from `first` on, and their weekly units, net revenue and profit.

    Profit is NaN wherever a cost is missing. In a store's category, the products that the scope does not name are all
    changed or all controls, so they are summed under the first of them.
    """
    names = (*scope.skus, *scope.control_skus)
    named = {*names, *(part.strip() for name in names for part in name.split(","))}
    series, sums = zip(*(_summed(_valued(part, first), named) for part in parts), strict=True)
    return pd.concat(series).drop_duplicates(ignore_index=True), pd.concat(sums, ignore_index=True)


def _summed(rows: pd.DataFrame, named: set[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    apart = rows["sku"].isin(named)
    one = rows["sku"].groupby([rows["store"], rows["category"], apart]).transform("first")
    grouped = rows.assign(sku=rows["sku"].where(apart, one), uncosted=rows["profit"].isna()).groupby(["date", *SERIES])
    sums = grouped[["units", "revenue", "profit"]].sum(min_count=1)
    sums["profit"] = sums["profit"].mask(grouped["uncosted"].any())
    return rows[SERIES].drop_duplicates(), sums.reset_index()


def _valued(sales: pd.DataFrame, first: date) -> pd.DataFrame:
    rows = sales.reindex(columns=["date", "store", "sku", "category", "units", "price", "revenue", "cost", "tax_rate"])
    rows = rows.assign(date=pd.to_datetime(rows["date"])).loc[lambda r: r["date"] >= pd.Timestamp(first)]
    revenue = rows["revenue"].fillna(rows["units"] * rows["price"]).fillna(0.0)
    revenue = net_of_tax(revenue, rows["tax_rate"].astype(float).fillna(0.0))
    names = {name: rows[name].astype("str").fillna("") for name in ("store", "sku", "category")}
    profit = (revenue - rows["units"] * rows["cost"]).where(rows["units"] != 0, revenue)
    return rows.assign(revenue=revenue, profit=profit, **names)
