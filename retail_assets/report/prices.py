"""Joins the plans' prices into one list, in which one plan owns each price."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue, net_of_tax
from retail_assets.owner import Owner
from retail_assets.solving.memory import give_back
from retail_assets.warehouse.codes import among, places_in
from retail_assets.warehouse.parts import in_turn
from retail_assets.warehouse.tables.common import PRICE_COLUMNS

KEY = ["store", "sku"]
ORDER = ["category", "sku", "store"]
COLUMNS = [column.name for column in PRICE_COLUMNS]
SAME_PRICE = 1e-6
ROWS_AT_ONCE = 200_000
OUR_DEAL = "On a deal for this week only. The promotion calendar says what it should earn."


def changed(prices: pd.DataFrame) -> pd.Series:
    """Whether each row's price differs from today's."""
    return (prices["price"] - prices["current_price"]).abs() > SAME_PRICE


def lay_over(price_plan: pd.DataFrame, owned: Sequence[pd.DataFrame], listings: pd.DataFrame) -> pd.DataFrame:
    """One list of prices: the price plan's row for each listing, unless the plan that owns it has one in `owned`."""
    if sum(map(len, owned)) <= ROWS_AT_ONCE:
        return _laid_over(price_plan, owned, listings)
    # Many rows go by runs of products, in the order of the list.
    sizes = listings.groupby(["category", "sku"]).size().droplevel("category")
    run = (sizes.cumsum() // ROWS_AT_ONCE).groupby("sku").first()
    frames = [price_plan, listings[[*KEY, "owner"]], *owned]
    runs = [run.reindex(skus, fill_value=0).to_numpy()[codes] for codes, skus in (f["sku"].factorize() for f in frames)]

    def of_run(number: int) -> pd.DataFrame:
        regular, listed, *claims = (frame[each == number] for frame, each in zip(frames, runs, strict=True))
        return _laid_over(regular, claims, listed)

    give_back()
    return pd.concat(in_turn(of_run, range(run.max() + 1)), ignore_index=True)


def _laid_over(price_plan: pd.DataFrame, owned: Sequence[pd.DataFrame], listings: pd.DataFrame) -> pd.DataFrame:
    claimed = pd.concat([frame[COLUMNS] for frame in owned], ignore_index=True)
    if claimed.empty and len(price_plan):
        return price_plan[[*COLUMNS, "binding_rule", "gain"]].sort_values(ORDER, ignore_index=True)
    contested = among(price_plan["sku"], claimed["sku"])
    listings = listings.loc[among(listings["sku"], claimed["sku"]), [*KEY, "owner"]]
    # A product that two plans share is spelt out store by store, so that no two rows can apply to one store.
    theirs, ours = by_listing(claimed, listings), by_listing(price_plan.loc[contested, COLUMNS], listings)
    shared = pd.concat([theirs[theirs["owner"] == theirs.pop("listed_owner")], ours.drop(columns="listed_owner")])
    rows = pd.concat(
        [price_plan.loc[~contested, [*COLUMNS, "binding_rule", "gain"]], _joined(shared.drop_duplicates(KEY), listings)]
    )
    return rows.sort_values(ORDER, ignore_index=True)


def deal_prices(deals: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """This week's rows of promotions.csv as rows of prices.csv, for a week with no price plan to carry them."""
    rows = deals[deals["date"] == pd.Timestamp(catalogue.week)]
    known = catalogue.listings.groupby("sku")[["cost", "tax_rate"]].mean().reindex(rows["sku"]).set_axis(rows.index)
    profit = (net_of_tax(rows["price"], known["tax_rate"]) - known["cost"]) * rows["expected_units"]
    owner = Owner.PROMOTION.value
    return rows.assign(current_price=rows["regular_price"], cost=known["cost"], expected_profit=profit, owner=owner)


def with_deal_reasons(prices: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """The rows, with the calendar's own deals told apart from the promotions that the merchant planned."""
    dealt = catalogue.deals.loc[catalogue.deals["date"] == pd.Timestamp(catalogue.week), "sku"]
    ours = (prices["owner"] == Owner.PROMOTION) & prices["sku"].isin(dealt)
    return prices.assign(reason=prices["reason"].mask(ours, OUR_DEAL)) if ours.any() else prices


def by_listing(prices: pd.DataFrame, listings: pd.DataFrame) -> pd.DataFrame:
    """Each listing's row of `prices`. A chain's row shares its units and profit equally among its stores."""
    places = listings[[*KEY, "owner"]].rename(columns={"owner": "listed_owner"})
    own = places.merge(prices, on=KEY)
    chain = places.merge(prices[prices["store"] == ""].drop(columns="store"), on="sku")
    rows = pd.concat([own.assign(chain=False), chain.assign(chain=True)]).drop_duplicates(KEY, ignore_index=True)
    stores = rows.groupby(["sku", "chain"])["sku"].transform("size").where(rows["chain"], 1)
    return rows.assign(expected_units=rows["expected_units"] / stores, expected_profit=rows["expected_profit"] / stores)


def _joined(rows: pd.DataFrame, listings: pd.DataFrame) -> pd.DataFrame:
    """One row for the chain again, where all of a product's stores have the same one."""
    alike = (
        rows.groupby("sku")[["current_price", "price", "cost", "owner", "reason"]]
        .transform("nunique")
        .le(1)
        .all(axis=1)
    )
    everywhere = rows.groupby("sku")["sku"].transform("size") == rows["sku"].map(listings["sku"].value_counts())
    whole = rows[alike & everywhere]
    sums = whole.groupby("sku")[["expected_units", "expected_profit"]].transform("sum")
    chain = whole.assign(store="", expected_units=sums["expected_units"], expected_profit=sums["expected_profit"])
    return pd.concat([chain.drop_duplicates("sku"), rows[~(alike & everywhere)]])[COLUMNS]


def rows_at(prices: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
    """The demand model's rows at the plan's prices. A markdown is a cut from the full price; the rest are regular."""
    rows = catalogue.rows()
    planned = prices[["price", "owner"]].reset_index(drop=True).reindex(_row_for(rows, prices)).set_axis(rows.index)
    price = planned["price"].fillna(rows["price"])
    regular = np.where(planned["owner"] == Owner.PRICING, price, np.maximum(rows["list_price"], price))
    return rows.assign(price=price, list_price=regular)


def _row_for(listings: pd.DataFrame, prices: pd.DataFrame) -> np.ndarray:
    """The place in `prices` of each listing's row: its store's, else the chain's, else -1."""
    product, own = places_in(listings["sku"], prices["sku"]), places_in(prices["sku"], prices["sku"])
    stores = pd.concat([pd.Series([""], dtype="str"), prices["store"].drop_duplicates()])
    keys, first = np.unique(own * (len(stores) + 1) + places_in(prices["store"], stores), return_index=True)
    in_store, in_chain = (
        pd.Index(keys).get_indexer(product * (len(stores) + 1) + store)
        for store in (places_in(listings["store"], stores), 0)
    )
    return np.append(first, -1)[np.where(in_store >= 0, in_store, in_chain)]
