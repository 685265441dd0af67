"""The price effect that a cluster lends to its products with a short history.

The demand model already lends each product its category's. So a cluster adds only how far its established products
stand from their own categories, and only as far as the clusters differ by more than chance.
"""

import numpy as np

from retail_assets.seasonality.planning.index import SalesIndex
from retail_assets.seasonality.problem import Floats, Labels

# With this many weeks, a product's own sales count as much as its cluster's.
EVEN_WEEKS = 26
# An elasticity nearer to zero counts as this, so that its logarithm stays tame.
FLATTEST = -0.2


def price_factors(index: SalesIndex, established: np.ndarray, labels: Labels, categories: Labels) -> Floats:
    """(N,) the factor on each product's response to price, which is 1 for the `established` (N,)."""
    known = established & np.isfinite(index.elasticity)
    logs, category, cluster = np.log(-np.minimum(index.elasticity[known], FLATTEST)), categories[known], labels[known]
    sizes = np.bincount(cluster, minlength=labels.max() + 1)
    clusters = np.count_nonzero(sizes)
    spare = len(logs) - clusters - len(np.unique(category)) + 1
    if clusters < 2 or spare < 1:
        return np.ones(len(labels))
    apart = logs - (np.bincount(category, logs) / np.maximum(np.bincount(category), 1))[category]
    means = np.bincount(cluster, apart, len(sizes)) / np.maximum(sizes, 1)
    # The variances within and between clusters, by the one-way analysis of variance.
    within = np.square(apart - means[cluster]).sum() / spare
    between = max(sizes @ means**2 - (clusters - 1) * within, 0) / (len(logs) - sizes @ sizes / len(logs))
    lent = means * between * sizes / np.maximum(between * sizes + within, 1e-12)
    return np.where(established, 1.0, np.exp(lent[labels] * EVEN_WEEKS / (EVEN_WEEKS + index.weeks_seen)))
