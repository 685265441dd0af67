"""Boosted trees that correct the structured model's forecasts.

They never see a regular price, so that response stays as it was fitted. They do see a cut's depth, but are read at a
few depths only, joined by lines, and may not undo most of what a deeper cut adds. So the forecast stays continuous and
downward in that price too.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.structured.calendar import week_of_year
from retail_assets.demand.structured.terms import Effects

DEPTHS = np.array([0.0, 0.04, 0.1, 0.17, 0.25, 0.35, 0.47, 0.6, 0.8, 1.6])
MOST_UNDONE = 0.45
ROWS_AT_ONCE = 1000
# A tree has at most this many leaves.
MASK_BITS, ALL_OPEN = 32, np.uint32(2**32 - 1)


def features(
    effects: Effects, cells: tuple[Indices, ...], product: Indices, store: Indices, day: Indices, level: Floats
) -> Floats:
    """The trees' inputs (cells, F). The arguments after `cells` are by cell.

    The cut's depth is first.
    """
    offer = effects.offer
    share, promoted = (np.broadcast_to(values, offer.cut.shape) for values in (offer.share, effects.promoted))
    columns = [-offer.cut[cells], promoted[cells], *(values[cells] for values in (*offer.drivers, *offer.lags))]
    for values in (-offer.cut, promoted):
        columns.append((share * values).sum(axis=0)[cells[1:]] - share[cells] * values[cells])
    columns += [level, share[cells], product, store, week_of_year(day)]
    # Rounded, so that the last digits, which a change of currency moves, cannot move a split.
    return np.round(np.stack(columns, dtype=np.float64) + 1.234e-7, 3).T


@dataclass(frozen=True)
class Booster:
    """A sum of regression trees, as flat arrays (nodes,) with the `roots` (trees,) among them.

    A leaf is its own left and right child.
    """

    baseline: float
    roots: Indices
    feature: Indices
    threshold: Floats
    left: Indices
    right: Indices
    value: Floats
    depth: int

    @classmethod
    def idle(cls) -> "Booster":
        none = np.zeros(0, dtype=np.int64)
        return cls(0.0, none, none, np.zeros(0), none, none, np.zeros(0), 0)

    def correction(self, rows: Floats, lift: Floats, lifts: Floats) -> Floats:
        """The log factor for rows of `features`, whose cuts give `lift`, and would give `lifts` at each of DEPTHS."""
        leaves, found = self._leaves, np.empty(len(rows))
        for first in range(0, len(rows), ROWS_AT_ONCE):
            some = slice(first, first + ROWS_AT_ONCE)
            found[some] = _along_cuts(leaves, leaves.open_to(rows[some], first_feature=1), lift[some], lifts[some])
        return found + self.baseline

    def read(self, rows: Floats) -> Floats:
        """(rows,) the trees' sum for rows of `features`."""
        return self.baseline + self._leaves.total(self._leaves.open_to(rows))

    @cached_property
    def _leaves(self) -> "LeafMasks":
        return LeafMasks(self)


class LeafMasks:
    """The trees as tables, which read all of them at once (Lucchese and others' QuickScorer).

    A tree's leaves are the bits of a mask, from left to right. A split that sends a row right closes the leaves on its
    left, and the row ends in the first leaf that stays open. So each feature's value picks one mask for every tree.
    """

    def __init__(self, trees: Booster) -> None:
        nodes = np.arange(len(trees.left))
        tree, splits = np.searchsorted(trees.roots, nodes, side="right") - 1, np.flatnonzero(trees.left != nodes)
        left, right = trees.left[splits], trees.right[splits]
        width, first = np.ones(len(nodes), np.int64), np.zeros(len(nodes), np.int64)
        for _ in range(trees.depth):
            width[splits] = width[left] + width[right]
        for _ in range(trees.depth):
            first[left], first[right] = first[splits], first[splits] + width[left]
        leaves = np.flatnonzero(trees.left == nodes)
        self._values = np.zeros((len(trees.roots), MASK_BITS))
        self._values[tree[leaves], first[leaves]] = trees.value[leaves]
        kept = (~(((1 << width[left]) - 1) << first[splits])).astype(np.uint32)
        self._by_feature: dict[int, tuple[Floats, np.ndarray]] = {}
        for feature in range(trees.feature.max(initial=0) + 1):
            asking = trees.feature[splits] == feature
            thresholds, passed = np.unique(trees.threshold[splits[asking]], return_inverse=True)
            masks = np.full((len(thresholds) + 1, len(trees.roots)), ALL_OPEN)
            np.bitwise_and.at(masks, (passed + 1, tree[splits[asking]]), kept[asking])
            self._by_feature[feature] = thresholds, np.bitwise_and.accumulate(masks)

    def masks(self, feature: int, values: Floats) -> np.ndarray:
        """(values, trees) the leaves that these values of one feature leave open."""
        thresholds, masks = self._by_feature[feature]
        return masks.take(np.searchsorted(thresholds, values), axis=0)

    def open_to(self, rows: Floats, first_feature: int = 0) -> np.ndarray:
        """(rows, trees) the leaves that the features from `first_feature` on leave open."""
        found = np.full((len(rows), len(self._values)), ALL_OPEN)
        for feature in range(first_feature, len(self._by_feature)):
            found &= self.masks(feature, rows[:, feature])
        return found

    def total(self, masks: np.ndarray) -> Floats:
        """(rows,) the sum of each tree's first open leaf."""
        return self._values.take(np.bitwise_count(~masks & (masks - 1)) + MASK_BITS * np.arange(masks.shape[1])).sum(1)


def _along_cuts(leaves: LeafMasks, masks: np.ndarray, lift: Floats, lifts: Floats) -> Floats:
    """The trees' sum at each row's own cut, from the `masks` of its other features."""
    at_depth = leaves.masks(0, DEPTHS)
    found = leaves.total(masks & at_depth[0])
    for knot in range(1, len(DEPTHS)):
        deeper = np.flatnonzero(lift > lifts[:, knot - 1])
        start = lifts[deeper, knot - 1]
        step = lifts[deeper, knot] - start
        rise = np.maximum(leaves.total(masks[deeper] & at_depth[knot]) - found[deeper], -MOST_UNDONE * step)
        found[deeper] += rise * np.minimum((lift[deeper] - start) / (step + 1e-12), 1)
    return found
