"""Späth's exchange method (§3.5): take the products in turn, and move each to the cluster where it adds least error."""

import numpy as np

from retail_assets.seasonality.methods.lloyd import LEAST_GAIN, random_partition
from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.problem import Labels
from retail_assets.solving import Deadline


def spath(moments: Moments, rng: np.random.Generator, deadline: Deadline) -> Labels:
    """Labels (N,) that no single move improves, from a random start."""
    labels = random_partition(moments, rng)
    while _sweep(moments, labels, deadline):
        pass
    return labels


def _sweep(moments: Moments, labels: Labels, deadline: Deadline) -> bool:
    """One turn for every product, in place. Says whether any moved."""
    totals, sizes = moments.totals(labels), moments.sizes(labels)
    errors, moved = moments.errors(totals), False
    for product, row in enumerate(moments.rows):
        if deadline.expired:
            return False
        home = labels[product]
        if sizes[home] <= moments.min_size:
            continue
        changed = totals + row
        changed[home] = totals[home] - row
        after = moments.errors(changed)
        change = after - errors + after[home] - errors[home]
        change[home] = 0
        best = change.argmin()
        if change[best] < -LEAST_GAIN * len(labels):
            pair = [home, best]
            totals[pair], errors[pair], labels[product], moved = changed[pair], after[pair], best, True
            sizes[pair] += [-1, 1]
    return moved
