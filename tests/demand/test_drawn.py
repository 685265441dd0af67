"""The quick ways through many draws agree with the response itself, in double precision."""

import numpy as np
import pytest

from retail_assets.demand import DemandModel
from retail_assets.demand.drawn import drawn_singly, drawn_units
from retail_assets.simulate import simulate


@pytest.fixture(scope="module", params=[0.85, 1.0, 1.2])
def response(request, fitted):
    return fitted.at(fitted.price * request.param ** np.linspace(0, 1, len(fitted.price)))


@pytest.fixture(scope="module")
def fitted():
    sales = simulate(3, stores=4, products=10, categories=2, weeks=80).sales
    last = sales[sales["date"] == sales["date"].max()]
    return DemandModel().fit(sales[sales["date"] < sales["date"].max()]).response(last.drop(columns="units"))


def test_drawn_sales_are_those_of_each_draw(response):
    prices, margins = response.price * np.array([[0.9], [1.0], [1.15]]), response.price / 3
    quick = drawn_units(response, 4, 7, prices), drawn_singly(response, 4, 7, prices.T, margins)
    for draw, units, (own, spill) in zip(response.draws(4, 7), *quick, strict=True):
        assert units == pytest.approx(np.array([draw.units(each) for each in prices]), rel=1e-5)
        assert own == pytest.approx(draw.own(prices.T), rel=1e-5)
        assert spill == pytest.approx(draw.spill(prices.T, margins), rel=1e-3, abs=1e-5 * float(np.abs(spill).max()))


def test_a_nudge_is_the_difference_that_a_small_rise_makes(response):
    steps, margins = 1e-4 * (np.arange(len(response.price)) % 5 > 0), response.price / 3
    raised = (response.price * np.exp(steps))[:, None]
    for draw in response.draws(4):
        own, spill = draw.in_single_precision().nudged(steps.astype(np.float32), margins.astype(np.float32))
        assert own == pytest.approx(draw.own(raised)[:, 0] - draw.base, rel=1e-5)
        assert spill == pytest.approx(draw.spill(raised, margins)[:, 0], abs=1e-4 * float(np.abs(spill).max()))
