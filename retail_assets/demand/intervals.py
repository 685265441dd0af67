"""Intervals about a forecast, from its mean and variance."""

from functools import lru_cache

import numpy as np

from retail_assets.demand.arrays import Floats

_LEAST_LOG, _STEP, _KNOTS = -2.0, 1 / 256, 3072


def interval(mean: Floats, variance: Floats, level: float, whole: bool) -> tuple[Floats, Floats]:
    """Gamma quantiles. `whole` units are spread over their neighbourhood first, so that zero can lie inside."""
    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.8, not {level}")
    shift = 0.5 if whole else 0.0
    scale = (variance + shift / 6 + 1e-12) / (mean + shift + 1e-12)
    shape = (mean + shift + 1e-12) / scale
    low, high = (scale * _quantile(shape, tail) - shift for tail in ((1 - level) / 2, (1 + level) / 2))
    return np.clip(low, 0, mean), np.maximum(high, mean)


def _quantile(shape: Floats, tail: float) -> Floats:
    """`gammaincinv`, to nine digits in a tenth of its time: usual shapes are read from a table of logs, by cubics."""
    from scipy.special import gammaincinv

    place = (np.log(shape) - _LEAST_LOG) / _STEP
    usual = (place >= 1) & (place < _KNOTS - 2)
    part, knot = np.modf(np.where(usual, place, 1))
    logs = np.zeros(np.shape(shape))
    for coefficients in _cubics(tail):
        logs = logs * part + coefficients.take(knot.astype(np.int64) - 1)
    found = np.exp(logs)
    found[~usual] = gammaincinv(shape[~usual], tail)
    return found


@lru_cache(maxsize=8)
def _cubics(tail: float) -> Floats:
    """(4, knots − 3) highest power first: the cubic through each inner knot, the one before and the two after."""
    from scipy.special import gammaincinv

    logs = np.log(gammaincinv(np.exp(_LEAST_LOG + _STEP * np.arange(_KNOTS)), tail))
    return np.linalg.solve(np.vander([-1.0, 0, 1, 2]), np.lib.stride_tricks.sliding_window_view(logs, 4).T)
