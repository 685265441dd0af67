"""Small awkward problems, and their answers by least squares on every partition."""

import itertools
from functools import cache

import numpy as np
from hypothesis import strategies as st

from retail_assets.seasonality import ClusterwiseProblem


def awkward(seed, products=7, clusters=3, min_size=1, predictors=2, missing=0.3, weighted=False, weeks=8):
    """Noise with no clusters in it. Some predictors are zero, doubled or a function of the period for some products."""
    rng = np.random.default_rng(seed)
    period = rng.integers(4, size=weeks) * 3
    x = rng.normal(size=(products, weeks, predictors)) * (rng.random((products, 1, predictors)) < 0.7)
    if predictors > 1:
        x[rng.random(products) < 0.3, :, 1] = period
        doubled = rng.random(products) < 0.4
        x[doubled, :, 0] = 2 * x[doubled, :, 1]
    y = rng.normal(size=(products, weeks)) + x.sum(2) * rng.normal(size=(products, 1)) / 4
    y[rng.random(y.shape) < missing] = np.nan
    weight = rng.choice([0, 0.2, 1, 5], size=y.shape) if weighted else None
    return ClusterwiseProblem(y=y, x=x, period=period, clusters=clusters, min_size=min_size, weight=weight)


@st.composite
def small_problems(draw):
    clusters, min_size = draw(st.sampled_from([(2, 1), (2, 2), (2, 3), (3, 1), (3, 2), (4, 1), (1, 2)]))
    return awkward(
        seed=draw(st.integers(0, 10_000)),
        products=draw(st.integers(clusters * min_size, 7)),
        clusters=clusters,
        min_size=min_size,
        predictors=draw(st.integers(0, 3)),
        missing=draw(st.sampled_from([0.0, 0.3, 0.7])),
        weighted=draw(st.booleans()),
    )


def regression_error(problem, members):
    """Least squares on the full design matrix, dummies and all."""
    members = list(members)
    dummies = np.tile(problem.period[:, None] == np.unique(problem.period), (len(members), 1))
    design = np.hstack([dummies, np.vstack(problem.x[members])])
    y, root = problem.y[members].ravel(), np.sqrt(problem.weight[members].ravel())
    design, y = (design * root[:, None])[~np.isnan(y)], (y * root)[~np.isnan(y)]
    residuals = y - design @ np.linalg.lstsq(design, y, rcond=1e-10)[0]
    return residuals @ residuals


def partitions(items, clusters, min_size):
    if clusters == 1:
        yield from [(items,)] * (len(items) >= min_size)
        return
    for size in range(min_size - 1, len(items) - (clusters - 1) * min_size):
        for mates in itertools.combinations(items[1:], size):
            rest = tuple(item for item in items[1:] if item not in mates)
            yield from (((items[0], *mates), *others) for others in partitions(rest, clusters - 1, min_size))


def best_by_enumeration(problem):
    error = cache(lambda members: regression_error(problem, members))
    every = partitions(tuple(range(problem.products)), problem.clusters, problem.min_size)
    return min(sum(map(error, partition)) for partition in every)
