"""How sure the gains of deals are, and how much of them is the optimiser's optimism."""

import numpy as np

from retail_assets.demand import optimism as slopes
from retail_assets.promotions.problem import Floats, Ints, members

# How far an assumed margin may be off, where the settings do not say.
MARGIN_DOUBT = 0.15
# The model knows what a category's deals take from rivals. One product's may be off by this share of it.
RIVALS_ERROR = 0.25
TINY = 1e-6


def variance_of_sum(shared: Floats, own: Floats, product: Ints) -> float:
    """Of some amounts of one category, from their loadings (N, Q) on its errors and on those of their `product`."""
    return float((shared.sum(axis=0) ** 2).sum() + ((members(product) @ own) ** 2).sum())


def optimism(gain: Floats, size: Floats, shared: Floats, own: Floats, product: Ints) -> Floats:
    """(N,) what to take off the `gain` of one category's deals of one kind, each as large as its `size`.

    A product's gain for its size is drawn toward its category's mean as the price plan's slopes are drawn toward zero:
    by as much of the scatter among products as their errors explain. That mean loses the share of it that could be
    error. A gain is never raised, so that no deal is run for a correction's sake.
    """
    number = np.unique(product, return_inverse=True)[1]
    by_product = members(number, weights=1 / np.bincount(number, size)[number])
    common, apart = (np.linalg.norm(by_product @ loadings, axis=1) + TINY for loadings in (shared, own))
    mean = float((by_product @ gain).mean())
    scatter, one_category = by_product @ gain - mean, np.zeros(len(apart), dtype=np.int64)
    shrunk = slopes.shrunk(slopes.Slopes(scatter, TINY + 0 * apart, np.hypot(apart, common.std()), one_category))
    variance = common.mean() ** 2 + (apart**2).mean() / len(apart)
    return (scatter - shrunk + max(mean, 0) * variance / (variance + mean**2)).clip(0)[number] * size
