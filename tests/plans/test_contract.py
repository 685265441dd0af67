"""What holds for every plan in the list. The demo has the inputs of them all, so each does its whole work."""

import html
import json
import re
import subprocess
import sys
import zipfile
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import openpyxl
import pandas as pd
import pytest

from retail_assets import progress
from retail_assets.assets import build
from retail_assets.catalogue import stored as catalogues
from retail_assets.cli.results import show_week
from retail_assets.definitions import build_definitions
from retail_assets.plans import PLANS, PlanInputs
from retail_assets.plans.contract import in_order
from retail_assets.project import Project
from retail_assets.report import price_section
from retail_assets.report.week import PlannedWeek
from retail_assets.settings import Settings, manual
from retail_assets.warehouse import Output, Store, notes
from retail_assets.warehouse.tables import declared
from retail_assets.warehouse.tables.common import PRICE_COLUMNS
from retail_assets.wording import money
from tests.projects import RELEASED_PROJECT, STORED_WEEK, THIS_MONDAY, command, plan_file

each_plan = pytest.mark.parametrize("plan", PLANS, ids=lambda plan: plan.name)
each_price_setter = pytest.mark.parametrize("plan", [plan for plan in PLANS if plan.owner], ids=lambda plan: plan.name)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo, planned, with the tables that each weekly asset touched and wrote."""
    folder = tmp_path_factory.mktemp("demo")
    touched, written, running = defaultdict(set), defaultdict(set), []
    nodes = build_definitions(folder).resolve_asset_graph().asset_nodes
    parents = {node.key.path[-1]: {key.path[-1] for key in node.parent_keys} for node in nodes if node.is_partitioned}

    def watched(method, record):
        def watching(store, table, *arguments, **keywords):
            if running:
                record[running[-1]].add(table.name)
            return method(store, table, *arguments, **keywords)

        return watching

    @contextmanager
    def one_step(_address):
        catalogues._last.clear()
        yield
        running.clear()

    with pytest.MonkeyPatch.context() as patch:
        for method, record in (("path", touched), ("files", touched), ("replacing", written)):
            patch.setattr(Store, method, watched(getattr(Store, method), record))
        patch.setattr(build, "cluster", one_step)
        patch.setattr(progress, "report", lambda doing: running.append(doing) if doing in parents else None)
        assert command(folder, "demo") == 0
    return SimpleNamespace(folder=folder, touched=touched, written=written, parents=parents)


def as_written(plan, folder):
    project = Project(folder)
    note = notes.read(project.store, plan.asset, THIS_MONDAY)
    tables = {table: project.store.read(table, THIS_MONDAY) for table in plan.tables}
    return PlanInputs(THIS_MONDAY, project.settings, project.store, PLANS), Output(tables, note.summary, note.figures)


def test_no_two_plans_share_a_name_a_table_a_file_or_an_owner():
    for claims in (
        [plan.name for plan in PLANS],
        [table.name for plan in PLANS for table in plan.tables],
        ["prices.csv", "forecast.csv", "elasticities.csv", *(name for plan in PLANS for name in plan.files)],
        [plan.owner for plan in PLANS if plan.owner],
    ):
        assert len(claims) == len(set(claims))


@each_plan
def test_a_plan_has_its_settings_and_its_views(plan):
    assert plan.name in Settings.model_fields
    assert set(plan.tables) <= set(declared())
    assert plan.prices is None or plan.prices.columns[: len(PRICE_COLUMNS)] == PRICE_COLUMNS


def test_a_declaration_that_contradicts_itself_is_refused():
    first, second = PLANS[:2]
    with pytest.raises(ValueError, match="both owner and prices"):
        replace(first, owner=None)
    with pytest.raises(ValueError, match=f"add {second.asset} to its tables"):
        replace(first, files={"other.csv": second.tables[0]})


def test_the_code_location_loads_no_solver():
    script = "import sys, retail_assets.definitions; print(*sys.modules)"
    loaded = set(subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.split())
    assert "retail_assets.plans" in loaded
    assert not loaded & {"numba", "highspy", "pyomo", "cvxpy", "sklearn", *(f"retail_assets.{p.name}" for p in PLANS)}


@each_plan
def test_with_sales_alone_a_plan_is_made_or_says_what_to_add(plan, planned_once):
    _, written = as_written(plan, planned_once)
    if written.summary.status == "skipped":
        assert "Add" in written.summary.reason or "retail.toml" in written.summary.reason
        assert all(frame.empty for frame in written.tables.values())
    else:
        assert len(written.tables[plan.tables[0]])


@each_plan
def test_a_plan_writes_the_tables_that_it_declares(plan, demo):
    assert demo.written[plan.asset] - {"asset_notes"} == {table.name for table in plan.tables}


def test_every_edge_is_a_table_that_the_asset_reads(demo):
    writers = {table: asset for asset, tables in demo.written.items() for table in tables}
    writers["set_aside"] = "weekly_sales"
    read = {
        name: {writers.get(table, table) for table in demo.touched[name] - {"asset_notes", "input_notes"}} - {name}
        for name in demo.parents
    }
    # The demo has no trial, so that asset has nothing to read, and the report reads only its note.
    edges = demo.parents | {"trial": set(), "plan_report": demo.parents["plan_report"] - {"trial"}}
    for name in edges:
        assert read[name] == edges[name], name


@each_plan
def test_a_plans_gain_is_a_share_of_its_base_and_its_bound_holds(plan, demo):
    entry = plan_file(demo.folder, "summary.json")[plan.name]
    assert entry["status"] in ("optimal", "feasible")
    assert entry["objective"] <= entry["bound"]
    assert entry["gain_low"] <= entry["expected_gain"] <= entry["gain_high"]
    assert entry["gain_amount"] == pytest.approx(entry["expected_gain"] * entry["gain_base"])
    assert entry["gain_weeks"] >= 1
    assert "prices_held" not in entry


@each_plan
def test_a_plan_does_not_expect_to_lose_money(plan, demo):
    assert plan_file(demo.folder, "summary.json")[plan.name]["gain_amount"] > 0


@each_plan
def test_a_card_names_its_base_and_shows_the_money_of_its_table(plan, demo):
    entry = plan_file(demo.folder, "summary.json")[plan.name]
    week = PlannedWeek(Project(demo.folder), THIS_MONDAY, PLANS)
    page = html.unescape((demo.folder / "plans" / str(THIS_MONDAY) / "report.html").read_text(encoding="utf-8"))
    card = page.split(f'id="headline-{plan.name}"')[1].split("</article>")[0]
    amount, base = (money(entry[key], week.catalogue.currency) for key in ("gain_amount", "gain_base"))
    assert all(text in card for text in (f">{amount} more", plan.baseline, f"{base} of {plan.base}", plan.bound))

    products = price_section.by_product(week.prices_with_claimed_gain)
    section = plan.section(week) if plan.section else price_section.section(week, products)
    grids = [
        pd.DataFrame(block.data["rows"], columns=[field["key"] for field in block.data["fields"]])
        for block in section.blocks
        if block and block.kind == "grid"
    ]
    # A table of alternatives has the plan in its first row; any other adds up to it.
    shown = [rows["gain"].iloc[0] if "earned" in rows else rows["gain"].sum() for rows in grids if "gain" in rows]
    assert shown and shown == pytest.approx([entry["gain_amount"]] * len(shown), abs=0.05)


def test_every_output_opens_with_the_sum_of_the_gains(demo, capsys):
    summary, folder = plan_file(demo.folder, "summary.json"), demo.folder / "plans" / str(THIS_MONDAY)
    assert list(summary)[:2] == ["alarm", "total"]
    assert summary["total"]["gain_amount"] == pytest.approx(sum(summary[plan.name]["gain_amount"] for plan in PLANS))
    amount = f"{summary['total']['gain_amount']:,.0f} more"
    show_week(Project(demo.folder), THIS_MONDAY)
    assert amount in capsys.readouterr().out.splitlines()[0]
    assert amount in (folder / "report.html").read_text(encoding="utf-8").split('class="card"')[0]
    assert amount in openpyxl.load_workbook(folder / "plan.xlsx")["summary"]["C4"].value


def test_no_sentence_for_merchants_has_a_settings_key(demo, capsys):
    """A footnote may name one, and so may the column binding_rule."""
    folder = demo.folder / "plans" / str(THIS_MONDAY)
    show_week(Project(demo.folder), THIS_MONDAY)
    page = (folder / "report.html").read_text(encoding="utf-8")
    shown = re.sub(r"<style.*?</style>|<small.*?</small>|<script(?![^>]*json).*?</script>", "", page, flags=re.S)
    cells = [cell for sheet in openpyxl.load_workbook(folder / "plan.xlsx") for row in sheet.values for cell in row]
    texts = [*capsys.readouterr().out.splitlines(), *re.split(r'[<>"]', shown), *map(str, cells)]
    sentences = [text.partition("[retail.toml")[0] for text in texts if len(text.split()) > 3 and "." in text]
    keys = {key.name for part in manual.parts() for key in part.keys if "_" in key.name}
    assert {"max_drift", "reset_cost"} <= keys and len(sentences) > 100
    assert not [each for each in sentences if keys & set(re.findall(r"\w+", each))]


def test_the_starter_rules_hold_the_basket(demo):
    assert abs(plan_file(demo.folder, "summary.json")["pricing"]["price_level"]) <= 0.001


def test_plans_that_share_products_are_measured_one_after_the_other():
    names = [plan.name for plan in in_order(PLANS)]
    assert names[0] == "promotions" and set(names[1:3]) == {"markdown", "production"}
    assert names[3:] == ["pricing", "assortment", "replenishment"]


@each_plan
def test_the_audit_passes_the_plan_and_refuses_a_false_objective(plan, demo):
    inputs, written = as_written(plan, demo.folder)
    assert not plan.audit(inputs, written)
    assert plan.audit(inputs, replace(written, summary=replace(written.summary, objective=1.05 * written.objective)))


@each_price_setter
def test_the_audit_refuses_one_doubled_price(plan, demo):
    inputs, written = as_written(plan, demo.folder)
    prices = written.tables[plan.prices].copy()
    prices.loc[prices["owner"].eq(plan.owner).idxmax(), "price"] *= 2
    assert plan.audit(inputs, replace(written, tables={**written.tables, plan.prices: prices}))


@each_price_setter
def test_the_price_file_has_a_plans_prices_where_it_owns_them(plan, demo):
    _, written = as_written(plan, demo.folder)
    own, published = (
        set(rows.loc[rows["owner"] == plan.owner, ["sku", "price"]].round(4).itertuples(index=False))
        for rows in (written.tables[plan.prices], plan_file(demo.folder, "prices.csv"))
    )
    assert own == published != set()


@each_plan
def test_a_plan_reaches_the_files_the_workbook_and_the_report(plan, demo):
    _, written = as_written(plan, demo.folder)
    folder = demo.folder / "plans" / str(THIS_MONDAY)
    book = openpyxl.load_workbook(folder / "plan.xlsx", read_only=True)
    assert plan.title in [row[0] for row in book["summary"].values]
    for name, table in plan.files.items():
        rows = plan_file(demo.folder, name)
        assert list(rows.columns) == table.names
        assert len(rows) == len(written.tables[table])
        assert rows.empty or len(rows) == book[name.removesuffix(".csv")].max_row - 1
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert f'id="headline-{plan.name}"' in page
    assert f">{plan.title}</a>" in page


def test_the_files_keep_their_released_columns_and_the_summary_its_keys(demo):
    folder = zipfile.Path(RELEASED_PROJECT, f"plans/{STORED_WEEK}/")
    headers = {path.name: path.read_text().splitlines()[0] for path in folder.iterdir() if path.suffix == ".csv"}
    assert len(headers) == 7
    for name, header in headers.items():
        columns = header.split(",")
        assert list(plan_file(demo.folder, name).columns[: len(columns)]) == columns
    summary = plan_file(demo.folder, "summary.json")
    for name, entry in json.loads((folder / "summary.json").read_text()).items():
        assert name in summary
        assert not isinstance(entry, dict) or set(entry) <= set(summary[name]), name
