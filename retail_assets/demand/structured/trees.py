"""Gradient boosting on Poisson loss, over histograms of binned inputs, with each tree grown best leaf first.

It is the method of scikit-learn's `HistGradientBoostingRegressor`, which offers no public way to read its trees. A
stored model needs them as arrays. It stops once the trees find no more than they would in noise: the same residuals
with random signs, as in a wild bootstrap. That needs no rows to be held out.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from retail_assets.demand.arrays import Floats, Indices, aligned
from retail_assets.demand.structured.booster import Booster

TREES, LEAVES, LEAST_IN_LEAF, BINS, LEARNING_RATE = 140, 31, 100, 127, 0.1
# Trees are judged by the mean of a round, against the mean of a few that are grown on noise.
ROUND, ON_NOISE = 10, 3
NODES = 2 * LEAVES - 1
# Keeps a leaf of freak orders from overshooting.
LARGEST_STEP = 10.0
# What a histogram adds up for each bin. A fourth number fills the vector.
RESIDUAL, MEAN, ROWS, SUMS = 0, 1, 2, 4

# Each node's feature, last bin on the left, left child (0 for a leaf), depth and value.
Tree = tuple[Indices, Indices, Indices, Indices, Floats]


def boosted(rows: Floats, target: Floats) -> Booster:
    """Trees whose sum is the log of the mean of `target` (N,) given `rows` (N,F). Each is one Newton step."""
    edges, bins = (np.array(each) for each in zip(*map(_binned, rows.T), strict=True))
    starts = np.append(0, np.cumsum(bins.max(axis=1).astype(np.int64) + 1))
    places = np.ascontiguousarray(bins.T + starts[:-1], dtype=np.uint16)
    terms = np.empty((len(target), 2))
    terms[:, RESIDUAL], terms[:, MEAN] = target - target.mean(), target.mean()
    sums = aligned(LEAVES, starts[-1], SUMS)
    up_to = np.concatenate([_rows_up_to(each) for each in bins])
    grow, random = partial(_grow_tree, up_to, places, starts, target, sums), np.random.default_rng(0)
    by_chance = np.mean([grow(_with_random_signs(terms, random))[1] for _ in range(ON_NOISE)])
    grown: list[Tree] = []
    for _ in range(TREES // ROUND):
        trees, falls = zip(*(grow(terms) for _ in range(ROUND)), strict=True)
        grown += trees
        if np.mean(falls) <= by_chance:
            break
    feature, last_bin, left, depth, value = (np.concatenate(part) for part in zip(*grown, strict=True))
    sizes = np.array([len(tree[0]) for tree in grown])
    roots, is_leaf, own = np.cumsum(sizes) - sizes, left == 0, np.arange(len(left))
    left, right = (np.where(is_leaf, own, left + side + np.repeat(roots, sizes)) for side in (0, 1))
    threshold = np.where(is_leaf, 0, edges[feature, last_bin])
    return Booster(float(np.log(target.mean())), roots, feature, threshold, left, right, value, int(depth.max()))


def _with_random_signs(terms: Floats, random: np.random.Generator) -> Floats:
    noise = terms.copy()
    noise[:, RESIDUAL] *= random.choice([-1, 1], len(terms))
    return noise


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


def _rows_up_to(bins: np.ndarray) -> np.ndarray:
    """For one feature's `bins` (N,): the rows in each bin or before it, as bits (bins, N / 64)."""
    row, words = np.arange(len(bins), dtype=np.uint64), len(bins) // 64 + 1
    inside = np.zeros((int(bins.max()) + 1) * words, np.uint64)
    np.add.at(inside, bins * np.uint64(words) + (row >> 6), np.uint64(1) << (row & 63))
    return np.bitwise_or.accumulate(inside.reshape(-1, words))


@njit(cache=True, nogil=True)
def _grow_tree(
    up_to: np.ndarray, places: np.ndarray, starts: Indices, target: Floats, sums: Floats, terms: Floats
) -> tuple[Tree, float]:
    """A tree, and the fall in deviance that its whole step would give.

    A feature's bins lie in a histogram from its place in `starts`, and `places` (N,F) are each row's. `up_to` has the
    rows on the left of each place as bits, so a split takes 64 rows a step. The rows' `terms` (N,2) take the step.
    `sums` (LEAVES, bins, SUMS) is room for the leaves' histograms.
    """
    feature, last_bin = np.zeros(NODES, np.int64), np.zeros(NODES, np.int64)
    left, depth, slot = np.zeros(NODES, np.int64), np.zeros(NODES, np.int64), np.zeros(NODES, np.int64)
    gain, value = np.zeros(NODES), np.zeros(NODES)
    members, slot_of_row = np.empty((LEAVES, up_to.shape[1]), np.uint64), np.zeros(len(target), np.uint8)
    members[0], rows = up_to[-1], np.arange(len(target) + 4).astype(np.uint32)
    _add_up(sums[0], places, terms, rows[: len(target)])
    gain[0], feature[0], last_bin[0] = _best_split(sums[0], starts)
    count, fall = 1, 0.0
    while count < NODES and gain.max() > 0:
        # Only the smaller child's rows are read. The larger keeps its parent's slot, and what is left in it.
        node, new = gain.argmax(), count // 2 + 1
        old, first = slot[node], starts[feature[node]]
        on_left = sums[old, first : first + last_bin[node] + 1, ROWS].sum()
        right_is_smaller = 2 * on_left > sums[old, : starts[1], ROWS].sum()
        moved = rows[: _split(members[old], up_to[first + last_bin[node]], right_is_smaller, members[new], rows)]
        for row in moved:
            slot_of_row[row] = new
        _add_up(sums[new], places, terms, moved)
        kept, taken = sums[old].ravel(), sums[new].ravel()
        for at in range(len(kept)):
            kept[at] -= taken[at]
        slot[count], slot[count + 1] = (old, new) if right_is_smaller else (new, old)
        for child in (count, count + 1):
            gain[child], feature[child], last_bin[child] = _best_split(sums[slot[child]], starts)
            depth[child] = depth[node] + 1
        left[node], gain[node], count, fall = count, 0, count + 2, fall + gain[node]
    factors = np.ones(LEAVES)
    for leaf in range(count):
        if left[leaf] == 0:
            step = sums[slot[leaf], : starts[1], RESIDUAL].sum() / sums[slot[leaf], : starts[1], MEAN].sum()
            value[leaf] = LEARNING_RATE * min(step, LARGEST_STEP)
            factors[slot[leaf]] = np.exp(value[leaf])
    for row in range(len(target)):
        terms[row, MEAN] *= factors[slot_of_row[row]]
        terms[row, RESIDUAL] = target[row] - terms[row, MEAN]
    return (feature[:count], last_bin[:count], left[:count], depth[:count], value[:count]), fall


@njit(cache=True, nogil=True)
def _split(parent: np.ndarray, on_left: np.ndarray, right: bool, child: np.ndarray, rows: np.ndarray) -> int:
    """Moves one side's bits from `parent` to `child`, lists them in `rows`, and counts them."""
    side, count = ~np.uint64(0) if right else np.uint64(0), np.uint64(0)
    for word in range(len(parent)):
        child[word] = parent[word] & (on_left[word] ^ side)
        parent[word] ^= child[word]
    for word in range(len(child)):
        bits = child[word]
        # Four at a time, whether or not there are as many: no processor can foresee their number.
        while True:
            for _ in range(4):
                rows[count] = 64 * word + _lowest_bit(bits)  # type: ignore[call-arg]
                count += np.uint64(bits != 0)
                bits &= bits - np.uint64(1)
            if not bits:
                break
    return int(np.int64(count))


@intrinsic
def _lowest_bit(_context: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set, which is one instruction."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), False))

    return types.int64(types.uint64), generate


@intrinsic
def _add_row(_context: Any, sums: Any, place: Any, residual: Any, mean: Any) -> Any:
    """`sums[place] += residual, mean, 1, 0` as one vector instruction, which numba does not find by itself."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        term = ir.Constant(ir.VectorType(ir.DoubleType(), SUMS), [float(at == ROWS) for at in range(SUMS)])
        for at, value in zip((RESIDUAL, MEAN), arguments[2:], strict=True):
            term = builder.insert_element(term, value, ir.Constant(ir.IntType(32), at))
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        index = context.cast(builder, arguments[1], signature.args[1], types.intp)
        total = builder.gep(builder.bitcast(data, term.type.as_pointer()), [index])
        builder.store(builder.fadd(builder.load(total, align=8), term), total, align=8)

    return types.void(sums, place, residual, mean), generate


@njit(cache=True, nogil=True)
def _add_up(sums: Floats, places: np.ndarray, terms: Floats, rows: np.ndarray) -> None:
    """Makes `sums` (bins, SUMS) the histogram of these rows' `terms`."""
    sums[:] = 0
    for row in rows:
        residual, mean = terms[row, RESIDUAL], terms[row, MEAN]
        for feature in range(places.shape[1]):
            _add_row(sums, places[row, feature], residual, mean)  # type: ignore[call-arg]  # numba gives the context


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
