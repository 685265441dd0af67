import pandas as pd
import pytest

from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.pricing.costs import rule_costs
from retail_assets.pricing.planning import curves
from retail_assets.pricing.planning.weekly import plan
from retail_assets.settings import Settings
from retail_assets.simulate import simulate
from retail_assets.warehouse.tables.pricing import PRICE_CURVES, PRICE_PLAN
from tests.pricing.shop import ENDINGS, PRODUCTS, TODAY, WEEK, KnownModel, dated, every_plan, planned, sales


@pytest.mark.parametrize(
    ("rules", "keeps"),
    [
        ({}, lambda p, q: p[:, 0] > 0),
        ({"max_changes": 2}, lambda p, q: (p != TODAY.prices).sum(axis=1) <= 2),
        ({"max_discounted": 0}, lambda p, q: (p >= TODAY.prices).all(axis=1)),
        ({"max_average_rise": -0.01}, lambda p, q: p.sum(axis=1) <= 0.99 * TODAY.prices.sum()),
        ({"min_units": 1.0}, lambda p, q: q.sum(axis=1) >= 500),
        ({"larger_packs_cheaper": True, "cheaper_by": 0.15}, lambda p, q: p[:, 1] / 2 <= 0.85 * p[:, 0]),
        ({"rules": [{"brand": "Own", "below": {"brand": "Leader"}, "per_unit": True}]}, lambda p, q: p[:, 0] < p[:, 2]),
        ({"groups": {"red": "jams", "blue": "jams"}}, lambda p, q: p[:, 3] == p[:, 4]),
        ({"tables": {"overrides": dated(("", "leader", 5.29))}}, lambda p, q: p[:, 2] == 5.29),
    ],
)
def test_the_plan_is_the_best_of_all_that_keep_the_rules(rules, keeps):
    prices, units = every_plan()
    best = 2 * ((prices - PRODUCTS["cost"].to_numpy()) * units).sum(axis=1)[keeps(prices, units)].max()
    result = planned(endings=ENDINGS, **rules)
    assert result.rows["expected_profit"].sum() == pytest.approx(best)
    assert result.output.summary.bound >= best - 1e-6


@pytest.mark.system
@pytest.mark.parametrize("method", ["local_search", "milp", "paper_milp", "sdp"])
def test_a_named_method_makes_the_same_plan(method):
    named, usual = (planned(endings=ENDINGS, max_changes=3, method=name) for name in (method, "auto"))
    assert named.rows["price"].tolist() == usual.rows["price"].tolist()
    assert named.output.summary.method == method


@pytest.mark.parametrize(("objective", "cost_weight"), [("revenue", 0), ("blend", 0.5)])
def test_revenue_and_a_blend_are_maximised(objective, cost_weight):
    prices, units = every_plan()
    best = 2 * ((prices - cost_weight * PRODUCTS["cost"].to_numpy()) * units).sum(axis=1).max()
    assert planned(endings=ENDINGS, objective=objective).output.summary.objective == pytest.approx(best)


@pytest.mark.system
def test_a_revenue_floor_holds_on_the_full_model():
    free, floored = (planned(min_revenue=share).rows for share in (None, 1.02))
    today = 200 * PRODUCTS["price"].sum()
    assert free["price"] @ free["expected_units"] < 1.02 * today <= floored["price"] @ floored["expected_units"]


def test_the_gain_of_a_certain_model_is_its_true_gain():
    result = planned()
    true = result.rows["expected_profit"].sum() / (200 * (PRODUCTS["price"] - PRODUCTS["cost"]).sum()) - 1
    summary = result.output.summary
    assert summary.expected_gain == pytest.approx(true)
    assert 0.8 * true < summary.gain_low < true < summary.gain_high < 1.2 * true


def test_a_price_moves_less_where_evidence_is_thin():
    sure, unsure = (
        planned(model=KnownModel({"red": error}), max_change=0.3, beyond_seen=0.3).row("red") for error in (0, 3)
    )
    assert sure["price"] > unsure["price"] >= 2.99
    assert "evidence is too thin" in unsure["reason"]


@pytest.mark.system
def test_a_category_that_has_drifted_up_needs_more_evidence_to_go_on():
    drifted, unsure = sales(), KnownModel({"red": 1.0})
    drifted.loc[drifted["date"] < drifted["date"].unique()[3], "price"] *= 0.5
    settled, risen = (planned(history=history, model=unsure, correct_optimism=False) for history in (None, drifted))
    assert risen.row("red")["current_price"] == settled.row("red")["current_price"]
    assert risen.row("red")["price"] < settled.row("red")["price"]


def test_a_price_stays_near_those_seen():
    row = planned(max_change=0.5, beyond_seen=0.05).row("red")
    assert (row["price"], row["binding_rule"]) == (3.13, "beyond_seen")


def test_several_weeks_count_a_later_promotion():
    deal = dated(("", "leader", 3.0)).assign(date=pd.Timestamp(WEEK) + pd.Timedelta(weeks=1), promo=1)
    row = planned(weeks=2, tables={"planned": deal}).row("leader")
    later_units = row["plan_units"] - row["expected_units"]
    assert row["plan_revenue"] == pytest.approx(row["price"] * row["expected_units"] + 3.0 * later_units)
    assert later_units > row["expected_units"]


def test_stores_with_different_prices_get_their_own_rows():
    result = planned(history=sales(prices={("south", "red"): 3.59}))
    assert result.rows.query("store != ''")["sku"].tolist() == ["red", "red"]
    assert len(result.rows) == 6
    assert [result.row("red", store)["current_price"] for store in ("north", "south")] == [2.99, 3.59]


@pytest.mark.parametrize(("south", "new"), [(3.19, [3.28, 3.28]), (4.0, [3.28, 3.6])])
def test_chain_prices_come_together_as_fast_as_each_store_may_move(south, new):
    result = planned(history=sales(prices={("south", "red"): south}), level="chain")
    assert [result.row("red", store)["price"] for store in ("north", "south")] == new
    assert ("level" in set(result.exceptions["rule"])) == (new[0] != new[1])


def test_a_zone_has_one_price_and_its_own_rules():
    stores = pd.DataFrame({"store": ["a", "b", "c"], "zone": ["town", "town", "coast"]})
    rules = [{"zone": "coast", "max_rise": 0.02}]
    result = planned(history=sales(stores="abc"), tables={"stores": stores}, level="zone", rules=rules)
    assert [result.row("red", store)["price"] for store in "abc"] == [3.28, 3.28, 3.04]


def test_a_control_store_keeps_its_prices_under_chain_pricing():
    rows = planned(controls=["south"], level="chain", min_margin=0.25).rows.set_index("store")
    assert (rows.loc["south", "price"] == rows.loc["south", "current_price"]).all()
    assert (rows.loc["north", "price"] != rows.loc["north", "current_price"]).all()


def test_a_promotion_in_a_control_store_does_not_tie_its_price_group():
    history, deal = sales(prices={("south", "red"): 3.19}), dated(("south", "red", 2.5))
    result = planned(
        history=history, controls=["south"], groups={"red": "jams", "blue": "jams"}, tables={"planned": deal}
    )
    assert [result.row(sku, "south")["price"] for sku in ("red", "blue")] == [2.5, 2.99]


def test_a_failing_category_is_held_and_the_rest_are_planned():
    class BadAtJam(KnownModel):
        def response(self, rows):
            if "jam" in set(rows["category"]):
                raise FloatingPointError("overflow")
            return super().response(rows)

    result = planned(model=BadAtJam(), max_changes=4, may_fail=True)
    moved = (result.rows["price"] != result.rows["current_price"]).groupby(result.rows["category"]).any()
    assert moved.to_dict() == {"jam": False, "tea": True}
    assert "jam could not be planned: FloatingPointError: overflow" in result.output.warnings[0]
    assert (result.output.summary.status, result.output.summary.bound) == ("feasible", None)


def test_a_bug_in_one_category_is_reported_with_its_traceback(monkeypatch, caplog):
    def faulty(listings, planned):
        if any("jam" in set(listings["category"].iloc[block.rows]) for block in planned.blocks):
            raise KeyError("a column")
        return real(listings, planned)

    real = curves.curves
    monkeypatch.setattr(curves, "curves", faulty)
    result = planned(max_changes=4, may_fail=True)
    assert set(result.exceptions.query("kind == 'failed'")["sku"]) == {"red", "blue"}
    assert result.row("own")["price"] != 4.49
    assert "pricing jam failed" in caplog.text
    assert "in faulty" in caplog.text


def test_a_category_whose_demand_could_not_be_fitted_is_held():
    model = KnownModel(faults={"jam": "singular matrix"})
    rows = planned(model=model, may_fail=True).rows
    assert (rows["price"] != rows["current_price"]).groupby(rows["category"]).any().to_dict() == {
        "jam": False,
        "tea": True,
    }


def test_curves_follow_the_known_demand():
    result = planned(max_change=0, model=KnownModel({"red": 0.2}))
    curve = result.output.tables[PRICE_CURVES].set_index(["sku", "change"]).loc["red", 0.1]
    assert curve["units"] == pytest.approx(200 * (1 - 0.16))
    assert curve["profit"] == pytest.approx(168 * (2.99 * 1.1 - 2.2) + 0.2 * 32 * (2.99 - 0.9))
    assert curve["units_low"] < curve["units"] < curve["units_high"]


@pytest.mark.system
def test_a_rule_costs_what_the_plan_without_it_earns_more():
    limited, free = planned(endings=ENDINGS, max_changes=1), planned(endings=ENDINGS)
    costs = rule_costs(KnownModel(), limited.catalogue, limited.settings).set_index("rule")["cost"]
    assert costs["max_changes"] == pytest.approx(free.output.summary.objective - limited.output.summary.objective)
    assert costs["min_margin"] == 0


def test_a_general_rise_comes_with_a_warning():
    assert "raises 100% of its prices" in planned(min_margin=0.8).output.warnings[-1]


@pytest.mark.system
def test_row_order_changes_nothing():
    pd.testing.assert_frame_equal(planned(history=sales().sample(frac=1, random_state=0)).rows, planned().rows)


def fitted_plan(market, **settings):
    settings, history = Settings(pricing={"endings": []}, **settings), market.sales
    listed = catalogue.build(market.week, history, settings)
    output = plan(DemandModel(settings.demand).fit(history), listed, settings)
    assert not output.warnings
    return market.profit(output.tables[PRICE_PLAN]) / market.profit() - 1, output.summary.expected_gain


@pytest.mark.system
def test_a_fitted_model_earns_most_of_what_full_knowledge_would():
    market = simulate(0, form="logit", products=20, categories=2)
    true, claimed = fitted_plan(market)
    assert true > 0.6 * (market.profit(market.best_prices(0.1)) / market.profit() - 1)
    assert 0.6 < claimed / true < 1.5


@pytest.mark.system
def test_next_to_nothing_is_claimed_where_no_price_can_be_improved():
    true, claimed = fitted_plan(simulate(0, costs="optimal", products=20, categories=2))
    assert abs(true) < 0.005
    assert claimed < 0.005
