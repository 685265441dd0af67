"""The manual's walk through a real week. It leaves that page's pictures in its temporary folder."""

from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.projects import CHECKOUT
from tests.system.processes import PATIENCE_SECONDS
from tests.test_manual import blocks, run_block
from tests.web.client import key, prices_in, reviewing

pytestmark = pytest.mark.system

PAGE = CHECKOUT / "docs" / "a-week.md"
WEEK, LAST_WEEK = "1992-07-30", "1992-10-08"


def test_the_walk_goes_as_the_page_says(datasets, browser, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RETAIL_PROJECT", raising=False)
    sales = pd.read_csv(datasets / "orange-juice" / "sales.csv.gz")
    sales[sales["date"] < WEEK].to_csv("export.csv", index=False)
    *to_the_plan, export, later_weeks = blocks(PAGE, "sh")
    for block in to_the_plan:
        run_block(block, monkeypatch)

    with reviewing(Path.cwd()) as tab, browser.new_context(viewport={"width": 1100, "height": 720}) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE_SECONDS * 200)
        expect.set_options(timeout=PATIENCE_SECONDS * 200)
        page.goto(Path("plans", WEEK, "report.html").resolve().as_uri())
        page.screenshot(path=tmp_path / "week-report.png")

        shown = tab.look()
        place, rejected = next((at, row) for at, row in enumerate(shown) if row["price"] != row["now"])
        page.goto(tab.url)
        row = page.locator("#list tbody tr").nth(place)
        row.press("Enter")
        expect(page.locator("#product .js-plotly-plot")).to_have_count(2)
        page.screenshot(path=tmp_path / "week-review.png")
        page.keyboard.press("Escape")
        row.press("r")
        expect(row).to_contain_text("Rejected")
        page.get_by_role("button", name="Approve the week").first.click()
        page.locator("#question input").press("Enter")
        expect(page.locator("#withdraw")).to_be_visible()

        run_block(export, monkeypatch)
        sent = prices_in(Path("exports", f"{WEEK}-plain.csv").read_bytes())
        approved = prices_in(Path("plans", WEEK, "approved", "prices.csv").read_bytes())
        assert sent and sent.items() <= approved.items() and approved[key(rejected)] == rejected["now"]

        sales[sales["date"] >= WEEK].to_csv("input/sales-later.csv", index=False)
        run_block(later_weeks, monkeypatch)
        page.goto(Path("plans", LAST_WEEK, "report.html").resolve().as_uri())
        page.locator("section#trial").screenshot(path=tmp_path / "week-trial.png")

    said = capsys.readouterr().out
    (tmp_path / "said.txt").write_text(said, encoding="utf-8")
    quoted = [line for block in blocks(PAGE, "text") for line in block.splitlines() if "retail-assets" not in line]
    assert [line for line in quoted if line not in said] == []
