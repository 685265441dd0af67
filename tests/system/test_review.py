"""The review page in a real browser."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.projects import command, plan_file, small_sales, write_project
from tests.system.processes import PATIENCE_SECONDS
from tests.web.client import key, prices_in, reviewing

pytestmark = pytest.mark.system

NAME = "<img src=x onerror=alert(1)> & {{ 7 * 7 }} </td>"


def test_a_merchant_rejects_edits_approves_and_downloads_by_keyboard_alone(browser, tmp_path):
    sales = small_sales()
    products = pd.DataFrame({"sku": sales["sku"].unique()}).assign(name=lambda rows: rows["sku"] + NAME)
    write_project(tmp_path, sales, "[review]\nrequire_approval = true", products=products)
    assert command(tmp_path, "run", "--only", "pricing", history=False) == 0
    plan = plan_file(tmp_path, "prices.csv").query("price != current_price")
    expect.set_options(timeout=PATIENCE_SECONDS * 200)
    with reviewing(tmp_path) as tab, browser.new_context(viewport={"width": 1400, "height": 900}) as context:
        rejected, typed, *_ = tab.look()
        price = round(typed["now"] + 0.02, 2)
        page, asked, errors = context.new_page(), [], []
        page.set_default_timeout(PATIENCE_SECONDS * 200)
        page.on("request", lambda request: asked.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        press, write, rows = page.keyboard.press, page.keyboard.type, page.locator("#list tbody tr")

        def retype(text):
            press("e")
            expect(page.locator(".price:focus")).to_be_visible()
            write(text)
            press("Enter")

        page.goto(tab.url)
        expect(rows).to_have_count(len(plan))
        expect(rows.first).to_contain_text(NAME)
        expect(page.get_by_role("button", name="Download prices")).to_be_disabled()
        press("/")
        press("ArrowDown")
        expect(rows.first).to_be_focused()
        press("Enter")
        expect(page.locator("#product .js-plotly-plot")).to_have_count(2)
        expect(page.locator("#product-name")).to_contain_text(NAME)
        press("Escape")
        press("r")
        expect(rows.nth(1)).to_be_focused()

        retype(f"{100 * price:.0f}")
        expect(page.locator("#question")).to_contain_text("far above what shoppers have paid")
        press("Escape")
        retype(str(price))
        expect(rows.nth(1)).to_contain_text("Your price")
        press("ArrowDown")
        press("r")
        expect(rows.nth(2)).to_contain_text("Rejected")
        press("u")
        expect(rows.nth(2)).not_to_contain_text("Rejected")
        page.screenshot(path=tmp_path / "review.png")

        while not page.locator("#approve:focus").count():
            press("Shift+Tab")
        press("Enter")
        expect(page.locator("#question input")).to_be_focused()
        write("Agreed")
        press("Enter")
        expect(page.locator("#download")).to_be_focused()
        press("Enter")
        while not page.locator("#export .main:focus").count():
            press("Tab")
        with page.expect_download() as download:
            press("Enter")

        wanted = {("", row.sku): row.price for row in plan.itertuples()} | {key(typed): price}
        del wanted[key(rejected)]
        assert prices_in(download.value.path().read_bytes()) == wanted
        assert tab.get("decisions")["rows"][0]["reason"] == "Agreed"
        assert not errors and not page.locator("img").count()
        assert all(url.removeprefix("blob:").startswith(tab.url) for url in asked)
