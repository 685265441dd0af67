"""Hands a trial's weeks to the demand model as what they are: regular prices, set at random, that have just changed.

From the sales alone, a price that falls for one turn and then returns looks like a promotion, and would teach the
response to deals. And after each change shoppers stock up, or live off what they stocked, which would pass for a
steeper lasting response. So the step of the price in this week and in the last become drivers, which take that up and
are at rest in every forecast.

The model gives each product an effect for each week, so a difference between stores in the same week is already the
evidence that it weighs most.
"""

from collections.abc import Iterable, Iterator
from datetime import date

import pandas as pd

from retail_assets.catalogue import turns
from retail_assets.catalogue.listings import KEY
from retail_assets.demand import regular_prices
from retail_assets.warehouse import Store
from retail_assets.weeks import WEEK


def with_regular_prices(histories: Iterable[pd.DataFrame], store: Store, before: date) -> Iterator[pd.DataFrame]:
    """Each history, as `taught` by the trials before that week. Without any, it is left as it is."""
    if not (weeks := turns.kept_weeks(store, before)):
        yield from histories
        return
    sent = turns.sent_in(store, weeks)
    yield from (taught(sales, sent) for sales in histories)


def taught(sales: pd.DataFrame, sent: pd.DataFrame) -> pd.DataFrame:
    """The sales, with a `list_price` where a listing that a trial has moved was sold at its assigned price.

    `sent` has rows of `turns.sent_in`. The drivers `trial_step` and `trial_step_before` are such a listing's regular
    price over that of the week before, and the same a week earlier. They are 1 in all other rows.
    """
    sales = sales.reset_index(drop=True)
    moved = (sent["regular"] != sent["old_price"]).groupby([sent["store"], sent["sku"]]).transform("any")
    sent = sent.loc[moved & sent["owner"].isin(turns.REGULAR_OWNERS), ["date", *KEY, "regular"]]
    given = sales.reindex(columns=["price", "shelf_price", "list_price", "promo"]).astype(float)
    charged, assigned = given["shelf_price"].fillna(given["price"]), _looked_up(sent, "regular", sales)
    on_deal, ours = given["promo"] > 0, sales.loc[assigned.notna(), ["date", *KEY]].sort_values("date")
    followed = turns.near(charged, assigned).astype(float).mask(on_deal)
    # A deal hides the regular price, which is taken to be the assigned one if the next week without a deal shows that.
    followed = followed[ours.index].groupby([ours["store"], ours["sku"]]).bfill().reindex(sales.index) == 1
    regular = charged.mask(on_deal, given["list_price"].fillna(assigned))
    sales = sales.assign(list_price=given["list_price"].mask(followed, regular))

    rows = sales[["date", *KEY]].assign(regular=regular_prices(sales))
    rows = rows[pd.MultiIndex.from_frame(rows[KEY]).isin(pd.MultiIndex.from_frame(sent[KEY]))]
    # In the week after a trial all stores take up the plan's prices, which is one more step.
    turning = rows["date"].isin(sent["date"]) | (rows["date"] - WEEK).isin(sent["date"])
    steps = rows.assign(step=rows["regular"] / _looked_up(_a_week_later(rows), "regular", rows))[turning]
    return sales.assign(
        trial_step=_looked_up(steps, "step", sales).fillna(1.0),
        trial_step_before=_looked_up(_a_week_later(steps), "step", sales).fillna(1.0),
    )


def _a_week_later(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(date=rows["date"] + WEEK)


def _looked_up(table: pd.DataFrame, column: str, rows: pd.DataFrame) -> pd.Series:
    """The table's value for each row's week and listing, or NaN."""
    keys = ["date", *KEY]
    return rows[keys].merge(table[[*keys, column]], on=keys, how="left")[column].set_axis(rows.index)
