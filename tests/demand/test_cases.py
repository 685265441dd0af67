"""Histories that once fooled the model, run as a new user would run them."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.demand.markets import START, history
from tests.projects import command, write_project

CASES = Path(__file__).parent / "cases"

pytestmark = pytest.mark.system


def ran(folder):
    assert command(folder, "run") == 0
    (week,) = (path.parent for path in folder.glob("plans/*/summary.json"))
    return week, json.loads((week / "summary.json").read_text(encoding="utf-8"))


def case(folder, name, settings=""):
    (folder / "input").mkdir()
    shutil.copy(CASES / name, folder / "input" / "sales.csv")
    (folder / "retail.toml").write_text(settings, encoding="utf-8")
    return ran(folder)


def test_a_rare_sale_at_a_deep_discount_is_not_taken_for_its_effect(tmp_path):
    week, summary = case(tmp_path, "slow-sellers.csv")
    forecast, prices = pd.read_csv(week / "forecast.csv", index_col="sku"), pd.read_csv(week / "prices.csv")
    assert 0.03 < forecast.loc["RARE", "units"] < 0.12
    assert forecast["units"].sum() == pytest.approx(
        pd.read_csv(CASES / "slow-sellers.csv")["units"].sum() / 208, rel=0.2
    )
    assert (prices["price"] == prices["current_price"]).all() and summary["alarm"] is None


def test_slow_sellers_that_a_short_history_leaves_out_are_held_too(tmp_path):
    week, _ = case(tmp_path, "slow-sellers.csv", "[demand]\nhistory_weeks = 30\n")
    prices = pd.read_csv(week / "prices.csv")
    left_out = prices[~prices["sku"].isin(pd.read_csv(week / "elasticities.csv")["sku"])]
    assert left_out["reason"].str.contains("sells too seldom").sum() > 50
    assert (prices["price"] == prices["current_price"]).all()


def test_a_dead_product_is_named_and_not_ordered(tmp_path):
    week, summary = case(tmp_path, "dead-product.csv", '[production]\ncategories = ["gifts"]\n')
    forecast, orders = (pd.read_csv(week / name, index_col="sku") for name in ("forecast.csv", "orders.csv"))
    assert forecast.loc["DEAD", "units"] < 0.1 and forecast["units"].drop("DEAD").min() > 40
    assert orders["quantity"].get("DEAD", 0) == 0 < orders["quantity"].sum()
    assert any(warning.startswith("Stopped selling: DEAD.") for warning in summary["warnings"])


def test_a_failed_test_is_said_first_and_moves_no_price(tmp_path, capsys):
    sales = history(deals=0.0).drop(columns="true_mean").assign(category="tea", cost=1.9)
    sales["units"] //= 1 + 4 * (sales["date"] >= START + pd.Timedelta(weeks=36))
    week, summary = ran(write_project(tmp_path, sales))
    prices, printed = pd.read_csv(week / "prices.csv"), " ".join(capsys.readouterr().out.split())
    assert "failed their test in tea" in summary["alarm"] and summary["warnings"][0] == summary["alarm"]
    assert printed.index("failed their test") < printed.index("Keep every regular price")
    assert "failed their test in tea" in (week / "report.html").read_text(encoding="utf-8")
    assert (prices["price"] == prices["current_price"]).all() and prices["reason"].str.contains("failed").all()
