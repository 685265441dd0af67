"""Gradient boosting on Poisson loss, over histograms of binned inputs, with each tree grown best leaf first.

It is the method of scikit-learn's `HistGradientBoostingRegressor`, which offers no public way to read its trees. A
stored model needs them as arrays.
"""

import numpy as np
from numba import njit

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.structured.booster import Booster

TREES, LEAVES, LEAST_IN_LEAF, BINS, LEARNING_RATE = 140, 31, 100, 127, 0.1
NODES = 2 * LEAVES - 1
# Keeps a leaf of freak orders from overshooting.
LARGEST_STEP = 10.0


def boosted(rows: Floats, target: Floats) -> Booster:
    """Trees whose sum is the log of the mean of `target` (N,) given `rows` (N,F). Each is one Newton step."""
    edges = np.array([_edges(column) for column in rows.T])
    binned = np.stack([np.searchsorted(*each) for each in zip(edges, rows.T, strict=True)], axis=1).astype(np.uint8)
    mean = np.full(len(target), target.mean())
    grown = [_grow_tree(binned, target, mean) for _ in range(TREES)]
    feature, last_bin, left, depth, value = (np.concatenate(part) for part in zip(*grown, strict=True))
    sizes = np.array([len(tree[0]) for tree in grown])
    roots, is_leaf, own = np.cumsum(sizes) - sizes, left == 0, np.arange(len(left))
    left, right = (np.where(is_leaf, own, left + side + np.repeat(roots, sizes)) for side in (0, 1))
    threshold = np.where(is_leaf, 0, edges[feature, last_bin])
    return Booster(float(np.log(target.mean())), roots, feature, threshold, left, right, value, int(depth.max()))


def _edges(values: Floats) -> Floats:
    """(BINS,) the upper end of each bin: between neighbouring values where there are few, else at quantiles."""
    distinct = np.unique(values)
    edges = (distinct[1:] + distinct[:-1]) / 2
    if len(distinct) > BINS:
        places = np.searchsorted(edges, np.quantile(values, np.arange(1, BINS) / BINS))
        edges = edges[np.unique(places.clip(max=len(edges) - 1))]
    return np.pad(edges, (0, BINS - len(edges)), constant_values=np.inf)


@njit(cache=True, nogil=True)
def _grow_tree(binned: np.ndarray, target: Floats, mean: Floats) -> tuple[Indices, Indices, Indices, Indices, Floats]:
    """Each node's feature, last bin on the left, left child (0 for a leaf), depth and value. `mean` takes the step."""
    feature, last_bin = np.zeros(NODES, np.int64), np.zeros(NODES, np.int64)
    left, depth = np.zeros(NODES, np.int64), np.zeros(NODES, np.int64)
    first, end = np.zeros(NODES, np.int64), np.full(NODES, len(target))
    gain, value = np.zeros(NODES), np.zeros(NODES)
    sums, order = np.zeros((NODES, binned.shape[1], BINS, 3)), np.arange(len(target))
    _add_up(sums[0], binned, target, mean, order)
    gain[0], feature[0], last_bin[0] = _best_split(sums[0])
    count = 1
    while count < NODES and gain.max() > 0:
        node = gain.argmax()
        middle = first[node]
        for place in range(first[node], end[node]):
            if binned[order[place], feature[node]] <= last_bin[node]:
                order[place], order[middle] = order[middle], order[place]
                middle += 1
        first[count], end[count], first[count + 1], end[count + 1] = first[node], middle, middle, end[node]
        # The larger child's sums are what the smaller leaves of its parent's.
        smaller = count + (middle - first[node] > end[node] - middle)
        _add_up(sums[smaller], binned, target, mean, order[first[smaller] : end[smaller]])
        larger, whole, part = sums[2 * count + 1 - smaller].ravel(), sums[node].ravel(), sums[smaller].ravel()
        for cell in range(len(larger)):
            larger[cell] = whole[cell] - part[cell]
        for child in (count, count + 1):
            gain[child], feature[child], last_bin[child] = _best_split(sums[child])
            depth[child] = depth[node] + 1
        left[node], gain[node], count = count, 0, count + 2
    for leaf in range(count):
        if left[leaf] == 0:
            step = sums[leaf, 0, :, 0].sum() / sums[leaf, 0, :, 1].sum()
            value[leaf] = LEARNING_RATE * min(step, LARGEST_STEP)
            factor = np.exp(value[leaf])
            for row in order[first[leaf] : end[leaf]]:
                mean[row] *= factor
    return feature[:count], last_bin[:count], left[:count], depth[:count], value[:count]


@njit(cache=True, nogil=True)
def _add_up(sums: Floats, binned: np.ndarray, target: Floats, mean: Floats, rows: Indices) -> None:
    """Adds these rows' residuals, means and number to `sums` (F, BINS, 3)."""
    for row in rows:
        residual = target[row] - mean[row]
        for feature in range(binned.shape[1]):
            at = binned[row, feature]
            sums[feature, at, 0] += residual
            sums[feature, at, 1] += mean[row]
            sums[feature, at, 2] += 1


@njit(cache=True, nogil=True)
def _best_split(sums: Floats) -> tuple[float, int, int]:
    """The largest fall in deviance, with its feature and last bin on the left; 0 where no split is allowed."""
    residual, mean, rows = sums[0, :, 0].sum(), sums[0, :, 1].sum(), sums[0, :, 2].sum()
    best = 0.0, 0, 0
    for feature in range(len(sums)):
        left_residual = left_mean = left_rows = 0.0
        for at in range(BINS - 1):
            left_residual += sums[feature, at, 0]
            left_mean += sums[feature, at, 1]
            left_rows += sums[feature, at, 2]
            if min(left_rows, rows - left_rows) >= LEAST_IN_LEAF and min(left_mean, mean - left_mean) > 1e-3:
                gain = left_residual**2 / left_mean + (residual - left_residual) ** 2 / (mean - left_mean)
                # Rounding must not choose between splits that are alike.
                if gain - residual**2 / mean > best[0] * (1 + 1e-9) + 1e-9:
                    best = gain - residual**2 / mean, feature, at
    return best
