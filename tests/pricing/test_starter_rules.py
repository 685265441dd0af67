"""The rules of a first plan that a merchant would sign."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from retail_assets.report.unchanged_prices import why_unchanged
from retail_assets.settings import Settings
from retail_assets.settings.manual import starter
from retail_assets.settings.pricing import PricingSettings
from retail_assets.warehouse.tables.pricing import COSTS_TO_FIND, PRICE_FRONTIER
from tests.pricing.shop import ENDINGS, PRODUCTS, TODAY, WEEK, KnownModel, dated, every_plan, planned, sales

PRICE, COST = PRODUCTS["price"].to_numpy(), PRODUCTS["cost"].to_numpy()
EXACT = {"endings": ENDINGS, "correct_optimism": False}


def history(weeks_ago, sku=None, **factors):
    """Thirty weeks, in which these columns were `factors` times today's until so many weeks ago."""
    rows = sales(weeks=30)
    before = (rows["date"] < pd.Timestamp(WEEK) - pd.Timedelta(weeks=weeks_ago)) & (rows["sku"] == (sku or rows["sku"]))
    return rows.assign(**{name: rows[name].mask(before, rows[name] * factor) for name, factor in factors.items()})


def prices_of(result):
    return result.rows.set_index("sku")["price"][PRODUCTS.index].to_numpy()


def test_the_few_changes_are_the_best_that_pay_their_cost_at_todays_level():
    result = planned(max_share_changed=0.6, change_cost=1.5, max_average_rise=0.0, **EXACT)
    prices, units = every_plan()
    changes = (prices != PRICE).sum(axis=1)
    value = 2 * ((prices - COST) * units).sum(axis=1) - 2 * 1.5 * changes
    best = np.where((changes <= 3) & ((prices - PRICE).sum(axis=1) <= 1e-9), value, -np.inf).argmax()
    assert prices_of(result).tolist() == prices[best].tolist()
    assert result.output.figures["gain_amount"] == pytest.approx(value[best] - 200 * (PRICE - COST).sum())
    assert result.output.figures["price_level"] == pytest.approx(prices[best].sum() / PRICE.sum() - 1)


@pytest.mark.parametrize("level", ["auto", "store"])
def test_a_markdown_counts_toward_the_changes_and_takes_its_rivals_sales(level):
    settled = pd.DataFrame(
        [("", "blue", "markdown", 2.99, 2.49, 0.9, "Clear it.")],
        columns=["store", "sku", "owner", "current_price", "price", "cost", "reason"],
    )
    clearing = {"owner": lambda listed: listed["owner"].mask(listed["sku"] == "blue", "markdown")}
    rules = [{"sku": "red", "locked": True}]
    result = planned(settled=settled, listed_with=clearing, max_changes=2, level=level, rules=rules)
    assert result.rows.query("price != current_price")["owner"].sort_values().tolist() == ["markdown", "pricing"]
    taken = 0.2 * 100 * 3.2 * 0.5 / 2.99
    assert result.rows.query("sku == 'red'")["expected_units"].sum() == pytest.approx(2 * (100 - taken))


@pytest.mark.parametrize(
    ("factors", "allowed"),
    [({"cost": 1 / 1.02}, 0.02), ({"cost": 1 / 1.02, "price": 1 / 1.02}, 0), ({"cost": 1.1}, 0), ({"price": 1.05}, 0)],
)
def test_the_level_gives_way_by_the_costs_that_prices_have_not_followed(factors, allowed):
    limits = {"max_average_rise": 0.0, "follow_costs": True, "weeks_before_reversal": 0}
    result = planned(history=history(10, **factors), rules=[{"max_fall": 0.0}], **limits)
    assert result.output.figures["price_level"] == pytest.approx(allowed, abs=0.003)


@pytest.mark.parametrize(
    ("weeks_ago", "cost", "ceiling"), [(10, 1, 2.69 * 1.15), (10, 0.96, 2.69 * 1.15 / 0.96), (27, 1, 3.28)]
)
def test_drift_counts_the_moves_of_half_a_year_net_of_cost(weeks_ago, cost, ceiling):
    result = planned(history=history(weeks_ago, "red", price=2.69 / 2.99, cost=cost), max_drift=0.15)
    assert result.row("red")["price"] == np.floor(ceiling * 100 + 1e-6) / 100


def test_drift_undoes_no_move_of_the_merchants_but_makes_a_price_follow_its_cost():
    assert planned(history=history(10, "red", price=0.75), max_drift=0.15).row("red")["price"] == 2.99
    forced = planned(history=history(10, "blue", cost=0.8), max_drift=0.15, max_changes=1)
    assert forced.row("blue")["price"] == 3.18
    assert "earns less than today's prices, so as to keep the limit on half a year's drift" in forced.output.warnings[0]


def test_a_cost_that_rose_in_the_week_of_a_change_counts_toward_drift():
    result = planned(history=history(1, "blue", price=1.05, cost=1 / 1.03), max_drift=0.05)
    assert result.row("blue")["price"] == np.ceil(100 * 2.99 * 1.05 * 0.95 * 1.03) / 100


@pytest.mark.parametrize("most_rise", [0.0, -0.015])
def test_the_level_is_held_from_both_sides_at_the_best_plan_that_does_so(most_rise):
    limits, cheap = {"max_average_rise": most_rise, "max_average_fall": 0.005}, sales().eval("cost = cost / 4")
    prices, units = every_plan()
    level, value = prices.sum(axis=1) / PRICE.sum() - 1, ((prices - COST / 4) * units).sum(axis=1)
    assert level[value.argmax()] < -0.02
    best = np.where((level <= most_rise + 1e-9) & (level >= most_rise - 0.005), value, -np.inf).argmax()
    result = planned(history=cheap, **limits, **EXACT)
    assert prices_of(result).tolist() == prices[best].tolist()
    assert result.exceptions.empty


def test_a_plan_that_runs_out_of_time_still_bounds_the_best():
    limits = {"max_average_rise": 0.0, "max_average_fall": 0.01, "max_share_changed": 0.6, "level": "store"}
    hurried, best = (planned(time_limit=limit, **limits, **EXACT).output.summary for limit in (1e-9, 60))
    assert hurried.objective <= best.objective <= hurried.bound < 1.05 * best.objective


def test_a_cut_of_the_merchants_own_is_not_made_up_for():
    overrides = {"overrides": dated(("", "own big", 7.29))}
    result = planned(tables=overrides, max_average_fall=0.0, rules=[{"max_fall": 0.09}], change_cost=1000.0)
    assert result.rows.query("price != current_price")["sku"].tolist() == ["own big"]
    assert result.exceptions.empty


def test_under_a_rising_cost_a_price_keeps_its_drift_by_few_changes_and_none_is_undone():
    """Blue should be far cheaper. Its cost rises by 1% a week, which the plan learns a week late."""
    rows, rules = sales(stores=["north"], weeks=28), {"max_drift": 0.15, "beyond_seen": 1.0, "correct_optimism": False}
    blue, prices, costs = rows["sku"] == "blue", [2.99] * 28, [0.3] * 27 + [0.303]
    for _ in range(12):
        rows.loc[blue, ["price", "cost"]] = np.column_stack([prices[-28:], costs[-28:]])
        prices.append(planned(history=rows.assign(list_price=rows["price"]), **rules).row("blue")["price"])
        costs.append(costs[-1] * 1.01)
    markups, moves = np.divide(prices, costs), np.sign(np.diff(prices))
    assert 0.85 <= markups.min() / markups.max() < 0.87
    assert not any((moves[lag:] * moves[:-lag] < 0).any() for lag in (1, 2, 3))
    assert 1 <= (moves > 0).sum() <= 3


@pytest.mark.parametrize(("cost", "price"), [(1.02, 2.99), (1.06, 3.17)])
def test_a_price_that_the_merchant_set_past_its_drift_follows_only_a_large_rise_of_cost(cost, price):
    rows = history(10, "blue", price=1.3).assign(cost=history(5, "blue", cost=1 / cost)["cost"])
    assert planned(history=rows, max_drift=0.15).row("blue")["price"] == price


@pytest.mark.parametrize(
    ("shop", "said"),
    [
        ({"model": KnownModel(assumed=("own", "own big", "leader"))}, "do not show what a change would do. Add older"),
        ({"history": sales().drop(columns="cost")}, "Add costs, first for"),
        ({}, "no move within your rules would pay. What stops most moves is the cost of changing a price."),
    ],
)
def test_a_plan_that_changes_nothing_says_why_and_what_would_help(shop, said):
    result = planned(change_cost=1000.0, **shop)
    assert said in why_unchanged(result.rows, result.output.tables[COSTS_TO_FIND], margin_doubted=True)


def test_a_change_is_not_soon_undone():
    rows = [planned(history=history(ago, "blue", price=0.95), change_cost=0.01).row("blue") for ago in (3, 4)]
    assert [row["price"] < 2.99 for row in rows] == [False, True]
    assert "undo a recent change" in rows[0]["reason"]


def test_with_no_cost_only_the_prices_move_that_gain_at_both_ends_of_the_margin():
    unknown = sales().drop(columns="cost")
    sure, unsure = (planned(history=unknown, margin_doubt=doubt, **EXACT) for doubt in (0, 0.15))
    moved = np.flatnonzero(prices_of(unsure) != PRICE)
    assert 0 < len(moved) < (prices_of(sure) != PRICE).sum()
    for margin in (0.2, 0.5):
        for product in moved:
            prices, cost = np.where(np.arange(5) == product, prices_of(unsure), PRICE), PRICE * (1 - margin)
            assert (prices - cost) @ TODAY.units(prices) > (PRICE - cost) @ TODAY.base
    # Revenue times elasticity, times a move of 5% and the range of 30 points.
    stakes = (200 * PRODUCTS["price"] * -PRODUCTS["elasticity"] * 0.05 * 0.3).sort_values(ascending=False)
    listed = unsure.output.tables[COSTS_TO_FIND]
    assert (listed["sku"].tolist(), listed["at_stake"].tolist()) == (list(stakes.index), pytest.approx(stakes.tolist()))


@pytest.mark.parametrize(
    ("given", "key"),
    [({}, ["leader"]), ({"red": 1}, ["red"]), ({"leader": 0}, []), ({"red": 1, "own": 0}, ["leader", "red"])],
)
def test_key_items_are_given_or_suggested_and_rules_select_them(given, key):
    columns = {"key_item": lambda listed: listed["sku"].map(given).astype(float)}
    columns["usual_units"] = lambda listed: np.where(listed["sku"] == "leader", 120.0, 100.0)
    result = planned(listed_with=columns, rules=[{"key_item": True, "locked": True}])
    assert (
        sorted(result.rows.query("key_item")["sku"])
        == key
        == sorted(result.rows.query("price == current_price")["sku"])
    )
    assert not result.output.warnings


def test_the_frontier_is_what_all_prices_moving_together_would_do():
    result = planned(model=KnownModel(errors=dict.fromkeys(PRODUCTS.index, 0.2)), max_average_rise=0.02)
    frontier, figures = result.output.tables[PRICE_FRONTIER], result.output.figures

    def totals(level):
        prices = PRICE * (1 + level)
        return np.array([np.ones(5), prices, prices - COST]) @ TODAY.units(prices)

    truth = np.array([totals(level) / totals(0) - 1 for level in frontier["price_level"]])
    assert frontier["price_level"].iloc[[0, -1]].tolist() == [-0.1, 0.1]
    assert frontier[["units", "revenue", "profit"]].to_numpy() == pytest.approx(truth)
    assert ((frontier["profit_high"] > frontier["profit"]) == (frontier["price_level"] != 0)).all()
    exact = planned(max_average_rise=0.02, correct_optimism=False).output.figures
    assert exact["gain_from_level"] == pytest.approx(2 * (totals(exact["price_level"]) - totals(0))[2])
    assert figures["gain_from_level"] + figures["gain_from_rearranging"] == pytest.approx(figures["gain_amount"])


def test_a_project_without_the_starter_keys_gets_no_safeguards():
    before = PricingSettings(max_average_rise=0.0, max_changes=5)
    assert (before.margin_doubt, before.needs_evidence, before.weeks_before_reversal) == (None, None, None)
    assert PricingSettings(max_drift=0.2, needs_evidence=False).model_dump().items() >= {
        ("margin_doubt", 0.15),
        ("needs_evidence", False),
    }


def test_a_new_projects_plan_speaks_no_settings_keys():
    pricing = tomllib.loads(starter())["pricing"]
    assert Settings(pricing=pricing).pricing.max_share_changed == 0.15
    clash = {"sku": "own", "floor": 5.0, "ceiling": 4.0}
    result = planned(**pricing | {"max_share_changed": 0.4, "rules": [*pricing["rules"], clash], "min_margin": 0.3})
    sentences = [*result.rows["reason"], *result.exceptions["detail"], *result.output.warnings]
    assert result.output.warnings
    assert not [each for each in sentences if re.search(r"[a-z]_[a-z]", each.partition(" [retail.toml")[0])]


@pytest.mark.system
@pytest.mark.parametrize("seed", range(8))
def test_any_history_and_stock_give_a_plan_that_passes_its_audit_and_keeps_its_drift(seed):
    random, rows = np.random.default_rng(seed), sales(weeks=30)
    series = rows.groupby(["store", "sku"]).ngroup().to_numpy() % random.choice([5, 10])
    week = pd.factorize(rows["date"])[0]
    for name in ("price", "cost"):
        steps = random.normal(0, 0.05, (10, 30)) * (random.random((10, 30)) < 0.15)
        rows[name] = (rows[name] * np.exp(steps.cumsum(axis=1))[series, week]).round(2)
    rows["list_price"] = rows["price"]
    stock = pd.DataFrame({"store": ["north", "", "south"], "sku": random.choice(PRODUCTS.index, 3, replace=False)})
    rules = tomllib.loads(starter())["pricing"] | {"max_share_changed": 0.5, "min_margin": -1.0}
    level, tables = random.choice(["auto", "chain", "store"]), {"stock": stock.assign(units=[0, 150, 105])}
    result = planned(history=rows, tables=tables, level=str(level), **rules)
    assert (result.rows["price"] != result.rows["current_price"]).mean() <= 0.5

    written = result.rows.set_index(["store", "sku"])
    for (store, sku), past in rows.groupby(["store", "sku"]):
        # Costs are taken a week either side, since one that lasts a single week does not count.
        markups = past["price"] / past["cost"].rolling(3, center=True, min_periods=1).min()
        row = written.loc[store if (store, sku) in written.index else "", sku]
        assert row["price"] <= max(1.15 * markups.tail(26).min() * past["cost"].iloc[-1], row["current_price"]) + 1e-9
