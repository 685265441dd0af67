import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.pricing.shop import ENDINGS, PRODUCTS, KnownModel, dated, every_plan, planned, sales

WHY = "Its price was seen in one odd week."


def doubting(sku, store=None):
    def doubt(listings):
        return np.where((listings["sku"] == sku) & (listings["store"] == (store or listings["store"])), WHY, "")

    return {"listed_with": {"doubt": doubt}}


def distrusting(*skus):
    return {"model": KnownModel(held=dict.fromkeys(skus, WHY.removesuffix(".")))}


@pytest.mark.parametrize("holding", [doubting, distrusting])
def test_a_held_price_stays_against_a_hard_rule_and_the_rest_are_the_best_around_it(holding):
    result = planned(endings=ENDINGS, rules=[{"sku": "red", "floor": 3.2}], **holding("red"))
    row = result.row("red")
    assert (row["price"], row["gain"], row["reason"]) == (2.99, 0, f"Hold: {WHY}")
    assert "The price is held" in result.exceptions.set_index("sku").loc["red", "detail"]
    prices, units = every_plan()
    profits = 2 * ((prices - PRODUCTS["cost"].to_numpy()) * units).sum(axis=1)
    assert result.output.summary.objective == pytest.approx(profits[prices[:, 3] == 2.99].max())


def test_a_plan_that_holds_everything_claims_nothing():
    result = planned(min_margin=0.5, **distrusting(*PRODUCTS.index))
    assert (result.output.gain.amount, result.output.gain.interval) == (0, (0, 0))


@pytest.mark.parametrize("level", ["auto", "chain"])
def test_a_doubt_in_one_store_leaves_the_others_free(level):
    result = planned(level=level, **doubting("red", "south"))
    assert [result.row("red", store)["price"] for store in ("north", "south")] == [3.28, 2.99]


def test_a_held_product_holds_its_price_group():
    row = planned(groups={"red": "jams", "blue": "jams"}, **doubting("red")).row("blue")
    assert row["price"] == 2.99
    assert "shares its price group with red" in row["reason"]


def test_a_doubted_price_pulls_no_other_after_it():
    rules = [{"sku": "own", "below": {"sku": "red"}}]
    assert planned(rules=rules, **doubting("red")).row("own")["price"] == 4.49
    assert planned(rules=rules, **distrusting("red")).row("own")["price"] == 4.05


def test_an_override_still_applies():
    result = planned(tables={"overrides": dated(("", "red", 3.5))}, **doubting("red"), **distrusting("red"))
    assert result.row("red")["price"] == 3.5


@pytest.mark.parametrize("holding", [doubting, distrusting])
def test_the_audit_finds_a_hold_that_was_not_kept(holding):
    faults = " ".join(planned(**holding("red")).faults(planned().rows))
    for fault in ("moves a price that must be held", "claims a gain from a held price", "does not say why"):
        assert fault in faults


@pytest.mark.system
@settings(max_examples=6, phases=[Phase.generate])
@given(
    sku=st.sampled_from(list(PRODUCTS.index)),
    store=st.sampled_from([None, "south"]),
    level=st.sampled_from(["auto", "chain", "store"]),
    groups=st.sampled_from([None, {"red": "jams", "blue": "jams"}]),
    rule=st.sampled_from([{"min_margin": 0.7}, {"min_units": 1.02}, {"max_average_rise": -0.02}, {"ceiling": 2.8}]),
)
def test_no_rule_moves_a_doubted_price(sku, store, level, groups, rule):
    history = sales(prices={("south", "own"): 4.69, ("south", "blue"): 2.29})
    rows = planned(history=history, level=level, groups=groups, **rule, **doubting(sku, store)).rows
    doubted = rows[(rows["sku"] == sku) & rows["store"].isin(["", "south"])]
    assert doubted["price"].tolist() == [
        history.set_index(["store", "sku"])["price"].sort_index()["south", sku].iloc[0]
    ]
