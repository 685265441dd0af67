"""What stands between the plans and the merchant: the last gate, and the demand model's alarm."""

import shutil
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

from retail_assets.cli.results import show_week
from retail_assets.plans import PLANS
from retail_assets.project import Project
from retail_assets.report.publish import publish
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse import notes
from retail_assets.warehouse.tables.inputs import RAW_SALES
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from retail_assets.warehouse.tables.report import ISSUED_FORECAST, ISSUED_PRICES
from tests.projects import RELEASED_PROJECT, STORED_WEEK, plan_file


@pytest.fixture
def project(tmp_path):
    """Every plan is made, and no price has been issued."""
    shutil.unpack_archive(RELEASED_PROJECT, tmp_path)
    shutil.rmtree(tmp_path / "warehouse" / ISSUED_PRICES.name)
    return Project(tmp_path)


def read(project, name):
    return plan_file(project.root, name, STORED_WEEK)


def publish_as_if_paid_a_tenth(project, skus):
    """The sales lines now disagree with the price that the plans took for today's."""
    (path,) = project.store.files(RAW_SALES)
    lines = project.store.read(RAW_SALES, path.stem)
    lines.loc[lines["sku"].isin(skus), "price"] /= 10
    project.store.write(RAW_SALES, lines, path.stem)
    return publish(PlannedWeek(project, STORED_WEEK, PLANS))


def moved(prices, owner):
    return prices[(prices["owner"] == owner) & (prices["price"] != prices["current_price"])]


def test_a_price_far_from_what_was_paid_is_held_everywhere_and_its_gain_is_not_claimed(project):
    before, claimed = read(project, "prices.csv"), read(project, "summary.json")
    moves = moved(project.store.read(PRICE_PLAN, STORED_WEEK), "pricing")
    sku = moves.loc[moves["gain"].idxmax(), "sku"]
    output = publish_as_if_paid_a_tenth(project, [sku])

    prices, summary = read(project, "prices.csv"), read(project, "summary.json")
    ours, today = prices["sku"] == sku, set(before.loc[before["sku"] == sku, "current_price"])
    pd.testing.assert_frame_equal(prices[~ours], before[~ours])
    assert prices.loc[ours, "reason"].str.match("Held: .* far above what shoppers have paid").all()
    sheet = pd.read_excel(project.plans / str(STORED_WEEK) / "plan.xlsx", "prices", dtype={"sku": str})
    for rows in (prices, sheet, output.tables[ISSUED_PRICES], output.tables[ISSUED_FORECAST]):
        assert set(rows.loc[rows["sku"] == sku, "price"]) == today
    assert sku in summary["warnings"][0]
    left = claimed["pricing"]["gain_amount"] - moves.loc[moves["sku"] == sku, "gain"].sum()
    assert summary["pricing"]["gain_amount"] == pytest.approx(left)
    assert summary["pricing"]["gain_high"] < claimed["pricing"]["gain_high"]
    assert summary["markdown"].items() >= claimed["markdown"].items()


def test_with_every_move_held_no_gain_is_left(project):
    publish_as_if_paid_a_tenth(project, moved(read(project, "prices.csv"), "pricing")["sku"])
    assert read(project, "summary.json")["pricing"]["gain_amount"] == pytest.approx(0, abs=1e-6)


def test_a_plan_that_cannot_say_what_a_held_price_was_worth_claims_nothing(project, capsys):
    sku = moved(read(project, "prices.csv"), "markdown")["sku"].iloc[0]
    publish_as_if_paid_a_tenth(project, [sku])
    entry = read(project, "summary.json")["markdown"]
    assert [entry[key] for key in ("expected_gain", "gain_low", "gain_high", "gain_amount")] == [None] * 4
    assert sku not in set(moved(read(project, "prices.csv"), "markdown")["sku"])
    show_week(project, STORED_WEEK)
    assert "Markdowns: no gain is claimed" in capsys.readouterr().out


def test_a_held_price_reaches_the_shop_through_no_other_file(project):
    before = {name: read(project, name) for name in ("prices.csv", "markdowns.csv", "orders.csv")}
    rows = [moved(before["prices.csv"], owner).iloc[0] for owner in ("markdown", "production")]
    publish_as_if_paid_a_tenth(project, [row["sku"] for row in rows])
    for row, name in zip([*rows, rows[1]], ("markdowns.csv", "orders.csv", "markdown_policy.csv"), strict=True):
        written = read(project, name).query("sku == @row.sku")
        written = (
            written[written["store"] == row["store"]] if "store" in written and pd.notna(row["store"]) else written
        )
        assert set(written.filter(["price", "first_price"]).to_numpy().ravel()) == {row["current_price"]}, name
    for row, name in zip(rows, ("markdowns.csv", "orders.csv"), strict=True):
        others = (frame[frame["sku"] != row["sku"]][["sku", "price"]] for frame in (before[name], read(project, name)))
        pd.testing.assert_frame_equal(*others)


def test_the_workbook_shows_money_in_its_currency(project):
    project.settings_file.write_text(f'currency = "EUR"\n{project.settings_file.read_text()}')
    publish(PlannedWeek(project, STORED_WEEK, PLANS))
    book = openpyxl.load_workbook(project.plans / str(STORED_WEEK) / "plan.xlsx")
    formats = {head.value: cell.number_format.replace("\\", "") for head, cell in book["orders"].iter_cols(max_row=2)}
    assert formats["price"] == formats["expected_profit"] == "EUR #,##0.00" != formats["quantity"]
    assert "about EUR " in book["summary"]["C4"].value


def test_the_models_alarm_is_said_first_and_once(project, capsys):
    alarm = "The model failed its test."
    note = notes.read(project.store, "demand_model", STORED_WEEK)
    raised = replace(note, figures={**note.figures, "alarm": alarm}, warnings=(alarm,))
    notes.write(project.store, "demand_model", STORED_WEEK, raised)
    publish(PlannedWeek(project, STORED_WEEK, PLANS))
    show_week(project, STORED_WEEK)

    printed, folder = capsys.readouterr().out, project.plans / str(STORED_WEEK)
    assert printed.startswith(alarm) and printed.count(alarm) == 1
    summary = read(project, "summary.json")
    assert next(iter(summary.values())) == summary["warnings"][0] == alarm
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.index(alarm) < page.index('class="card"') and page.count(alarm) == 1
    assert openpyxl.load_workbook(folder / "plan.xlsx")["summary"]["A2"].value == alarm
