"""The price plan's warnings, in a merchant's words."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from retail_assets.owner import Owner
from retail_assets.pricing.planning.parts import PricingPart
from retail_assets.pricing.words import footnote, in_words
from retail_assets.wording import counted, some_of

GENERAL_RISE, NOTABLE_LOSS = 0.8, 0.03


def of_exceptions(exceptions: pd.DataFrame) -> Iterator[str]:
    """One for each category that failed, each clash and each rule that is not met."""
    for detail in exceptions.loc[exceptions["kind"] == "failed", "detail"].unique():
        yield f"{detail}. Its prices are held, and it has no expected sales in the plan."
    clashing = exceptions["sku"].isin(exceptions.loc[exceptions["kind"] == "clash", "sku"])
    told = exceptions[exceptions["kind"] == np.where(clashing, "clash", "bent")]
    for (kind, name), rows in told.groupby(["kind", "rule"]):
        skus, rule, note = rows["sku"].unique(), in_words(str(name)), footnote(str(name).split(" + "))
        which = f"{counted(len(skus), 'product')} ({some_of(skus)})"
        if kind == "clash":
            yield (
                f"Hard pricing rules clash on {which}: {rule}. Those prices are held; loosen one of the rules, or give "
                f"it a priority.{note}"
            )
        elif (rows["sku"] == "").all():
            yield f"The plan does not meet {rule}. {rows['detail'].iloc[0]}{note}"
        else:
            yield f"The plan does not meet {rule} for {which}. The report's list of such rules says why.{note}"


def of_shortages(chain: PricingPart) -> Iterator[str]:
    """Names the products at a regular price or on promotion that have stock for under half of their demand."""
    listings, week = chain.listings, chain.today.first_week()
    units = pd.DataFrame({"sold": week.sold().units, "wanted": week.with_ample_stock().sold().units})
    units = units[listings["owner"] != Owner.MARKDOWN].groupby(listings["sku"]).sum()
    if len(skus := units[units["sold"] < units["wanted"] / 2].sort_values("wanted", ascending=False).index):
        yield (
            f"There is stock for under half of the week's demand for {counted(len(skus), 'product')} "
            f"({some_of(skus)}). No more is expected to sell, and no price is cut for it. If more is on its way, list "
            "it in input/open_orders.csv."
        )


def of_loss(amount: float, forced_by: Collection[str]) -> Iterator[str]:
    """Names the rules for whose sake a plan is expected to earn less than today's prices."""
    if amount < 0 and (names := sorted(forced_by)):
        rules = in_words(" + ".join(names))
        yield f"The price plan earns less than today's prices, so as to keep {rules}.{footnote(names)}"


def of_unknown_costs(to_find: pd.DataFrame, doubt: float | None) -> Iterator[str]:
    """Says that unknown costs hold prices back, and where to begin."""
    if doubt and len(names := to_find.loc[to_find["at_stake"] > 0, "name"]):
        yield (
            f"Without a cost, a price moves only if that pays at any margin within {100 * doubt:g} points of the one "
            f"assumed. Find out these costs first: {some_of(names, 3)}; costs_to_find.csv ranks them."
        )


def of_general_rise(prices: pd.DataFrame) -> Iterator[str]:
    """Says so where nearly every price rises."""
    planned = prices[prices["owner"] == Owner.PRICING]
    raised, baseline = (planned["price"] > planned["current_price"]).mean(), planned["baseline_units"].sum()
    lost = 1 - planned["plan_units"].sum() / baseline if baseline > 0 else 0
    if raised > GENERAL_RISE and lost > NOTABLE_LOSS:
        yield (
            f"The plan raises {raised:.0%} of its prices, and expects to sell {lost:.0%} fewer units. Weekly sales "
            "cannot show shoppers who leave for good, so consider holding the basket's price or the units sold."
            + footnote(["max_average_rise", "min_units"])
        )
