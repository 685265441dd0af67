from dataclasses import replace

import numpy as np
import pytest

from retail_assets.demand.optimism import Slopes, correction, shrunk

CATEGORY = np.repeat(np.arange(40), 25)


def measured(true, seed=1):
    random = np.random.default_rng(seed)
    error = 0.1 * random.normal(size=40)[CATEGORY] + 0.2 * random.normal(size=1000)
    return Slopes(true + error, np.full(1000, 0.1), np.full(1000, 0.2), CATEGORY)


def test_moving_along_the_shrunk_slopes_earns_what_they_claim():
    true = np.random.default_rng(0).normal(0, 0.2, 1000)
    slopes = measured(true)
    believed = shrunk(slopes)
    assert slopes.slope @ slopes.slope > 2 * slopes.slope @ true
    assert believed @ believed == pytest.approx(believed @ true, rel=0.15)


def test_pure_error_is_shrunk_to_next_to_nothing():
    slopes = measured(np.zeros(1000))
    assert (shrunk(slopes) ** 2).sum() < 0.05 * (slopes.slope**2).sum()  # a claimed gain goes with the square


def test_prices_that_have_followed_the_plan_are_not_stopped_short():
    at_first = measured(np.random.default_rng(0).normal(0, 0.5, 1000))
    halfway = replace(at_first, slope=at_first.slope / 2)
    left = halfway.slope + correction(halfway, at_first.slope, travel=at_first.slope / 4)
    assert left == pytest.approx(shrunk(at_first) - at_first.slope / 2)
    unrelated = np.random.default_rng(2).normal(0, 0.1, 1000)
    assert halfway.slope + correction(halfway, at_first.slope, unrelated) == pytest.approx(shrunk(halfway), abs=0.02)


def test_one_product_or_category_that_is_far_off_still_stands_out():
    true = np.where((CATEGORY == 3) | (np.arange(1000) == 999), 1.2, 0)
    believed = shrunk(measured(true))
    assert believed[999] > 0.8
    assert believed[CATEGORY == 3].mean() > 0.9
