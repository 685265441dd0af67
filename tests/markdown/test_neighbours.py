from types import SimpleNamespace

import numpy as np
import pytest

from retail_assets.markdown.planning.gain import _lift


def test_where_the_curve_levels_off_a_product_wins_and_its_neighbour_loses_as_on_a_straight_line():
    def units(prices):
        won = np.tanh(2 * (1 - prices[0]))
        return np.array([100 * (1 + won), 50 * (1 - 0.6 * won)])

    lift = _lift(SimpleNamespace(units=units), np.ones(2), np.array([[0.6]]), np.ones(1))
    assert lift[:, 0] == pytest.approx([1 + 2 * 0.4, 1 - 0.6 * 2 * 0.4], rel=1e-3)


def test_a_curve_that_overflows_gives_a_finite_lift():
    response = SimpleNamespace(units=lambda prices: np.exp(2000 * (1 - prices)))
    assert np.isfinite(_lift(response, np.ones(1), np.array([[0.3]]), np.ones(1))).all()
