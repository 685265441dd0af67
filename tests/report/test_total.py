"""The range of a sum of gains."""

import numpy as np
import pytest

from retail_assets.gain import Gain
from retail_assets.report.total import CORRELATION, added


def test_the_range_holds_four_in_five_sums_of_correlated_normal_gains():
    means, deviations, reaches = (
        np.array([100, 40, 900]),
        np.array([30, 50, 60]),
        {0.8: 1.2816, 0.9: 1.6449, 0.5: 0.6745},
    )
    gains = [
        Gain(amount=mean, base=1, weeks=weeks, interval=(mean - z * sd, mean + z * sd), probability=probability)
        for mean, sd, weeks, (probability, z) in zip(means, deviations, (1, 12, 8), reaches.items(), strict=True)
    ]
    covariance = np.outer(deviations, deviations) * np.where(np.eye(3), 1, CORRELATION)
    sums, total = np.random.default_rng(0).multivariate_normal(means, covariance, 100_000).sum(axis=1), added(gains)
    assert (total.amount, total.weeks, total.share(total.amount)) == (1040, 12, None)
    assert total.interval == pytest.approx(np.quantile(sums, [0.1, 0.9]), abs=2)


def test_one_lopsided_range_stays_as_it_is_and_no_gains_have_no_total():
    assert added([Gain(amount=10, base=1, weeks=1, interval=(-20, 12))]).interval == pytest.approx((-20, 12))
    assert added([]) is None
