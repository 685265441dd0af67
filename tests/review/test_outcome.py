import pandas as pd
import pytest

from retail_assets.review.outcome import judge
from retail_assets.warehouse.tables.review import OUTCOME

STORES = list("abcdefg")
PRICES = pd.DataFrame({"store": ["", "g"], "price": [5.49, 4.99], "owner": ["pricing", "control"]}).assign(
    sku="tea", name="Tea", category="drinks", current_price=4.99, cost=3.0
)
FORECAST = pd.DataFrame(
    {"store": STORES, "sku": "tea", "price": [5.49] * 6 + [4.99], "units": 10.0, "low": 7.0, "high": 13.0}
)
SALES = pd.DataFrame(
    [
        ("a", 8, 5.47, 9),
        ("b", 30, 4.99, 9),
        ("c", 50, 3.99, 9),
        ("d", 0, 4.99, 9),
        ("f", 2, 5.49, 0),
        ("g", 12, 4.99, 9),
    ],
    columns=["store", "units", "price", "stock"],
).assign(sku="tea")


def test_each_store_is_judged_by_what_it_charged():
    table = judge(PRICES, FORECAST, SALES).tables[OUTCOME]
    verdicts = ["as planned", "old price", "other price", "nothing sold", "not recorded", "as planned", "as planned"]
    assert table["verdict"].tolist() == verdicts
    assert table["changed"].tolist() == [True] * 6 + [False]
    assert table["profit"][0] == pytest.approx(8 * 2.47)
    assert OUTCOME.to_arrow(table).num_rows == 7


def test_the_forecast_is_not_blamed_for_other_prices_or_empty_shelves():
    output = judge(PRICES, FORECAST, SALES)
    wanted = {
        "changes_seen": 4,
        "share_charged": 0.5,
        "rows_judged": 3,
        "wape": 14 / 20,
        "bias": 0.5,
        "coverage": 2 / 3,
    }
    assert {name: output.figures[name] for name in wanted} == pytest.approx(wanted)
    assert "2 of 4" in output.warnings[0]


def test_a_change_of_one_cent_that_was_not_made_is_noticed():
    output = judge(PRICES.assign(price=5.0), FORECAST.assign(price=5.0), SALES.assign(price=4.99))
    assert output.figures["changes_charged"] == 0


def test_a_bulk_discount_does_not_hide_the_shelf_price():
    output = judge(PRICES, FORECAST, SALES.assign(price=4.2, shelf_price=5.49))
    assert output.figures["share_charged"] == 1
    assert not output.warnings


def test_a_week_with_no_rows_for_the_plan_claims_nothing():
    figures = judge(PRICES, FORECAST, SALES.assign(sku="other")).figures
    assert figures["wape"] is figures["share_charged"] is None


def test_profit_is_net_of_the_tax_that_the_plan_was_issued_with():
    table = judge(PRICES, FORECAST.assign(tax_rate=[0.25] + [None] * 6), SALES).tables[OUTCOME]
    assert table["profit"][:2].tolist() == pytest.approx([8 * (5.47 * 0.8 - 3), 30 * (4.99 - 3)])
    assert table["expected_profit"][0] == pytest.approx(10 * (5.49 * 0.8 - 3))
    assert table["verdict"][0] == "as planned"
