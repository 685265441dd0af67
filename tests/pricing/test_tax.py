import numpy as np
import pandas as pd
import pytest

from retail_assets.warehouse.tables.pricing import PRICE_CURVES
from tests.pricing.shop import ENDINGS, PRODUCTS, TODAY, KnownModel, every_plan, planned

RATES = pd.Series({"own": 0.0, "own big": 0.05, "leader": 0.25, "red": 0.1, "blue": 0.5})
KEPT, COST = 1 / (1 + RATES.to_numpy()), PRODUCTS["cost"].to_numpy()


def taxed(**settings):
    return planned(listed_with={"tax_rate": lambda listings: listings["sku"].map(RATES)}, **settings)


@pytest.mark.parametrize(
    ("settings", "cost_weight", "least_revenue"),
    [
        ({}, 1, 0),
        ({"objective": "revenue"}, 0, 0),
        ({"objective": "blend"}, 0.5, 0),
        ({"min_revenue": 1.005}, 1, 1.005),
    ],
)
def test_the_plan_is_the_best_net_of_each_products_tax(settings, cost_weight, least_revenue):
    prices, units = every_plan()
    values = 2 * ((prices * KEPT - cost_weight * COST) * units).sum(axis=1)
    values[(prices * KEPT * units).sum(axis=1) < least_revenue * 100 * TODAY.prices @ KEPT] = -np.inf
    best, today = values.argmax(), 200 * (TODAY.prices * KEPT - cost_weight * COST).sum()
    result = taxed(endings=ENDINGS, **settings)
    rows = result.rows.set_index("sku").loc[PRODUCTS.index]
    assert rows["price"].tolist() == prices[best].tolist()
    assert rows["expected_profit"].to_numpy() == pytest.approx(2 * (prices[best] * KEPT - COST) * units[best])
    assert result.output.summary.objective == pytest.approx(values[best])
    assert result.output.summary.expected_gain == pytest.approx(values[best] / today - 1)


def test_margins_are_net_and_their_prices_are_shelf_prices():
    result = taxed(rules=[{"sku": "blue", "min_margin": 0.57}, {"sku": "red", "max_margin": 0.21}])
    assert result.row("blue")["price"] == 3.14  # 0.90 / 0.43 × 1.5 = 3.1395
    assert result.row("red")["price"] == 3.06  # 2.20 / 0.79 × 1.1 = 3.0633


def test_curves_give_net_profit_at_shelf_prices():
    curve = taxed(max_change=0).output.tables[PRICE_CURVES].set_index(["sku", "change"]).loc["red", 0.1]
    assert curve["price"] == pytest.approx(2.99 * 1.1)
    assert curve["profit"] == pytest.approx(168 * (2.99 - 2.2) + 0.2 * 32 * (2.99 / 1.5 - 0.9))


def test_stores_with_different_rates_keep_one_price_on_rows_of_their_own():
    result = planned(listed_with={"tax_rate": lambda listings: 0.1 * (listings["store"] == "south")})
    north, south = (result.row("leader", store) for store in ("north", "south"))
    assert north["price"] == south["price"]
    assert south["expected_profit"] == pytest.approx((south["price"] / 1.1 - 1.5) * south["expected_units"])


def test_the_audit_refuses_profit_and_margins_that_count_tax():
    gross = planned(rules=[{"sku": "blue", "min_margin": 0.6}])
    gross.catalogue.listings["tax_rate"] = gross.catalogue.listings["sku"].map(RATES)
    faults = " ".join(gross.faults())
    assert "profit that do not agree" in faults
    assert "rule 1: min_margin" in faults


def test_tax_changes_no_price_where_costs_fall_by_the_same_share():
    unsure = KnownModel({"red": 1.0, "own": 0.5, "leader": 0.5})
    plain = planned(model=unsure)
    scaled = planned(model=unsure, listed_with={"tax_rate": 0.25, "cost": lambda listings: listings["cost"] / 1.25})
    assert scaled.rows["price"].tolist() == plain.rows["price"].tolist()
    assert 1.25 * scaled.output.gain.amount == pytest.approx(plain.output.gain.amount)
