import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from retail_assets.assortment import expected_sales, profit_table

NORMAL = np.random.default_rng(0).standard_normal(200_000)


@given(st.floats(0.1, 60), st.integers(1, 80), st.floats(0.05, 1), st.sampled_from([0, 0.009, 0.03]), st.floats(0, 5))
def test_expected_sales_agree_with_monte_carlo(demand, capacity, spread, stock_effect, inherited):
    sales = float(expected_sales(demand, capacity, spread, stock_effect, inherited))
    mean = demand * np.exp(stock_effect * (capacity - sales)) + inherited
    sold = np.minimum(capacity, mean * np.exp(spread * NORMAL - spread**2 / 2))
    assert sales == pytest.approx(sold.mean(), abs=4 * sold.std() / len(sold) ** 0.5 + 1e-5 * sales)


def test_with_no_error_sales_solve_the_papers_equation_23():
    holds, facings, level = 6, 4, 2.0
    left = brentq(lambda s: np.log(holds * facings - s) - level - 0.013 * facings - 0.009 * s, 0, 23.9)
    table = profit_table(
        margin=[3], demand=np.exp(level), holds=holds, max_facings=4, spread=0, facing_effect=0.013, stock_effect=0.009
    )
    assert table[0, [0, 4]] == pytest.approx([0, 3 * (holds * facings - left)])


def test_no_demand_no_room_and_no_limit():
    sales = expected_sales([0, 5, 0, 5, 5], [4, 0, 0, np.inf, 5], [0.5, 0.5, 0.5, 0.5, 0])
    assert sales == pytest.approx([0, 0, 0, 5, 5])
    assert expected_sales([0, 5, 5], [4, 0, np.inf], 0.5, 0.01) == pytest.approx([0, 0, 5])
