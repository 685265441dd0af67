"""What a category's estimate leaves unexplained, and the corrections that are found in it."""

import numpy as np

from retail_assets.demand.arrays import Floats
from retail_assets.demand.structured.calendar import week_of_year
from retail_assets.demand.structured.drift import drifts, lagged, pulls, store_seasons
from retail_assets.demand.structured.estimate import Fitted
from retail_assets.demand.structured.noise import errors, uncensored
from retail_assets.demand.structured.panel import Panel
from retail_assets.demand.structured.terms import chanciness


class Residuals:
    """`mean` is what would have been forecast for each cell, without its week's shock, and `demand` what came."""

    def __init__(self, panel: Panel, fitted: Fitted) -> None:
        self.effects, estimate, mean = fitted.effects, fitted.estimate, fitted.mean
        lift, weeks, noise = self.effects.lift, panel.units.shape[2], estimate.noise
        lasting = estimate.level[..., None] + estimate.course[:-1, None, :weeks] + fitted.total
        error, self.weight = errors(panel.units, panel.seen, panel.offer.sold_out, mean, noise)
        self.error = error
        self.demand = uncensored(panel.units, panel.offer.sold_out, mean, noise) * panel.seen
        self.pull, usual_lift = pulls(error, self.weight, lift)
        pulled = self.pull[..., None] * (lift - usual_lift[..., None])
        season = week_of_year(panel.first_day + 7 * np.arange(weeks))
        self.store_season, in_season = store_seasons(error - pulled, self.weight, season)
        drift = np.log1p(drifts(error - pulled - in_season, self.weight).clip(-0.9, 3))
        self.drift = drift[..., -1]
        mean = np.exp((lasting + pulled + in_season + lagged(drift, 2)).clip(-12, 25)) * panel.seen
        chance = chanciness(lift)
        scale, self.windfall = _mean_preserving(self.demand, mean, chance, self.weight.sum(axis=(1, 2)))
        self.mean = mean * scale[:, None, None] * np.exp(self.windfall * chance)
        self.level = estimate.level - self.pull * usual_lift + np.log(scale)[:, None]


def _mean_preserving(demand: Floats, mean: Floats, chance: Floats, information: Floats) -> tuple[Floats, float]:
    """What makes forecasts add up to demand, which a fit that discounts shocks and outliers misses.

    A factor (P,) for ordinary weeks, and the log factor that a strong deal earns on top by its luck.
    """
    ordinary, trust, windfall = (1 - chance) ** 2, information / (information + 50), 0.0
    sold = (ordinary * demand).sum(axis=(1, 2))
    for _ in range(4):
        expected = mean * np.exp(windfall * chance)
        ratio = (sold + 1e-9) / ((ordinary * expected).sum(axis=(1, 2)) + 1e-9)
        typical = (np.dot(trust, ratio) + 0.1) / (trust.sum() + 0.1)
        scale = typical + trust * (ratio - typical)
        expected *= scale[:, None, None]
        firmness = 0.003 * expected.sum() + 20
        excess = np.vdot(chance, demand - expected) - firmness * windfall
        windfall = float(np.clip(windfall + excess / (np.vdot(chance**2, expected) + firmness), -0.1, 1))
    return scale, windfall
