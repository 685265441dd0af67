"""Lays rows of `prices.csv` over the stores and products that they hold for."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from retail_assets.report.prices import KEY


def per_listing(prices: pd.DataFrame, listings: pd.DataFrame) -> pd.DataFrame:
    """The other columns of `prices`, on the index of `listings`: the store's own row, else the chain's, else NaN."""
    rows = prices.drop_duplicates(KEY, keep="last").reset_index(drop=True)
    return rows.drop(columns=KEY).reindex(find(rows, listings)).set_axis(listings.index)


def find(rows: pd.DataFrame, wanted: pd.DataFrame) -> np.ndarray:
    """For each `store, sku` of `wanted`, the position in `rows` of its own row, else of the chain's, else -1."""
    known = keys(rows)
    found = pc.index_in(keys(wanted), value_set=known)
    if found.null_count and (rows["store"] == "").any():
        found = pc.coalesce(found, pc.index_in(keys(wanted[["sku"]].assign(store="")), value_set=known))
    return found.fill_null(-1).to_numpy().astype(int)


def keys(rows: pd.DataFrame) -> pa.Array:
    """Each row's store and sku as one text, which Arrow looks up many times faster than pandas does a pair."""
    store, sku = (pa.array(rows[name].astype("str")).cast(pa.large_string()) for name in KEY)
    return pc.binary_join_element_wise(store, sku, pa.scalar("\0", pa.large_string()))
