"""The products that each fixture could hold, with their demand and their limits."""

import numpy as np
import pandas as pd

from retail_assets.assortment.planning.shelves import FIXTURE
from retail_assets.catalogue import Catalogue, net_of_tax
from retail_assets.demand import DemandModel
from retail_assets.errors import InputError
from retail_assets.owner import Owner
from retail_assets.settings.assortment import AssortmentSettings
from retail_assets.wording import some_of

SIZES = ["width", "depth", "height", "weight", "case_pack", "max_stack"]
COUNTS = ["facings", "min_facings", "max_facings"]
DESCRIPTION = [*FIXTURE, "sku", "name", "brand", "shelf", "owner", "price", "tax_rate", "cost", "cost_assumed", "doubt"]
# More facings would only sell their fixed stock sooner, so no gain is claimed for them either.
COUNTED_ELSEWHERE = {
    Owner.MARKDOWN: "The markdown plan already counts the sale of its stock",
    Owner.PRODUCTION: "The seasonal buy already counts the sale of its stock",
}


def listed_products(
    catalogue: Catalogue, model: DemandModel, categories: pd.Series, prices: pd.DataFrame | None
) -> pd.DataFrame:
    """The listings of these categories in every store, at the `price` and `list_price` that `prices` has for them.

    A size of 0 counts as not given. `doubt` says why no gain may be claimed for a listing, or is "".
    """
    listings = catalogue.listings
    listed = listings[listings["category"].isin(categories)].reindex(columns=[*DESCRIPTION, *SIZES, *COUNTS])
    listed = listed.astype(dict.fromkeys([*SIZES, *COUNTS], float) | {"shelf": "str"}).reset_index(drop=True)
    if prices is None:
        prices = listed[["store", "sku", "price"]].assign(list_price=listed["price"])
    new = listed[["store", "sku"]].merge(prices, how="left", on=["store", "sku"])
    listed = listed.assign(
        **{name: new[name].fillna(listed["price"]) for name in ("price", "list_price")},
        product_category=listed["category"],
    )
    unsound = listed["sku"].map(model.held).astype("str").mask(listed["sku"].isin(model.unmeasured))
    listed["doubt"] = unsound.fillna(listed["doubt"])
    listed["doubt"] = listed["doubt"].where(listed["doubt"] != "", listed["owner"].map(COUNTED_ELSEWHERE).fillna(""))
    listed["stopped"] = listed["sku"].isin(model.stopped)
    listed[SIZES] = listed[SIZES].where(listed[SIZES] > 0)
    # Weekly facings may be an average over days, and a product that had any was stocked.
    listed["facings"] = listed["facings"].mask(listed["facings"].between(0, 1, inclusive="neither"), 1)
    listed[COUNTS] = listed[COUNTS].where(listed[COUNTS] >= 0).round()
    crossed = listed.loc[listed["min_facings"] > listed["max_facings"], "sku"].unique()
    if len(crossed):
        raise InputError(f"products: min_facings is above max_facings for {some_of(crossed)}. Correct one of the two.")
    return listed


def regular_rows(catalogue: Catalogue, listed: pd.DataFrame) -> pd.DataFrame:
    """The listings as rows for the demand model, without the week's promotions, which a layout outlasts."""
    return listed[[*FIXTURE, "sku", "price", "list_price"]].assign(
        date=pd.Timestamp(catalogue.week).as_unit("ns"),
        promo=0.0,
        facings=listed["facings"].where(listed["facings"] > 0),
    )


def on_offer(listed: pd.DataFrame, fixtures: pd.DataFrame, settings: AssortmentSettings) -> pd.DataFrame:
    """The products of each fixture, with their limits. `row` is a product's place in `listed`, or -1 if it is new."""
    offer = listed.assign(row=np.arange(len(listed)), usual_facings=listed["facings"]).merge(fixtures, on=FIXTURE)
    if settings.add_from_other_stores:
        offer = pd.concat([offer, _sold_elsewhere(listed, fixtures)])
    return _with_limits(offer.reset_index(drop=True), settings)


def with_margins(offer: pd.DataFrame) -> pd.DataFrame:
    """The offer, sorted by fixture, with what a unit of each product earns."""
    offer = offer.sort_values([*FIXTURE, "sku"], ignore_index=True)
    # Revenue and margin cannot be weighed against each other, so one known cost puts the whole fixture on margin.
    offer["on_revenue"] = (
        (offer["cost_assumed"] | (offer["row"] < 0)).groupby([offer[key] for key in FIXTURE]).transform("all")
    )
    offer["margin"] = net_of_tax(offer["price"], offer["tax_rate"]) - offer["cost"].where(~offer["on_revenue"], 0.0)
    return offer


def _sold_elsewhere(listed: pd.DataFrame, fixtures: pd.DataFrame) -> pd.DataFrame:
    """Products that a store lacks, at their demand in the other stores, scaled by the size of its own category."""
    typical = listed.groupby("sku")["demand"].transform("mean")
    sums = listed[[*FIXTURE, "demand"]].assign(typical=typical).groupby(FIXTURE).sum()
    size = (sums["demand"] / sums["typical"]).fillna(0.0).rename("size")
    scaled = listed.join(size, on=FIXTURE)
    scaled = scaled[scaled["width"].notna() & scaled["owner"].ne(Owner.MARKDOWN) & scaled["facings"].ne(0)]
    scaled = scaled[(scaled["doubt"] == "") & ~scaled["short"]]
    scaled = scaled.assign(demand=scaled["demand"] / scaled["size"].where(scaled["size"] > 0)).drop(columns="size")
    by_product = scaled.groupby("sku")
    products = by_product.first()
    usual = ["demand", "spread", "price", "cost", "facings", "elasticity", "low", "high", "extent"]
    products[usual] = by_product[usual].median()
    lacking = fixtures.merge(products.drop(columns="store").reset_index(), on="category").join(size, on=FIXTURE)
    key = ["store", "sku"]
    lacking = lacking[~pd.MultiIndex.from_frame(lacking[key]).isin(pd.MultiIndex.from_frame(listed[key]))]
    return lacking.drop(columns="size").assign(
        demand=(lacking["demand"] * lacking["size"]).fillna(0.0),
        usual_facings=lacking["facings"],
        facings=0.0,
        min_facings=0.0,
        owner="",
        row=-1,
    )


def _with_limits(offer: pd.DataFrame, settings: AssortmentSettings) -> pd.DataFrame:
    least = offer["min_facings"].fillna(0)
    most = offer["max_facings"].fillna(np.fmax(np.fmax(offer["facings"], least), settings.max_facings))
    committed = offer["owner"].isin([Owner.PROMOTION, Owner.MARKDOWN]) & (most > 0)
    return offer.assign(
        min_facings=np.maximum(least, committed).astype(np.int64),
        max_facings=most.clip(upper=10_000).astype(np.int64),
        max_stack=offer["max_stack"].fillna(settings.max_stack).clip(1, 10_000).astype(np.int64),
    )
