from datetime import timedelta
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets.simulate import FORMS, simulate

SMALL = {"stores": 3, "products": 8, "categories": 2, "weeks": 20}
forms, seeds = st.sampled_from(FORMS), st.integers(0, 10_000)


def test_equal_seeds_give_equal_sales_and_other_seeds_do_not():
    pd.testing.assert_frame_equal(simulate(1, **SMALL).sales, simulate(1, **SMALL).sales)
    assert not simulate(1, **SMALL).sales.equals(simulate(2, **SMALL).sales)


@given(forms, seeds)
def test_a_dearer_product_sells_less_and_feeds_only_its_own_category(form, seed):
    market = simulate(seed, form=form, **SMALL)
    ratio = market.units(pd.Series({market.skus[0]: market.prices[0] * 1.05})).sum(axis=0) / market.units().sum(axis=0)
    assert ratio[0] < 1
    assert (ratio[1:4] > 1).all()
    assert ratio[4:] == pytest.approx(1)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_has_the_elasticity_asked_for_at_the_usual_prices(form):
    market = simulate(form=form, elasticity=(-2.5, -2.5), **SMALL | {"stores": 1})
    assert market.elasticities(market.truth.usual_price)["elasticity"].to_numpy() == pytest.approx(-2.5, rel=1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_stated_elasticities_are_those_of_the_expected_units(form):
    market = simulate(form=form, **SMALL)
    truth, before = market.elasticities(), market.units().sum(axis=0)
    alone, together = market.units(market.prices * np.r_[1.0001, np.ones(7)]), market.units(market.prices * 1.0001)
    assert (alone.sum(axis=0)[0] / before[0] - 1) * 1e4 == pytest.approx(truth["elasticity"][0], rel=1e-3)
    assert (together.sum(axis=0) / before - 1) * 1e4 == pytest.approx(truth["category_elasticity"], rel=1e-3)
    whole = (together[:, :4].sum() / before[:4].sum() - 1) * 1e4
    assert whole == pytest.approx(market.category_elasticities().iloc[0], rel=1e-3)


def test_units_sold_average_to_the_expected_units():
    market = simulate(stockouts=0, horizon=100, stores=4)
    expected = sold = 0
    for _ in range(100):
        expected += market.units(deals=True).sum()
        sold += market.sell(deals=True)["units"].sum()
    assert sold == pytest.approx(expected, rel=0.01)


@given(forms, seeds)
def test_best_prices_are_the_best_by_enumeration(form, seed):
    market = simulate(seed, form=form, stores=2, products=3, categories=1, weeks=12)
    ladders = [price * np.array([0.9, 0.97, 1.0, 1.1]) for price in market.prices]
    best = max(market.profit(np.array(prices)) for prices in product(*ladders))
    assert market.profit(market.best_prices(ladders=ladders)) == pytest.approx(best)


@pytest.mark.parametrize("form", FORMS)
def test_costs_decide_how_many_prices_should_fall(form):
    mixed, optimal = simulate(form=form, weeks=30), simulate(form=form, weeks=30, costs="optimal")
    assert 0.35 <= (mixed.best_prices() < mixed.prices).mean() <= 0.65
    assert optimal.profit(optimal.best_prices()) == pytest.approx(optimal.profit(), rel=1e-6)


@pytest.mark.parametrize(("every", "changes"), [(10, 12.9), (52, 2.5), (None, 0)])
def test_regular_prices_move_as_often_as_asked(every, changes):
    sales = simulate(reprice_every=every, list_price=True, stores=1, products=90).sales
    moves = sales.groupby("sku")["list_price"].diff().abs() > 0
    assert moves.sum() / 90 == pytest.approx(changes, rel=0.15)


@given(seeds)
def test_todays_regular_price_is_the_last_one_charged_off_deal(seed):
    market = simulate(seed, reprice_every=2, promotions=0.3, **SMALL)
    assert market.sales.query("promo == 0").groupby("sku")["price"].last().tolist() == market.prices.tolist()


def test_deals_are_timed_to_the_season():
    market = simulate()
    on_deal = market.habits.deals > 0
    assert market.conditions.season[on_deal].mean() > 1.05 * market.conditions.season[~on_deal].mean()


def test_without_a_price_effect_deals_still_advertise_and_leave_a_dip():
    market = simulate(price_effect=False, promotions=0.5, **SMALL)
    assert market.units(market.prices * 2) == pytest.approx(market.units())
    on_deal = np.isin(market.skus, market.planned()["sku"])
    assert on_deal.any()
    assert (market.units(deals=True) > market.units()).all(axis=0).tolist() == on_deal.tolist()
    quiet = market.copy()
    market.sell(deals=True)
    quiet.sell()
    assert (market.units() < quiet.units()).all(axis=0).tolist() == on_deal.tolist()


def test_a_cut_that_pulls_twice_as_hard_sells_like_two_regular_cuts():
    market = simulate(deal_pull=2.0, **SMALL)
    assert market.units(charged=market.prices * 0.9) == pytest.approx(market.units(market.prices * 0.81))


def test_selling_keeps_regular_prices_and_respects_stock_and_leaves_a_copy_alone():
    market = simulate(**SMALL)
    twin, week, sku = market.copy(), market.week, market.skus[0]
    prices = pd.DataFrame({"store": ["S02", ""], "sku": sku, "price": [1.0, 2.0]})
    rows = market.sell(prices, stock=np.full(8, 1.0))
    assert rows.loc[rows["sku"] == sku, "price"].tolist() == market.store_prices[:, 0].tolist() == [2, 1, 2]
    assert (rows["units"] + rows["stock"] == 1).all()
    assert (market.week, twin.week) == (week + timedelta(weeks=1), week)
    assert len(market.sales) == len(twin.sales) + len(rows)


def test_a_delisted_product_has_no_row_and_hands_on_its_share():
    market = simulate(facings=True, diversion=0.3, **SMALL)
    usual = market.truth.usual_facings
    without = usual * np.r_[0, np.ones(7)]
    before, after = market.units(facings=usual), market.units(facings=without)
    assert after[:, 1:].sum() - before[:, 1:].sum() == pytest.approx(0.3 * before[:, 0].sum())
    assert market.skus[0] not in set(market.sell(facings=without)["sku"])


@pytest.mark.parametrize("wrong", [{"form": "cubic"}, {"stores": 0}, {"elasticity": (-1, 1)}, {"promotions": 2}])
def test_impossible_markets_are_refused(wrong):
    with pytest.raises(ValueError, match=r"must|needs|shares"):
        simulate(**wrong)


def test_unknown_products_and_weeks_are_refused():
    market = simulate(**SMALL)
    with pytest.raises(ValueError, match="does not have"):
        market.units(pd.Series({"nothing": 1.0}))
    with pytest.raises(ValueError, match="horizon"):
        market.units(week=market.week + timedelta(weeks=500))
