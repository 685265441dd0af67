"""Grows a category's booster on what the structured model leaves, for as long as unseen weeks gain by it."""

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import ThreadpoolController

from retail_assets.demand.structured.booster import Booster, features
from retail_assets.demand.structured.panel import Panel
from retail_assets.demand.structured.residuals import Residuals

MOST_ROWS, MOST_TREES, PATIENCE = 50_000, 120, 12
HALF_LIFE_WEEKS = 52
CHECKED_EVERY = 7
LEAST_GAIN = 0.01

_THREADS = ThreadpoolController().select(user_api="openmp")


def grow(panel: Panel, residuals: Residuals) -> Booster:
    cells = np.nonzero(panel.seen)
    age = panel.units.shape[2] - 1 - cells[2]
    weight = np.sqrt(residuals.mean[cells]) * 0.5 ** (age / HALF_LIFE_WEEKS)
    chance = np.minimum(weight / weight.sum() * MOST_ROWS, 1)
    drawn = np.random.default_rng(0).random(len(chance)) < chance
    cells, weight = tuple(axis[drawn] for axis in cells), (weight / chance)[drawn]
    # Whole weeks are held back, since stores share their week's luck.
    checked = age[drawn] % CHECKED_EVERY == CHECKED_EVERY // 2
    ratio, weight = np.round(residuals.demand[cells] / residuals.mean[cells], 4), np.round(weight / weight.mean(), 4)
    if not (ratio[checked].any() and ratio[~checked].any()):
        return Booster.idle()
    days = panel.first_day + 7 * cells[2]
    rows = features(residuals.effects, cells, cells[0], cells[1], days, residuals.level[cells[:2]])
    model = HistGradientBoostingRegressor(
        loss="poisson",
        max_iter=MOST_TREES,
        min_samples_leaf=100,
        max_bins=127,
        early_stopping=True,
        n_iter_no_change=PATIENCE,
        random_state=0,
    )
    with _THREADS.limit(limits=1):
        held_back = {"X_val": rows[checked], "y_val": ratio[checked], "sample_weight_val": weight[checked]}
        model.fit(rows[~checked], ratio[~checked], weight[~checked], **held_back)
    gain = model.validation_score_ - model.validation_score_[0]
    deviance = np.average(ratio * np.log(ratio + 1e-9) - ratio + 1, weights=weight)
    return Booster.of(model, int(gain.argmax())) if gain.max() > LEAST_GAIN * deviance else Booster.idle()
