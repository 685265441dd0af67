"""Lays rows of `prices.csv` over the stores and products that they hold for."""

import pandas as pd

from retail_assets.report.prices import KEY


def per_listing(prices: pd.DataFrame, listings: pd.DataFrame) -> pd.DataFrame:
    """The other columns of `prices`, on the index of `listings`: the store's own row, else the chain's, else NaN."""
    rows = prices.drop_duplicates(KEY, keep="last").set_index(KEY)
    own = pd.MultiIndex.from_frame(listings[KEY]).isin(rows.index)
    keys = listings[KEY].assign(store=listings["store"].where(own, ""))
    return rows.reindex(pd.MultiIndex.from_frame(keys)).set_axis(listings.index)
