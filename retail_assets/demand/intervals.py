"""Intervals about a forecast, from its mean and variance."""

import numpy as np

from retail_assets.demand.arrays import Floats


def interval(mean: Floats, variance: Floats, level: float, whole: bool) -> tuple[Floats, Floats]:
    """Gamma quantiles. `whole` units are spread over their neighbourhood first, so that zero can lie inside."""
    from scipy.special import gammaincinv

    if not 0 < level < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.8, not {level}")
    shift = 0.5 if whole else 0.0
    scale = (variance + shift / 6 + 1e-12) / (mean + shift + 1e-12)
    shape = (mean + shift + 1e-12) / scale
    low, high = (scale * gammaincinv(shape, tail) - shift for tail in ((1 - level) / 2, (1 + level) / 2))
    return np.clip(low, 0, mean), np.maximum(high, mean)
