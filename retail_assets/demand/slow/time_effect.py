"""What the weeks ahead will bring a pool of slow sellers, from how its total has stood against its forecast."""

from itertools import product as combinations

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from retail_assets.demand.arrays import Floats

AHEAD, YEAR_WEEKS = 52, 365.2425 / 7
SPELL_WEEKS, SEASON_WEEKS = 12.0, 3.0
VARIANCES = (0.0, 0.01, 0.05, 0.25)
LEVEL_VARIANCE = 0.01
LOWEST, HIGHEST = 0.1, 6.0


def time_factor(sold: Floats, expected: Floats, variance: Floats) -> Floats:
    """(T + AHEAD,) the factor on each week's `expected` units (T,), whose sum of `sold` has this `variance`.

    The ratio is a Gaussian process of a level, spells, a yearly season and noise, with variances of highest likelihood.
    """
    weeks = np.flatnonzero(expected > 0)
    if len(weeks) < 2:
        return np.ones(len(sold) + AHEAD)
    excess, noise = sold[weeks] / expected[weeks] - 1, variance[weeks] / expected[weeks] ** 2 + 1e-4
    gap = np.abs(np.arange(len(sold) + AHEAD)[:, None] - weeks)
    spell = np.exp(-gap / SPELL_WEEKS)
    season = np.exp(-0.5 * (YEAR_WEEKS / np.pi * np.sin(np.pi * gap / YEAR_WEEKS) / SEASON_WEEKS) ** 2)
    seasons = VARIANCES if np.ptp(weeks) > YEAR_WEEKS + 2 * SEASON_WEEKS else VARIANCES[:1]
    best, found = np.inf, np.zeros(len(gap))
    for of_spell, of_season, of_noise in combinations(VARIANCES, seasons, VARIANCES):
        kernel = LEVEL_VARIANCE + of_spell * spell + of_season * season
        factor = cho_factor(kernel[weeks] + np.diag(noise + of_noise), check_finite=False)
        weights = cho_solve(factor, excess, check_finite=False)
        loss = excess @ weights + 2 * np.log(np.diag(factor[0])).sum() + 2 * ((of_spell > 0) + (of_season > 0))
        if loss < best:
            best, found = loss, kernel @ weights
    return np.clip(1 + found, LOWEST, HIGHEST)
