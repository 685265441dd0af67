import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets import catalogue
from retail_assets.settings import Settings


def today(prices, products=None, **columns):
    dates = pd.date_range("2024-01-01", periods=len(prices) + 1, freq="7D")
    sales = pd.DataFrame({"date": dates[:-1], "sku": "A", "units": 10, "price": prices} | columns)
    row = catalogue.build(dates[-1].date(), sales, Settings(), products=products).listings.iloc[0]
    return row["price"], bool(row["doubt"])


@pytest.mark.parametrize(
    ("prices", "columns", "expected"),
    [
        ([5] * 20 + [5.5], {}, (5.5, False)),
        ([5] * 20 + [5.5, 6, 6.6, 7.2], {}, (7.2, False)),
        ([5] * 20 + [15], {}, (5, True)),
        ([5] * 20 + [0.5], {}, (5, True)),
        ([5] * 20 + [8, 8], {}, (8, False)),
        ([5] * 20 + [8, 8, 8, 5, 5], {}, (5, False)),
        ([5] * 20 + [3], {"promo": [0] * 20 + [1]}, (5, False)),
        ([5] * 20 + [3] * 4, {"list_price": 5}, (5, False)),
        ([5] * 20 + [3] * 20, {"list_price": 5}, (3, False)),
        ([9] + [5] * 30, {"list_price": 9}, (5, False)),
        ([5] * 24, {"list_price": [None] * 20 + [5.5] * 4}, (5, False)),
        ([4] * 20, {"list_price": 5, "full_price": 5, "promo": 0.7}, (5, False)),
        ([160, 160, 32, 32, 32, 32], {"units": [1, 1, 1, 0, 0, 0]}, (160, True)),
        ([1.25, 1.25, 2.46] * 5 + [1.25], {"lines": [6, 6, 2] * 5 + [6]}, (1.25, False)),
        ([12.75, 12.75, 24.96] * 5 + [12.75], {"lines": 3}, (12.75, False)),
        ([1.0] * 15, {"shelf_price": 3.29, "lines": 4}, (3.29, True)),
    ],
)
def test_todays_price_is_the_one_regularly_paid(prices, columns, expected):
    assert today(prices, **columns) == expected


@pytest.mark.parametrize(("last", "expected"), [(6, 6), (15, 5), (0.5, 5)])
def test_a_chains_new_price_is_believed_at_once_but_not_its_slip(last, expected):
    dates = pd.date_range("2024-01-01", periods=22, freq="7D")
    one = pd.DataFrame({"date": dates[:-1], "sku": "A", "units": 10, "price": [5] * 20 + [last]})
    sales = pd.concat([one.assign(store=store) for store in "NSEW"])
    assert set(catalogue.build(dates[-1].date(), sales, Settings()).listings["price"]) == {expected}


def test_the_products_file_confirms_a_price_that_one_week_shows():
    assert today([5] * 20 + [8], pd.DataFrame({"sku": ["A"], "price": [8.0]})) == (8, False)


@given(st.integers(1, 29), st.floats(1.15, 20) | st.floats(0.05, 0.85), st.booleans())
def test_one_odd_week_never_sets_the_price(place, factor, with_deals):
    prices = [4.0 if with_deals and week % 7 == 3 else 6.99 for week in range(30)]
    prices[place] = round(6.99 * factor, 2)
    assert today(prices)[0] == 6.99
