"""What one percent more facings do for each listing, at the count that it has today.

The demand model measures one elasticity for a product, over all its stores and weeks, and borrows most of it from the
category. But the response fades as facings grow, so that figure holds only at the usual count. Taken at face value, it
would promise a best seller with eight facings as much from a ninth as was seen in going from two to three.
"""

import numpy as np
import pandas as pd

from retail_assets.demand import DemandModel
from retail_assets.settings.assortment import AssortmentSettings

MOST_ELASTIC = 0.6
ASSUMED_RANGE = 2 / 3
ESTIMATE = ["elasticity", "low", "high"]


def space_response(model: DemandModel, listed: pd.DataFrame, settings: AssortmentSettings) -> pd.DataFrame:
    """`elasticity`, its `low` and `high`, and the `evidence` for each listing (`category, sku, facings`).

    `extent` is the log of today's facings over those at which the elasticity was measured, and 0 where it is assumed.
    """
    found = model.facing_response().set_index("sku")
    found = found[found["evidence"] != "assumed"].reindex(listed["sku"]).set_axis(listed.index)
    measured, saturation = found[ESTIMATE].astype(float), settings.planned_saturation
    extent = _extent(listed, measured["elasticity"], saturation)
    today = measured.mul(np.exp(-saturation * extent), axis=0).clip(0, MOST_ELASTIC)
    assumed = settings.space_elasticity * np.array([1, 1 - ASSUMED_RANGE, 1 + ASSUMED_RANGE])
    return today.fillna(dict(zip(ESTIMATE, assumed, strict=True))).assign(
        extent=extent, evidence=found["evidence"].astype("str").fillna("assumed")
    )


def _extent(listed: pd.DataFrame, elasticity: pd.Series, saturation: float) -> pd.Series:
    """A listing's distance from its product's usual count, plus that count's from the category's.

    The second part is left out as far as the products' own elasticities already show the fading.
    """
    facings = pd.Series(np.log(listed["facings"].where((listed["facings"] > 0) & (elasticity > 0))))
    # One facing is a larger step, and so more of the evidence, where there are few.
    weight = np.log1p(np.exp(-facings))
    product, category = (
        (weight * facings).groupby(listed[key]).transform("sum") / weight.groupby(listed[key]).transform("sum")
        for key in ("sku", "category")
    )
    apart = (product - category).where(facings.notna())
    about = apart - apart.groupby(listed["category"]).transform("mean")
    scatter = saturation * (about**2).sum()
    shown = -(about * np.log(elasticity.where(elasticity > 0))).sum() / scatter if abs(scatter) > 1e-9 else 0.0
    return (facings - product + (1 - np.clip(shown, 0, 1)) * apart).fillna(0.0)
