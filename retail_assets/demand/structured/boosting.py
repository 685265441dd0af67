"""Grows a category's booster on what the structured model leaves, with most weight on recent and large rows."""

import numpy as np

from retail_assets.demand.arrays import Floats
from retail_assets.demand.structured.booster import Booster, features
from retail_assets.demand.structured.panel import Panel
from retail_assets.demand.structured.residuals import Residuals
from retail_assets.demand.structured.terms import deal_exposure
from retail_assets.demand.structured.trees import boosted

MOST_ROWS = 70_000
HALF_LIFE_WEEKS = 26
LEARNABLE_VARIANCE = 0.05


def grow(panel: Panel, residuals: Residuals, deal_variance: float) -> Booster:
    """The trees for one category, from a weighted sample of its cells. `deal_variance` is a strong deal's."""
    age = np.arange(panel.units.shape[2])[::-1]
    weight = (np.sqrt(residuals.mean) * 0.5 ** (age / HALF_LIFE_WEEKS))[panel.seen]
    drawn = np.random.default_rng(0).random(len(weight)) < weight / weight.sum() * MOST_ROWS
    cells = np.unravel_index(np.flatnonzero(panel.seen)[drawn], panel.seen.shape)
    ratio = _without_deal_shocks(residuals, deal_variance)[cells].astype(np.float64).round(4)
    if not ratio.any():
        return Booster.idle()
    days = panel.first_day + 7 * cells[2]
    rows = features(residuals.effects, cells, cells[0], cells[1], days, residuals.level[cells[:2]])
    return boosted(rows, ratio)


def _without_deal_shocks(residuals: Residuals, deal_variance: float) -> Floats:
    """(P,S,T) demand over its forecast, with each week's ratio drawn toward 1 as far as it is a deal's shock.

    Trees would otherwise learn one such week by heart, since it comes to them as a row for every store.
    """
    expected = residuals.mean.sum(axis=1, keepdims=True) + 1e-9
    weekly = (residuals.demand.sum(axis=1, keepdims=True) + 1) / (expected + 1)
    exposure = (residuals.mean * deal_exposure(residuals.effects.lift)).sum(axis=1, keepdims=True) / expected
    kept = LEARNABLE_VARIANCE / (LEARNABLE_VARIANCE + deal_variance * exposure)
    return residuals.demand / (residuals.mean + 1e-12) * (kept + (1 - kept) / weekly)
