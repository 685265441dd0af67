from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from retail_assets.demand import DemandModel
from retail_assets.demand.multiplicative import Slope
from retail_assets.markdown.planning.gain import PricePaths, calendar_futures
from retail_assets.simulate import simulate


def test_where_the_curve_levels_off_a_product_wins_and_its_neighbour_loses_as_on_a_straight_line():
    def units(prices):
        won = np.tanh(2 * (1 - prices[0]))
        return np.array([100 * (1 + won), 50 * (1 - 0.6 * won)])

    lift = PricePaths(np.ones(2), np.array([[0.6]]), np.ones(1)).lift(SimpleNamespace(units=units))
    assert lift[:, 0] == pytest.approx([1 + 2 * 0.4, 1 - 0.6 * 2 * 0.4], rel=1e-3)


@pytest.fixture(scope="module")
def response():
    sales = simulate(3, stores=2, products=8, categories=2, weeks=60, reprice_every=4).sales
    rows = sales[sales["date"] == sales["date"].max()]
    return DemandModel().fit(sales).response(rows).draws(2)[1]


def test_the_steps_alone_give_what_each_weeks_prices_would(response):
    paid = 1 - np.sort(np.random.default_rng(0).choice([0.1, 0.1, 0.3, 0.5], (len(response.base) - 3, 6)), axis=1)
    paths = PricePaths(response.price, paid, np.full(len(paid), 0.9))
    assert len(response.link_rows)
    assert paths.lift(response) == pytest.approx(paths.lift(SimpleNamespace(units=response.units)), rel=1e-5)


@pytest.mark.filterwarnings("error")
def test_a_curve_that_overflows_at_todays_price_gives_a_finite_lift(response):
    slopes, rows = response.slopes.copy(), len(response.base)
    slopes[:, Slope.BEND] = -60
    paths = PricePaths(response.price, np.tile([0.5, 0.3], (rows, 1)), np.full(rows, 0.5))
    assert np.isfinite(paths.lift(replace(response, slopes=slopes))).all()


def test_many_blocks_share_the_calendars_futures_evenly_and_few_play_them_all():
    played = np.concatenate([calendar_futures(20, block, 200) for block in range(200)])
    assert np.bincount(played).tolist() == [20] * 20
    assert list(calendar_futures(20, 7, 99)) == list(range(20))
