"""Lays the promotion calendar's deals over a catalogue, as if the merchant had planned them."""

from dataclasses import replace

import pandas as pd

from retail_assets.catalogue import commitments
from retail_assets.catalogue.catalogue import Catalogue
from retail_assets.settings import Settings

# In the EU a deal is announced against the lowest price of this many days before it.
PRIOR_PRICE_DAYS = 30


def with_deals(catalogue: Catalogue, deals: pd.DataFrame, settings: Settings) -> Catalogue:
    """The catalogue with these rows of `promotion_deals`. A product's week that the merchant has planned stays theirs.

    Its listings gain `deal_soon`: whether any deal starts within the days that set the price to strike out.
    """
    first, planned, listed = pd.Timestamp(catalogue.week), catalogue.planned, catalogue.listings
    theirs, ours = (
        pd.MultiIndex.from_arrays([rows["sku"], (rows["date"] - first).dt.days // 7]) for rows in (planned, deals)
    )
    deals = deals[~ours.isin(theirs)].reset_index(drop=True)
    if len(deals):
        planned = pd.concat([planned, deals.assign(promo=1.0)], ignore_index=True)
        listed = listed.assign(**commitments.owners(catalogue.week, listed, planned, catalogue.overrides, settings))
    near = planned[(planned["date"] - first).dt.days.between(0, PRIOR_PRICE_DAYS)]
    cuts = commitments.is_promotion(near, near["sku"].map(listed.groupby("sku")["price"].max()).astype(float))
    listed = listed.assign(deal_soon=listed["sku"].isin(near.loc[cuts, "sku"]))
    return replace(catalogue, listings=listed, planned=planned, deals=deals)
