from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import LinearConstraint, milp

from benchmarks.assortment.market import proportional_facings, shelves_for
from retail_assets import catalogue
from retail_assets.assortment.audit import audit
from retail_assets.assortment.planning import fixture_plans
from retail_assets.assortment.planning.week import plan
from retail_assets.demand import DemandModel
from retail_assets.errors import InputError
from retail_assets.settings import Settings
from retail_assets.simulate import simulate
from retail_assets.warehouse.table import to_frame
from retail_assets.warehouse.tables.assortment import (
    ASSORTMENT_BASIS,
    ASSORTMENT_FIXTURES,
    ASSORTMENT_PLAN,
    ASSORTMENT_SHELVES,
    ASSORTMENT_SUBSTITUTION,
)


class Shop:
    def __init__(self):
        self.market = simulate(0, stores=3, products=16, categories=2, weeks=80, facings=True)
        self.sales, self.products = self.market.sales, self.market.products.assign(weight=0.5, case_pack=6)
        self.model, self.shelves = DemandModel().fit(self.sales), shelves_for(self.market, levels=2)
        self.sku, self.store = self.market.skus[0], self.market.stores[0]

    def plan(
        self,
        *,
        sales=None,
        products=None,
        shelves=None,
        model=None,
        sections=None,
        planned=None,
        stock=None,
        given=None,
        **keys,
    ):
        """Every plan of these tests also goes through storage's types and the audit."""
        settings = Settings(assortment={"branch_products": 0} | keys, **sections or {})
        sales, products = self.sales if sales is None else sales, self.products if products is None else products
        listed = catalogue.build(self.market.week, sales, settings, products=products, planned=planned, stock=stock)
        shelves = self.shelves if shelves is None else shelves
        output = plan(model or self.model, listed, settings.assortment, shelves, sales=sales, **given or {})
        output.tables.update({table: to_frame(table.to_arrow(frame)) for table, frame in output.tables.items()})
        if output.summary.status != "skipped":
            faults = audit(output.tables, settings.assortment, output.summary.objective, listed.supply())
            assert not faults, faults
        return output

    def with_first(self, **values):
        products = self.products.copy()
        for name, value in values.items():
            products.loc[products["sku"] == self.sku, name] = value
        return products


@pytest.fixture(scope="module")
def shop():
    return Shop()


@pytest.fixture(scope="module")
def sound(shop):
    return shop.plan()


def rows_of(output, sku=None):
    rows = output.tables[ASSORTMENT_PLAN]
    return rows if sku is None else rows[rows["sku"] == sku]


def warned(output, words):
    return [warning for warning in output.warnings if words in warning]


def test_the_plan_truly_earns_more_than_today_and_than_space_in_proportion_to_sales(shop):
    output, market = shop.plan(branch_products=20, min_cases=0), shop.market
    earned = market.profit(facings=rows_of(output))
    assert earned > market.profit(facings=proportional_facings(market, shop.shelves))
    assert earned > market.profit()
    assert output.summary.gain_low <= output.summary.expected_gain <= output.summary.gain_high
    assert output.summary.objective <= output.summary.bound
    assert (output.tables[ASSORTMENT_FIXTURES]["length_worth"] > 0).all()


def test_good_sellers_with_more_facings_do_not_fool_the_estimate(shop, sound):
    market, sales = shop.market, shop.sales[shop.sales["units"] > 0]
    plain = np.polyfit(np.log(sales["facings"]), np.log(sales["units"]), 1)[0]
    true = np.log(market.units(facings=market.facings + 1) / market.units()) / np.log(1 + 1 / market.facings)
    basis = sound.tables[ASSORTMENT_BASIS]
    assert plain > 3 * true.mean()
    assert basis["space_elasticity"].mean() == pytest.approx(true.mean(), abs=0.08)
    assert "assumed" not in set(basis["evidence"])


def test_with_no_facings_and_no_cost_the_assumptions_are_said(shop):
    sales = shop.sales.drop(columns=["facings", "cost"])
    output = shop.plan(
        sales=sales, products=shop.products.drop(columns=["cost", "case_pack"]), model=DemandModel().fit(sales)
    )
    assert set(output.tables[ASSORTMENT_BASIS]["space_elasticity"]) == {0.15}
    assert warned(output, "0.15 is assumed") and warned(output, "in proportion to sales") and warned(output, "revenue")
    assert output.tables[ASSORTMENT_BASIS]["margin"].to_numpy()[:16] == pytest.approx(
        pd.Series(shop.market.prices, shop.market.skus)[rows_of(output)["sku"][:16]].to_numpy(), rel=0.1
    )
    assert set(rows_of(output)["action"]) <= {"set", "drop"}
    assert output.figures["gain_amount_in_model"] >= 0


def test_row_order_does_not_matter(shop, sound):
    shuffled = shop.plan(sales=shop.sales.sample(frac=1, random_state=0), products=shop.products[::-1])
    pd.testing.assert_frame_equal(rows_of(shuffled), rows_of(sound))


@pytest.mark.parametrize("most", [0, 2])
@pytest.mark.system
def test_the_limit_on_changes_holds(shop, most):
    output = shop.plan(max_changes=most)
    assert output.tables[ASSORTMENT_FIXTURES]["changes"].max() == most
    assert output.figures["gain_amount_in_model"] >= 0


@pytest.mark.parametrize(
    "keys",
    [
        {"min_days_of_supply": 3, "max_days_of_supply": 10, "min_cases": 1.5},
        {"stock_effect": 0.009, "saturation": 0.5, "refill_days": 7, "max_stack": 2},
        {"weight_limit": "load", "max_changes": 5},
    ],
)
@pytest.mark.system
def test_each_rule_changes_the_plan_and_passes_the_audit(shop, sound, keys):
    output = shop.plan(shelves=shop.shelves.assign(max_weight=20.0), **keys)
    assert output.summary.objective > 0
    assert not rows_of(output)["facings"].equals(rows_of(sound)["facings"])


@pytest.mark.parametrize("share", [None, 0.5])
@pytest.mark.system
def test_on_short_shelves_products_are_dropped_and_hand_on_demand(shop, share):
    short = shop.shelves.assign(length=shop.shelves["length"] / 4)
    output, alone = shop.plan(shelves=short, substitution=share), shop.plan(shelves=short, substitution=0)
    dropped = rows_of(output).query("action == 'drop'")
    assert set(output.tables[ASSORTMENT_SUBSTITUTION]["sku"]) <= set(dropped["sku"])
    assert output.summary.objective > 1.01 * alone.summary.objective
    assert warned(output, "do not fit")


def test_a_product_without_a_width_is_named_and_left_as_it_is(shop):
    output = shop.plan(products=shop.with_first(width=np.nan))
    assert rows_of(output, shop.sku)["facings"].tolist() == shop.market.facings[:, 0].tolist()
    assert shop.sku in warned(output, "no width")[0]


def test_a_product_that_fits_no_shelf_is_named(shop):
    output = shop.plan(products=shop.with_first(height=1e4, min_facings=1))
    assert set(rows_of(output, shop.sku)["facings"]) == {0}
    assert shop.sku in warned(output, "No shelf can take")[0]


@pytest.mark.system
def test_a_loss_maker_goes_unless_it_is_on_promotion(shop):
    sales = shop.sales.assign(cost=shop.sales["cost"].mask(shop.sales["sku"] == shop.sku, 99))
    deal = pd.DataFrame({"date": [shop.market.week], "sku": shop.sku, "promo": 1})
    assert set(rows_of(shop.plan(sales=sales), shop.sku)["action"]) == {"drop"}
    assert (rows_of(shop.plan(sales=sales, planned=deal), shop.sku)["facings"] > 0).all()


def test_margins_are_net_of_each_products_tax(shop):
    listings = catalogue.build(shop.market.week, shop.sales, Settings(), products=shop.products).listings
    rates = pd.Series(np.resize([0.0, 0.07, 0.2], len(shop.products)), shop.products["sku"])
    rates[shop.sku] = 0.99
    listings.loc[listings["sku"] == shop.sku, "cost"] = cost = 0.9 * listings.query("sku == @shop.sku")["price"].min()
    sales = shop.sales.assign(cost=shop.sales["cost"].mask(shop.sales["sku"] == shop.sku, cost))
    output = shop.plan(sales=sales, products=shop.products.assign(tax_rate=rates.to_numpy()))
    rows = rows_of(output).merge(listings[["store", "sku", "price", "cost"]])
    margin = rows["price"] / (1 + rows["sku"].map(rates)) - rows["cost"]
    assert rows["expected_profit"].tolist() == pytest.approx((margin * rows["expected_units"]).tolist())
    assert set(rows_of(output, shop.sku)["reason"]) == {"Earns nothing on a sale"}


def test_a_product_that_stopped_selling_is_added_nowhere_and_one_in_doubt_is_left_as_it_is(shop, sound, monkeypatch):
    best = shop.market.skus[(shop.market.units()[0] * (shop.market.prices - shop.market.costs)).argmax()]
    changed = rows_of(sound).query("action != 'keep' and sku != @best and store != @shop.store")["sku"].iloc[0]
    model = copy(shop.model)
    model.stopped = frozenset([best])
    monkeypatch.setattr(DemandModel, "held", model.held | {changed: "It failed its test"})
    monkeypatch.setattr(DemandModel, "unmeasured", frozenset())
    output = shop.plan(sales=shop.sales.query("sku != @best or store != @shop.store"), model=model)
    assert shop.store not in set(rows_of(output, best)["store"])
    assert f"1 product ({changed})" in warned(output, "in doubt")[0]
    kept = rows_of(output, changed)
    assert set(kept["reason"]) == {"Left as it is. It failed its test"}
    assert kept["facings"].tolist() == kept["current_facings"].tolist()
    assert (kept["gain"] <= 0).all()


def test_no_gain_is_claimed_for_stock_whose_sale_the_markdown_plan_counts(shop, sound):
    sku = rows_of(sound).nlargest(1, "gain")["sku"].iloc[0]
    leaving = pd.Series(pd.Timestamp(shop.market.week) + pd.Timedelta(weeks=4), shop.products.index)
    output = shop.plan(products=shop.products.assign(exit_date=leaving.where(shop.products["sku"] == sku)))
    assert (rows_of(output, sku)["gain"] <= 0).all()
    assert set(rows_of(output, sku)["action"]) == {"keep"}
    assert not warned(output, "in doubt")


def test_the_gain_is_the_money_in_the_tables_and_is_net_of_labour(shop, sound):
    output = shop.plan(reset_cost=8, reset_weeks=4)
    rows, fixtures = rows_of(output), output.tables[ASSORTMENT_FIXTURES]
    changes = (rows["action"] != "keep").sum()
    assert 0 < changes < (rows_of(sound)["action"] != "keep").sum()
    money = rows["expected_profit"].sum() - rows["current_profit"].sum() - 2 * changes
    assert output.figures["gain_amount"] == pytest.approx(money) == fixtures["gain"].sum()
    assert output.figures["reset_cost"] == pytest.approx(8 * changes)
    assert (fixtures["gain"] >= 0).all()
    assert output.figures["gain_probability"] == 0.8


def test_at_new_prices_the_gain_is_what_the_layout_truly_adds_at_those_prices(shop):
    market = shop.market
    new = (market.prices * np.resize([1.1, 0.92], len(market.skus))).round(2)
    prices = pd.DataFrame({"store": market.stores}).merge(pd.DataFrame({"sku": market.skus, "price": new}), how="cross")
    output = shop.plan(given={"prices": prices.assign(list_price=prices["price"])})
    margin = pd.Series(new - market.costs, market.skus)
    basis = output.tables[ASSORTMENT_BASIS]
    assert basis["margin"].tolist() == pytest.approx(margin[basis["sku"]].tolist())
    assert output.figures["gain_base"] == pytest.approx(market.profit(new), rel=0.1)
    added = market.profit(new, facings=rows_of(output)) - market.profit(new)
    assert output.figures["gain_amount"] == pytest.approx(added, rel=0.5)


@pytest.mark.parametrize("shared", [False, True])
def test_no_more_sells_than_is_there_and_a_stock_out_costs_no_space(shop, sound, shared):
    stock = pd.DataFrame({"store": [""] if shared else shop.market.stores, "sku": shop.sku, "units": 5 * shared})
    output = shop.plan(stock=stock, substitution=0.5)
    short, ample = rows_of(output, shop.sku), rows_of(sound, shop.sku)
    assert short["expected_units"].sum() <= 5 * shared < ample["expected_units"].sum()
    assert short["facings"].tolist() == short["current_facings"].tolist()
    assert shop.sku in warned(output, "open_orders.csv")[0]
    demand = [
        plan.tables[ASSORTMENT_BASIS].groupby("sku")["demand"].sum()
        for plan in (output, shop.plan(sales=shop.sales.drop(columns="stock")))
    ]
    assert (demand[0] - demand[1]).sum() >= 0.5 * (demand[1][shop.sku] - 5 * shared) - 1e-6


def test_a_default_rule_never_makes_the_plan_lose_money(shop):
    output = shop.plan(products=shop.products.assign(case_pack=60))
    assert warned(output, "min_cases")
    assert (output.tables[ASSORTMENT_FIXTURES]["gain"] >= 0).all()


def test_with_the_whole_store_as_one_shelf_the_plan_is_the_optimum_of_another_solver(shop):
    keys = {"substitution": 0, "min_cases": 0, "max_saturation": 0, "refill_days": 1}
    output = shop.plan(
        whole_store=True, shelves=shop.shelves.drop(columns="depth"), sales=shop.sales.drop(columns="stock"), **keys
    )
    rows = rows_of(output).merge(output.tables[ASSORTMENT_BASIS]).query("store == @shop.store")
    counts = np.arange(13)
    lift = (counts / rows[["reference_facings"]].to_numpy()) ** rows[["space_elasticity"]].to_numpy() * (counts > 0)
    profit = (rows["margin"] * rows["demand"]).to_numpy()[:, None] * lift
    length = shop.shelves.query("store == @shop.store")["length"].sum()
    limits = [
        LinearConstraint(np.outer(rows["width"], counts).ravel(), ub=length),
        LinearConstraint(np.kron(np.eye(len(rows)), np.ones(13)), 1, 1),
    ]
    best = milp(-profit.ravel(), constraints=limits, integrality=1, options={"mip_rel_gap": 1e-9})
    assert rows["expected_profit"].sum() == pytest.approx(-best.fun)
    assert rows["product_category"].nunique() == 2 and len(output.tables[ASSORTMENT_FIXTURES]) == 3


def test_the_range_of_the_papers_form_reaches_down_to_what_it_truly_earns(shop):
    output = shop.plan(demand_form="exponential")
    earned = shop.market.profit(facings=output.tables[ASSORTMENT_PLAN]) - shop.market.profit()
    assert output.gain.interval[0] < earned < output.gain.amount / 3


def test_the_papers_form_and_its_fitted_stock_effect_reach_the_plan(shop):
    opening = shop.sales.groupby(["store", "sku"])["stock"].shift().fillna(0)
    sales = shop.sales.assign(units=shop.sales["units"] * np.exp(0.004 * opening))
    output = shop.plan(sales=sales, demand_form="exponential", stock_effect="fitted")
    assert output.figures["stock_effect"] == pytest.approx(0.004, rel=0.25)
    basis = output.tables[ASSORTMENT_BASIS]
    per_facing = (basis["space_elasticity"] / basis["reference_facings"])[basis["space_elasticity"] < 0.6]
    assert per_facing.min() == pytest.approx(per_facing.max()) and per_facing.min() > 0
    assert set(basis["saturation"]) == {-1} and warned(output, "exponential")
    assert warned(shop.plan(sales=shop.sales.drop(columns="stock"), stock_effect="fitted"), "no such effect")


@pytest.mark.system
def test_a_best_seller_that_one_store_lacks_is_added_at_about_its_true_demand(shop):
    true = shop.market.units()[0]
    best = int((true * (shop.market.prices - shop.market.costs)).argmax())
    sku = shop.market.skus[best]
    sales = shop.sales[(shop.sales["sku"] != sku) | (shop.sales["store"] != shop.store)]
    added = rows_of(shop.plan(sales=sales), sku).iloc[0]
    assert (added["store"], added["action"]) == (shop.store, "add")
    assert added["expected_units"] == pytest.approx(true[best], rel=0.5)
    assert shop.store not in set(rows_of(shop.plan(sales=sales, add_from_other_stores=False), sku)["store"])


def test_control_stores_and_impossible_fixtures_are_left_and_the_rest_planned(shop):
    sections = {"impact": {"control_stores": [shop.store]}}
    output = shop.plan(products=shop.with_first(min_facings=900), sections=sections, min_cases=0)
    assert output.tables[ASSORTMENT_FIXTURES]["status"].value_counts()[["held", "infeasible"]].tolist() == [2, 2]
    assert output.summary.status == "feasible"
    assert warned(output, "no layout keeps its rules")


def test_one_fixtures_failure_does_not_stop_the_others(shop, monkeypatch, caplog):
    arrange, doomed = fixture_plans.arrange, shop.shelves["length"].iloc[0]

    def failing(fixture, *arguments, **keywords):
        if fixture.shelves.length[0] == doomed:
            raise FloatingPointError("overflow")
        return arrange(fixture, *arguments, **keywords)

    monkeypatch.setattr(fixture_plans, "arrange", failing)
    output = shop.plan(min_cases=0)
    assert output.figures["fixtures_left_alone"] == 1
    assert warned(output, "overflow")
    assert "Traceback" in caplog.text and "in failing" in caplog.text


def test_a_bound_of_the_search_that_branching_beats_fails_the_fixture(shop, monkeypatch):
    def understated(fixture, method, *arguments, arrange=fixture_plans.arrange, **keywords):
        found = arrange(fixture, method, *arguments, **keywords)
        if method == "milp" or fixture.shelves.length[0] != shop.shelves["length"].iloc[0]:
            return found
        return replace(found, status="feasible", objective=found.objective / 4, bound=found.objective / 2)

    monkeypatch.setattr(fixture_plans, "arrange", understated)
    assert warned(shop.plan(branch_products=1), "FalseBoundError")


def test_shelves_with_no_store_serve_the_stores_without_their_own(shop):
    category = shop.products["category"].iloc[0]
    shelves = pd.DataFrame(
        {
            "store": [None, None, shop.store, None],
            "category": [category] * 3 + ["Hats"],
            "length": [90, 80, 200, 5],
            "shelf": "A",
        }
    )
    output = shop.plan(shelves=shelves)
    assert output.tables[ASSORTMENT_SHELVES]["shelf"].tolist() == ["A", "A", "A (2)", "A", "A (2)"]
    assert warned(output, "Hats")


def test_absent_inputs_skip_the_plan_and_bad_ones_are_named(shop):
    assert "width" in shop.plan(products=shop.products.drop(columns="width")).summary.reason
    assert shop.plan(shelves=shop.shelves.assign(category="Hats")).summary.status == "skipped"
    assert warned(shop.plan(shelves=shop.shelves.assign(length=1.2, depth=0.4, height=0.3)), "same units")
    with pytest.raises(InputError, match=shop.sku):
        shop.plan(products=shop.with_first(min_facings=3, max_facings=2))
    with pytest.raises(InputError, match="no length"):
        shop.plan(shelves=shop.shelves.assign(length=0))


@pytest.mark.parametrize(
    ("table", "column", "factor", "keys", "fault"),
    [
        (ASSORTMENT_PLAN, "facings", 2, {}, "overrun"),
        (ASSORTMENT_PLAN, "position", 0.5, {}, "overlap"),
        (ASSORTMENT_PLAN, "stack", 2, {}, "stack is too high"),
        (ASSORTMENT_PLAN, "expected_units", 1.001, {}, "Expected units"),
        (ASSORTMENT_PLAN, "expected_profit", 1.001, {}, "the plan reports"),
        (ASSORTMENT_SHELVES, "height", 0.1, {}, "does not suit"),
        (ASSORTMENT_BASIS, "max_facings", 0, {}, "outside their limits"),
        (ASSORTMENT_BASIS, "case_pack", 4, {}, "too little"),
        (ASSORTMENT_FIXTURES, "bound", 0.9, {}, "more than its bound"),
        (ASSORTMENT_PLAN, "gain", 1.1, {}, "A gain is not"),
        (ASSORTMENT_FIXTURES, "gain", 1.1, {}, "gain is not the sum"),
        (ASSORTMENT_PLAN, "gain", 1, {"reset_cost": 1}, "cost of a reset"),
        (ASSORTMENT_PLAN, "facings", 1, {"max_changes": 1}, "max_changes"),
        (ASSORTMENT_PLAN, "facings", 1, {"max_days_of_supply": 0.1}, "too much"),
    ],
)
def test_the_audit_finds_a_damaged_plan(sound, table, column, factor, keys, fault):
    frame = sound.tables[table]
    tables = sound.tables | {table: frame.assign(**{column: frame[column] * factor})}
    assert any(fault in found for found in audit(tables, Settings(assortment=keys).assortment, sound.summary.objective))


def test_the_audit_finds_sales_beyond_the_stock(shop, sound):
    stock = pd.DataFrame({"store": [""], "sku": shop.sku, "units": 1.0})
    faults = audit(sound.tables, Settings().assortment, sound.summary.objective, stock)
    assert faults == [f"More is expected to sell than is in stock or due: {shop.sku}"]
