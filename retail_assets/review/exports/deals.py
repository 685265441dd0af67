"""This week's deals from the promotion calendar: when each sale runs, and what may be struck out beside it."""

from datetime import date

import pandas as pd

from retail_assets.review.exports.changes import on_sale
from retail_assets.review.listings import find
from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.tables.promotions import PROMOTION_PLAN
from retail_assets.wording import counted, some_of


def with_sale_dates(prices: pd.DataFrame, store: Store, week: date) -> pd.DataFrame:
    """Rows of `prices.csv` with `SALE_COLUMNS`, which are blank but for a deal. A week with no calendar gets none."""
    note = notes.read(store, PROMOTION_PLAN.name, week)
    if note is None or note.skipped:
        return prices
    deals = store.read(PROMOTION_PLAN, week).loc[lambda rows: rows["date"] == pd.Timestamp(week)]
    # Stores that share a price may differ in its past, and the chain's row must be true of them all.
    for_the_chain = deals.sort_values("prior_price").drop_duplicates("sku").assign(store="")
    deals = pd.concat([deals[deals["store"] != ""], for_the_chain], ignore_index=True)
    found = deals.reindex(find(deals, prices)).set_axis(prices.index).where(on_sale(prices), axis=0)
    days = {
        name: found[day].dt.strftime("%Y-%m-%d").fillna("")
        for name, day in (("sale_starts", "date"), ("sale_ends", "ends"))
    }
    return prices.assign(**days, prior_price=found["prior_price"])


def within_prior_price(struck_out: pd.Series, rows: pd.DataFrame) -> pd.Series:
    """The price to strike out, lowered to the lowest of the last 30 days, and gone if the deal does not beat that."""
    if "prior_price" not in rows:
        return struck_out
    prior = rows["prior_price"]
    return struck_out.mask(prior < rows["current_price"], prior.where(prior > rows["price"]))


def cautions(rows: pd.DataFrame, platform: str) -> list[str]:
    """What a platform's file cannot say of the deals among these rows to send."""
    deals = rows[rows["sale_starts"] != ""] if "sale_starts" in rows else rows.head(0)
    if deals.empty:
        return []
    if platform == "shopify":
        return [
            f"Shopify's file has no dates, so the deals ({some_of(deals['sku'])}) begin when you import it. They run "
            f"from {deals['sale_starts'].iloc[0]} to {deals['sale_ends'].iloc[0]}, and next week's file ends them."
        ]
    skus = deals.loc[deals["prior_price"] < deals["current_price"], "sku"]
    return [
        f"WooCommerce strikes out the regular price, but {counted(len(skus), 'product')} ({some_of(skus)}) sold for "
        "less in the last 30 days. In the EU, show the prior_price of promotions.csv there instead."
    ] * bool(len(skus))
