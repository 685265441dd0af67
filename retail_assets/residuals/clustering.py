"""K-means on the first period's errors, then on the second period's within each cluster.

The paper sets the two counts by hand. Unset, each is the count whose means best describe held-out paths, after a
charge for every cluster.
"""

from contextlib import suppress
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from retail_assets.residuals.ambiguity import AmbiguitySet, Floats, Labels, ResidualPartition, nearest
from retail_assets.solving.checks import checked

MOST_CLUSTERS = (5, 4)
FOLDS = 3
# K-means has this many starts, or fewer in a validation, and takes so many steps from each.
STARTS, FEWER_STARTS, STEPS = 12, 3, 5
# Each further cluster must explain this share of the held-out variance.
WORTHWHILE = 0.05
# Validation tries no count that leaves fewer paths than this to a cluster, on average.
PATHS_PER_CLUSTER = 6
# Paths closer than this share of the errors' size differ only by rounding.
RESOLUTION = 1e-7


def cluster(
    e1: ArrayLike, e2: ArrayLike, clusters: tuple[int | None, int | None] | None = None, seed: int = 0
) -> AmbiguitySet:
    """The ambiguity set of H sample paths of I products' errors. A count that is None is chosen by validation.

    Clusters are numbered from the lowest total error to the highest.
    """
    early = checked("e1", e1, (None, None))
    late = checked("e2", e2, early.shape)
    if early.size == 0:
        raise ValueError("e1 must hold at least one path of at least one product")
    first_count, second_count = _counts(clusters)
    first = kmeans(early, first_count or validated_count([early], MOST_CLUSTERS[0], seed), seed)
    groups = [late[first == label] for label in range(first.max() + 1)]
    second_count = second_count or validated_count(groups, MOST_CLUSTERS[1], seed)
    second = np.empty_like(first)
    for label, rows in enumerate(groups):
        second[first == label] = kmeans(rows, second_count, seed)
    return AmbiguitySet.of(early, late, first, second)


def _counts(clusters: tuple[int | None, int | None] | None) -> tuple[int | None, int | None]:
    counts = (None, None) if clusters is None else clusters
    if np.array(counts, object).shape != (2,) or not all(
        n is None or (isinstance(n, Integral) and n >= 1) for n in counts
    ):
        raise ValueError(f"clusters must be two whole numbers of at least 1, such as (5, 4), not {clusters!r}")
    return counts


def kmeans(points: Floats, count: int, seed: int, starts: int = STARTS) -> Labels:
    """Labels under which every point is nearest to its own cluster's mean, whatever the order of the rows."""
    if count == 1:
        return np.zeros(len(points), np.intp)
    # SciPy's, because scikit-learn takes longer to load, and then to check each call, than all these take to run.
    from scipy.cluster.vq import ClusterError, kmeans2

    rounded = np.round(points / (RESOLUTION * (np.abs(points).max() or 1))) + 0.0
    rows = [row.tobytes() for row in rounded]
    order, random = sorted(range(len(rows)), key=rows.__getitem__), np.random.default_rng(seed % 2**32)
    ordered, best, least = rounded[order], np.zeros(len(points), np.intp), np.inf
    for _ in range(starts):
        with suppress(ClusterError):
            means, labels = kmeans2(ordered, min(count, len(set(rows))), STEPS, minit="++", missing="raise", rng=random)
            if (error := np.square(ordered - means[labels]).sum()) < least:
                best[order], least = labels, error
    return _settled(points, best)


def _settled(points: Floats, labels: Labels) -> Labels:
    """Lloyd's steps to a fixed point, since a support must hold its own members and K-means may stop short."""
    for _ in range(1000):
        means = ResidualPartition.of(points, np.unique(labels, return_inverse=True)[1]).mean
        means = means[np.lexsort([*means.T, means.sum(axis=1)])]
        labels, before = nearest(points, means), labels
        if (labels == before).all():
            break
    return np.unique(labels, return_inverse=True)[1]


def validated_count(groups: list[Floats], most: int, seed: int) -> int:
    """How many clusters to split each of these groups of paths into."""
    most = min(most, sum(map(len, groups)) // (len(groups) * PATHS_PER_CLUSTER))
    if most <= 1:
        return 1
    errors = np.array([sum(held_out_error(rows, count, seed) for rows in groups) for count in range(1, most + 1)])
    return 1 + int(np.argmin(errors + WORTHWHILE * errors[0] * np.arange(most)))


def held_out_error(points: Floats, count: int, seed: int) -> float:
    """The squared distance from each path to the nearest mean that was found without it.

    Folds are runs of rows, because neighbouring paths share weeks.
    """
    if len(points) < FOLDS:
        return 0.0
    error = 0.0
    for fold in np.array_split(np.arange(len(points)), FOLDS):
        rest = np.delete(points, fold, axis=0)
        means = ResidualPartition.of(rest, kmeans(rest, count, seed, FEWER_STARTS)).mean
        error += np.square(points[fold] - means[nearest(points[fold], means)]).sum()
    return error
