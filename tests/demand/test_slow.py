"""Slow sellers, whose true pace is known and whose shoppers ignore price unless a test says otherwise."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.demand.slow_sellers import till_lines
from retail_assets.demand import DemandModel, rolling_errors, stored
from retail_assets.settings.demand import DemandSettings
from tests.demand.markets import START, history, next_rows


def weekly(lines):
    """What a till's export shows: a row for each week that sold, and zeros at the last price in between."""
    lines = lines.assign(date=lines["date"] - pd.to_timedelta(lines["date"].dt.day_of_week, unit="D"))
    sums = lines.groupby(["store", "sku", "category", "date"])[["units", "revenue"]].sum().unstack(fill_value=0)
    return sums.stack().reset_index()


def plain_rows(sales, depth=0.0):
    dearest = (sales["revenue"] / sales["units"]).groupby(sales["sku"]).max().rename("list_price")
    rows = sales[["store", "sku"]].drop_duplicates().join(dearest, on="sku").dropna()
    return rows.assign(date=sales["date"].max() + pd.Timedelta(weeks=1), price=rows["list_price"] * (1 - depth))


@pytest.mark.parametrize(
    "shop",
    [
        {"products": 400, "per_year": 3},
        {"products": 400, "per_year": 3, "season": 0.6},
        {"products": 40, "per_year": 20},
        {"products": 60, "per_year": 2, "stores": 5},
    ],
)
def test_the_total_is_near_the_truth_and_a_discount_is_not_taken_for_the_cause_of_a_sale(shop):
    lines, truth = till_lines(1, **shop)
    sales = weekly(lines)
    model = DemandModel().fit(sales)
    usual, cheap = (model.predict(plain_rows(sales, depth)).sum() for depth in (0.0, 0.8))
    assert usual == pytest.approx(truth.sum(), rel=0.2)
    assert cheap < 1.3 * usual
    assert len(model.unmeasured) > 0.9 * sales.loc[sales["units"] > 0, "sku"].nunique() and not model.stopped


def test_weeks_without_a_row_count_as_zeros_unless_they_are_said_to_be_unknown():
    lines, truth = till_lines(2, products=200, per_year=4)
    sales = weekly(lines).query("units > 0")
    rows = plain_rows(sales)
    assert DemandModel().fit(sales).predict(rows).sum() == pytest.approx(truth.sum(), rel=0.2)
    few = sales[sales["sku"] < "P0004"]
    unknown = DemandModel().fit(few, absent_is_zero=False).predict(plain_rows(few))
    assert unknown.mean() == pytest.approx(few["units"].mean(), rel=0.4)


def test_stores_that_sold_nothing_do_not_make_the_others_discounts_look_strong():
    sales = weekly(till_lines(3, products=4, per_year=15, stores=15, weeks=80, categories=1)[0])
    model = DemandModel().fit(sales)
    usual, cheap = (model.predict(plain_rows(sales, depth)).sum() for depth in (0.0, 0.7))
    assert model.categories and cheap < 1.4 * usual


def test_products_that_left_the_range_are_not_forecast_at_their_old_pace():
    lines, truth = till_lines(4, products=300, per_year=10)
    left = pd.Series(np.random.default_rng(0).integers(0, 300, 300), truth.index)
    sales = weekly(lines[(lines["date"] - lines["date"].min()).dt.days // 7 < lines["sku"].map(left)])
    rows = plain_rows(sales)
    forecast = pd.Series(DemandModel().fit(sales).predict(rows), rows["sku"])
    assert forecast.sum() == pytest.approx(truth[left >= 156].sum(), rel=0.25)
    assert forecast[left[forecast.index] < 100].sum() < 0.1 * truth[left < 100].sum()


def test_one_freak_order_does_not_become_its_products_forecast():
    lines, truth = till_lines(5, products=200, per_year=4)
    sales = weekly(lines)
    sales.loc[sales.query("sku == 'P0000' and units > 0").index[-1], ["units", "revenue"]] *= 10_000
    assert DemandModel().fit(sales).predict(plain_rows(sales)).sum() == pytest.approx(truth.sum(), rel=0.2)


@pytest.mark.parametrize("elasticity", [0.0, -2.0])
def test_prices_recorded_in_silent_weeks_teach_one_elasticity(elasticity):
    random = np.random.default_rng(0)
    week, product = np.indices((100, 300)).reshape(2, -1)
    price = np.round(10 * np.exp(0.25 * random.standard_normal((10, 300))), 2)[week // 10, product]
    sales = pd.DataFrame({"date": START + pd.to_timedelta(7 * week, unit="D"), "sku": product, "price": price})
    sales = sales.assign(list_price=price, units=random.poisson(0.08 * (price / 10) ** elasticity))
    model = DemandModel().fit(sales)
    found = model.elasticities()
    assert found["elasticity"].median() == pytest.approx(elasticity, abs=0.3)
    assert (len(model.held) > 280) == (elasticity == 0)
    assert model.predict(next_rows(sales).assign(price=10, list_price=10)).mean() == pytest.approx(0.08, rel=0.2)


@pytest.mark.parametrize(
    "kind", ["structured", *(pytest.param(kind, marks=pytest.mark.system) for kind in ("additive", "loglinear"))]
)
def test_fast_and_slow_sellers_share_a_category(kind):
    fast, (lines, truth) = history(weeks=60).assign(category="c0"), till_lines(6, 150, 4, weeks=60, categories=1)
    slow = weekly(lines).assign(store="s0", date=lambda rows: rows["date"] - rows["date"].min() + START)
    model = stored.from_table(stored.to_table(DemandModel(DemandSettings(model=kind)).fit(pd.concat([fast, slow]))))
    alone = DemandModel(model.settings).fit(fast)
    rows = pd.concat([next_rows(fast), plain_rows(slow)], ignore_index=True)
    units, is_slow = model.predict(rows), rows["sku"].isin(truth.index).to_numpy()
    assert units[~is_slow] == pytest.approx(alone.predict(next_rows(fast)))
    assert units[is_slow].sum() == pytest.approx(truth.sum(), rel=0.25)
    assert set(model.held) == set(rows.loc[is_slow, "sku"])
    response, dearer = model.response(rows), rows["price"].to_numpy() * 1.05
    assert response.units(dearer) == pytest.approx(
        model.predict(rows.assign(price=dearer, list_price=dearer)), rel=1e-3
    )
    assert min(draw.units(dearer)[is_slow].sum() for draw in response.draws(20)) < 0.93 * units[is_slow].sum()


def test_slow_sellers_have_rolling_errors_and_their_launches_are_held():
    sales = weekly(till_lines(7, products=60, per_year=6, categories=1)[0])
    model = DemandModel().fit(sales)
    errors = rolling_errors(None, horizon=8, model=model)
    assert errors["forecast"].sum() == pytest.approx(errors["units"].sum(), rel=0.2)
    model.hold_launches(pd.DataFrame({"sku": ["new"], "category": ["c0"]}))
    assert "new" in stored.from_table(stored.to_table(model)).unmeasured


@pytest.mark.system
@given(
    st.lists(st.tuples(*[st.integers(0, most) for most in (60, 1, 3, 9)], st.floats(0.1, 99)), min_size=1, max_size=9)
)
@settings(max_examples=25, deadline=None, derandomize=True)
def test_any_handful_of_sales_gives_a_modest_forecast(lines):
    sales = pd.DataFrame(lines, columns=["date", "store", "sku", "units", "price"])
    sales["date"] = START + pd.to_timedelta(7 * sales["date"], unit="D")
    model = DemandModel(DemandSettings(model="loglinear")).fit(sales)
    rows = sales.assign(date=sales["date"].max() + pd.Timedelta(weeks=1))
    forecast = model.forecast(rows[rows["sku"].astype(str).isin(model.unmeasured)])
    assert np.isfinite(forecast.to_numpy()).all() and (forecast["units"] <= 2 * sales["units"].sum() + 1).all()


@pytest.mark.parametrize("side_by_side", [True, False])
def test_a_trade_price_is_not_taken_for_a_deal_nor_a_deal_for_a_trade_price(side_by_side):
    """Weeks at half price sell thrice as much: because traders came, who always pay half, or because of a deal."""
    random, sales = np.random.default_rng(0), history(stores=1, products=6, moves=0.0, deals=0.0)
    cheap = random.random(len(sales)) < 0.25
    typical = sales["price"] * np.where(cheap, 0.5, 1)
    paid = np.where(cheap | (not side_by_side), typical, typical * random.uniform(0.7, 1, len(sales)))
    sales = sales.assign(shelf_price=typical, price=paid, units=sales["units"] * np.where(cheap, 3, 1))
    model, rows = DemandModel().fit(sales.drop(columns="list_price")), next_rows(sales).drop(columns="shelf_price")
    assert len(model.unmeasured) == 6 * side_by_side
    assert model.predict(rows).sum() == pytest.approx(rows["true_mean"].sum() * (1.5 if side_by_side else 1), rel=0.15)
