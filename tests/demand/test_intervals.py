import numpy as np
import pytest
from scipy.stats import gamma

from retail_assets.demand.intervals import interval


@pytest.mark.parametrize("level", [0.5, 0.8, 0.999])
def test_an_intervals_ends_are_the_gamma_distributions(level):
    shape = np.geomspace(0.01, 1e6, 5000)
    low, high = interval(shape * 1e3, shape * 1e6, level, whole=False)
    assert low == pytest.approx(gamma.ppf((1 - level) / 2, shape, scale=1e3), rel=1e-8, abs=1e-11)
    assert high == pytest.approx(np.maximum(gamma.ppf((1 + level) / 2, shape, scale=1e3), shape * 1e3), rel=1e-8)
