"""Why a price plan changes nothing, and what the merchant can do about it."""

import pandas as pd

from retail_assets.owner import Owner
from retail_assets.pricing.words import in_words
from retail_assets.wording import some_of

KEEP = "Keep every regular price"
NAMED_COSTS = 3
WELL_SEARCHED = 0.001  # with a wider gap, the cause may be that the search ran out of time


def why_unchanged(planned: pd.DataFrame, costs_to_find: pd.DataFrame, *, margin_doubted: bool) -> str:
    """The headline of a week in which no regular price moves, from the rows of `price_plan`.

    A cause is named if it holds for most of the revenue.
    """
    rows = planned[planned["owner"] == Owner.PRICING]
    revenue = rows["baseline_revenue"].sum()
    if not revenue > 0 or (rows["price"] != rows["current_price"]).any():
        return f"{KEEP}."
    share, stopped = rows["baseline_revenue"] / revenue, rows["binding_rule"] != ""
    if share[rows["evidence"] == "assumed"].sum() > 0.5:
        return (
            f"{KEEP}: for most, the sales do not show what a change would do. Add older sales, or change a few "
            "prices yourself and let them stand."
        )
    if share[stopped].sum() <= 0.5:
        return f"{KEEP}. Each product's reason says why."
    by_rule = share[stopped].groupby(rows["binding_rule"]).sum()
    most = f"What stops most moves is {in_words(str(by_rule.idxmax()))}."
    if margin_doubted and share[rows["sku"].isin(costs_to_find["sku"])].sum() > 0.5:
        first = some_of(costs_to_find["name"].head(NAMED_COSTS), NAMED_COSTS)
        return f"{KEEP}: without costs, no move within your rules is sure to pay. {most} Add costs, first for {first}."
    return f"{KEEP}: no move within your rules would pay. {most}"
