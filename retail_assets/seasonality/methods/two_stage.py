"""The two-stage method (§3.4): cluster the products by the correlation of their sales net of promotions, then regress.

Each product's own regression has an intercept and all the predictors, where the paper's has the discount alone. The
paper's clusters may be too small; ours are then filled as in GA-Lloyd. It holds a distance for every pair of products,
and cannot be cut short by the time limit.
"""

import numpy as np

from retail_assets.seasonality.methods.lloyd import fill_small
from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.problem import ClusterwiseProblem, Floats, Labels


def two_stage(problem: ClusterwiseProblem, moments: Moments) -> Labels:
    """Labels (N,) by complete linkage on the correlations of the products' residuals."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import pdist

    # Between centred vectors of length 1, half the squared distance is one minus the correlation.
    tree = linkage(pdist(_profiles(problem), "sqeuclidean") / 2, method="complete")
    labels = fcluster(tree, problem.clusters, criterion="maxclust").astype(np.int64) - 1
    return fill_small(labels, moments.errors_under(moments.coefficients(moments.totals(labels))), problem.min_size)


def _profiles(problem: ClusterwiseProblem) -> Floats:
    """(N,P): mean residuals by period, centred and of length 1. A period with no observation counts as average."""
    seen = problem.observed
    z = np.where(seen[..., None], np.dstack([problem.x, problem.y]), 0)
    z = (z - z.sum(1, keepdims=True) / np.maximum(seen.sum(1), 1)[:, None, None]) * seen[..., None]
    x, y = z[..., :-1], z[..., -1:]
    residuals = (y - x @ (np.linalg.pinv(x, rcond=1e-10) @ y))[..., 0]
    dummies = (problem.period[:, None] == np.unique(problem.period)).astype(float)
    profiles = residuals @ dummies / np.maximum(seen @ dummies, 1)
    profiles -= profiles.mean(1, keepdims=True)
    lengths = np.linalg.norm(profiles, axis=1, keepdims=True)
    return profiles / np.where(lengths > 0, lengths, 1)
