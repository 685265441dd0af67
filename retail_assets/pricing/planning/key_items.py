"""Key items: the few products by whose prices shoppers judge the shop."""

import numpy as np
import pandas as pd

from retail_assets.pricing.problem import Flags

SHARE, MOST = 0.1, 200  # of the products are suggested


def key_items(listings: pd.DataFrame, elasticity: pd.Series) -> Flags:
    """(R,) the listings' `key_item` where it is given, and elsewhere whether the product is suggested.

    A products file that marks only its key items has thereby said that the rest are not. A product scores by its reach
    (the share of stores that list it), how often it is bought there (weekly units, times the share of weeks in which it
    sells) and its sensitivity to price (`elasticity`, by sku).
    """
    given = listings["key_item"].astype(float)
    if (given == 1).any() and not (given == 0).any():
        return (given == 1).to_numpy()
    bought = (listings["usual_units"] * listings["selling_share"]).groupby(listings["sku"])
    sensitivity = elasticity.abs().reindex(bought.size().index)
    reach = bought.size() / listings["store"].nunique()
    score = reach * bought.mean() * sensitivity.fillna(sensitivity.median()).fillna(1.0).clip(lower=1.0)
    suggested = score[score > 0].nlargest(min(int(SHARE * len(score) + 0.5), MOST)).index
    return np.where(given.isna(), listings["sku"].isin(suggested), given == 1)
