"""The papers' models, on data of their own forms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from retail_assets.demand import DemandModel, stored
from retail_assets.settings.demand import DemandSettings
from retail_assets.simulate import simulate
from tests.demand.markets import START, history, next_rows


def additive_units(own, rival):
    return 400 - 260 * own + 30 * own**2 + 20 / own + 60 * rival


def additive_sales(weeks=150):
    random = np.random.default_rng(0)
    prices = random.choice([0.8, 0.85, 0.9, 0.95, 1.0], (weeks, 3))
    units = additive_units(prices, np.roll(prices, 1, axis=1)) + random.normal(0, 1, prices.shape)
    dates = pd.date_range(START, periods=weeks, freq="7D").repeat(3)
    return pd.DataFrame(
        {"date": dates, "sku": ["a", "b", "c"] * weeks, "units": units.ravel(), "price": prices.ravel()}
    )


@pytest.mark.parametrize("fit", ["least_squares", "ridge", "lasso", "omp"])
def test_each_fit_recovers_an_additive_market(fit):
    sales, prices = additive_sales(), np.array([0.82, 0.98, 0.9])
    model = DemandModel(DemandSettings(model="additive", fit=fit)).fit(sales)
    rows = pd.DataFrame({"date": sales["date"].max() + pd.Timedelta(weeks=1), "sku": ["a", "b", "c"], "price": prices})
    assert model.predict(rows) == pytest.approx(additive_units(prices, np.roll(prices, 1)), rel=0.012)
    assert [ends.tolist() for ends in model.response(rows).links(1)] == [[0, 1, 2], [2, 0, 1]]


def test_each_time_step_has_a_regression_of_its_own():
    sales = history(weeks=120, products=1, stores=20, moves=0.0, deals=0.0, units=500)
    random, spell = np.random.default_rng(0), np.zeros((120, 20))
    for week in range(1, 120):
        spell[week] = 0.85 * spell[week - 1] + random.normal(0, 0.1, 20)
    sales["units"] *= 1 + spell.ravel()
    model = DemandModel(DemandSettings(model="additive", time_steps=10)).fit(sales)
    # For this autoregression the slope on the last eight weeks' mean is 0.75 next week, and 0.17 in ten weeks.
    soon, late = (
        model.predict(next_rows(sales, ahead)) / sales.groupby("store", sort=False)["units"].mean() for ahead in (1, 10)
    )
    lately = spell[-8:].mean(axis=0) - spell.mean(axis=0)
    assert np.polyfit(lately, soon, 1)[0] == pytest.approx(0.75, abs=0.2) and np.polyfit(lately, late, 1)[0] < 0.25


def test_loglinear_model_is_least_squares_with_levels_and_duans_smearing():
    sales, random = history(deals=0.0), np.random.default_rng(0)
    sales["facings"], sales["stock"] = random.integers(1, 6, len(sales)), random.integers(1, 100, len(sales))
    by_series = sales.groupby(["store", "sku"])["stock"]
    sales["opening"] = by_series.shift().fillna(by_series.transform("mean"))
    luck = random.normal(0, 0.3, len(sales))
    sales["units"] = sales["true_mean"] * np.exp(0.1 * sales["facings"] + 0.009 * sales["opening"] + luck)
    model = DemandModel(DemandSettings(model="loglinear")).fit(sales)
    plain = smf.ols("np.log(units) ~ np.log(price) + facings + opening + store:sku", sales).fit()
    rows = next_rows(sales).assign(opening=sales["stock"].to_numpy()[-12:])
    selection = model.categories[0].selection
    assert selection.terms.tolist() == ["price", "facings", "stock"]
    assert model.predict(rows) == pytest.approx(np.exp(plain.predict(rows)) * np.exp(plain.resid).mean())
    assert selection.smearing == pytest.approx(np.exp(0.3**2 / 2), abs=0.01)
    assert selection.fold_mapes.mean() == pytest.approx(np.abs(np.exp(0.045 - luck) - 1).mean(), abs=0.02)


@pytest.mark.parametrize("kind", ["additive", "loglinear"])
def test_a_papers_draws_hold_the_true_response_of_a_whole_category(kind):
    """Shoppers switch between products, which one model leaves out and the other's penalty shrinks."""
    market = simulate(3, stores=4, products=6, categories=1, weeks=104, diversion=0.5)
    model = stored.from_table(stored.to_table(DemandModel(DemandSettings(model=kind)).fit(market.sales)))
    rows = market.sales.query("date == date.max()")[["store", "sku"]].assign(date=pd.Timestamp(market.week))
    today = market.store_prices.ravel()
    response = model.response(rows.assign(price=today, list_price=today))
    drawn = [draw.units(1.05 * today).sum() / response.base.sum() for draw in response.draws(100)]
    truth = market.units(1.05 * market.store_prices).sum() / market.units().sum()
    assert response.additive == (kind == "additive")
    assert np.quantile(drawn, 0.02) < truth < np.quantile(drawn, 0.98)
    assert abs(np.mean(drawn) - truth) < abs(response.units(1.05 * today).sum() / response.base.sum() - truth)
