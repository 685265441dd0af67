"""The products whose cost is most worth finding out."""

import numpy as np
import pandas as pd

from retail_assets.owner import Owner
from retail_assets.pricing.planning.charges import margin_stakes
from retail_assets.pricing.planning.parts import PricingPart
from retail_assets.pricing.planning.scenario import net_value
from retail_assets.settings.pricing import SAFEGUARDS
from retail_assets.warehouse.tables.pricing import COSTS_TO_FIND

MOVE = 0.05


def costs_to_find(chain: PricingPart) -> pd.DataFrame:
    """The rows of `costs_to_find`. A cost matters by the units that a move of its price wins or loses.

    Nothing is at stake where the price is held, since no cost would let it move.
    """
    listings, week = chain.listings, chain.today.first_week()
    wanted = listings["cost_assumed"] & (listings["owner"] == Owner.PRICING)
    if not wanted.any():
        return COSTS_TO_FIND.empty()
    stakes = margin_stakes(listings, week, week.prices[:, None] * [1 - MOVE, 1 + MOVE])[0]
    width = 2 * (chain.settings.margin_doubt or SAFEGUARDS["margin_doubt"])
    rows = listings.assign(
        revenue=net_value(listings, 0.0).per_price * week.sold().revenue,
        at_stake=width * np.abs(stakes).mean(axis=1),
    )
    products = rows[wanted].groupby(["sku", "name", "category"], as_index=False)[["revenue", "at_stake"]].sum()
    return products.sort_values(["at_stake", "revenue"], ascending=False, kind="stable", ignore_index=True)
