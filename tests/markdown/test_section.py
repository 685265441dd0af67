import pandas as pd
import pytest

from retail_assets.report.markdown_section import _overview

WEEKS = pd.date_range("2026-03-02", periods=3, freq="7D")


def part(sku, stock, prices, left):
    """A product whose two stores share its stock and its prices."""
    articles = pd.DataFrame({"store": ["a", "b"], "sku": sku, "stocked_at": ""})
    weeks = pd.DataFrame({"date": WEEKS[: len(prices)], "price": prices, "stock_left": left, "delivered": 0.0})
    paths = articles.merge(weeks.assign(discount=1 - weeks["price"] / 10), how="cross")
    articles = articles.assign(stock=stock, full_price=10.0, current_discount=0.0, exit_date=weeks["date"].max())
    return paths, articles, pd.Series({sku: 2})


def test_the_parts_of_a_plan_add_up_to_what_the_report_shows():
    shown = _overview(part("hat", 50, [8.0, 5.0], [30, 5])) + _overview(part("coat", 90, [9.0, 9.0, 7.0], [60, 40, 0]))
    assert shown.now[["sku", "price", "stores"]].to_numpy().tolist() == [
        ["coat", 9, "All stores"],
        ["hat", 8, "All stores"],
    ]
    assert shown.later[["sku", "was"]].to_numpy().tolist() == [["hat", 8], ["coat", 9]]
    assert list(shown.weeks["changes"]) == [4, 2, 2]
    assert list(shown.weeks["falls"]) == pytest.approx([50, 45, 40])
    assert pd.concat(shown.products)["left"].to_dict() == {"hat": 5, "coat": 0}
