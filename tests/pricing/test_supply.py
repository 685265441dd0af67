"""The price plan within the stock that is there or on its way."""

import numpy as np
import pandas as pd
import pytest

from retail_assets.pricing.planning import supply
from tests.pricing.shop import DIVERSION, PRODUCTS, TODAY, WEEK, planned

STILL = {"max_change": 0.0}


def stocked(*rows, orders=(), **pricing):
    stock, ordered = (pd.DataFrame(each, columns=["store", "sku", "units"]) for each in (rows, orders))
    return planned(tables={"stock": stock, "open_orders": ordered.assign(date=pd.Timestamp(WEEK))}, **pricing)


def test_a_product_that_is_out_sells_nothing_keeps_its_price_and_hands_on_its_demand():
    assert planned().row("blue")["price"] < 2.99
    result = stocked(("north", "blue", 0), ("south", "blue", 0), rules=[{"sku": "red", "locked": True}])
    row = result.row("blue")
    assert (row["price"], row["expected_units"], row["gain"]) == (2.99, 0, pytest.approx(0, abs=1e-9))
    assert "out of stock" in row["reason"]
    assert result.row("red")["expected_units"] == pytest.approx(200 + DIVERSION * 200)
    assert "blue" in result.output.warnings[0]


def test_open_orders_count_as_stock():
    result = stocked(("", "blue", 0), orders=[("", "blue", 1000)])
    assert result.row("blue")["price"] == planned().row("blue")["price"]


def test_a_cut_goes_no_further_than_the_stock_will_serve():
    row = stocked(("", "blue", 220)).row("blue")
    assert planned().row("blue")["price"] < row["price"] < 2.99
    assert 200 < row["expected_units"] <= 220 + 1e-9


def test_a_shortage_is_no_reason_for_a_rise():
    assert stocked(("", "blue", 120)).row("blue")[["price", "expected_units"]].tolist() == [2.99, pytest.approx(120)]


def test_a_store_draws_on_its_own_count_and_an_uncounted_one_has_no_limit():
    assert stocked(("north", "blue", 30), **STILL).row("blue")["expected_units"] == pytest.approx(130)


def test_the_audit_refuses_sales_beyond_the_stock():
    assert "more than is there" in " ".join(stocked(("", "blue", 120), **STILL).faults(planned(**STILL).rows))


@pytest.mark.parametrize("seed", range(5))
def test_the_expansion_agrees_with_the_sales_of_a_small_move(seed):
    random, tea = np.random.default_rng(seed), np.arange(3)
    prices, margins = PRODUCTS["price"].to_numpy()[tea], random.uniform(0.5, 2, 3)
    stock = random.permutation([random.uniform(0, 90), 500, 500])
    response = supply.limited(TODAY.take(tea), prices, np.zeros(3, dtype=int), tea, stock)
    nudged = prices[:, None] * 1.001
    expanded = margins * (response.own(nudged)[:, 0] - response.base) + response.spill(nudged, margins)[:, 0]
    exact = [margins @ (response.units(np.where(tea == i, nudged[:, 0], prices)) - response.base) for i in tea]
    assert expanded == pytest.approx(exact, abs=0.03)
