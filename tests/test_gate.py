from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets import gate
from retail_assets.settings import Settings
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.inputs import RAW_SALES

WEEK = date(2026, 3, 2)


def lines(prices, sku="A", every=1, **columns):
    """One line a week, the last of them in the week before WEEK."""
    days = pd.date_range(end=pd.Timestamp(WEEK) - pd.Timedelta(days=1), periods=len(prices), freq=f"{7 * every}D")
    return pd.DataFrame({"date": days, "sku": sku, "store": "", "units": 1.0, "price": prices} | columns)


def paid(folder, *frames):
    store = Store(folder / "warehouse")
    store.write(RAW_SALES, pd.concat(frames, ignore_index=True).reindex(columns=RAW_SALES.names))
    return gate.paid_ranges(store, WEEK)


def doubt(ranges, price, sku="A"):
    return gate.doubts(pd.DataFrame({"sku": [sku], "price": [price]}), ranges).item()


def objection(ranges, current, price, owner="pricing", **settings):
    row = {"sku": ["A"], "category": "mugs", "current_price": current, "price": price, "owner": owner}
    return gate.objections(pd.DataFrame(row), ranges, Settings.model_validate(settings)).item()


def test_a_price_that_was_never_charged_is_doubted_and_a_move_from_it_is_held(tmp_path):
    ranges = paid(tmp_path, lines([4.99] * 40))
    assert doubt(ranges, 29.99) == "Today's price of 29.99 is far above what shoppers have paid lately (4.99)"
    assert "32.00 is far above" in objection(ranges, 29.99, 32.0)
    assert "0.55 is far below" in objection(ranges, 0.5, 0.55)
    assert doubt(ranges, 4.99) == objection(ranges, 4.99, 5.49) == objection(ranges, 29.99, 29.99) == ""


@pytest.mark.parametrize("odd", [19.99, 0.69])
def test_one_odd_week_does_not_widen_the_range_however_many_lines_it_has(tmp_path, odd):
    history = lines([6.99] * 59 + [odd])
    ranges = paid(tmp_path, history, history.assign(store="2"), history.tail(1))
    assert doubt(ranges, odd) and objection(ranges, odd, odd * 0.9)
    assert not doubt(ranges, 6.99)


def test_a_small_rise_is_held_once_it_ends_a_quarter_above_all_that_was_paid(tmp_path):
    ranges = paid(tmp_path, lines([10.0] * 20))
    assert not objection(ranges, 12.0, 12.5)
    assert objection(ranges, 12.0, 12.51)


@pytest.mark.parametrize(
    "history",
    [[10.0] * 30 + [5.0] * 26, [10.0, 5.0, 5.0, 5.0] * 10, [10.0, 2.0, 2.0], [10.0], [6.0] * 50 + [10.0] * 2],
    ids=["long deal", "mostly on deal", "few weeks", "one week", "recent rise"],
)
def test_the_regular_price_passes(tmp_path, history):
    ranges = paid(tmp_path, lines(history))
    assert doubt(ranges, 10.0) == objection(ranges, 10.0, 11.0) == ""


def test_a_slow_seller_is_judged_on_its_own_weeks_and_a_fast_one_on_the_latest(tmp_path):
    ranges = paid(tmp_path, lines([10.0] * 11 + [2.0], every=17), lines([20.0] * 40 + [8.0] * 40, sku="B"))
    assert doubt(ranges, 2.0) and not doubt(ranges, 10.0)
    assert doubt(ranges, 20.0, "B") and not doubt(ranges, 8.0, "B")


def test_later_sales_returns_and_lines_set_aside_do_not_count(tmp_path):
    dear = lines([50.0] * 5)
    later = dear.assign(date=pd.date_range(WEEK, periods=5, freq="7D"))
    ranges = paid(tmp_path, lines([5.0] * 2), later, dear.assign(units=-1.0), dear.assign(reason="cancelled"))
    assert ranges.to_dict("records") == [{"sku": "A", "low": 5.0, "high": 5.0, "lowest": 5.0}]


def test_a_dearer_store_another_spelling_and_a_product_never_sold_pass(tmp_path):
    ranges = paid(tmp_path, lines([5.0] * 9), lines([9.0] * 9, store="airport"), lines([14.0] * 9, sku="a"))
    assert doubt(ranges, 9.0) == doubt(ranges, 14.0) == doubt(ranges, 99.0, "NEW") == ""
    assert not doubt(gate.paid_ranges(Store(tmp_path / "empty"), WEEK), 99.0)


def test_what_the_merchant_asked_for_passes(tmp_path):
    ranges = paid(tmp_path, lines([10.0] * 20))
    assert objection(ranges, 10.0, 30.0, "override") == objection(ranges, 10.0, 1.0, "promotion") == ""
    for price in (6.0, 14.0):
        assert objection(ranges, 10.0, price)
        assert not objection(ranges, 10.0, price, pricing={"max_change": 0.4})
        assert not objection(ranges, 10.0, price, pricing={"rules": [{"category": "mugs", "max_change": 0.4}]})
        assert objection(ranges, 10.0, price, pricing={"rules": [{"category": "pans", "max_change": 0.4}]})
    assert objection(ranges, 10.0, 6.0, pricing={"max_rise": 0.5})


def test_clearance_may_go_down_its_ladder_or_stay_where_it_is_but_no_further(tmp_path):
    ranges = paid(tmp_path, lines([100.0] * 20), lines([100.0] * 19 + [10.0], sku="B"))
    assert objection(ranges, 100.0, 29.99, "markdown") == objection(ranges, 100.0, 60.0, "production") == ""
    assert objection(ranges, 100.0, 10.0, "markdown") and objection(ranges, 100.0, 30.0, "production")
    assert objection(ranges, 300.0, 210.0, "markdown")
    assert not objection(ranges[ranges["sku"] == "B"].assign(sku="A"), 100.0, 10.0, "markdown")


@given(st.lists(st.lists(st.integers(1, 500), max_size=3), min_size=1, max_size=45).filter(any))
def test_the_range_is_that_found_by_sorting(tmp_path_factory, weeks):
    history = lines(weeks).explode("price").dropna().astype({"price": float})
    sold = [prices for prices in weeks if prices][-30:]
    skipped = len(sold) >= 4
    found = paid(tmp_path_factory.mktemp("gate"), history).iloc[0]
    assert found["low"] == sorted(map(min, sold))[skipped]
    assert found["high"] == sorted(map(max, sold), reverse=True)[skipped]
