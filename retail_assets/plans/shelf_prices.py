"""The week's shelf prices, for the plans that follow those which set them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from retail_assets.owner import Owner
from retail_assets.plans.contract import PlanInputs
from retail_assets.warehouse.tables.markdown import MARKDOWN_PRICES
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from retail_assets.warehouse.tables.production import MARKDOWN_POLICY, PRODUCTION_PRICES

if TYPE_CHECKING:
    import pandas as pd

READS = (PRICE_PLAN, MARKDOWN_PRICES, PRODUCTION_PRICES)


def lasting(inputs: PlanInputs) -> pd.DataFrame:
    """`store, sku, price, list_price` for each listing that a plan priced, as it will be published.

    Promotions are left out, and so is a price that the last gate refuses. A markdown is below its `list_price`.
    """
    from retail_assets import gate
    from retail_assets.report.prices import COLUMNS, by_listing, lay_over

    listings = inputs.catalogue.listings
    regular, *claims = map(inputs.read, READS)
    rows = lay_over(regular, claims, listings)
    passed = gate.objections(rows, gate.paid_ranges(inputs.store, inputs.week), inputs.settings) == ""
    rows = by_listing(rows[COLUMNS].assign(price=rows["price"].where(passed)), listings)
    rows = rows[rows["price"].notna() & (rows["listed_owner"] != Owner.PROMOTION)]
    first = rows["sku"].map(inputs.read(MARKDOWN_POLICY).groupby("sku")["first_price"].first()).astype(float)
    full = rows["current_price"].where(rows["owner"] == Owner.MARKDOWN, first.where(rows["owner"] == Owner.PRODUCTION))
    return rows[["store", "sku", "price"]].assign(list_price=rows["price"].clip(lower=full))
