"""Every limit in the settings is planned for and audited. A new kind needs an example here."""

from dataclasses import replace

import pytest

from retail_assets.pricing import audit
from retail_assets.pricing.planning.rules import relations, single, totals
from retail_assets.settings import Settings
from retail_assets.settings.pricing import RULE_KINDS, PriceRule, PricingSettings, ProductFilter, RuleForm
from tests.pricing.shop import PRODUCTS, KnownModel, dated, planned

# Limits that the plan without them breaks, and that can be met.
EXAMPLES = {
    "max_rise": 0.02,
    "max_fall": 0.02,
    "weeks_between": 10,
    "max_drift": 0.02,
    "change_cost": 5.0,
    "needs_evidence": True,
    "weeks_before_reversal": 10,
    "max_share_changed": 0.3,
    "locked": True,
    "floor": 2.95,
    "ceiling": 8.0,
    "min_margin": {"sku": "blue", "min_margin": 0.7},
    "max_margin": {"sku": "red", "max_margin": 0.27},
    "max_above_competitor": 0.01,
    "max_below_competitor": 0.01,
    "beyond_seen": 0.02,
    "min_change": 0.11,
    "endings": [0.49],
    "below": {"sku": "own", "below": {"sku": "leader"}},
    "larger_packs_cheaper": {"larger_packs_cheaper": True, "cheaper_by": 0.15},
    "max_changes": 1,
    "max_discounted": 0,
    "max_average_rise": -0.01,
    "max_average_fall": {"sku": "blue", "max_average_fall": 0.01},
    "min_revenue": 1.02,
    "min_units": 1.05,
}
NO_LIMITS = {
    *ProductFilter.model_fields,
    *("name", "zone", "store", "priority", "per_unit", "cheaper_by", "follow_costs", "margin_doubt"),
    *("default_margin", "objective", "profit_weight", "level", "price_groups", "weeks", "caution", "correct_optimism"),
    *("competitor_weeks", "steps", "method", "time_limit", "rules"),
}
COMPETITORS = dated(*(("", sku, price) for sku, price in PRODUCTS["price"].items()))
SHOP = {"competitors": COMPETITORS, "model": KnownModel(assumed=("own",)), "listed_with": {"last_move": 1.0}}
CHARGES = [key for key, kind in RULE_KINDS.items() if kind.form is RuleForm.CHARGE]


@pytest.fixture(scope="module")
def unruled():
    return planned(**SHOP)


def test_every_setting_is_a_rule_kind_or_known_to_be_none():
    shorthands = {kind.shorthand for kind in RULE_KINDS.values()}
    assert {*PriceRule.model_fields, *PricingSettings.model_fields} - NO_LIMITS - shorthands == set(RULE_KINDS)


def test_every_kind_has_one_constraint_one_check_and_an_example():
    assert sorted([*single.CONSTRAINTS, *relations.PAIRS, *totals.CONSTRAINTS, *CHARGES]) == sorted(RULE_KINDS)
    assert sorted([*audit.SINGLE_CHECKS, *relations.PAIRS, *audit.TOTAL_CHECKS, *CHARGES]) == sorted(RULE_KINDS)
    assert set(EXAMPLES) == set(RULE_KINDS)


@pytest.mark.system
@pytest.mark.parametrize("key", RULE_KINDS)
def test_the_plan_keeps_a_rule_and_the_audit_refuses_a_plan_that_ignores_it(unruled, key):
    limit = EXAMPLES[key] if isinstance(EXAMPLES[key], dict) else {key: EXAMPLES[key]}
    pricing = {"rules": [limit]} if key in PriceRule.model_fields else limit
    assert planned(**SHOP, **pricing).exceptions.empty
    ignoring = replace(unruled, settings=Settings(pricing={"endings": [], **pricing}))
    assert key in " ".join(ignoring.faults())
