import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from retail_assets.report.csv_files import write_csv
from retail_assets.settings.pricing import PricingSettings
from tests.pricing.shop import PRODUCTS, KnownModel, dated, planned, sales


def clashes(result):
    found = result.exceptions.query("kind == 'clash'")
    return {frozenset(rule.split(" + ")): set(rows["sku"]) for rule, rows in found.groupby("rule")}


def test_a_price_that_breaks_a_rule_moves_toward_it():
    result = planned(rules=[{"sku": "blue", "floor": 5.0}])
    assert result.row("blue")["price"] == 3.28
    assert "for the lowest price allowed (rule 1)" in result.row("blue")["reason"]
    assert result.exceptions[["sku", "rule", "kind"]].to_numpy().tolist() == [["blue", "rule 1: floor", "bent"]]


def test_a_margin_is_met_at_the_nearest_price_that_keeps_it():
    assert planned(rules=[{"sku": "blue", "min_margin": 0.71}]).row("blue")["price"] == 3.11


def test_max_changes_goes_first_to_the_price_that_breaks_a_rule():
    rows = planned(max_changes=1, rules=[{"sku": "blue", "floor": 3.1}]).rows
    assert rows.query("price != current_price")[["sku", "price"]].to_numpy().tolist() == [["blue", 3.1]]


def test_overrides_that_use_up_max_changes_leave_the_rest_alone():
    result = planned(max_changes=1, tables={"overrides": dated(("", "red", 3.9), ("", "own", 4.0))})
    assert dict(result.rows.query("price != current_price")[["sku", "price"]].to_numpy()) == {"red": 3.9, "own": 4.0}
    assert "2 are overrides" in "".join(result.output.warnings)


def test_a_price_group_follows_an_override():
    result = planned(groups={"red": "jams", "blue": "jams"}, tables={"overrides": dated(("", "red", 3.15))})
    assert result.row("blue")["price"] == 3.15


@pytest.mark.parametrize(
    ("rules", "smallest", "held"),
    [
        (
            [{"sku": "red", "floor": 3.2}, {"category": "jam", "ceiling": 3.1}],
            {"rule 1: floor", "rule 2: ceiling"},
            {"red"},
        ),
        ([{"sku": "red", "floor": 3.2, "locked": True}], {"rule 1: floor", "rule 1: locked"}, {"red"}),
        (
            [{"sku": "red", "floor": 3.0, "ceiling": 3.2, "endings": [0.99]}],
            {"rule 1: floor", "rule 1: ceiling", "rule 1: endings"},
            {"red"},
        ),
        (
            [{"sku": "own", "floor": 4.6, "below": {"sku": "leader"}}, {"sku": "leader", "floor": 1, "ceiling": 4.5}],
            {"rule 1: floor", "rule 1: below", "rule 2: ceiling"},
            {"own", "leader"},
        ),
        (
            [{"sku": "own", "below": {"sku": "red"}}, {"sku": "red", "below": {"sku": "own"}}],
            {"rule 1: below", "rule 2: below"},
            {"own", "red"},
        ),
        (
            [{"category": "jam", "min_units": 1.1, "max_discounted": 0, "max_changes": 2}],
            {"rule 1: min_units", "rule 1: max_discounted"},
            {"red", "blue"},
        ),
    ],
)
def test_a_clash_names_its_smallest_set_and_holds_only_its_prices(rules, smallest, held):
    result = planned(rules=rules)
    assert clashes(result) == {frozenset(smallest): held}
    assert set(result.rows.query("price == current_price")["sku"]) == held
    assert all(name in "".join(result.output.warnings) for name in smallest | held)


@pytest.mark.parametrize(("floor_priority", "price"), [(1, 3.2), (3, 3.1)])
def test_the_lower_priority_number_wins(floor_priority, price):
    rules = [{"sku": "red", "floor": 3.2, "priority": floor_priority}, {"sku": "red", "ceiling": 3.1, "priority": 2}]
    result = planned(rules=rules)
    assert result.row("red")["price"] == price
    assert result.exceptions[["kind", "hard"]].to_numpy().tolist() == [["bent", False]]


def test_a_soft_limit_gives_way_to_a_hard_rule_but_not_to_profit():
    result = planned(rules=[{"max_change": 0.02, "priority": 1}, {"sku": "red", "floor": 3.2}])
    assert [result.row(sku)["price"] for sku in ("red", "own")] == [3.2, 4.57]


def test_a_soft_total_that_cannot_be_met_is_approached():
    result = planned(rules=[{"min_units": 5.0, "priority": 1}])
    assert (result.rows["price"] / result.rows["current_price"] < 0.905).all()
    assert result.exceptions["rule"].tolist() == ["rule 1: min_units"]


def test_a_hard_rule_replaces_the_general_limit():
    result = planned(max_change=0.02, rules=[{"sku": "red", "max_rise": 0.08}])
    assert [result.row(sku)["price"] for sku in ("red", "own")] == [3.22, 4.57]


def test_a_price_that_changed_lately_waits():
    history = sales()
    history.loc[(history["sku"] == "red") & (history["date"] > history["date"].unique()[3]), "price"] = 3.09
    rows = planned(history=history, weeks_between=4).rows
    assert rows.query("price == current_price")[["sku", "binding_rule"]].to_numpy().tolist() == [
        ["red", "weeks_between"]
    ]


def test_only_competitor_prices_known_and_recent_count():
    seen = dated(("", "red", 3.0), ("", "red", 2.0), ("", "own", 4.0))
    seen["date"] += pd.to_timedelta([-3, 1, -100], unit="D")
    result = planned(competitors=seen, max_above_competitor=0.05)
    assert [result.row(sku)["price"] for sku in ("red", "own")] == [3.15, 4.93]
    assert result.row("red")["binding_rule"] == "max_above_competitor"


def test_a_rule_that_matches_nothing_is_reported():
    assert (
        "'typo' covers no product"
        in planned(rules=[{"name": "typo", "brand": "Onw", "locked": True}]).output.warnings[0]
    )


@pytest.mark.parametrize(
    ("wrong", "remedy"),
    [
        ({"endings": [99]}, "write 0.99"),
        ({"rules": [{"sku": "a"}]}, "sets no limit"),
        ({"rules": [{"sku": 17, "floor": 1}]}, "in quotes"),
        ({"rules": [{"gap": 0.1}]}, "sets no limit"),
        ({"gap": 0.1, "cheaper_by": 0.2}, "keep only cheaper_by"),
        ({"rules": [{"category": "a", "categories": "b", "floor": 1}]}, "keep only category"),
        ({"rules": [{"below": {}}]}, "names no products"),
        ({"rules": [{"name": "a", "floor": 1}] * 2}, "its own name"),
    ],
)
def test_wrong_settings_say_what_to_write(wrong, remedy):
    with pytest.raises(ValidationError, match=remedy):
        PricingSettings(**wrong)


@pytest.fixture(scope="module")
def with_endings():
    return planned(endings=[0.09, 0.49])


def test_other_spellings_give_the_same_settings():
    other = PricingSettings(gap=0.2, rules=[{"categories": ["tea"], "skus": "a", "below": {"brands": "B"}, "gap": 0.1}])
    rule = {"category": "tea", "sku": "a", "below": {"brand": "B"}, "cheaper_by": 0.1}
    assert other == PricingSettings(cheaper_by=0.2, rules=[rule])
    assert (other.gap, other.rules[0].gap) == (0.2, 0.1)


@pytest.mark.parametrize(
    ("column", "value", "fault"),
    [
        ("price", 3.49, "hard rule max_change"),
        ("price", 3.05, "hard rule endings"),
        ("current_price", 3.29, "current price"),
        ("expected_profit", 1.0, "do not agree"),
        ("caution", 9.0, "objective"),
        ("sku", "other", "no price for red"),
    ],
)
def test_the_audit_finds_a_tampered_row(with_endings, column, value, fault):
    rows = with_endings.rows.copy()
    rows.loc[rows["sku"] == "red", column] = value
    assert fault in " ".join(with_endings.faults(rows))


def test_the_audit_finds_unlisted_bends_and_too_many_changes():
    result = planned(max_changes=1, rules=[{"sku": "blue", "floor": 5.0}])
    assert "does not say so" in " ".join(result.faults(exceptions=result.exceptions.iloc[:0]))
    assert "max_changes" in " ".join(result.faults(result.rows.assign(price=result.rows["current_price"] * 1.05)))


LIMITS = {
    "max_rise": st.sampled_from([0.0, 0.03, 0.2]),
    "max_fall": st.sampled_from([0.0, 0.03, 0.2]),
    "min_change": st.sampled_from([0.02, 0.06]),
    "floor": st.sampled_from([3.1, 4.6, 8.2]),
    "ceiling": st.sampled_from([2.9, 4.8, 7.5]),
    "min_margin": st.sampled_from([0.25, 0.4]),
    "max_margin": st.sampled_from([0.3, 0.68]),
    "endings": st.sampled_from([[0.99], [0.29, 0.49, 0.79], []]),
    "max_above_competitor": st.sampled_from([-0.02, 0.05]),
    "max_below_competitor": st.sampled_from([0.0, 0.05]),
    "max_changes": st.integers(0, 4),
    "max_discounted": st.integers(0, 2),
    "max_average_rise": st.sampled_from([-0.01, 0.01]),
    "min_units": st.sampled_from([0.99, 1.03]),
    "min_revenue": st.sampled_from([0.99, 1.01]),
    "locked": st.just(True),
    "weeks_between": st.just(10),
    "larger_packs_cheaper": st.just(True),
    "below": st.sampled_from([{"sku": "leader"}, {"sku": "red"}]),
}
SCOPES = [{}, {"category": "tea"}, {"brand": "Own"}, {"sku": "blue"}, {"sku": "own"}, {"store": "south"}]
RIVAL = PRODUCTS["price"] * [1.04, 0.9, 1.0, 0.97, 1.1]


@st.composite
def rules(draw):
    key = draw(st.sampled_from(list(LIMITS)))
    return {key: draw(LIMITS[key]), "priority": draw(st.sampled_from([None, None, 1, 2]))} | draw(
        st.sampled_from(SCOPES)
    )


def shortfall(rule, shelf, price):
    """How far each row of `shelf` (store by store) is from a rule, at these prices; or one figure for a total."""
    key, value = next(iter(rule.items()))
    inside = np.all(
        [shelf[name] == rule[name] for name in ("category", "brand", "sku", "store") if name in rule]
        or [shelf["cost"] > 0],
        axis=0,
    )
    change, rival, planning = (
        price / shelf["current_price"] - 1,
        shelf["sku"].map(RIVAL),
        inside & (shelf["owner"] == "pricing"),
    )
    if key in ("max_changes", "max_discounted"):
        return (
            len(
                shelf[inside & (change != 0 if key == "max_changes" else change < 0)].drop_duplicates(
                    ["written_store", "sku"]
                )
            )
            - value
        )
    if key in ("min_units", "min_revenue", "max_average_rise"):
        units, usual = (units_at(shelf, prices)[inside] for prices in (price, shelf["held"]))
        if key == "max_average_rise":
            return usual @ price[inside] / (usual @ shelf["current_price"][inside]) - 1 - value
        return value - (
            units.sum() / usual.sum() if key == "min_units" else units @ price[inside] / (usual @ shelf["held"][inside])
        )

    def price_of(sku):
        return shelf["store"].map(price[shelf["sku"] == sku].set_axis(["north", "south"]))

    if key == "below":
        return (price / price_of(value["sku"]) - 0.99).where(inside & (shelf["sku"] != value["sku"]), 0)
    if key == "larger_packs_cheaper":
        return (price / 2 / price_of("own") - 0.99).where(inside & (shelf["sku"] == "own big"), 0)
    if key == "endings":
        return 1.0 * (planning & (change != 0) & ~(price % 1).round(2).isin(value) & bool(value))
    return {
        "max_rise": change - value,
        "max_fall": -change - value,
        "min_change": (value - change.abs()) * (change != 0),
        "floor": value - price,
        "ceiling": price - value,
        "min_margin": value - 1 + shelf["cost"] / price,
        "max_margin": 1 - shelf["cost"] / price - value,
        "max_above_competitor": price - rival * (1 + value),
        "max_below_competitor": rival * (1 - value) - price,
        "locked": change.abs(),
        "weeks_between": change.abs(),
    }[key].where(planning, 0)


def units_at(shelf, prices):
    return KnownModel().response(shelf.assign(price=prices)).base


@pytest.mark.system
@settings(max_examples=20, phases=[Phase.generate])
@given(
    drawn=st.lists(rules(), max_size=5),
    level=st.sampled_from(["auto", "chain", "store"]),
    south=st.sampled_from([{}, {("south", "own"): 4.69, ("south", "blue"): 2.29}]),
    override=st.sampled_from([(), (("", "leader", 4.25),), (("north", "red", 3.1),)]),
    groups=st.sampled_from([None, {"red": "jams", "blue": "jams"}]),
)
def test_the_written_prices_keep_every_rule_or_say_that_they_do_not(
    tmp_path_factory, drawn, level, south, override, groups
):
    competitors = dated(*(("", sku, price) for sku, price in RIVAL.items()))
    tables = {"overrides": dated(*override)} if override else {}
    result = planned(
        history=sales(prices=south), rules=drawn, level=level, groups=groups, competitors=competitors, tables=tables
    )
    write_csv(result.rows, path := tmp_path_factory.mktemp("plan") / "prices.csv")
    written = pd.read_csv(path, keep_default_na=False).rename(columns={"store": "written_store"})
    shelf = written.merge(pd.DataFrame({"store": ["north", "south"]}), how="cross").query(
        "written_store == '' or written_store == store"
    )
    shelf = shelf.sort_values(["store", "sku"], ignore_index=True)
    shelf = shelf.assign(
        brand=shelf["sku"].map(PRODUCTS["brand"]),
        held=shelf["price"].where(shelf["owner"] == "override", shelf["current_price"]),
    )
    assert shelf["current_price"].tolist() == [
        south.get((row.store, row.sku), PRODUCTS["price"][row.sku]) for row in shelf.itertuples()
    ]
    assert set(shelf.query("owner == 'override'")["price"]) == {price for *_, price in override}

    listed = {name for names in result.exceptions["rule"] for name in names.split(" + ")}
    for number, rule in enumerate(drawn, 1):
        before, after = (np.maximum(shortfall(rule, shelf, shelf[column]), 0) for column in ("held", "price"))
        assert rule["priority"] or np.all(after <= before + 1e-7)
        assert np.all(after <= 1e-7) or f"rule {number}: {next(iter(rule))}" in listed
