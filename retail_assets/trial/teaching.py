"""Hands a trial's weeks to the demand model as what they are: regular prices, set at random.

From the sales alone, a price that falls for one turn and then returns looks like a promotion, and would teach the
response to deals. The model gives each product an effect for each week, so a difference between stores in the same
week is already the evidence that it weighs most.
"""

from collections.abc import Iterable, Iterator
from datetime import date

import pandas as pd

from retail_assets.catalogue import draws, turns
from retail_assets.catalogue.listings import KEY
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.trial import TRIAL_PRICES


def with_regular_prices(histories: Iterable[pd.DataFrame], store: Store, before: date) -> Iterator[pd.DataFrame]:
    """Each history, with a `list_price` where a product that a trial has moved was sold at its assigned price."""
    weeks = [week for week in store.weeks(TRIAL_PRICES) if week < before] if draws.files(store.root.parent) else []
    if not weeks:
        yield from histories
        return
    sent = turns.sent_in(store, weeks)
    moved = (sent["regular"] != sent["old_price"]).groupby([sent["store"], sent["sku"]]).transform("any")
    sent = sent.loc[moved & sent["owner"].isin(turns.REGULAR_OWNERS), ["date", *KEY, "regular"]]
    for sales in histories:
        given = sales.reindex(columns=["price", "shelf_price", "list_price", "promo"]).astype(float)
        charged = given["shelf_price"].fillna(given["price"])
        assigned = sales[["date", *KEY]].merge(sent, on=["date", *KEY], how="left")["regular"].set_axis(sales.index)
        followed = turns.near(charged, assigned) & ~(given["promo"] > 0)
        yield sales.assign(list_price=given["list_price"].mask(followed, charged))
