"""Boosted trees that correct the structured model's forecasts.

They never see a regular price, so that response stays as it was fitted. They do see a cut's depth, but are read at a
few depths only, joined by lines, and may not undo most of what a deeper cut adds. So the forecast stays continuous and
downward in that price too.
"""

from dataclasses import dataclass

import numpy as np

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.structured.calendar import week_of_year
from retail_assets.demand.structured.terms import Effects

DEPTHS = np.array([0.0, 0.04, 0.1, 0.17, 0.25, 0.35, 0.47, 0.6, 0.8, 1.6])
MOST_UNDONE = 0.45
ROWS_AT_ONCE = 500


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
    return np.round(np.stack(columns, axis=1) + 1.234e-7, 3)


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
        rows = rows.copy()
        rows[:, 0] = 0
        found = self.read(rows)
        for knot in range(1, len(DEPTHS)):
            deeper = np.flatnonzero(lift > lifts[:, knot - 1])
            rows[:, 0], start = DEPTHS[knot], lifts[deeper, knot - 1]
            step = lifts[deeper, knot] - start
            rise = np.maximum(self.read(rows[deeper]) - found[deeper], -MOST_UNDONE * step)
            found[deeper] += rise * np.minimum((lift[deeper] - start) / (step + 1e-12), 1)
        return found

    def read(self, rows: Floats) -> Floats:
        """(rows,) the trees' sum for rows of `features`."""
        found = np.full(len(rows), self.baseline)
        children = np.stack([self.left, self.right], axis=1).ravel()
        for first in range(0, len(rows), ROWS_AT_ONCE):
            some = rows[first : first + ROWS_AT_ONCE]
            start, node = np.arange(len(some))[:, None] * rows.shape[1], np.tile(self.roots, (len(some), 1))
            for _ in range(self.depth):
                node = children[2 * node + (some.ravel()[start + self.feature[node]] > self.threshold[node])]
            found[first : first + ROWS_AT_ONCE] += self.value[node].sum(axis=1)
        return found
