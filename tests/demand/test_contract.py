"""What every kind of model owes its users."""

import pickle
from datetime import date

import numpy as np
import pandas as pd
import pytest

from retail_assets.demand import DemandModel, stored
from retail_assets.errors import InputError, RetailError
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.demand import DEMAND_PARAMETERS
from tests.demand.markets import history, next_rows

LEVELS = np.array([0.92, 1.0, 1.07])
WEEK = date(2025, 1, 6)


def test_forecasts_are_near_the_true_means(model, sales):
    recent = sales[sales["date"] > sales["date"].max() - pd.Timedelta(weeks=4)]
    forecast = model.predict(recent.drop(columns="units").assign(date=recent["date"] + pd.Timedelta(weeks=4)))
    assert np.abs(forecast - recent["true_mean"]).sum() / recent["true_mean"].sum() < 0.12


def test_row_order_spelling_and_currency_change_nothing(model, sales):
    def disguised(frame):
        names = {key: frame[key].map(lambda name: f"'{999 - ord(name[-1])}") for key in ("sku", "store", "category")}
        return frame.assign(**names, price=frame["price"] * 137.3, list_price=frame["list_price"] * 137.3)

    shuffled = disguised(sales).sample(frac=1, random_state=1)
    other = DemandModel(model.settings).fit(shuffled.assign(date=shuffled["date"].dt.strftime("%Y-%m-%d")))
    rows = next_rows(sales)
    assert other.predict(disguised(rows)[::-1])[::-1] == pytest.approx(model.predict(rows), rel=1e-6)
    assert other.elasticities()["elasticity"][::-1].tolist() == pytest.approx(model.elasticities()["elasticity"], 1e-6)


def test_outcome_columns_are_not_taken_as_drivers(model, sales):
    leaky = sales.assign(visits=sales["units"], spend=sales["units"] * sales["price"], busy=sales["units"] > 60)
    rows = next_rows(leaky)
    assert DemandModel(model.settings).fit(leaky).predict(rows).tolist() == model.predict(rows).tolist()


def test_unseen_stores_products_and_far_weeks_get_sane_forecasts(model, sales):
    rows = next_rows(sales)
    odd = pd.concat([rows.assign(store="new"), rows.assign(sku="new" + rows["sku"]), next_rows(sales, ahead=300)])
    forecast = model.forecast(odd)
    assert forecast["units"].between(sales["units"].mean() / 10, sales["units"].mean() * 10).all()
    assert (
        (forecast["low"] >= 0) & (forecast["low"] < forecast["units"]) & (forecast["units"] < forecast["high"])
    ).all()
    assert model.predict(rows.iloc[:0]).shape == (0,)


def test_repeated_rows_are_separate_cases(model, sales):
    rows = next_rows(sales)
    dearer = rows.assign(price=rows["price"] * 1.05, list_price=rows["price"] * 1.05)
    apart = np.concatenate([model.predict(rows), model.predict(dearer)])
    assert model.predict(pd.concat([rows, dearer])) == pytest.approx(apart)


@pytest.mark.parametrize(
    "odd",
    [
        lambda sales: sales.iloc[:1],
        lambda sales: sales[sales["date"] == sales["date"].max()],
        lambda sales: sales.assign(units=0.0),
        lambda sales: sales.assign(stock=0.0),
        lambda sales: sales.assign(units=7.0, price=1.0, list_price=1.0, promo=1.0),
        lambda sales: sales.assign(units=np.where(sales.index == 5, 1e7, sales["units"] / 1000 - 0.03)),
        lambda sales: sales.assign(price=np.select([sales.index == 3, sales.index < 3], [1e4, np.nan], sales["price"])),
        lambda sales: sales[(sales["sku"] != "p1") | (sales.index == 1)].assign(facings=np.nan, feature=np.nan),
        lambda sales: sales[sales["store"] == "s0"].assign(revenue=sales["units"] * 2)[
            ["date", "sku", "units", "revenue"]
        ],
    ],
)
def test_an_odd_history_never_fails_the_fit(model, odd):
    sales = history(products=3, stores=2, weeks=12)
    fitted, rows = DemandModel(model.settings).fit(odd(sales)), next_rows(sales)
    assert np.isfinite(fitted.forecast(rows).to_numpy()).all() and not fitted.warnings
    assert np.isfinite(fitted.elasticities()[["elasticity", "low", "high"]].to_numpy()).all()
    assert np.isfinite(fitted.response(rows).draws(1)[0].units(rows["price"].to_numpy() * 1.1)).all()


def test_bad_frames_are_refused_by_name(sales):
    with pytest.raises(InputError, match="no column units"):
        DemandModel().fit(sales.drop(columns="units"))
    with pytest.raises(InputError, match="column price must hold numbers"):
        DemandModel().fit(sales.assign(price="cheap"))
    with pytest.raises(InputError, match="no row"):
        DemandModel().fit(sales.iloc[:0])
    with pytest.raises(ValueError, match="not fitted"):
        DemandModel().predict(sales)


def test_response_agrees_with_predict(model, sales):
    rows = next_rows(sales).sample(frac=1, random_state=0)
    prices = rows["price"].to_numpy() * np.random.default_rng(0).uniform(0.9, 1.1, len(rows))
    response, expected = model.response(rows), model.predict(rows.assign(price=prices, list_price=prices))
    assert response.base == pytest.approx(model.predict(rows))
    assert response.units(prices) == pytest.approx(expected)
    assert response.at(prices).units(rows["price"].to_numpy()) == pytest.approx(response.base)


def test_single_moves_agree_with_the_full_model(model, sales):
    rows = next_rows(sales)
    response, price = pickle.loads(pickle.dumps(model.response(rows))), rows["price"].to_numpy()
    ladder, margins, everyone = price[:, None] * LEVELS, 0.3 * price, np.arange(len(rows))
    own, spill, (linked, movers) = response.own(ladder), response.spill(ladder, margins), response.links(len(rows))
    for mover, level in np.ndindex(ladder.shape):
        units, others = response.units(np.where(everyone == mover, ladder[:, level], price)), everyone != mover
        factor = response.cross(everyone, np.full(len(rows), mover), ladder)[:, level]
        assert own[mover, level] == pytest.approx(units[mover])
        assert (response.base * factor)[others] == pytest.approx(units[others])
        assert spill[mover, level] == pytest.approx((margins * (units - response.base))[others].sum(), abs=1e-7)
        assert set(np.flatnonzero(others & (np.abs(factor - 1) > 1e-9))) <= set(linked[movers == mover])
    slope = np.log(response.own(price[:, None] * 1.0001)[:, 0] / response.base) / 1e-4
    assert response.elasticity == pytest.approx(slope, rel=1e-2)
    assert np.bincount(response.links(1)[0], minlength=1).max() <= 1


def test_taken_rows_keep_their_response_and_their_draws(model, sales):
    rows = next_rows(sales)
    response, some = model.response(rows), np.array([9, 2, 0, 3])
    prices = rows["price"].to_numpy().copy()
    prices[some] *= 1.08
    for whole, part in zip(response.draws(3, seed=4), response.take(some).draws(3, seed=4), strict=True):
        assert part.units(prices[some]) == pytest.approx(whole.units(prices)[some])
        assert whole.elasticity != pytest.approx(response.elasticity)


def test_a_stored_model_answers_as_it_did(model, sales, tmp_path):
    store, rows = Store(tmp_path), next_rows(sales)
    table = stored.to_table(model)
    store.write(DEMAND_PARAMETERS, table, WEEK)
    loaded = stored.load(store, WEEK)
    pd.testing.assert_frame_equal(loaded.forecast(rows), model.forecast(rows), check_exact=True)
    pd.testing.assert_frame_equal(loaded.elasticities(), model.elasticities(), check_exact=True)
    assert loaded.response(rows).draws(1)[0].elasticity.tolist() == model.response(rows).draws(1)[0].elasticity.tolist()
    store.write(DEMAND_PARAMETERS, table[table["name"] != "categories/1/stores"], WEEK)
    with pytest.raises(RetailError, match="fit it again"):
        stored.load(store, WEEK)
