"""What the weeks ahead will bring a pool of slow sellers, from how its total has stood against its forecast."""

from itertools import product as combinations

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import softmax

from retail_assets.demand.arrays import Floats

AHEAD, YEAR_WEEKS = 52, 365.2425 / 7
SPELL_WEEKS, TREND_WEEKS, SEASON_WEEKS = 12.0, 26.0, 3.0
VARIANCES = (0.0, 0.01, 0.04, 0.16)
LEVEL_VARIANCE = 0.1
# The first forecasts rest on next to nothing, and their errors would pass for noise in all the others.
WARM_UP_WEEKS = 4
LOWEST, HIGHEST = 0.1, 6.0


def time_factor(sold: Floats, expected: Floats, variance: Floats) -> Floats:
    """(T + AHEAD,) the factor on each week's `expected` units (T,), whose sum of `sold` has this `variance`.

    The ratio is a Gaussian process of a level, spells or a trend, a yearly season and noise. Its forecasts are
    averaged over their variances, each choice by its likelihood.
    """
    weeks = np.flatnonzero(expected > 0)[WARM_UP_WEEKS:]
    if len(weeks) < 2:
        return np.ones(len(sold) + AHEAD)
    excess, noise = sold[weeks] / expected[weeks] - 1, variance[weeks] / expected[weeks] ** 2 + 1e-4
    gap = np.abs(np.arange(len(sold) + AHEAD)[:, None] - weeks)
    spell, trend = np.exp(-gap / SPELL_WEEKS), (1 + gap / TREND_WEEKS) * np.exp(-gap / TREND_WEEKS)
    drifts = [size * spell for size in VARIANCES] + [4 * size * trend for size in VARIANCES[1:]]
    season = np.exp(-0.5 * (YEAR_WEEKS / np.pi * np.sin(np.pi * gap / YEAR_WEEKS) / SEASON_WEEKS) ** 2)
    seasons = VARIANCES if np.ptp(weeks) > YEAR_WEEKS + 2 * SEASON_WEEKS else VARIANCES[:1]
    fits, forecasts = [], []
    for drift, of_season, of_noise in combinations(drifts, seasons, VARIANCES):
        kernel = LEVEL_VARIANCE + drift + of_season * season
        factor = cho_factor(kernel[weeks] + np.diag(noise + of_noise), check_finite=False)
        weights = cho_solve(factor, excess, check_finite=False)
        fits.append(-excess @ weights / 2 - np.log(np.diag(factor[0])).sum())
        forecasts.append(kernel @ weights)
    return np.clip(1 + softmax(fits) @ np.array(forecasts), LOWEST, HIGHEST)
