"""The rows of promotions.csv: the new deals with their reasons, and the merchant's own."""

import numpy as np
import pandas as pd

from retail_assets.catalogue.deals import PRIOR_PRICE_DAYS
from retail_assets.catalogue.listings import KEY, SAME_PRICE, to_cents
from retail_assets.promotions.planning.calendars import ValuedCalendar
from retail_assets.promotions.planning.openings import PromotionInputs
from retail_assets.promotions.planning.support import JOINED_BY, advertising
from retail_assets.promotions.problem import Floats
from retail_assets.warehouse.tables.promotions import PROMOTION_PLAN
from retail_assets.wording import money

PRIOR_WEEKS = -(-PRIOR_PRICE_DAYS // 7)
SHARED_OUT = ["gain", "from_rivals", "from_later_weeks"]
KEPT = "You planned this promotion, and it stays."


def plan_table(
    inputs: PromotionInputs, calendar: ValuedCalendar, chosen: pd.DataFrame, recent: pd.DataFrame
) -> pd.DataFrame:
    """`chosen` are the candidates in the calendar, each with its `gain`. `recent` are the last weeks' sales."""
    listed = inputs.catalogue.listings
    dealt = inputs.by_week(inputs.with_deals(calendar.deals)["dealt"])
    at, week = np.nonzero((dealt | inputs.promoted)[:, : inputs.weeks])
    rows = listed[[*KEY, "name", "category"]].iloc[at].reset_index(drop=True)
    rows = rows.assign(
        week=week,
        date=inputs.dates[week],
        ends=inputs.dates[week] + pd.Timedelta(days=6),
        price=calendar.price[at, week],
        regular_price=listed["price"].to_numpy()[at],
        prior_price=_prior_prices(inputs, calendar.price, recent)[at, week],
        expected_units=calendar.units[at, week],
        funding=(calendar.units * inputs.by_week(inputs.rows["funding"]))[at, week],
        source=np.where(dealt[at, week], "plan", "merchant"),
    )
    currency = inputs.catalogue.currency
    described = chosen.assign(
        reason=[_reason(deal, currency) for _, deal in chosen.iterrows()],
        support=[JOINED_BY.join(advertising(drivers)) for drivers in chosen["drivers"]],
        source="plan",
    )
    keys = ["sku", "week", "source"]
    rows = rows.merge(described[[*keys, "discount", "reason", "support", *SHARED_OUT]], on=keys, how="left")
    share = rows["expected_units"] / rows.groupby(keys)["expected_units"].transform("sum")
    rows[SHARED_OUT] = rows[SHARED_OUT].astype(float).mul(share, axis=0)
    their_cut = (1 - rows["price"] / rows["regular_price"]).clip(lower=0).round(3)
    rows = rows.fillna({"discount": their_cut, "gain": 0.0}).astype({"reason": "str", "support": "str"})
    rows = _for_the_chain(rows.fillna({"reason": KEPT, "support": ""}), listed)
    return rows.sort_values(["date", "category", "sku", "store"], ignore_index=True)[PROMOTION_PLAN.names]


def _for_the_chain(rows: pd.DataFrame, listed: pd.DataFrame) -> pd.DataFrame:
    """One row with no store for a deal that is the same in all of its product's stores."""
    alike = rows.groupby(["sku", "week", "price", "regular_price", "prior_price", "source"])
    whole = alike["sku"].transform("size") == rows["sku"].map(listed["sku"].value_counts())
    sums = alike[["expected_units", "funding", *SHARED_OUT]].transform("sum", min_count=1)
    chain = rows.assign(store="", **sums)[whole].drop_duplicates(["sku", "week"])
    return pd.concat([chain, rows[~whole]])


def _prior_prices(inputs: PromotionInputs, planned: Floats, recent: pd.DataFrame) -> Floats:
    """(R, weeks) the lowest price charged or planned in the 30 days before each week."""
    listed = inputs.catalogue.listings
    regular = listed[["price"]].to_numpy()
    charged = recent["shelf_price"].fillna(recent["price"]) if "shelf_price" in recent else recent["price"]
    at = pd.MultiIndex.from_frame(listed[KEY]).get_indexer(pd.MultiIndex.from_frame(recent[KEY]))
    week = (PRIOR_WEEKS + (recent["date"] - inputs.dates[0]).dt.days // 7).to_numpy()
    known = (at >= 0) & (week >= 0) & (charged > 0).to_numpy()
    before = np.tile(regular, PRIOR_WEEKS)
    before[at[known], week[known]] = to_cents(charged[known])
    # A week's average can miss the shelf's price by a little.
    before = np.where(before < regular * (1 - SAME_PRICE), before, regular)
    windows = np.lib.stride_tricks.sliding_window_view(np.hstack([before, planned]), PRIOR_WEEKS, axis=1)
    return np.minimum(windows[:, : inputs.weeks].min(axis=2), regular)


def _reason(deal: pd.Series, currency: str | None) -> str:
    def amount(name: str) -> str:
        return money(abs(deal[name]), currency)

    where = f" in {deal['stores']:,} stores" if deal["stores"] > 1 else ""
    funded = f", with {amount('funding')} from the supplier" if deal["funding"] > 0 else ""
    forced = "Your rules call for this deal. " if deal["gain"] < 0 else ""
    return (
        f"{forced}At {deal['discount']:.0%} off{where} it should sell {deal['lifted']:.0%} more, and earn "
        f"{amount('own')} {'more' if deal['own'] >= 0 else 'less'}{funded}. It takes {amount('from_rivals')} from "
        f"other products and {amount('from_later_weeks')} from later weeks."
    )
