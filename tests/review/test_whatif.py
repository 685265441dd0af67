from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.errors import InputError
from retail_assets.review.whatif import Change, Question, answer, wording
from retail_assets.review.whatif.question import parse_change, with_settings
from retail_assets.settings import Settings
from retail_assets.settings.load import validate
from retail_assets.simulate import simulate

MARKET = simulate(products=8, categories=2, stores=3, units=150, shocks=0.02, noise=0.05, drift=0.002)
PLAN = pd.DataFrame({"store": "", "sku": MARKET.skus, "price": MARKET.best_prices().round(2), "owner": "pricing"})


@pytest.fixture(scope="module")
def ask():
    sales = MARKET.sales
    model, listed = DemandModel().fit(sales), catalogue.build(MARKET.week, sales, Settings())
    return lambda replan=None, **question: answer(model, listed, PLAN, Question(**question), replan)


def test_a_price_rise_costs_what_it_truly_costs_and_feeds_only_its_rivals(ask):
    found = wording.by_product(ask(prices=(Change(sku="P001", by=0.08),)))
    moved = (found["what_if_units"] / found["today_units"]).to_numpy()
    truth = MARKET.units(found["what_if_price"].to_numpy()).sum(axis=0) / MARKET.units().sum(axis=0)
    assert moved[0] == pytest.approx(truth[0], abs=0.03)
    assert moved[1:4].mean() > 1
    assert moved[4:] == pytest.approx(1)
    assert found["named"].tolist() == [True] + [False] * 7


def test_the_plans_gain_is_near_the_truth_and_inside_its_range(ask):
    found = ask()
    profit = found.totals()["profit"]
    assert profit["plan"] / profit["today"] == pytest.approx(MARKET.profit(PLAN) / MARKET.profit(), abs=0.02)
    low, high = found.profit_ranges["plan"]
    assert low < profit["plan"] - profit["today"] < high


def test_it_names_the_products_that_would_sell_out():
    stock = pd.DataFrame({"sku": ["P001", "P002"], "units": [5, 10**6]})
    sales = MARKET.sales.drop(columns="stock")
    listed = catalogue.build(MARKET.week, sales, Settings(), stock=stock)
    (warning,) = answer(DemandModel().fit(sales), listed, PLAN, Question()).warnings
    assert "1 product (P001) would sell out" in warning


def test_a_cost_rise_moves_no_units_and_takes_exactly_its_share_of_the_cost_of_sales(ask):
    totals = ask(costs=(Change(by=0.1),)).totals()
    for before, after in (("today", "what if"), ("plan", "plan at new costs")):
        revenue, profit = totals.loc[before, ["revenue", "profit"]]
        assert totals.loc[after, "units"] == totals.loc[before, "units"]
        assert totals.loc[after, "profit"] == pytest.approx(profit - 0.1 * (revenue - profit))


def test_the_plans_own_prices_give_the_plans_own_figures(ask):
    for found in (ask(price_list=PLAN[["store", "sku", "price"]]), ask(on_plan=True)):
        assert found.totals().loc["what if"].tolist() == found.totals().loc["plan"].tolist()


def test_later_changes_follow_earlier_ones_and_stay_in_their_stores(ask):
    found = ask(prices=(Change(category="C1", by=0.1, stores=("S02",)), Change(sku="P001", to=9.99)))
    today, new = (found.cases[case]["price"].to_numpy().reshape(3, 8) for case in ("today", "what if"))
    assert (new[:, 0] == 9.99).all()
    assert new[1, 1:4] == pytest.approx(today[1, 1:4] * 1.1, abs=0.0051)
    assert (new[[0, 2], 1:] == today[[0, 2], 1:]).all()
    assert "any regular price seen" in found.warnings[0]


def test_a_new_plan_is_made_around_the_named_price_at_the_new_costs(ask):
    seen = []

    def replan(listed):
        seen.append(listed)
        return PLAN.assign(price=7.0)

    found = ask(replan, prices=(Change(sku="P001", to=9.99),), costs=(Change(sku="P002", to=1.0),))
    listings = seen[0].listings.assign(row_price=seen[0].rows()["price"]).set_index("sku")
    assert (
        listings.loc["P001", ["owner", "fixed_price", "row_price"]].to_numpy().tolist()
        == [["override", 9.99, 9.99]] * 3
    )
    assert (listings.loc["P002", "cost"] == 1).all()
    assert found.cases["what if"]["price"].tolist() == np.tile([9.99] + [7.0] * 7, 3).tolist()


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"prices": (Change(sku="P01", to=1),)}, "Did you mean 'P001'"),
        ({"prices": (Change(category="Tea", by=1),)}, "Choose from: C1, C2"),
        ({"costs": (Change(by=1, stores=("S9",)),)}, "No store 'S9'"),
        ({"price_list": pd.DataFrame({"store": ["S9"], "sku": ["P001"], "price": [1.0]})}, "P001 S9"),
    ],
)
def test_unknown_names_are_refused(ask, question, message):
    with pytest.raises(InputError, match=message):
        ask(**question)


@pytest.mark.parametrize(
    ("text", "option", "change"),
    [
        ("0017=4.99", "--price", Change(sku="0017", to=4.99)),
        ("a=b = -5%", "--price", Change(sku="a=b", by=-0.05)),
        ("Tea & Coffee=2.5%", "--category", Change(category="Tea & Coffee", by=0.025)),
        ("+8%", "--cost", Change(by=0.08)),
    ],
)
def test_changes_are_read(text, option, change):
    assert parse_change(text, option) == change


@pytest.mark.parametrize("text", ["a", "a=", "a=0", "a=-1", "a=+1", "a=nan", "a=4,99", "a=-100%", "4.99", "a=1e9"])
def test_doubtful_prices_are_refused(text):
    with pytest.raises(InputError, match="--price"):
        parse_change(text, "--price")


@given(st.text(max_size=12), st.sampled_from(["max_change", "pricing.rules.x", "a.b", ".", "pricing.endings", "x"]))
def test_any_setting_gives_settings_or_a_clear_error(value, key):
    try:
        assert isinstance(with_settings(Settings(), [f"{key}={value}"]), Settings)
    except InputError as error:
        assert str(error).startswith("--set")


def test_settings_are_laid_over_the_projects_own():
    own = validate({"pricing": {"max_changes": 5, "min_margin": 0.2, "rules": [{"sku": "a", "floor": 2}]}}, "a test")
    new = with_settings(own, ["max_changes=unset", "pricing.objective=revenue", "endings=[0.99]"]).pricing
    assert (new.max_changes, new.objective, new.endings) == (None, "revenue", (0.99,))
    assert (new.min_margin, new.rules) == (0.2, own.pricing.rules)
    with pytest.raises(InputError, match=r"\[demand\] cannot be tried"):
        with_settings(own, ["demand.history_weeks=60"])


@pytest.fixture(scope="module")
def fitted():
    return DemandModel().fit(MARKET.sales), catalogue.build(MARKET.week, MARKET.sales, Settings())


def test_a_shop_with_tax_earns_what_one_without_it_earns_at_dearer_costs(fitted):
    """price / 1.25 - cost is (price - 1.25 cost) / 1.25, so every sum of money is 0.8 of the other shop's."""
    model, listed = fitted
    cost = listed.listings["cost"]
    question = Question(prices=(Change(sku="P001", to=cost[0] * 1.1),))
    taxed, dearer = (
        answer(model, replace(listed, listings=listed.listings.assign(**change)), PLAN, question)
        for change in ({"tax_rate": 0.25}, {"cost": cost * 1.25})
    )
    money = ["revenue", "profit"]
    assert taxed.totals()[money].to_numpy() == pytest.approx(0.8 * dearer.totals()[money].to_numpy())
    assert taxed.profit_ranges["what if"] == pytest.approx(0.8 * np.array(dearer.profit_ranges["what if"]))
    assert any("(P001) would sell below cost" in warning for warning in taxed.warnings)


@pytest.mark.parametrize("source", ["price", "demand"])
def test_no_gain_is_counted_for_a_product_that_is_held_but_its_loss_is(fitted, monkeypatch, source):
    model, listed = fitted
    listed = replace(listed, listings=listed.listings.assign(cost=listed.listings["price"]))

    def gain(by):
        found = answer(model, listed, PLAN, Question(prices=(Change(sku="P001", by=by),)))
        product = wording.by_product(found).iloc[0]
        return product["what_if_profit"] - product["today_profit"], wording.figures(found)["warnings"]

    assert gain(0.05)[0] > 1
    if source == "price":
        listed.listings["doubt"] = np.where(listed.listings["sku"] == "P001", "It is odd", "")
    else:
        monkeypatch.setattr(DemandModel, "held", property(lambda _: {"P001": "It is odd"}))
    counted, warnings = gain(0.05)
    assert counted == pytest.approx(0, abs=1e-6)
    assert "cannot be trusted for 1 product" in warnings[0] and "P001: It is odd." in warnings[0]
    assert gain(-0.05)[0] < -1


def test_a_setting_can_be_tried_under_its_older_name():
    settings = validate({"pricing": {"gap": 0.1}}, "retail.toml")
    assert with_settings(settings, ["gap=0.2"]).pricing.cheaper_by == 0.2
    assert with_settings(settings, ["gap=unset"]).pricing.cheaper_by == Settings().pricing.cheaper_by
