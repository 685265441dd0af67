"""What the residual clusters add to the model's variance: which errors last, which stores share, and sudden surges."""

import numpy as np
import pandas as pd

from retail_assets.replenishment.problem import Floats
from retail_assets.residuals.scenarios import demand_scenarios
from retail_assets.residuals.weekly import WEEKLY

# Shares of a listing's variance beyond that of counting. The clusters see all stores together, so they miss an error
# that lasts in one store.
LASTS_IN_A_STORE, LASTS_IF_UNKNOWN, LASTS_AT_MOST = 0.15, 0.3, 0.7
SHARED_IF_UNKNOWN = 0.4
# A surge is an error to one side, so the variance with the same upper tail is twice its own. The model has a quarter of
# its variance from such weeks already.
SURGE_WEIGHT, BESIDE_SURGES = 2.0, 0.75


def product_errors(clusters: pd.DataFrame, skus: pd.Series) -> pd.DataFrame:
    """For each of the listings' `skus`: its number of `stores`, and the relative variances `lasting` and `WEEKLY`.

    They are NaN for a product without clusters.
    """
    known = clusters.groupby("sku")[["first_units", *WEEKLY]].first().astype(float)
    spread = demand_scenarios(clusters, known.index.tolist(), weeks=1, first_weeks=1).multiplier.var(axis=0)[:, 0]
    known["lasting"] = (spread - 1 / known["first_units"]).clip(lower=0)
    return known.reindex(skus).reset_index(drop=True).assign(stores=skus.map(skus.value_counts()).to_numpy())


def widened(mean: Floats, variance: Floats, errors: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """From the model's moments (R, W): the variance beyond that of counting (R, W), the share of it that a product's
    stores have in common (R, 1), and the relative variance that lasts (R, 1)."""
    stores, lasting, week, surge = (errors[[name]].to_numpy(float) for name in ("stores", "lasting", *WEEKLY))
    squares = np.maximum(mean, 1e-6) ** 2
    relative = np.maximum(variance - mean, 0) / squares
    usual = relative.min(axis=1, keepdims=True)
    # What stores that missed apart from each other would show together.
    by_chance = (variance / squares).mean(axis=1, keepdims=True) / stores
    surge = SURGE_WEIGHT * np.nan_to_num(surge - by_chance).clip(0)
    shared = np.nan_to_num((week - by_chance) / (usual + surge + 1e-9), nan=SHARED_IF_UNKNOWN).clip(0.1, 0.9)
    lasts = np.where(np.isnan(lasting), LASTS_IF_UNKNOWN * usual, lasting + LASTS_IN_A_STORE * usual)
    extra = np.maximum(relative, BESIDE_SURGES * relative + surge) * mean**2
    return extra, shared, np.minimum(lasts, LASTS_AT_MOST * usual)
