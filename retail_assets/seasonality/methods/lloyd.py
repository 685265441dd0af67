"""Lloyd's two steps for regressions (§3.3): fit each cluster, then move each product to the fit that suits it."""

import numpy as np

from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.problem import Floats, Labels
from retail_assets.solving import Deadline

# Errors are scaled to about 1 an observation, so a smaller gain is rounding.
LEAST_GAIN = 1e-9


def random_partition(moments: Moments, rng: np.random.Generator) -> Labels:
    """Uniformly random clusters of at least the minimum size."""
    floor = np.repeat(np.arange(moments.clusters), moments.min_size)
    return rng.permutation(np.concatenate([floor, rng.integers(moments.clusters, size=len(moments) - len(floor))]))


def assign(misfits: Floats, min_size: int) -> Labels:
    """Each product's best cluster, as far as the minimum size allows."""
    return fill_small(misfits.argmin(1), misfits, min_size)


def fill_small(labels: Labels, misfits: Floats, min_size: int) -> Labels:
    """Fills the clusters that are too small, smallest first, from those that can spare a product.

    The paper takes the products with the least error; we take those whose error rises least, which is the true cost.
    """
    labels = labels.copy()
    sizes = np.bincount(labels, minlength=misfits.shape[1])
    while sizes.min() < min_size:
        small = sizes.argmin()
        for product in np.argsort(misfits[:, small] - misfits[np.arange(len(labels)), labels], kind="stable"):
            if sizes[labels[product]] > min_size:
                sizes[labels[product]] -= 1
                sizes[small] += 1
                labels[product] = small
                if sizes[small] == min_size:
                    break
    return labels


def step(moments: Moments, labels: Labels) -> Labels:
    return assign(moments.misfits(moments.coefficients(moments.totals(labels))), moments.min_size)


def descend(moments: Moments, labels: Labels, deadline: Deadline) -> Labels:
    """Repeats the two steps while the error falls."""
    products = np.arange(len(labels))
    while not deadline.expired:
        misfits = moments.misfits(moments.coefficients(moments.totals(labels)))
        moved = assign(misfits, moments.min_size)
        if (misfits[products, labels] - misfits[products, moved]).sum() <= LEAST_GAIN * len(labels):
            break
        labels = moved
    return labels
