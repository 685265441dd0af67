"""The stocks that are reordered: which listings sell from each, what it holds, what is on its way, and its terms."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.errors import InputError
from retail_assets.replenishment.problem import NO_LIMIT, Deliveries, Ints
from retail_assets.settings.replenishment import LONGEST_LEAD_DAYS, ReplenishmentSettings

KEY = ["store", "sku"]
TERMS = ["name", "category", "supplier", "cost", "case_pack", "min_order", "lead_days", "shelf_life_days", "exit_date"]
MISSING, OUTSOLD, NEGATIVE, STALE, NOT_SELLING = "missing", "outsold", "negative", "stale", "not selling"
FRESH_DAYS = 7
# How unlikely a silence must be, at the listing's own pace, to cast doubt on its stock.
BY_CHANCE, PACE_WEEKS = 0.002, 26


@dataclass(frozen=True, eq=False)
class Stocks:
    """`rows` has one row per stock, and `of_listing` gives each listing's, or -1. `depots` is by sku: the count of a
    stock that no listing sells from, because every store has its own. `due` are the open orders, with their `row`."""

    rows: pd.DataFrame
    of_listing: Ints
    depots: pd.Series
    due: pd.DataFrame

    @property
    def deliveries(self) -> Deliveries:
        placed = self.due[self.due["row"] >= 0]
        return Deliveries(placed["row"].to_numpy(), placed["day"].to_numpy(), placed["units"].to_numpy())


def stocks_of(
    catalogue: Catalogue, wanted: pd.Series, shelves: pd.DataFrame, settings: ReplenishmentSettings
) -> Stocks:
    """The stocks of the `wanted` listings. A listing sells from its store's count, or else from the shared one."""
    counts = catalogue.stock.assign(outsold=catalogue.stock.index.isin(catalogue.outsold))
    columns = [*KEY, *TERMS, "shelf_capacity", "usual_units", "selling_share"]
    listed = catalogue.listings.loc[wanted, columns].merge(shelves[[*KEY, "capacity", "dropped"]], how="left", on=KEY)
    own, shared = _found(counts, listed), _found(counts, listed.assign(store=""))
    count = np.where(own >= 0, own, shared)
    number = pd.factorize(np.where(count >= 0, count, -1 - np.arange(len(listed))))[0]
    of_listing = np.full(len(wanted), -1)
    of_listing[wanted] = number

    rows = _one_row_each(listed.assign(count=count), number, settings)
    rows = rows.join(counts.reset_index(drop=True).reindex(rows["count"]).drop(columns=KEY).set_axis(rows.index))
    rows = _with_terms(rows, catalogue, settings)
    rows["check_stock"] = _doubts(rows, catalogue)
    rows["stock"] = rows.pop("units").mask(rows["check_stock"] == OUTSOLD)
    unused = (counts["store"] == "") & ~counts["outsold"] & ~np.isin(np.arange(len(counts)), count)
    depots = counts[unused & counts["sku"].isin(rows["sku"].unique())].set_index("sku")["units"]
    return Stocks(rows, of_listing, depots, _due(catalogue, listed.assign(row=number), depots))


def _found(table: pd.DataFrame, rows: pd.DataFrame) -> Ints:
    """Each of the `rows`' position in the `table`, by store and product, or -1."""
    places = table[KEY].assign(place=np.arange(len(table)))
    return rows[KEY].merge(places, how="left", on=KEY)["place"].fillna(-1).to_numpy(np.int64)


def _one_row_each(listed: pd.DataFrame, number: Ints, settings: ReplenishmentSettings) -> pd.DataFrame:
    """A stock that several stores share holds what they all do, and is dropped only where all are."""
    on_shelf = np.nan if settings.backroom else listed["capacity"].astype(float)
    listed = listed.assign(capacity=listed["shelf_capacity"].fillna(on_shelf), dropped=listed["dropped"].eq(True))
    together = listed.assign(capacity=listed["capacity"].fillna(np.inf)).groupby(number)
    how = {"usual_units": "sum", "capacity": "sum", "selling_share": "max", "dropped": "all"}
    rows = listed.iloc[np.unique(number, return_index=True)[1]].reset_index(drop=True)
    rows = rows.assign(**together.agg(how), cost=together["cost"].mean())
    return rows.assign(store=rows["store"].where(together.size() == 1, ""))


def _with_terms(rows: pd.DataFrame, catalogue: Catalogue, settings: ReplenishmentSettings) -> pd.DataFrame:
    """The terms as the problem takes them. A shelf life of 0 is how many systems write that there is none."""
    if len(late := rows[rows["lead_days"] > LONGEST_LEAD_DAYS]):
        raise InputError(
            f"The products file gives {late['sku'].iloc[0]} a lead time of {late['lead_days'].iloc[0]:g} days, and at "
            f"most {LONGEST_LEAD_DAYS} can be planned. Correct its lead_days."
        )

    def days(values: pd.Series) -> pd.Series:
        return values.fillna(NO_LIMIT).clip(0, NO_LIMIT).astype(np.int64)

    return rows.assign(
        supplier=rows["supplier"].fillna(""),
        case_pack=rows["case_pack"].where(rows["case_pack"] > 0),
        min_order=rows["min_order"].fillna(0.0),
        capacity=rows["capacity"].where(rows["capacity"] > 0, NO_LIMIT).clip(upper=NO_LIMIT),
        lead_days=days(np.ceil(rows["lead_days"].fillna(settings.lead_days))),
        life_days=days(np.ceil(rows["shelf_life_days"].where(rows["shelf_life_days"] > 0))),
        end_day=days((rows["exit_date"] - pd.Timestamp(catalogue.week)).dt.days + 1),
    )


def _doubts(rows: pd.DataFrame, catalogue: Catalogue) -> pd.Series:
    """What is wrong with each count, the worst first, or ""."""
    silent = rows["weeks_unsold"].clip(upper=PACE_WEEKS)
    before, sold = PACE_WEEKS - silent, rows["selling_share"] * PACE_WEEKS
    unlikely = ((before - sold).clip(lower=0) + 0.5) / (before + 1)
    cases = {
        MISSING: rows["units"].isna(),
        OUTSOLD: rows["outsold"].eq(True),
        NEGATIVE: rows["negative"].eq(True),
        NOT_SELLING: (rows["units"] > 0) & (silent >= 2) & ((unlikely**silent < BY_CHANCE) | (before == 0)),
        STALE: rows["counted"] < pd.Timestamp(catalogue.week) - pd.Timedelta(days=FRESH_DAYS),
    }
    return pd.Series(np.select(list(cases.values()), list(cases), default=""), rows.index, dtype="str")


def _due(catalogue: Catalogue, listed: pd.DataFrame, depots: pd.Series) -> pd.DataFrame:
    """`sku, row, day, units`. An order for no store, or for a place that sells nothing, goes to the product's depot as
    row -1. If it has none, all its stores share it by their usual sales."""
    orders = catalogue.open_orders
    orders = orders.assign(day=(orders["date"] - pd.Timestamp(catalogue.week)).dt.days)
    orders = orders.loc[(orders["day"] >= 0) & (orders["units"] > 0), [*KEY, "day", "units"]]
    orders = orders.merge(listed[[*KEY, "row"]], how="left", on=KEY)
    stores = set(catalogue.listings["store"].unique()) - {""}
    orders = orders[orders["row"].notna() | ~orders["store"].isin(stores)]
    loose = orders["row"].isna() & ~orders["sku"].isin(depots.index)
    claims = listed[listed["sku"].isin(orders.loc[loose, "sku"].unique())]
    weight = claims["usual_units"] + 1e-9
    shares = claims[["sku", "row"]].assign(share=weight / weight.groupby(claims["sku"]).transform("sum"))
    split = orders[loose].drop(columns="row").merge(shares, on="sku")
    due = pd.concat([orders[~loose], split.assign(units=split["units"] * split["share"])], ignore_index=True)
    return due[["sku", "day", "units"]].assign(row=due["row"].fillna(-1).astype(np.int64))
