"""What each store has to sell this week, and where the demand goes that it cannot meet."""

import numpy as np
import pandas as pd

from retail_assets.assortment.problem import Counts, Floats
from retail_assets.assortment.sales import expected_sales


def of(rows: pd.DataFrame, stock: pd.DataFrame) -> pd.DataFrame:
    """Each row's `supply`, or NaN where it is not counted, and whether that is `short` of a good week's demand.

    `stock` is `Catalogue.supply`. Stores with no count of their own divide the shared one by their demand.
    """
    own = rows[["store", "sku"]].merge(stock, how="left", on=["store", "sku"])["units"].set_axis(rows.index)
    claim = rows["demand"].clip(lower=1e-9).where(own.isna())
    shared = rows["sku"].map(stock[stock["store"] == ""].set_index("sku")["units"]).astype(float)
    supply = own.fillna(shared * claim / claim.groupby(rows["sku"]).transform("sum")).astype(float)
    return pd.DataFrame({"supply": supply, "short": supply < rows["demand"] * np.exp(rows["spread"])})


def passed_on(offer: pd.DataFrame, substitutes: Counts, shares: Floats) -> Floats:
    """(R,): the demand that each product gains from those beside it that run out."""
    unmet = offer["demand"] - expected_sales(offer["demand"], offer["supply"].fillna(np.inf), offer["spread"])
    unmet = unmet.where(offer["short"] & offer["facings"].ne(0), 0.0).to_numpy()
    return np.bincount(substitutes.ravel(), (shares * unmet[:, None]).ravel(), len(offer)).astype(float)
