"""Lloyd's two steps for regressions (§3.3): fit each cluster, then move each product to the fit that suits it."""

import numpy as np

from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.problem import Floats, Labels
from retail_assets.solving import Deadline

# Errors are scaled to about 1 an observation, so a smaller gain is rounding.
LEAST_GAIN = 1e-9


def random_partition(moments: Moments, rng: np.random.Generator) -> Labels:
    """Labels (N,) of uniformly random clusters of at least the minimum size."""
    floor = np.repeat(np.arange(moments.clusters), moments.min_size)
    return rng.permutation(np.concatenate([floor, rng.integers(moments.clusters, size=len(moments) - len(floor))]))


def assign(fit_errors: Floats, min_size: int) -> Labels:
    """Each product's best cluster (N,) by `fit_errors` (N,K), as far as the minimum size allows."""
    return fill_small(fit_errors.argmin(1), fit_errors, min_size)


def fill_small(labels: Labels, fit_errors: Floats, min_size: int) -> Labels:
    """Fills the clusters that are too small, smallest first, from those that can spare a product.

    The paper takes the products with the least error; we take those whose error rises least, which is the true cost.
    """
    labels = labels.copy()
    sizes = np.bincount(labels, minlength=fit_errors.shape[1])
    while sizes.min() < min_size:
        small = sizes.argmin()
        for product in np.argsort(fit_errors[:, small] - fit_errors[np.arange(len(labels)), labels], kind="stable"):
            if sizes[labels[product]] > min_size:
                sizes[labels[product]] -= 1
                sizes[small] += 1
                labels[product] = small
                if sizes[small] == min_size:
                    break
    return labels


def descend(moments: Moments, labels: Labels, deadline: Deadline) -> Labels:
    """Labels (N,) after repeating the two steps while the error falls."""
    products = np.arange(len(labels))
    while not deadline.expired:
        fit_errors = moments.errors_under(moments.coefficients(moments.totals(labels)))
        moved = assign(fit_errors, moments.min_size)
        if (fit_errors[products, labels] - fit_errors[products, moved]).sum() <= LEAST_GAIN * len(labels):
            break
        labels = moved
    return labels
