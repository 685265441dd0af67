"""Boosted trees that correct the structured model's forecasts of promotions.

They never see a regular price, so that response stays as it was fitted. They see a cut's depth, may only rise with it,
and are read at a few depths and joined by straight lines, so the forecast stays smooth and downward in that price too.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.structured.terms import Effects, Term

DEPTHS = np.array([0.0, 0.05, 0.12, 0.2, 0.3, 0.4, 0.55, 0.75, 1.0, 1.6])
MOST_ROWS, LEAST_ROWS = 150_000, 2_000
ROWS_AT_ONCE = 2_000

Cells = tuple[Indices, ...]


@dataclass(frozen=True)
class Examples:
    """Rows of `features`, with demand over its forecast, a weight, and the week."""

    features: Floats
    ratio: Floats
    weight: Floats
    week: Indices


def features(effects: Effects, level: Floats, pull: Floats, cells: Cells) -> Floats:
    """(cells, F), with the cut's depth first. `level` and `pull` are those of the cells."""
    offer, (product, store, week) = effects.offer, cells
    share = np.broadcast_to(offer.share, offer.cut.shape)
    promoted = np.broadcast_to(effects.promoted, offer.cut.shape)
    columns = [-offer.cut[cells], promoted[cells], *(values[cells] for values in (*offer.drivers, *offer.lags))]
    for values in (-offer.cut, promoted):
        columns.append((share * values).sum(axis=0)[store, week] - share[cells] * values[cells])
    columns += [level, pull, share[cells], effects.coefficients[product, Term.CUT]]
    # Rounded, so that the last digits, which a change of currency moves, cannot move a split.
    return np.round(np.stack(columns, axis=1) + 1.234e-7, 3)


@dataclass(frozen=True)
class Booster:
    """The nodes of all trees. A leaf is its own left and right child."""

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

    @classmethod
    def of(cls, model: Any, trees: int) -> "Booster":
        """The first trees of a HistGradientBoostingRegressor, which offers no public way to read them."""
        each = [predictors[0].nodes for predictors in model._predictors[:trees]]
        sizes = np.array([len(nodes) for nodes in each])
        nodes, roots = np.concatenate(each), np.cumsum(sizes) - sizes
        left, right = (
            np.where(nodes["is_leaf"], np.arange(len(nodes)), nodes[side] + np.repeat(roots, sizes))
            for side in ("left", "right")
        )
        feature, threshold, value = nodes["feature_idx"].astype(np.int64), nodes["num_threshold"], nodes["value"]
        baseline, depth = model._baseline_prediction.item(), int(nodes["depth"].max())
        return cls(baseline, roots, feature, threshold.copy(), left, right, value.copy(), depth)

    def correction(self, rows: Floats) -> Floats:
        """The log factor for rows of `features`."""
        depth = rows[:, 0].clip(0, DEPTHS[-1])
        knot = np.searchsorted(DEPTHS, depth, side="right").clip(1, len(DEPTHS) - 1) - 1
        beyond = (depth - DEPTHS[knot]) / np.diff(DEPTHS)[knot]
        found = self.read(np.column_stack([DEPTHS[knot], rows[:, 1:]]))
        between = beyond > 0
        deeper = self.read(np.column_stack([DEPTHS[knot + 1], rows[:, 1:]])[between])
        found[between] += beyond[between] * (deeper - found[between])
        return found

    def read(self, rows: Floats) -> Floats:
        found = np.full(len(rows), self.baseline)
        children = np.stack([self.left, self.right], axis=1).ravel()
        for first in range(0, len(rows), ROWS_AT_ONCE):
            some = rows[first : first + ROWS_AT_ONCE]
            start, node = np.arange(len(some))[:, None] * rows.shape[1], np.tile(self.roots, (len(some), 1))
            for _ in range(self.depth):
                node = children[2 * node + (some.ravel()[start + self.feature[node]] > self.threshold[node])]
            found[first : first + ROWS_AT_ONCE] += self.value[node].sum(axis=1)
        return found
