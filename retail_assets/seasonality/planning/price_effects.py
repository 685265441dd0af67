"""The price effect that a cluster lends to its products with a short history.

The demand model already lends each product its category's. So a cluster adds only how far its established products
stand from their own categories, and only as far as the clusters differ by more than chance.
"""

import numpy as np

from retail_assets.seasonality.problem import Floats, Labels

# With this many weeks, a product's own sales count as much as its cluster's.
EVEN_WEEKS = 26
# An elasticity nearer to zero counts as this, so that its logarithm stays tame.
FLATTEST = -0.2


def price_factors(elasticity: Floats, labels: Labels, categories: Labels, placed: Labels, weeks: Labels) -> Floats:
    """(M,) the factor on the response to price of products that were `placed` in clusters on so many `weeks` (M,).

    The established products have their `elasticity`, `labels` and `categories` (N,).
    """
    known = np.isfinite(elasticity)
    logs, category, cluster = np.log(-np.minimum(elasticity[known], FLATTEST)), categories[known], labels[known]
    sizes = np.bincount(cluster, minlength=placed.max() + 1)
    clusters = np.count_nonzero(sizes)
    spare = len(logs) - clusters - len(np.unique(category)) + 1
    if clusters < 2 or spare < 1:
        return np.ones(len(placed))
    apart = logs - (np.bincount(category, logs) / np.maximum(np.bincount(category), 1))[category]
    means = np.bincount(cluster, apart, len(sizes)) / np.maximum(sizes, 1)
    # The variances within and between clusters, by the one-way analysis of variance.
    within = np.square(apart - means[cluster]).sum() / spare
    between = max(sizes @ means**2 - (clusters - 1) * within, 0) / (len(logs) - sizes @ sizes / len(logs))
    lent = means * between * sizes / np.maximum(between * sizes + within, 1e-12)
    return np.exp(lent[placed] * EVEN_WEEKS / (EVEN_WEEKS + weeks))
