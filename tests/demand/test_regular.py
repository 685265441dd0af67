import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets.demand import regular_prices
from tests.demand.markets import history


def series(prices, **columns):
    dates = pd.date_range("2024-01-01", periods=len(prices), freq="7D")
    return pd.DataFrame({"date": dates, "sku": "a", "price": prices, **columns})


@pytest.mark.parametrize(
    ("prices", "columns", "expected"),
    [
        ([4, 4, 3, 4, 3], {"promo": [0, 0, 1, 0, 1]}, [4, 4, 4, 4, 4]),
        ([3, 4, 4], {"promo": [1, 0, 0]}, [4, 4, 4]),
        ([4, 4, 3.7, 3.7, 4.2], {"promo": [0] * 5}, [4, 4, 3.7, 3.7, 4.2]),
        ([4, 3, 4, 4, 3, 3, 4, 3], {}, [4] * 8),
        ([4, 3, 4, 4] + [3] * 12, {}, [4] * 4 + [3] * 12),
        ([4, 3.6, 3.24, 2.92], {}, [4, 3.6, 3.24, 2.92]),
        ([4, 3, 5], {"list_price": [4, 4, 4]}, [4, 4, 5]),
        ([4, 3, 3], {"list_price": [4, np.nan, 3], "promo": [0, 1, 0]}, [4, 4, 3]),
        ([3.1, 2.2, 3.9], {"shelf_price": [4, 4, 4]}, [4, 4, 4]),
    ],
)
def test_cuts_are_told_from_new_regular_prices(prices, columns, expected):
    assert regular_prices(series(prices, **columns)).tolist() == expected


def test_unflagged_deals_are_found_in_a_known_history():
    sales = history(weeks=100, moves=0.03)
    found = regular_prices(sales.drop(columns=["list_price", "promo"]))
    assert np.mean(np.abs(found / sales["list_price"] - 1) < 0.1) > 0.97


@given(st.lists(st.tuples(st.integers(1, 900), st.booleans()), min_size=1, max_size=30), st.randoms())
def test_regular_price_was_charged_once_is_never_lower_and_ignores_row_order(weeks, random):
    sales = series([cents / 100 for cents, _ in weeks], promo=[flag for _, flag in weeks])
    found, order = regular_prices(sales), random.sample(range(len(sales)), len(sales))
    assert (found >= sales["price"]).all() and set(found) <= set(sales["price"])
    assert regular_prices(sales.iloc[order]).tolist() == found[order].tolist()
