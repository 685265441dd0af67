"""Which rows of `prices.csv` a shop must hear of."""

import pandas as pd

from retail_assets.errors import InputError
from retail_assets.owner import Owner
from retail_assets.report.prices import KEY, changed
from retail_assets.review.decisions.prices import TEMPORARY_OWNERS
from retail_assets.wording import counted, some_of

PLAIN = [*KEY, "name", "category", "current_price", "price", "reason"]
# Rows have these only in a week with a promotion calendar.
SALE_COLUMNS = ["sale_starts", "sale_ends", "prior_price"]


def to_send(prices: pd.DataFrame, previous: pd.DataFrame | None = None) -> pd.DataFrame:
    """Rows that differ from the regular price, and those that go back to it from a cut in the `previous` plan.

    A store's own row stays beside a changed chain row, which would otherwise seem to hold there too.
    """
    moved = changed(prices)
    if previous is not None:
        cut = previous[on_sale(previous)]
        in_store = pd.MultiIndex.from_frame(prices[KEY]).isin(pd.MultiIndex.from_frame(cut[KEY]))
        everywhere = prices["sku"].isin(cut.loc[cut["store"] == "", "sku"])
        moved = moved | in_store | everywhere | ((prices["store"] == "") & prices["sku"].isin(cut["sku"]))
    exceptions = prices["sku"].isin(prices.loc[moved & (prices["store"] == ""), "sku"])
    return prices[moved | exceptions].reset_index(drop=True)


def plain(prices: pd.DataFrame, previous: pd.DataFrame | None = None, store: str | None = None) -> pd.DataFrame:
    """The rows to send, for a person or a till. With a `store`, only those that hold there."""
    columns = PLAIN + [name for name in SALE_COLUMNS if name in prices]
    if store is None:
        return to_send(prices, previous)[columns]
    return for_one_shop(prices, previous, store).assign(store=store)[columns]


def for_one_shop(prices: pd.DataFrame, previous: pd.DataFrame | None, store: str | None) -> pd.DataFrame:
    """The rows to send, one for each product. `previous_cut` is its price in the previous plan, if that was a cut."""
    rows = _holding_in(prices, store)
    before = _holding_in(prices.head(0) if previous is None else previous, store).assign(store="")
    moved = to_send(rows.assign(store=""), before)
    differing = rows[rows["sku"].isin(moved["sku"])].groupby("sku")["price"].nunique().loc[lambda count: count > 1]
    if len(differing):
        raise InputError(
            f"The plan's price differs between stores for {counted(len(differing), 'product')} "
            f"({some_of(differing.index)}), and a shop takes one. Name the shop's store with --store."
        )
    cuts = before[on_sale(before)].groupby("sku")["price"].min()
    return moved.assign(previous_cut=cuts.reindex(moved["sku"]).to_numpy()).drop_duplicates("sku", ignore_index=True)


def on_sale(rows: pd.DataFrame) -> pd.Series:
    """Whether each row's price is a temporary cut, which a shop shows beside the regular price."""
    return rows["owner"].isin(TEMPORARY_OWNERS) & (rows["price"] < rows["current_price"])


def money(values: pd.Series) -> pd.Series:
    """Prices as text with two decimals, and up to four for a price that has them. NaN is an empty cell."""
    text = values.map("{:.4f}".format).astype("str").str.replace(r"0{1,2}$", "", regex=True)
    return text.where(values.notna(), "")


def _holding_in(prices: pd.DataFrame, store: str | None) -> pd.DataFrame:
    if store is None:
        # A control store is not the shop. A category that sits out a trial's turn does so everywhere.
        control = prices["owner"] == Owner.CONTROL
        return prices[~control | ~prices["sku"].isin(prices.loc[~control, "sku"])]
    own = prices["store"] == store
    return prices[own | ((prices["store"] == "") & ~prices["sku"].isin(prices.loc[own, "sku"]))]
