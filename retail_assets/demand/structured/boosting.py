"""Grows a category's booster on what the structured model leaves, with most weight on recent and large rows.

This is gradient boosting on Poisson loss, with extremely randomised trees. One week's shock
comes as a row for every store, so trees that search for the best split learn single weeks by heart. Random splits do
not, and their sum is smoother.
"""

import numpy as np
from sklearn.tree import ExtraTreeRegressor

from retail_assets.demand.arrays import Floats
from retail_assets.demand.structured.booster import Booster, features
from retail_assets.demand.structured.panel import Panel
from retail_assets.demand.structured.residuals import Residuals

MOST_ROWS, ROWS_PER_TREE = 50_000, 12_000
TREES, LEAVES, LEAST_IN_LEAF, LEARNING_RATE = 100, 31, 30, 0.1
# Keeps a leaf of freak orders from overshooting.
LARGEST_STEP = 2.0
HALF_LIFE_WEEKS = 18


def grow(panel: Panel, residuals: Residuals) -> Booster:
    """The trees for one category, from a weighted sample of its cells."""
    cells = np.nonzero(panel.seen)
    age = panel.units.shape[2] - 1 - cells[2]
    weight = np.sqrt(residuals.mean[cells]) * 0.5 ** (age / HALF_LIFE_WEEKS)
    drawn = np.random.default_rng(0).random(len(weight)) < weight / weight.sum() * MOST_ROWS
    cells = tuple(axis[drawn] for axis in cells)
    ratio = np.round(residuals.demand[cells] / (residuals.mean[cells] + 1e-12), 4)
    if not ratio.any():
        return Booster.idle()
    days = panel.first_day + 7 * cells[2]
    rows = features(residuals.effects, cells, cells[0], cells[1], days, residuals.level[cells[:2]])
    # Without the week of the year, which lets trees repeat last year's shocks.
    return boosted(rows[:, :-1], ratio)


def boosted(rows: Floats, target: Floats) -> Booster:
    """Trees whose sum is the log of the mean of `target` (N,) given `rows` (N,F). Each is one Newton step."""
    inputs, mean, trees = np.ascontiguousarray(rows, np.float32), np.full(len(target), target.mean()), []
    parts = np.array_split(np.random.default_rng(0).permutation(len(target)), max(len(target) // ROWS_PER_TREE, 1))
    for number in range(TREES):
        some = parts[number % len(parts)]
        tree = ExtraTreeRegressor(
            max_leaf_nodes=LEAVES, min_samples_leaf=LEAST_IN_LEAF, max_features=0.5, random_state=number
        ).fit(inputs[some], target[some] / mean[some] - 1, sample_weight=mean[some])
        steps = LEARNING_RATE * np.minimum(tree.tree_.value.ravel(), LARGEST_STEP)
        mean *= np.exp(steps[tree.apply(inputs)])
        trees.append((tree.tree_, steps))
    return Booster.of(float(np.log(target.mean())), trees)
