"""What the default model learns, against truths that are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from retail_assets.demand import DemandModel, rolling_errors
from retail_assets.demand.structured import estimate, fit
from retail_assets.simulate import FORMS, simulate
from tests.demand.markets import START, history, next_rows


def week_of(sales):
    return (sales["date"] - START).dt.days.to_numpy() // 7


def resold(sales, factor, seed=1):
    mean = sales["true_mean"] * factor
    return sales.assign(true_mean=mean, units=np.random.default_rng(seed).poisson(mean).astype(float))


@pytest.mark.parametrize("form", FORMS)
def test_regular_elasticities_are_recovered_though_deals_pull_harder(form):
    market = simulate(0, form=form, products=10, categories=1, weeks=104, deal_pull=1.5)
    found, truth = DemandModel().fit(market.sales).elasticities(), market.elasticities().sort_values("sku")
    assert np.median(np.abs(found["elasticity"].to_numpy() / truth["elasticity"].to_numpy() - 1)) < 0.12
    assert (found["evidence"] == "own").all()


@pytest.mark.parametrize(
    ("made", "evidence"),
    [
        ({"elasticity": 0.0}, "weak"),
        ({"moves": 0.002, "products": 1}, "promotions"),
        ({"moves": 0.0, "deals": 0.0}, "assumed"),
    ],
)
def test_no_evidence_is_claimed_where_price_did_nothing_or_hardly_moved(made, evidence):
    found = DemandModel().fit(history(**made)).elasticities()
    assert set(found["evidence"]) == {evidence}
    assert ((found["low"] >= -8) & (found["low"] <= found["elasticity"]) & (found["elasticity"] < 0)).all()


def test_a_category_whose_prices_never_moved_borrows_from_the_others():
    moving = [history(seed, elasticity=-4.0).assign(category=f"c{seed}") for seed in range(3)]
    still = history(moves=0.0, deals=0.0).assign(category="still")
    sales = pd.concat([each.assign(sku=each["category"] + each["sku"]) for each in (*moving, still)])
    found = DemandModel().fit(sales).elasticities().set_index("sku").loc["stillp0"]
    assert found["evidence"] == "borrowed" and found["low"] < -4 < found["high"] and found["elasticity"] < -3


def test_an_elasticity_is_called_borrowed_only_where_it_is_that_of_the_others():
    sales = history(products=8, weeks=60, units=200).query("sku != 'p2'")
    still = history(products=8, weeks=60, units=200, moves=0.0, deals=0.0).query("sku == 'p2'")
    sales = pd.concat([sales, still], ignore_index=True)
    ignoring_price = np.where(sales["sku"] == "p0", (sales["price"] / 2) ** 2, 1)
    found = DemandModel().fit(resold(sales, ignoring_price)).elasticities().set_index("sku")
    assert found.loc[["p0", "p1", "p2"], "evidence"].tolist() == ["weak", "own", "borrowed"]
    assert found.loc["p2", "elasticity"] == pytest.approx(found["elasticity"].mean(), rel=0.15)


def test_more_stores_do_not_narrow_what_a_common_shock_hides():
    def width(stores):
        sales = history(stores=stores, units=300)
        shocks = np.random.default_rng(5).lognormal(0, 0.25, (40, 4))
        found = DemandModel().fit(resold(sales, shocks[week_of(sales), sales["sku"].str[1].astype(int)])).elasticities()
        return (found["high"] - found["low"]).mean()

    assert width(32) > 0.8 * width(2)


def test_sold_out_weeks_count_as_lower_bounds():
    sales = history(moves=0.0, deals=0.0)
    shelf = np.round(sales["true_mean"] * np.where(week_of(sales) % 2, 0.7, 3))
    sales = sales.assign(units=np.minimum(sales["units"], shelf), stock=np.maximum(shelf - sales["units"], 0))
    rows = next_rows(sales)
    assert DemandModel().fit(sales).predict(rows).sum() == pytest.approx(rows["true_mean"].sum(), rel=0.04)


def test_slow_movers_are_forecast_without_bias_and_zero_is_inside_their_interval():
    sales = history(units=0.3, stores=10, moves=0.0, deals=0.0)
    rows = next_rows(sales)
    forecast = DemandModel().fit(sales).forecast(rows)
    assert forecast["units"].sum() == pytest.approx(rows["true_mean"].sum(), rel=0.12)
    assert (forecast["low"] == 0).all()


def test_the_week_after_a_deal_dips():
    sales = history(weeks=80)
    after = sales.groupby(["store", "sku"])["promo"].shift(fill_value=0)
    model, first, second = DemandModel().fit(resold(sales, 0.75**after)), next_rows(sales, 8), next_rows(sales, 9)
    deal = first.assign(price=first["price"] * 0.75, promo=1.0)
    dipped = model.predict(pd.concat([deal, second]))[len(deal) :]
    assert dipped.sum() / model.predict(second).sum() == pytest.approx(0.75, abs=0.05)


def test_season_a_fixed_holiday_and_a_trend_carry_into_the_forecast():
    sales = history(weeks=140, moves=0.0, deals=0.0, units=300)

    def factor(week):
        return np.exp(0.3 * np.sin(2 * np.pi * week / 52.18)) * 1.5 ** (week % 52 == 50) * np.exp(0.002 * week)

    model = DemandModel().fit(resold(sales, factor(week_of(sales))))
    for ahead in (1, 10, 15):
        rows = next_rows(sales, ahead)
        assert model.predict(rows).sum() == pytest.approx(rows["true_mean"].sum() * factor(139 + ahead), rel=0.12)


def test_a_new_product_takes_its_clusters_season():
    sales = history(products=8, weeks=60, moves=0.0, deals=0.0, units=200)
    sign = np.where(sales["sku"].str[1].astype(int) % 2, 1, -1)
    seasonal = resold(sales, np.exp(0.6 * sign * np.sin(2 * np.pi * week_of(sales) / 52.18)))
    seasonal = seasonal[(sales["sku"] != "p1") | (week_of(sales) > 55)]
    seasons = pd.DataFrame({"sku": [f"p{number}" for number in range(8)], "cluster": [0, 1] * 4})
    rows = next_rows(sales, 32).query("sku == 'p1'")
    truth = rows["true_mean"].sum() * np.exp(0.6 * np.sin(2 * np.pi * 91 / 52.18))
    assert DemandModel().fit(seasonal, seasons).predict(rows).sum() == pytest.approx(truth, rel=0.15)
    assert DemandModel().fit(seasonal).predict(rows).sum() > 1.5 * truth


def test_facings_are_judged_by_changes_within_a_series_and_a_named_driver_is_used():
    sales, random = history(), np.random.default_rng(2)
    change, warmth = random.choice([1, 2], len(sales)), random.normal(15, 5, 40)[week_of(sales)]
    favoured = sales["sku"].map({"p0": 8, "p1": 4, "p2": 2, "p3": 1})
    sales = resold(sales, change**0.3 * np.exp(0.04 * (warmth - 15))).assign(facings=favoured * change, warmth=warmth)
    model, rows = DemandModel().fit(sales, drivers=["warmth"]), next_rows(sales)
    assert model.facing_response()["elasticity"].tolist() == pytest.approx([0.3] * 4, abs=0.05)
    warmer = model.predict(rows.assign(warmth=20)) / model.predict(rows.assign(warmth=10))
    assert warmer == pytest.approx(np.exp(0.4), rel=0.08)
    assert DemandModel().fit(history()).facing_response().empty


def test_bulk_discounts_at_the_till_are_not_elasticity():
    sales = history(moves=0.0, deals=0.0).drop(columns=["list_price", "promo"])
    bulk = np.random.default_rng(0).random(len(sales)) < 0.2
    sales = sales.assign(shelf_price=sales["price"], price=sales["price"] * 0.8**bulk, units=sales["units"] * 4**bulk)
    assert set(DemandModel().fit(sales).elasticities()["evidence"]) == {"assumed"}


def test_rivals_never_gain_more_than_a_dearer_product_loses():
    market = simulate(0, form="logit", products=10, categories=1, weeks=60, diversion=0.6)
    sales = market.sales
    rows = sales[sales["date"] == sales["date"].max()].assign(date=pd.Timestamp(market.week), promo=0)
    response = DemandModel().fit(sales).response(rows.assign(price=np.tile(market.prices, len(market.stores))))
    ladder = response.price[:, None] * [1.05, 1.5, 5.0]
    gained, lost = (
        pd.DataFrame(units).groupby(rows["sku"].to_numpy()).sum()
        for units in (response.spill(ladder, np.ones(len(rows))), response.base[:, None] - response.own(ladder))
    )
    assert (gained < 1.05 * lost).all(axis=None)
    assert gained[0].sum() / lost[0].sum() == pytest.approx(0.6, abs=0.2)


def test_deals_that_grow_a_category_do_not_prove_that_a_lasting_rise_shrinks_it():
    held = []
    for seed in range(4):
        made = {"reprice_every": 78, "deal_traffic": 1.5, "diversion": 0.8}
        market = simulate(seed, products=6, categories=1, stores=4, weeks=70, list_price=True, **made)
        response = DemandModel().fit(market.sales).response(next_rows(market.sales))
        totals = np.array([draw.units(response.price * 1.01).sum() for draw in response.draws(60)])
        low, high = np.quantile(np.log(totals / response.base.sum()) / np.log(1.01), [0.1, 0.9])
        held.append(low < market.category_elasticities().item() < high)
    assert sum(held) >= 3


def test_draws_spread_as_the_interval_says():
    sales = history()
    model, rows = DemandModel().fit(sales), next_rows(sales).query("store == 's0'")
    drawn = np.array([draw.elasticity for draw in model.response(rows).draws(600)])
    found = model.elasticities()
    assert np.diff(np.quantile(drawn, [0.1, 0.9], axis=0), axis=0)[0] == pytest.approx(
        found["high"] - found["low"], 0.2
    )


def test_boosting_learns_an_interaction_and_keeps_price_smooth_and_downward(monkeypatch):
    monkeypatch.setattr(fit, "LEAST_BOOSTED_ROWS", 0)
    sales, random = history(stores=12, weeks=60), np.random.default_rng(3)
    sales = sales.assign(feature=random.integers(0, 2, len(sales)), display=random.integers(0, 2, len(sales)))
    model = DemandModel().fit(resold(sales, 1.6 ** (sales["feature"] ^ sales["display"])))
    row = next_rows(sales).iloc[[0]]
    shown = [model.predict(row.assign(feature=1, display=display))[0] for display in (0, 1)]
    assert shown[0] / shown[1] == pytest.approx(1.6, rel=0.12)
    ladder = row.loc[row.index.repeat(400)].assign(price=row["price"].iloc[0] * np.linspace(0.4, 1.3, 400))
    for rows in (ladder, ladder.drop(columns="list_price"), ladder.assign(promo=1.0)):
        steps = np.diff(np.log(model.predict(rows)))
        assert (steps < 0).all() and steps.min() > -0.04


def test_a_category_that_breaks_down_is_named_and_spares_the_others(monkeypatch, sales):
    improve = estimate.improve

    def breaking(panel, *arguments):
        found = improve(panel, *arguments)
        return replace(found, level=found.level * np.nan) if panel.category == "b" else found

    monkeypatch.setattr(estimate, "improve", breaking)
    model = DemandModel().fit(sales)
    evidence = model.elasticities().set_index("sku")["evidence"]
    assert len(model.warnings) == 1 and "'b'" in model.warnings[0]
    assert evidence["p0"] == "own" and evidence["p1"] == "borrowed"
    assert np.isfinite(model.predict(next_rows(sales))).all()


def test_products_beyond_those_that_set_the_shared_terms_are_fitted_alike(monkeypatch):
    sales = history(products=8)
    whole = DemandModel().fit(sales).predict(next_rows(sales))
    monkeypatch.setattr(estimate, "MOST_SHARED", 5)
    assert DemandModel().fit(sales).predict(next_rows(sales)) == pytest.approx(whole, rel=0.06)


def test_rolling_errors_do_not_see_a_jump_before_it_comes():
    sales = history(weeks=60, units=300)
    errors = rolling_errors(resold(sales, 1.5 ** (week_of(sales) >= 40)), horizon=3, origins=30)
    totals = errors.groupby((errors["origin"] - START).dt.days // 7)[["units", "forecast"]].sum()
    residual = totals["units"] / totals["forecast"]
    assert totals.index.tolist() == list(range(28, 58)) and len(errors) == 30 * 3 * 4
    assert residual[[35, 40, 50]].tolist() == pytest.approx([1, 1.5, 1], rel=0.1)
