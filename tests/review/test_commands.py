"""One small retailer's week: planned, questioned, exported, sold, replanned and judged."""

import json
import shutil
import subprocess
import sys
from datetime import timedelta

import pandas as pd
import pytest
from typer.testing import CliRunner

from retail_assets.cli import app
from retail_assets.errors import InputError
from retail_assets.project import Project
from retail_assets.simulate import simulate
from retail_assets.warehouse.tables.review import OUTCOME

SETTINGS = '[impact]\ncontrol_stores = ["S03"]\n'


def command(folder, *arguments):
    result = CliRunner().invoke(app, [*map(str, arguments), "--project", str(folder)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def prices_of(folder, week):
    return pd.read_csv(folder / "plans" / str(week) / "prices.csv", dtype={"store": "str"}).fillna({"store": ""})


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    folder, market = (
        tmp_path_factory.mktemp("planned"),
        simulate(stores=3, products=6, categories=2, weeks=60, units=80),
    )
    (folder / "input").mkdir()
    market.sales.drop(columns="stock").to_csv(folder / "input" / "sales.csv", index=False)
    (folder / "retail.toml").write_text(SETTINGS)
    command(folder, "run", "--only", "pricing")
    return folder, market


def test_whatif_agrees_with_the_plan_and_changes_no_file(planned):
    folder, market = planned
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    found = json.loads(command(folder, "whatif", "--set", "max_change=0", "--rules", "--json"))
    assert found["plan"]["units"] == pytest.approx(prices_of(folder, market.week)["expected_units"].sum(), rel=0.01)
    assert found["what_if"]["profit"] == pytest.approx(found["today"]["profit"])
    assert found["rules"][0]["rule"].startswith("max_change")
    assert found["rules"][0]["cost"] > 0
    assert "Effects on other products" in command(folder, "whatif", "--price", "P001=+5%", "--cost", "C2=+3%")
    assert before == {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.system
def test_whatif_does_not_load_dagster(planned):
    script = (
        "import sys; from retail_assets.cli import app; app(sys.argv[1:], standalone_mode=False); "
        "sys.exit('dagster' in sys.modules)"
    )
    arguments = ["whatif", "--category", "C1=+5%", "--project", planned[0]]
    assert subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, check=False).returncode == 0


def test_the_export_has_the_prices_that_differ_in_prices_csv(planned, tmp_path):
    folder, market = planned
    command(folder, "export", "--format", "woocommerce", "--output", tmp_path / "shop.csv")
    moved = prices_of(folder, market.week).query("price != current_price")
    assert len(moved)
    exported = pd.read_csv(tmp_path / "shop.csv")
    assert dict(exported[["SKU", "Regular price"]].to_numpy()) == dict(moved[["sku", "price"]].to_numpy())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["export", "--week", "2020-01-01"], "no plan for the week"),
        (["export", "--store", "S9"], "no such store"),
        (["export", "--output", "input/sales.csv"], "among the files"),
        (["export", "--format", "shopify", "--shopify-products", "absent.csv"], "cannot be read"),
        (["whatif"], "Ask something"),
        (["impact"], "no sales from"),
        (["impact", "--from", "2023-02-01"], "Too little history"),
    ],
)
def test_what_cannot_be_done_is_refused(planned, monkeypatch, arguments, message):
    monkeypatch.chdir(planned[0])
    with pytest.raises(InputError, match=message):
        command(planned[0], *arguments)


@pytest.mark.system
def test_the_plan_is_judged_as_first_issued_and_its_impact_is_measured(planned, tmp_path):
    folder, market = shutil.copytree(planned[0], tmp_path / "copy"), planned[1].copy()
    week, first = market.week, prices_of(folder, market.week)
    (folder / "retail.toml").write_text(SETTINGS + "[pricing]\nmax_change = 0.0\n")
    command(folder, "run", "--only", "pricing")
    assert prices_of(folder, week).query("price != current_price").empty
    sold = market.sell(first[first["store"] != "S02"])
    sold.to_csv(folder / "input" / "sales-2.csv", index=False)
    command(folder, "run")

    outcome = Project(folder).store.read(OUTCOME, week)
    changes = outcome[outcome["changed"]]
    assert dict(changes[["store", "verdict"]].to_numpy()) == {"S01": "as planned", "S02": "old price"}
    assert len(changes) == (first["price"] != first["current_price"]).sum()
    assert outcome["units"].tolist() == sold["units"].tolist()

    impact = json.loads(command(folder, "impact", "--to", week + timedelta(days=3), "--json"))
    treated = sold[sold["store"] != "S03"]
    assert (impact["from"], impact["weeks_after"], impact["warnings"]) == (str(week), 1, [])
    assert impact["profit"]["actual"] == pytest.approx(
        (treated["price"] - treated["cost"]) @ treated["units"], rel=1e-4
    )
    assert "<script src" not in (folder / "impact" / f"{week}.html").read_text(encoding="utf-8")
    assert "not untouched" in command(folder, "impact", "--store", "S02", "--control-store", "S01")
