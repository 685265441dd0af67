"""Two stores that sell 70 a week each of A and B, at an elasticity of −3 to a cut."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.errors import InputError
from retail_assets.replenishment.audit import audit
from retail_assets.replenishment.planning.demand import PlannedOffer
from retail_assets.replenishment.planning.hidden import LastPlan
from retail_assets.replenishment.planning.week import plan
from retail_assets.settings import Settings
from retail_assets.warehouse.tables.production import PRODUCTION_PLAN
from retail_assets.warehouse.tables.replenishment import REPLENISHMENT_BASIS, REPLENISHMENT_PLAN, SEASON_SPLIT

WEEK = date(2024, 6, 3)
LISTED = pd.MultiIndex.from_product([["N", "S"], ["A", "B"]], names=["store", "sku"]).to_frame(index=False)


def day(number):
    return pd.Timestamp(WEEK + timedelta(number))


def history():
    rng = np.random.default_rng(0)
    rows = LISTED.merge(pd.DataFrame({"date": pd.date_range(end=day(-7), periods=60, freq="7D")}), how="cross")
    deal = (rng.random(len(rows)) < 0.15) & (rows["date"] < day(-28))
    rows = rows.assign(price=np.where(deal, 3.0, 4.0), promo=deal * 1.0, cost=2.0, category="of " + rows["sku"])
    return rows.assign(units=rng.poisson(70 * (rows["price"] / 4) ** -3.0) * 1.0)


SALES = history()


@pytest.fixture(scope="module")
def planned():
    """Plans and audits a week. Its `faults` audits the last plan with some tables replaced."""
    model = DemandModel().fit(SALES)

    def planned(options=None, *, sales=SALES, settings=None, offer=None, buy=None, last=None, **tables):
        settings = Settings.model_validate({"replenishment": {"fill_rate": 0.95} | (options or {})} | (settings or {}))
        tables = {name: pd.DataFrame(rows) for name, rows in ({"stock": LISTED.assign(units=70)} | tables).items()}
        known, buy = catalogue.build(WEEK, sales, settings, **tables), PRODUCTION_PLAN.empty() if buy is None else buy
        output = plan(model, known, settings, offer, None, buy, last)
        output = replace(output, tables={table: stored(table, rows) for table, rows in output.tables.items()})
        planned.faults = lambda tables: audit(output.tables | tables, output.objective, known, settings, buy)
        assert output.summary.status == "skipped" or not planned.faults({})
        return output

    return planned


def stored(table, rows):
    return table.to_arrow(rows).to_pandas(date_as_object=False, coerce_temporal_nanoseconds=True)


def rows(output):
    return output.tables[REPLENISHMENT_PLAN].merge(output.tables[REPLENISHMENT_BASIS]).set_index(["store", "sku"])


def first(output):
    return rows(output).loc["N", "A"]


def test_an_order_covers_the_week_after_its_lead_time(planned):
    output = planned(products={"sku": ["A", "B"], "lead_days": [None, 10], "case_pack": [None, 12]})
    a, b = first(output), rows(output).loc["N", "B"]
    assert (a["arrives"], b["arrives"]) == (day(7), day(10))
    assert (a["expected_units"], b["expected_units"]) == pytest.approx((140, 170), rel=0.06)
    assert 60 < a["quantity"] < 85 and b["cases"] in (6, 7)
    assert b["lost_early"] == pytest.approx(30, abs=6) and b["lost_early_revenue"] == pytest.approx(4 * b["lost_early"])


def test_sales_lost_in_the_lead_time_are_not_ordered_again(planned):
    assert first(planned({"lead_days": 21}, stock=LISTED.assign(units=0)))["quantity"] < 90


@pytest.mark.parametrize(("deal_day", "more"), [(0, 25), (7, 80), (14, 0)])
def test_a_planned_deal_raises_the_order_that_must_serve_it(planned, deal_day, more):
    stock, deal = LISTED.assign(units=110), {"date": [day(deal_day)], "sku": "A", "price": 3.0}
    added = first(planned(stock=stock, planned=deal))["quantity"] - first(planned(stock=stock))["quantity"]
    assert added >= more if more else added == 0


def test_planned_prices_and_markdown_steps_move_the_order(planned):
    usual = first(planned())["quantity"]
    dearer = PlannedOffer(prices=LISTED.assign(price=4.6, list_price=4.6))
    steps = PlannedOffer(markdowns=LISTED.assign(date=day(7), price=3.0))
    assert (
        first(planned(offer=dearer))["quantity"] < 0.8 * usual < 1.8 * usual < first(planned(offer=steps))["quantity"]
    )


def test_open_orders_count_only_if_they_come_in_time(planned):
    def ordered(when, store="N"):
        return first(planned(open_orders={"date": [day(when)], "store": store, "sku": "A", "units": 60}))

    usual = first(planned())["quantity"]
    assert [ordered(when)["quantity"] for when in (0, 14, -3)] == pytest.approx([usual - 57, usual, usual], abs=5)
    assert ordered(0, store="")["on_order"] == pytest.approx(30, abs=3)


def test_stock_that_stores_share_is_ordered_for_the_chain(planned):
    row = rows(planned(stock={"sku": ["A", "B"], "units": 140})).loc["", "A"]
    assert row["expected_units"] == pytest.approx(280, rel=0.05) and 125 < row["quantity"] < 160


def test_every_doubtful_count_is_named(planned):
    counts = [("N", "A", 0, -5, day(-1)), ("N", "B", 200, 200, day(-15)), ("S", "A", 20, 20, day(-15))]
    output = planned(stock=pd.DataFrame(counts, columns=["store", "sku", "units", "booked", "date"]))
    found = rows(output)
    assert found["check_stock"].tolist() == ["negative", "stale", "outsold", "missing"]
    assert (found["quantity"] > 0).tolist() == [True, True, False, False]
    assert (
        found["stock"].isna().tolist() == [False, False, True, True] and found["reason"].str.endswith("Count it").all()
    )
    assert all(
        any(f"({name})" in text for text in output.warnings) for name in ("A in N", "B in N", "A in S", "B in S")
    )


@pytest.mark.parametrize(("weeks", "absent", "sold_out"), [(3, False, False), (30, True, False), (3, False, True)])
def test_stock_that_has_stopped_selling_is_flagged_unless_it_was_sold_out(planned, weeks, absent, sold_out):
    silent = (SALES["store"] == "N") & (SALES["sku"] == "A") & (SALES["date"] >= day(-7 * weeks))
    sales = SALES[~silent] if absent else SALES.assign(units=SALES["units"] * ~silent, stock=70 * ~(silent & sold_out))
    found = rows(planned(sales=sales))["check_stock"]
    assert found[found != ""].to_dict() == ({} if sold_out else {("N", "A"): "not selling"})


@pytest.mark.parametrize(
    ("terms", "most", "reason"),
    [
        ({"exit_date": day(9)}, 31, "exit date"),
        ({"exit_date": day(6)}, 0, "after its exit date"),
        ({"shelf_capacity": 40}, 40, "shelf capacity"),
        ({"shelf_life_days": 3}, 38, "shelf life"),
        ({"shelf_life_days": 7, "case_pack": 200}, 0, "shelf life"),
    ],
)
def test_a_limit_cuts_the_order_and_says_so(planned, terms, most, reason):
    row = first(planned(products={"sku": ["A"]} | terms))
    assert 0.7 * most <= row["quantity"] <= most and reason in row["reason"]


def test_planned_shelves_limit_a_store_with_no_backroom_and_end_a_dropped_product(planned):
    offer = PlannedOffer(shelves=LISTED.assign(facings=2, capacity=30.0, dropped=[False, True, False, False]))
    assert first(planned(offer=offer))["quantity"] > 60
    found = rows(planned({"backroom": False}, offer=offer))
    assert 20 < found.loc[("N", "A"), "quantity"] <= 30 and found.loc[("N", "B"), "quantity"] == 0


def test_a_budget_goes_to_the_better_margin(planned):
    output = planned({"budget": 200}, sales=SALES.assign(cost=np.where(SALES["sku"] == "A", 1.0, 3.5)))
    units = rows(output).groupby("sku")["quantity"].sum()
    assert units["A"] > 120 > 25 > units["B"] and 196 < output.figures["spend"] <= 200
    assert output.summary.gap < 1e-3 and "budget" in rows(output).loc[("N", "B"), "reason"]


@pytest.mark.parametrize("depot", [False, True])
def test_a_short_supply_goes_to_the_store_that_has_least(planned, depot):
    stock = [("N", "A", 60), ("S", "A", 0), ("N", "B", 0), ("S", "B", 0), *[("", "A", 50)] * depot]
    options = {"lead_days": 0} | ({} if depot else {"supply": {"A": 50}})
    found = rows(planned(options, stock=pd.DataFrame(stock, columns=["store", "sku", "units"]))).xs("A", level="sku")
    assert found["quantity"].sum() == 50 and found.loc["S", "quantity"] > 45 and "short" in found.loc["S", "reason"]
    assert found["spend"].sum() == 100 * (not depot)


def test_overstock_is_what_outlasts_eight_weeks(planned):
    row = first(planned(stock=LISTED.assign(units=1000)))
    assert row["quantity"] == 0 and row["excess_cost"] == pytest.approx(2 * (1000 - 8 * 70), rel=0.08)


@pytest.mark.parametrize("categories", [["of A"], ["of A", "of B"]])
def test_the_seasonal_buy_is_not_reordered_but_split_by_need(planned, categories):
    buy = pd.DataFrame(
        {"sku": ["A"], "quantity": 1200.0, "stock": 400.0, "on_order": 0.0, "case_pack": 10.0, "salvage": 0.5}
    )
    output = planned(
        settings={"production": {"categories": categories}}, buy=buy, stock=LISTED.assign(units=[400, 0, 0, 0])
    )
    assert "A" not in set(output.tables[REPLENISHMENT_PLAN]["sku"])
    split = output.tables[SEASON_SPLIT]
    assert split["quantity"].sum() == 1200 and split["quantity"].tolist() == pytest.approx([400, 800], abs=40)
    assert planned.faults({SEASON_SPLIT: split.assign(quantity=900.0)})


def test_a_shelf_that_stood_empty_raises_the_forecast_unless_the_sales_show_it(planned):
    before = rows(planned(stock=LISTED.assign(units=30))).reset_index()
    sold, empty = LISTED.assign(units=30.0), LISTED.assign(units=0)
    usual, hidden, shown = (
        first(planned(stock=empty, last=None if sales is None else LastPlan(WEEK - timedelta(7), before, sales)))
        for sales in (None, sold, sold.assign(stock=0.0))
    )
    assert (
        hidden["expected_units"] > 1.02 * usual["expected_units"] and shown["expected_units"] == usual["expected_units"]
    )


def test_with_no_count_the_plan_says_what_to_add_and_a_wild_lead_time_is_refused(planned):
    assert "Add input/stock.csv" in planned(stock=LISTED.assign(units=1.0).iloc[:0]).summary.reason
    with pytest.raises(InputError, match="A a lead time of 4000 days"):
        planned(products={"sku": ["A"], "lead_days": 4000})


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"quantity": 73.0}, "whole cases"),
        ({"quantity": 6.0}, "minimum order"),
        ({"quantity": 600.0}, "shelf capacity"),
        ({"quantity": 600.0}, "shelf life"),
        ({"quantity": 600.0}, "exit date"),
        ({"quantity": 600.0}, "can be supplied"),
        ({"quantity": 0.0, "spend": 0.0}, "than they have"),
        ({"spend": 900.0}, "over the budget"),
        ({"spend": 1.0}, "under their minimum"),
        ({"arrives": day(1)}, "lead time"),
        ({"stock": 5.0}, "was counted"),
    ],
)
def test_the_audit_refuses_each_broken_term(planned, change, fault):
    terms = {"case_pack": 6, "min_order": 12, "shelf_capacity": 300, "shelf_life_days": 21, "exit_date": day(40)}
    options = {"budget": 1000, "supply": {"A": 400}, "supplier_minimum": 100}
    table = planned(options, products={"sku": ["A"], "supplier": "Acme"} | terms).tables[REPLENISHMENT_PLAN]
    assert any(fault in text for text in planned.faults({REPLENISHMENT_PLAN: table.assign(**change)}))


@pytest.mark.parametrize("seed", range(8))
def test_any_mix_of_terms_passes_the_audit(planned, seed):
    rng = np.random.default_rng(seed)

    def some(*values, size=2):
        return [values[place] for place in rng.integers(len(values), size=size)]

    products = {"sku": ["A", "B"], "supplier": some("X", None), "lead_days": some(None, 0, 2.5, 7, 20)}
    products |= {"case_pack": some(None, 0, 0.5, 12), "min_order": some(None, 5, 100), "shelf_capacity": some(None, 90)}
    products |= {"shelf_life_days": some(None, 0, 2, 10), "exit_date": some(None, None, day(0), day(12), day(40))}
    places = pd.concat([LISTED, LISTED.assign(store="")]).drop_duplicates()
    stock = places.assign(units=some(0, 20, 400, size=6), date=some(None, None, day(-20), size=6))[rng.random(6) < 0.75]
    due = places.assign(units=some(0, 30, 90, size=6), date=some(*map(day, (-4, 0, 3, 9, 30)), size=6))
    options = {"fill_rate": some(0.5, 0.9, 0.999)[0], "budget": some(None, None, 0, 250)[0]}
    options |= {"supplier_minimum": some(0, 300)[0], "supply": some({}, {"A": 55})[0]}
    output = planned(options, products=products, stock=stock, open_orders=due)
    assert output.gain.interval[0] <= output.gain.amount <= output.gain.interval[1]
    assert output.summary.objective <= output.summary.bound and not rows(output)["fill_rate"].gt(1 + 1e-6).any()
