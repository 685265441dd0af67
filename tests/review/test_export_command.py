"""`export` on a stored plan that is partly wrong, as an older version's may be."""

import csv
import io
from datetime import date

import pandas as pd
import pytest

from retail_assets import ingest
from retail_assets.project import Project
from retail_assets.warehouse.tables.report import PLAN_REPORT
from tests.projects import WEEK, command, write_project

MONDAY = date(2024, 3, 4)
SOLD = [("MUG", "Mug", 23.99), ("BOWL", "Bowl", 4.99), ("JUG", "Jug", 4.99), ("=1+1", "Sum", 5.0)]
SOLD += [("TEE", "Tee - S", 10.0), ("TEE", "Tee - M", 10.0)]
PLAN = [("MUG", 23.99, 24.99), ("BOWL", 29.99, 32.0), ("JUG", 29.99, 29.99), ("=1+1", 5.0, 5.5), ("TEE", 10.0, 11.0)]
SHOPIFY = """Handle,Title,Option1 Name,Option1 Value,Variant SKU,Variant Price,Variant Compare At Price,Status
mug,Mug,Title,Default Title,MUG,26.99,,draft
jug,Jug,Title,Default Title,JUG,4.99,29.99,active
sum,Sum,Title,Default Title,=1+1,5.00,5.25,active
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    sales = pd.DataFrame(SOLD, columns=["sku", "name", "price"]).assign(units=3)
    days = pd.DataFrame({"date": pd.date_range(end=MONDAY - WEEK, periods=8, freq="7D")})
    project = Project(write_project(tmp_path_factory.mktemp("shop"), days.merge(sales, how="cross")))
    ingest.refresh_all(project)
    plan = pd.DataFrame(PLAN, columns=["sku", "current_price", "price"]).assign(store="", owner="pricing")
    project.store.write(PLAN_REPORT, plan.reindex(columns=PLAN_REPORT.names), MONDAY)
    promoted = plan[plan["sku"] == "JUG"].assign(price=3.99, owner="promotion")
    project.store.write(PLAN_REPORT, promoted.reindex(columns=PLAN_REPORT.names), MONDAY - WEEK)
    (project.root / "products.csv").write_text(SHOPIFY)
    return project.root


def exported(folder, tmp_path, *options):
    assert command(folder, "export", "--output", tmp_path / "out.csv", *options) == 0
    sent, left_out = (pd.read_csv(tmp_path / name, dtype="str") for name in ("out.csv", "out-left-out.csv"))
    return sent, left_out.set_index("sku")["reason"]


def test_neither_a_move_from_a_price_never_paid_nor_a_return_to_one_is_sent(folder, tmp_path, capsys):
    sent, left_out = exported(folder, tmp_path)
    assert list(sent["sku"]) == ["MUG", "'=1+1", "TEE"]
    assert list(left_out.index) == ["BOWL", "JUG"]
    assert "BOWL: The planned price of 32.00 is far above" in capsys.readouterr().out


def test_rows_that_disagree_with_the_shop_are_held_unless_told_otherwise(folder, tmp_path, capsys):
    options = "--format", "shopify", "--shopify-products", folder / "products.csv"
    sent, left_out = exported(folder, tmp_path, *options)
    assert sent[["Variant SKU", "Variant Price"]].to_numpy().tolist() == [["=1+1", "5.50"]]
    assert left_out["MUG"].startswith("The shop charges 26.99, not 23.99")
    said = capsys.readouterr().out
    assert "reaches the struck-out price of 1 product (=1+1)" in said and "without opening it in a spreadsheet" in said

    sent, left_out = exported(folder, tmp_path, *options, "--ignore-shop-prices")
    assert sent[["Variant Price", "Status"]].to_numpy().tolist() == [["24.99", "draft"], ["5.50", "active"]]
    assert list(left_out.index) == ["BOWL", "JUG", "TEE"]


def test_variations_under_one_sku_are_named_without_the_shops_export(folder, tmp_path):
    sent, left_out = exported(folder, tmp_path, "--format", "woocommerce")
    assert list(sent["SKU"]) == ["MUG", "=1+1"]
    assert "--woocommerce-products" in left_out["TEE"]


def test_a_query_prints_no_formula(folder, capsys):
    assert command(folder, "sql", "--csv", """SELECT sku AS "=x", -price FROM plan_report WHERE price = 5.5""") == 0
    header, row = csv.reader(io.StringIO(capsys.readouterr().out))
    assert (header[0], row) == ("'=x", ["'=1+1", "-5.5"])


def test_a_code_copied_from_our_own_file_is_read_as_the_true_one(folder, tmp_path):
    exported(folder, tmp_path)
    assert list(ingest.read_price_list(Project(folder), tmp_path / "out.csv")["sku"]) == ["MUG", "=1+1", "TEE"]
