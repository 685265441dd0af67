"""What a category's estimate leaves unexplained, and the corrections that are found in it."""

import numpy as np

from retail_assets.demand.arrays import Floats
from retail_assets.demand.structured.calendar import week_of_year
from retail_assets.demand.structured.drift import deal_slopes, drifts, lagged, store_seasons
from retail_assets.demand.structured.estimate import FittedMeans
from retail_assets.demand.structured.noise import errors, uncensored
from retail_assets.demand.structured.panel import Panel
from retail_assets.demand.structured.terms import deal_exposure


class Residuals:
    """A fit's errors, and the corrections by store and series that they suggest.

    `mean` (P,S,T) is what would have been forecast for each cell without its week's shock, and `demand` what came.
    `level`, `drift` and `deal_slope` are (P,S).
    """

    def __init__(self, panel: Panel, fitted: FittedMeans) -> None:
        self.effects, estimate, mean = fitted.effects, fitted.estimate, fitted.mean
        lift, weeks, noise = self.effects.lift, panel.units.shape[2], estimate.noise
        lasting = fitted.logs - estimate.shocks[:, None].astype(mean.dtype)
        error, self.weight = errors(panel.units, panel.seen, panel.offer.sold_out, mean, noise)
        self.error = error
        self.demand = uncensored(panel.units, panel.offer.sold_out, mean, noise) * panel.seen
        self.deal_slope, usual_lift = deal_slopes(error, self.weight, lift)
        by_deals = self.deal_slope[..., None] * (lift - usual_lift[..., None])
        season = week_of_year(panel.first_day + 7 * np.arange(weeks))
        self.store_season, in_season = store_seasons(error - by_deals, self.weight, season)
        drift = np.log1p(
            drifts(error - by_deals - (in_season := in_season.astype(mean.dtype)), self.weight).clip(-0.9, 3)
        )
        self.drift = drift[..., -1].astype(np.float64)
        mean = np.exp((lasting + by_deals + in_season + lagged(drift, 2)).clip(-12, 25)) * panel.seen
        exposure = deal_exposure(lift)
        scale, self.deal_correction = _mean_preserving(self.demand, mean, exposure, self.weight.sum(axis=(1, 2)))
        self.mean = mean * scale[:, None, None] * np.exp(self.deal_correction * exposure)
        self.deal_slope = self.deal_slope.astype(np.float64)
        self.level = estimate.level - self.deal_slope * usual_lift + np.log(scale)[:, None]


def _mean_preserving(demand: Floats, mean: Floats, exposure: Floats, information: Floats) -> tuple[Floats, float]:
    """What makes forecasts add up to demand, which a fit that discounts shocks and outliers misses.

    A factor (P,) for ordinary weeks, and the log factor that a strong deal earns on top, since its shocks are skewed.
    """
    ordinary, credibility, deal_correction = (1 - exposure) ** 2, information / (information + 50), 0.0
    sold = (ordinary * demand).sum(axis=(1, 2))
    for _ in range(4):
        expected = mean * np.exp(deal_correction * exposure)
        ratio = (sold + 1e-9) / ((ordinary * expected).sum(axis=(1, 2)) + 1e-9)
        typical = (np.dot(credibility, ratio) + 0.1) / (credibility.sum() + 0.1)
        scale = typical + credibility * (ratio - typical)
        expected *= scale[:, None, None]
        prior_weight = 0.003 * expected.sum() + 20
        excess = np.vdot(exposure, demand - expected) - prior_weight * deal_correction
        deal_correction = float(
            np.clip(deal_correction + excess / (np.vdot(exposure**2, expected) + prior_weight), -0.1, 1)
        )
    return scale, deal_correction
