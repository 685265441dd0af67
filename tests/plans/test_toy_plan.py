"""A new plan needs its declaration and a place in the list, and nothing else."""

from dataclasses import replace

import dagster as dg
import openpyxl
import pytest

from retail_assets.definitions import build_definitions
from retail_assets.gain import Gain
from retail_assets.plans import PLANS, Plan
from retail_assets.report.blocks import PRODUCT, Field, ReportSection, grid
from retail_assets.warehouse import Column, Output, Summary, Table
from retail_assets.warehouse.tables.common import SKU
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from tests.projects import THIS_MONDAY, WEEK, command, plan_file

LABEL_PLAN = Table("label_plan", "One row per product.", (SKU, Column("labels", "integer", "Labels to print")))


def make(inputs):
    """One row per product with a new price: a label for each of its stores."""
    prices, listings = inputs.read(PRICE_PLAN), inputs.catalogue.listings
    repriced = listings[listings["sku"].isin(prices.loc[prices["price"] != prices["current_price"], "sku"])]
    labels = repriced.groupby("sku").size().reset_index(name="labels")
    gain = Gain(amount=30, base=400, weeks=2, interval=(10, 50), probability=0.9)
    return Output(
        {LABEL_PLAN: labels}, Summary(status="optimal"), warnings=("Check the ink. [retail.toml: ink]",), gain=gain
    )


def labels_are_needed(inputs, written):
    """Every row asks for a label."""
    return [f"{sku} needs no label" for sku in written.tables[LABEL_PLAN].query("labels < 1")["sku"]]


def section(week):
    rows = week.table(LABELS.asset, LABEL_PLAN)
    return ReportSection("labels", "Labels", "", [grid("To print", rows, [PRODUCT, Field("labels", "Labels")])])


LABELS = Plan(
    name="labels",
    title="Labels",
    tables=(LABEL_PLAN,),
    reads=(PRICE_PLAN,),
    make=make,
    audit=labels_are_needed,
    files={"labels.csv": LABEL_PLAN},
    headline=lambda week: f"Print {week.table(LABELS.asset, LABEL_PLAN)['labels'].sum()} labels.",
    section=section,
)


@pytest.fixture(autouse=True)
def listed():
    PLANS.append(LABELS)
    yield
    PLANS.pop()


def test_it_is_in_the_graph_with_its_check(tmp_path):
    definitions, key = build_definitions(tmp_path), dg.AssetKey("label_plan")
    graph = definitions.resolve_asset_graph()
    assert dg.AssetKey("price_plan") in graph.get(key).parent_keys
    assert graph.get(key).child_keys == {dg.AssetKey("plan_report")}
    assert graph.get_check_spec(dg.AssetCheckKey(key, "labels_are_needed")).blocking
    assert key in definitions.resolve_job_def("weekly_plan").asset_layer.executable_asset_keys


def test_it_reaches_the_terminal_the_summary_the_files_the_workbook_and_the_report(planned, capsys):
    assert command(planned, "run", "--only", "labels", history=False) == 0
    prices, labels = plan_file(planned, "prices.csv"), plan_file(planned, "labels.csv")
    repriced = sorted(set(prices.loc[prices["price"] != prices["current_price"], "sku"]))
    assert labels["sku"].tolist() == repriced != []
    action = f"Print {2 * len(repriced)} labels."

    summary = plan_file(planned, "summary.json")
    stated = {"expected_gain": 0.075, "gain_low": 0.025, "gain_high": 0.125, "gain_amount": 30, "gain_base": 400}
    assert stated.items() <= summary["labels"].items()
    assert "Check the ink. [retail.toml: ink]" in summary["warnings"]
    assert action in capsys.readouterr().out

    folder = planned / "plans" / str(THIS_MONDAY)
    book = openpyxl.load_workbook(folder / "plan.xlsx")
    assert [sku for sku, _ in book["labels"].values] == ["sku", *repriced]
    earns = "30.00 more over 2 weeks (+7.5%). 90% range: 10.00 to 50.00 (+2.5% to +12.5%)"
    assert ("Labels", action, earns) in [row[:3] for row in book["summary"].values]
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in (action, "30.00 more over 2 weeks", '<section id="labels">', "To print"))
    assert "Check the ink. <small>retail.toml: ink</small>" in page


def test_an_earlier_plan_that_was_left_out_changes_nothing(planned):
    week = THIS_MONDAY - WEEK
    assert command(planned, "run", "--week", week, "--only", "labels", history=False) == 0
    assert plan_file(planned, "summary.json", week)["pricing"]["status"] == "skipped"
    assert plan_file(planned, "labels.csv", week).empty


def test_it_is_out_of_date_once_an_earlier_plan_changes_and_until_it_is_made_again(planned):
    def summary_after(only):
        assert command(planned, "run", "--only", only, history=False) == 0
        return plan_file(planned, "summary.json")

    assert summary_after("labels")["total"]["plans"] == ["pricing", "labels"]
    assert "out_of_date" not in summary_after("pricing")["labels"]
    (planned / "retail.toml").write_text("[pricing]\nmax_change = 0.03\n")
    summary = summary_after("pricing")
    assert summary["labels"]["out_of_date"] and summary["labels"]["gain_amount"] is None
    assert summary["total"]["gain_amount"] == summary["pricing"]["gain_amount"]
    assert summary["warnings"][0].startswith("Do not use the labels")
    assert "Out of date: plan the week again" in (planned / "plans" / str(THIS_MONDAY) / "report.html").read_text(
        "utf-8"
    )
    assert summary_after("labels")["total"]["plans"] == ["pricing", "labels"]


def test_its_failed_check_stops_the_files(planned, capsys):
    def make_none(inputs):
        return Output({LABEL_PLAN: make(inputs).tables[LABEL_PLAN].assign(labels=0)}, Summary(status="optimal"))

    PLANS[-1] = replace(LABELS, make=make_none)
    assert command(planned, "run", "--only", "labels", history=False) == 1
    assert "labels_are_needed failed" in capsys.readouterr().err
    assert not list(planned.rglob("labels.csv"))
