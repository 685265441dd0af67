"""The default heuristic, which is not in the paper: iterated local search.

It starts from spread-out products, as k-means++ does. It then keeps replacing one cluster of the best grouping by a new
one around a badly fitted product, descending each time by Lloyd's steps and exchanges.
"""

from dataclasses import replace

import numpy as np

from retail_assets.seasonality.methods.exchange import polish
from retail_assets.seasonality.methods.lloyd import LEAST_GAIN, assign, descend, random_partition
from retail_assets.seasonality.methods.moments import Moments
from retail_assets.seasonality.problem import Floats, Labels
from retail_assets.solving import Deadline

# In a larger problem, as products × clusters, one product hardly moves a fit, so only the final grouping is polished.
POLISH_ALL_UP_TO = 1500
MOST_KICKS_PER_START = 10
# More products than this fix the clusters' fits no better. A sample is searched, and the rest join the fit that suits.
MOST_SEARCHED = 25_000


def local_search(moments: Moments, rng: np.random.Generator, deadline: Deadline, starts: int = 20) -> Labels:
    """Labels (N,) from `starts` starts and then kicks, until twice as many kicks in a row gain nothing."""
    if len(moments) > MOST_SEARCHED:
        sample = moments.take(rng.choice(len(moments), MOST_SEARCHED, replace=False))
        sample = replace(sample, min_size=max(1, moments.min_size * MOST_SEARCHED // len(moments)))
        fits = sample.coefficients(sample.totals(local_search(sample, rng, deadline, starts)))
        return assign(moments.errors_under(fits), moments.min_size)
    alone = _own_fits(moments)
    best, least, idle = random_partition(moments, rng), np.inf, 0
    for attempt in range(starts * (1 + MOST_KICKS_PER_START)):
        if attempt >= starts:
            labels, idle = _kicked(moments, best, alone, rng), idle + 1
        else:
            labels = random_partition(moments, rng) if attempt % 3 == 2 else _spread_out(moments, alone, rng)
        labels = descend(moments, labels, deadline)
        if len(moments) * moments.clusters <= POLISH_ALL_UP_TO:
            labels = polish(moments, labels, deadline)
        error = moments.error(labels)
        if error < least - LEAST_GAIN * len(moments):
            best, least, idle = labels, error, 0
        if idle >= 2 * starts or deadline.expired:
            break
    return polish(moments, best, deadline)


def _own_fits(moments: Moments) -> Floats:
    """Each product's coefficients, drawn a little toward the average product so that gaps in its data stay tame."""
    return moments.coefficients(moments.rows + 0.1 * moments.rows.mean(0))


def _spread_out(moments: Moments, alone: Floats, rng: np.random.Generator) -> Labels:
    fit_errors = moments.errors_under(alone[rng.integers(len(moments), size=1)])
    for _ in range(moments.clusters - 1):
        fit_errors = _with_new_cluster(moments, fit_errors, alone, rng)
    return assign(fit_errors, moments.min_size)


def _kicked(moments: Moments, labels: Labels, alone: Floats, rng: np.random.Generator) -> Labels:
    kept = np.delete(moments.totals(labels), rng.integers(moments.clusters), axis=0)
    fit_errors = _with_new_cluster(moments, moments.errors_under(moments.coefficients(kept)), alone, rng)
    # A fit to one product is too noisy to attract others, so the new cluster starts with its nearest few.
    size = rng.integers(1, max(2, len(labels) // moments.clusters + 1))
    regret = fit_errors[:, -1] - fit_errors[:, :-1].min(1)
    fit_errors[:, -1] -= max(0, np.partition(regret, size)[size])
    return assign(fit_errors, moments.min_size)


def _with_new_cluster(moments: Moments, fit_errors: Floats, alone: Floats, rng: np.random.Generator) -> Floats:
    """Adds a column for the fit of one product, drawn by how badly the present clusters suit it."""
    need = np.maximum(fit_errors.min(1), 0) + LEAST_GAIN
    return np.hstack([fit_errors, moments.errors_under(alone[rng.choice(len(need), size=1, p=need / need.sum())])])
