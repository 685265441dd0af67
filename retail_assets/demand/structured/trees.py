"""Gradient boosting on Poisson loss, over histograms of binned inputs, with each tree grown best leaf first.

It is the method of scikit-learn's `HistGradientBoostingRegressor`, which offers no public way to read its trees. A
stored model needs them as arrays.
"""

from typing import Any

import numpy as np
import pandas as pd
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.structured.booster import Booster

TREES, LEAVES, LEAST_IN_LEAF, BINS, LEARNING_RATE = 140, 31, 100, 127, 0.1
NODES = 2 * LEAVES - 1
# Keeps a leaf of freak orders from overshooting.
LARGEST_STEP = 10.0
# What a histogram adds up for each bin. A fourth number fills the vector.
RESIDUAL, MEAN, ROWS, SUMS = 0, 1, 2, 4


def boosted(rows: Floats, target: Floats) -> Booster:
    """Trees whose sum is the log of the mean of `target` (N,) given `rows` (N,F). Each is one Newton step."""
    edges, bins = (np.array(each) for each in zip(*map(_binned, rows.T), strict=True))
    starts = np.append(0, np.cumsum(bins.max(axis=1).astype(np.int64) + 1))
    places = np.ascontiguousarray(bins.T + starts[:-1], dtype=np.uint16)
    terms = np.zeros((len(target), SUMS))
    terms[:, RESIDUAL], terms[:, MEAN], terms[:, ROWS] = target - target.mean(), target.mean(), 1
    sums = np.empty((NODES, starts[-1], SUMS))
    grown = [_grow_tree(bins, places, starts, target, terms, sums) for _ in range(TREES)]
    feature, last_bin, left, depth, value = (np.concatenate(part) for part in zip(*grown, strict=True))
    sizes = np.array([len(tree[0]) for tree in grown])
    roots, is_leaf, own = np.cumsum(sizes) - sizes, left == 0, np.arange(len(left))
    left, right = (np.where(is_leaf, own, left + side + np.repeat(roots, sizes)) for side in (0, 1))
    threshold = np.where(is_leaf, 0, edges[feature, last_bin])
    return Booster(float(np.log(target.mean())), roots, feature, threshold, left, right, value, int(depth.max()))


def _binned(values: Floats) -> tuple[Floats, np.ndarray]:
    """(BINS,) the upper end of each bin, and (N,) each value's bin.

    Bins end between neighbouring values where there are few, else at quantiles.
    """
    which, distinct = pd.factorize(values, sort=True)
    edges = (distinct[1:] + distinct[:-1]) / 2
    if len(distinct) > BINS:
        places = np.searchsorted(edges, np.quantile(np.sort(values), np.arange(1, BINS) / BINS))
        edges = edges[np.unique(places.clip(max=len(edges) - 1))]
    bins = np.searchsorted(edges, distinct).astype(np.uint8)[which]
    return np.pad(edges, (0, BINS - len(edges)), constant_values=np.inf), bins


@njit(cache=True, nogil=True)
def _grow_tree(
    bins: np.ndarray, places: np.ndarray, starts: Indices, target: Floats, terms: Floats, sums: Floats
) -> tuple[Indices, Indices, Indices, Indices, Floats]:
    """Each node's feature, last bin on the left, left child (0 for a leaf), depth and value.

    `bins` (F,N) and `places` (N,F) are the same, each laid out for the loop that reads it: a feature's bins lie in a
    histogram from its place in `starts`. Each row's `terms` (N,SUMS) take the step. `sums` is room to work in.
    """
    feature, last_bin = np.zeros(NODES, np.int64), np.zeros(NODES, np.int64)
    left, depth = np.zeros(NODES, np.int64), np.zeros(NODES, np.int64)
    first, end = np.zeros(NODES, np.int64), np.full(NODES, len(target))
    gain, value = np.zeros(NODES), np.zeros(NODES)
    order, spare = np.arange(len(target)).astype(np.uint32), np.empty(len(target), np.uint32)
    _add_up(sums[0], places, terms, order)
    gain[0], feature[0], last_bin[0] = _best_split(sums[0], starts)
    count = 1
    while count < NODES and gain.max() > 0:
        node = gain.argmax()
        middle = first[node] + _split(order[first[node] : end[node]], bins[feature[node]], last_bin[node], spare)
        first[count], end[count], first[count + 1], end[count + 1] = first[node], middle, middle, end[node]
        # The larger child's sums are what the smaller leaves of its parent's.
        smaller = count + (middle - first[node] > end[node] - middle)
        _add_up(sums[smaller], places, terms, order[first[smaller] : end[smaller]])
        np.subtract(sums[node].ravel(), sums[smaller].ravel(), sums[2 * count + 1 - smaller].ravel())
        for child in (count, count + 1):
            gain[child], feature[child], last_bin[child] = _best_split(sums[child], starts)
            depth[child] = depth[node] + 1
        left[node], gain[node], count = count, 0, count + 2
    for leaf in range(count):
        if left[leaf] == 0:
            step = sums[leaf, : starts[1], RESIDUAL].sum() / sums[leaf, : starts[1], MEAN].sum()
            value[leaf] = LEARNING_RATE * min(step, LARGEST_STEP)
            factor = np.exp(value[leaf])
            for row in order[first[leaf] : end[leaf]]:
                terms[row, MEAN] *= factor
                terms[row, RESIDUAL] = target[row] - terms[row, MEAN]
    return feature[:count], last_bin[:count], left[:count], depth[:count], value[:count]


@njit(cache=True, nogil=True)
def _split(rows: np.ndarray, bins: np.ndarray, last_bin: int, spare: np.ndarray) -> int:
    """Moves the rows of the left side to the front, and counts them. Both sides keep their order, and nothing
    branches, since no processor can foresee a row's side."""
    lefts = rights = np.uint64(0)
    for place in range(len(rows)):
        row = rows[place]
        rows[lefts] = spare[rights] = row
        lefts += np.uint64(bins[row] <= last_bin)
        rights += np.uint64(bins[row] > last_bin)
    for place in range(np.int64(rights)):
        rows[lefts + np.uint64(place)] = spare[place]
    return int(np.int64(lefts))


@intrinsic
def _add_row(_context: Any, sums: Any, place: Any, terms: Any, row: Any) -> Any:
    """`sums[place] += terms[row]` as one vector instruction, which numba does not find by itself."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def row_of(array: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
            index = context.cast(builder, arguments[array + 1], signature.args[array + 1], types.intp)
            return builder.gep(builder.bitcast(data, ir.VectorType(ir.DoubleType(), SUMS).as_pointer()), [index])

        total, term = row_of(0), row_of(2)
        builder.store(builder.fadd(builder.load(total, align=8), builder.load(term, align=8)), total, align=8)

    return types.void(sums, place, terms, row), generate


@njit(cache=True, nogil=True)
def _add_up(sums: Floats, places: np.ndarray, terms: Floats, rows: np.ndarray) -> None:
    """Makes `sums` (bins, SUMS) the histogram of these rows' `terms`."""
    sums[:] = 0
    for row in rows:
        for feature in range(places.shape[1]):
            _add_row(sums, places[row, feature], terms, row)  # type: ignore[call-arg]  # numba gives the context


@njit(cache=True, nogil=True, error_model="numpy")
def _best_split(sums: Floats, starts: Indices) -> tuple[float, int, int]:
    """The largest fall in deviance, with its feature and last bin on the left; 0 where no split is allowed."""
    whole = sums[: starts[1]]
    residual, mean, rows = whole[:, RESIDUAL].sum(), whole[:, MEAN].sum(), whole[:, ROWS].sum()
    best, unsplit = (0.0, 0, 0), residual**2 / mean
    for feature in range(len(starts) - 1 if rows >= 2 * LEAST_IN_LEAF else 0):
        left_residual = left_mean = left_rows = 0.0
        bins = sums[starts[feature] : starts[feature + 1]]
        for at in range(len(bins) - 1):
            left_residual += bins[at, RESIDUAL]
            left_mean += bins[at, MEAN]
            left_rows += bins[at, ROWS]
            if min(left_rows, rows - left_rows) >= LEAST_IN_LEAF and min(left_mean, mean - left_mean) > 1e-3:
                gain = left_residual**2 / left_mean + (residual - left_residual) ** 2 / (mean - left_mean)
                # Rounding must not choose between splits that are alike.
                if gain - unsplit > best[0] * (1 + 1e-9) + 1e-9:
                    best = gain - unsplit, feature, at
    return best
