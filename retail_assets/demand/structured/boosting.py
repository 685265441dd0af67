"""Grows a category's booster on what the structured model leaves, with most weight on recent and large rows.

This is stochastic gradient boosting on Poisson loss, over scikit-learn's plain regression trees. Its own boosters offer
no public way to read their trees, which a stored model needs.
"""

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from retail_assets.demand.arrays import Floats
from retail_assets.demand.structured.booster import Booster, features
from retail_assets.demand.structured.panel import Panel
from retail_assets.demand.structured.residuals import Residuals
from retail_assets.demand.structured.terms import deal_exposure

MOST_ROWS, ROWS_PER_TREE = 60_000, 8_000
TREES, LEAVES, LEAST_IN_LEAF, LEARNING_RATE = 100, 31, 30, 0.1
# Keeps a leaf of freak orders from overshooting.
LARGEST_STEP = 2.0
HALF_LIFE_WEEKS = 26
LEARNABLE_VARIANCE = 0.05


def grow(panel: Panel, residuals: Residuals, deal_variance: float) -> Booster:
    """The trees for one category, from a weighted sample of its cells. `deal_variance` is a strong deal's."""
    cells = np.nonzero(panel.seen)
    age = panel.units.shape[2] - 1 - cells[2]
    weight = np.sqrt(residuals.mean[cells]) * 0.5 ** (age / HALF_LIFE_WEEKS)
    drawn = np.random.default_rng(0).random(len(weight)) < weight / weight.sum() * MOST_ROWS
    cells = tuple(axis[drawn] for axis in cells)
    ratio = np.round(_without_deal_shocks(residuals, deal_variance)[cells], 4)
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
        tree = DecisionTreeRegressor(
            max_leaf_nodes=LEAVES, min_samples_leaf=LEAST_IN_LEAF, max_features=0.5, random_state=number
        ).fit(inputs[some], target[some] / mean[some] - 1, sample_weight=mean[some])
        steps = LEARNING_RATE * np.minimum(tree.tree_.value.ravel(), LARGEST_STEP)
        mean *= np.exp(steps[tree.apply(inputs)])
        trees.append((tree.tree_, steps))
    return Booster.of(float(np.log(target.mean())), trees)


def _without_deal_shocks(residuals: Residuals, deal_variance: float) -> Floats:
    """(P,S,T) demand over its forecast, with each week's ratio drawn toward 1 as far as it is a deal's shock.

    Trees would otherwise learn one such week by heart, since it comes to them as a row for every store.
    """
    expected = residuals.mean.sum(axis=1, keepdims=True) + 1e-9
    weekly = (residuals.demand.sum(axis=1, keepdims=True) + 1) / (expected + 1)
    exposure = (residuals.mean * deal_exposure(residuals.effects.lift)).sum(axis=1, keepdims=True) / expected
    kept = LEARNABLE_VARIANCE / (LEARNABLE_VARIANCE + deal_variance * exposure)
    return residuals.demand / (residuals.mean + 1e-12) * (kept + (1 - kept) / weekly)
