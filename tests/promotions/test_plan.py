"""The calendar: what it truly earns, each rule, and the audit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.promotions.shops import PromotingShop, stocking_market
from retail_assets import catalogue
from retail_assets.promotions.audit import audit
from retail_assets.promotions.planning.openings import ChangeLimit
from retail_assets.promotions.planning.past import assess
from retail_assets.promotions.planning.week import plan
from retail_assets.settings import Settings
from retail_assets.warehouse.tables.promotions import (
    PAST_PROMOTIONS,
    PROMOTION_CALENDARS,
    PROMOTION_DEALS,
    PROMOTION_PLAN,
)

RULES = {"weeks": 5, "gap": 0.1}


def faults(written, inputs):
    return audit(written, inputs.model, inputs.catalogue, inputs.settings, inputs.past, inputs.funding)


def audited(shop, inputs=None, **rules):
    inputs = inputs or shop.inputs(**RULES | rules)
    written = plan(inputs, shop.sales)
    assert not faults(written, inputs)
    return written


def beside(shop, **tables):
    """The inputs with these side tables."""
    on_sale = catalogue.build(shop.market.week, shop.sales, Settings(), **{"products": shop.market.products} | tables)
    return replace(shop.inputs(**RULES), catalogue=on_sale)


def deals(written):
    return written.tables[PROMOTION_PLAN]


@pytest.fixture(scope="module")
def free(shop):
    return audited(shop)


@pytest.fixture(scope="module")
def best_deal(free):
    return deals(free).nlargest(1, "gain").iloc[0]


def test_it_earns_most_of_what_full_knowledge_would_and_about_what_it_claims(shop, free):
    best = shop.best(shop.inputs(**RULES))
    earned, most = (shop.earns(each) - shop.earns(0 * best) for each in (shop.depths(deals(free), 5), best))
    assert earned > 0.8 * most > 0
    assert 0.7 < free.figures["gain_over_no_deals"] / earned < 1.35


def test_the_usual_calendar_is_last_years(shop, free):
    assert free.figures["usual_deals"] == (shop.market.habits.deals[110 - 52 :][:5] > 0).sum()
    assert "same weeks last year" in free.figures["baseline"]


def test_a_calendar_that_rules_keep_below_the_usual_one_says_so_first(shop, free):
    starved = audited(shop, budget=0.01, discounts=[0.3])
    assert starved.gain.amount < 0 and "less than your usual deals" in starved.warnings[0]
    assert not any("expected to earn" in warning for warning in free.warnings)


def test_a_history_with_no_deals_gets_none_and_says_so():
    written = audited(PromotingShop(stocking_market(1, stores=2, products=4, categories=1, weeks=40, promotions=0)))
    assert deals(written).empty and written.gain.amount == 0
    assert written.figures["baseline"] == "running no new deals"
    assert any("too few deals" in warning for warning in written.warnings)


def test_where_deals_sell_nothing_more_none_is_planned():
    spec = {"stores": 2, "products": 6, "categories": 1, "weeks": 70, "price_effect": False, "advertising": 0}
    written = audited(PromotingShop(stocking_market(2, **spec), funded=0))
    assert deals(written).empty and written.gain.amount > 0
    assert any("like raising your prices" in warning for warning in written.warnings)


def test_without_costs_no_gain_is_claimed_from_dropping_deals(shop):
    sales = shop.sales.drop(columns="cost")
    on_sale = catalogue.build(shop.market.week, sales, Settings())
    past = assess(shop.model, on_sale, Settings(), [sales], shop.funding).tables[PAST_PROMOTIONS]
    written = audited(shop, replace(shop.inputs(**RULES), catalogue=on_sale, past=past))
    assert written.figures["usual_deals"] == 0 and any("Without the costs" in each for each in written.warnings)


def test_numbers_and_rests(shop):
    rows = deals(audited(shop, max_at_once=1, max_per_product=3, rest_weeks=1))
    assert rows.groupby(["category", "date"]).size().max() == 1
    assert rows.groupby("sku")["date"].diff().min() >= pd.Timedelta(weeks=2)


def test_a_budget_is_kept_on_the_forecast(shop, free):
    rows = deals(audited(shop, budget=(budget := free.figures["given_away"] / 3)))
    spent = ((rows["regular_price"] - rows["price"]) * rows["expected_units"] - rows["funding"]).sum()
    assert 0.7 * budget < spent <= budget


def test_floors_call_for_deals_that_lose_money_and_one_out_of_reach_is_named(shop, free):
    units = free.tables[PROMOTION_CALENDARS].set_index("calendar")["units"]
    share = 1.02 * units["plan"] / units["usual"]
    held = audited(shop, min_units=share)
    assert held.tables[PROMOTION_CALENDARS]["units"][0] >= share * units["usual"] and not held.figures["rules_unmet"]
    assert held.gain.amount < free.gain.amount
    assert len(deals(audited(shop, min_deals=len(deals(free)) + 2))) == len(deals(free)) + 2
    hopeless = audited(shop, min_revenue=3.0)
    assert hopeless.figures["rules_unmet"] == "min_revenue" and "as near as it can" in hopeless.warnings[0]


def test_products_go_together_or_never(shop, free, best_deal):
    other = next(sku for sku in deals(free)["sku"] if sku != best_deal["sku"])
    rows = deals(audited(shop, together=[[best_deal["sku"], other]])).set_index("sku")[["date", "discount"]]
    assert rows.loc[[other]].to_numpy().tolist() == rows.loc[[best_deal["sku"]]].to_numpy().tolist()
    assert deals(audited(shop, never_together=[shop.market.skus]))["date"].value_counts().max() == 1


def test_a_least_margin_an_exclusion_a_lock_and_a_limit_on_changes(shop, free, best_deal):
    sku, listed = best_deal["sku"], shop.on_sale.listings
    rows = deals(audited(shop, min_margin=0.55))
    product = pd.Index(shop.market.skus).get_indexer(rows["sku"])
    assert (1 - (shop.market.costs - shop.per_unit)[product] / rows["price"] >= 0.55).all()
    assert 0 < rows["gain"].sum() < deals(free)["gain"].sum()
    assert sku not in set(deals(audited(shop, exclude=[sku]))["sku"])
    locked = replace(shop.inputs(**RULES), floors=np.where(listed["sku"] == sku, np.inf, 0))
    assert sku not in set(deals(audited(shop, locked))["sku"])
    limited = replace(shop.inputs(**RULES), change_limits=(ChangeLimit(np.ones(len(listed), bool), 0.15, True),))
    assert deals(audited(shop, limited))["date"].value_counts().max() == 1


def test_the_merchants_promotion_stays_and_its_product_rests(shop, best_deal):
    sku, day = best_deal["sku"], pd.Timestamp(shop.market.week) + pd.Timedelta(weeks=2)
    price = round(0.85 * best_deal["regular_price"], 2)
    rows = deals(audited(shop, beside(shop, planned=pd.DataFrame({"date": [day], "sku": sku, "price": price}))))
    assert rows.loc[rows["sku"] == sku, ["date", "price", "source"]].to_numpy().tolist() == [[day, price, "merchant"]]


def test_no_deal_before_stock_can_be_there(shop, best_deal):
    sku, stock = best_deal["sku"], pd.DataFrame({"sku": [best_deal["sku"]], "units": 5.0})
    products = shop.market.products.assign(lead_days=28)
    rows = deals(audited(shop, beside(shop, stock=stock, products=products)))
    assert set(rows.loc[rows["sku"] == sku, "date"].dt.date) == {shop.market.week + pd.Timedelta(weeks=4)}


def test_no_deal_within_30_days_of_a_rise_and_the_prior_price_counts_earlier_deals(shop, free, best_deal):
    listed = shop.on_sale.listings
    raised = listed.assign(last_move=1.0, weeks_since_change=np.where(listed["sku"] == best_deal["sku"], 1, 9))
    rows = deals(audited(shop, replace(shop.inputs(**RULES), catalogue=replace(shop.on_sale, listings=raised))))
    assert set(rows.loc[rows["sku"] == best_deal["sku"], "date"].dt.date) == {shop.market.week + pd.Timedelta(weeks=4)}
    charged = pd.concat([shop.sales, deals(free)])
    for deal in deals(free).itertuples():
        before = charged[(charged["sku"] == deal.sku) & (deal.date - charged["date"]).dt.days.between(1, 36)]
        assert deal.prior_price == pytest.approx(min([deal.regular_price, *before["price"]]), rel=0.02)


def test_advertising_takes_a_slot():
    shop = PromotingShop(stocking_market(3, stores=3, products=6, categories=2, weeks=80, promotions=0.2))
    featured = (shop.sales["promo"] > 0) & (shop.sales["date"].dt.isocalendar().week % 2 == 0)
    shop.sales = shop.sales.assign(feature=featured.astype(float), units=shop.sales["units"] * (1 + featured))
    assert set(deals(audited(shop))["support"]) == {""}
    written = audited(shop, slots={"feature": 1})
    assert deals(written).query("support == 'feature'")["date"].value_counts().tolist() == [1] * 5
    assert written.tables[PROMOTION_DEALS]["feature"].max() == 1


def test_funding_that_cannot_be_is_not_used(shop, free):
    wild = pd.concat([shop.funding, shop.funding.head(1).assign(sku=shop.market.skus[1], per_unit=500.0)])
    written = audited(shop, replace(shop.inputs(**RULES), funding=wild))
    assert deals(written).equals(deals(free)) and "above the product's price" in written.warnings[-1]


@pytest.mark.parametrize(
    ("rules", "fault"),
    [
        ({"max_at_once": 0}, "at once"),
        ({"max_per_product": 1}, "too many deals"),
        ({"rest_weeks": 9}, "not rested"),
        ({"discounts": [0.15]}, "not among those allowed"),
        ({"min_margin": 0.9}, "margin"),
        ({"budget": 1}, "beyond the budget"),
        ({"min_units": 2}, "min_units"),
        ({"min_deals": 99}, "min_deals"),
        ({"exclude": ["C1"]}, "excluded"),
        ({"together": [[f"P00{number}" for number in range(1, 9)]]}, "go together"),
        ({"never_together": [[f"P00{number}" for number in range(1, 9)]]}, "promoted together"),
    ],
)
def test_the_audit_finds_a_broken_rule(shop, free, rules, fault):
    assert any(fault in each for each in faults(free, shop.inputs(**RULES | rules)))


@pytest.mark.parametrize("column", ["price", "expected_units", "gain", "prior_price"])
def test_the_audit_finds_a_false_cell(shop, free, column):
    rows = deals(free).copy()
    rows.loc[rows["gain"].idxmax(), column] *= 2
    assert faults(replace(free, tables={**free.tables, PROMOTION_PLAN: rows}), shop.inputs(**RULES))


def test_the_audit_finds_a_deal_beyond_the_stock_or_missing_from_the_file(shop, free):
    empty = pd.DataFrame({"sku": shop.market.skus, "units": 1.0})
    inputs = beside(shop, stock=empty, products=shop.market.products.assign(lead_days=35))
    assert any("in stock" in each for each in faults(free, inputs))
    short = replace(free, tables={**free.tables, PROMOTION_PLAN: deals(free).iloc[1:]})
    assert any("missing from the file" in each for each in faults(short, shop.inputs(**RULES)))
