"""The promotion calendar's part in a trial. Its deals run only in the plan's turns, so they are part of the effect."""

import pandas as pd

from retail_assets.catalogue.turns import for_listings, near
from retail_assets.ingest.vocabulary import SUPPORT
from retail_assets.owner import Owner
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.promotions import PROMOTION_PLAN


def with_deal_gains(sent: pd.DataFrame, store: Store) -> pd.DataFrame:
    """Rows of `turns.sent_in` with `deal_gain`: what the calendar claimed for a deal of its own there, else NaN."""
    gain, planned = pd.Series(float("nan"), sent.index), store.weeks(PROMOTION_PLAN) if len(sent) else []
    for day, rows in sent[sent["owner"] == Owner.PROMOTION].groupby("date"):
        if day.date() in planned:
            deals = store.read(PROMOTION_PLAN, day.date())
            found = for_listings(deals[(deals["date"] == day) & (deals["source"] == "plan")], rows)
            stores = found.groupby("row")["row"].transform("size")
            gain[rows.index] = (found["gain"] / stores).where(near(found["price"], rows["price"]))
    return sent.assign(deal_gain=gain)


def without_our_deals(own: pd.DataFrame, charged: pd.Series, sent: pd.DataFrame) -> pd.DataFrame:
    """The merchant's `own` sales rows, at the old price and unadvertised wherever a deal of ours was `charged`."""
    ours = own[["date", "store", "sku"]].merge(sent, on=["date", "store", "sku"], how="left").set_axis(own.index)
    dealt = ours["deal_gain"].notna() & (charged < (ours["price"] + ours["regular"]) / 2)
    prices = [name for name in ("price", "shelf_price", "full_price", "list_price") if name in own]
    marks = [name for name in own if name == "promo" or SUPPORT.fullmatch(name)]
    plain = dict.fromkeys(prices, ours["old_price"]) | dict.fromkeys(marks, 0.0)
    return own.assign(**{name: own[name].mask(dealt, value) for name, value in plain.items()})
