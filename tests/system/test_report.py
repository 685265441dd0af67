"""The report in a real browser, with the network off."""

from datetime import date

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from retail_assets.review.impact import chart, measure
from retail_assets.simulate.demo import write_demo
from tests.projects import THIS_MONDAY, command, plan_file
from tests.review.test_impact import NORTH, START, shops

pytestmark = pytest.mark.system

AWKWARD = [
    "</script><img src=x onerror=\"document.title=1\"> & 'co'",
    '=HYPERLINK("x")',
    "{=1+1}",
    "<b>a/b\\c</b> %{x}",
]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo, with awkward names in every category."""
    folder = tmp_path_factory.mktemp("demo")
    write_demo(folder, date.today())
    products = pd.read_csv(folder / "input" / "products.csv", dtype=str)
    place = products.groupby("category").cumcount()
    products["name"] = place.map(dict(enumerate(AWKWARD))).fillna(products["name"])
    products.to_csv(folder / "input" / "products.csv", index=False)
    assert command(folder, "run") == 0
    return folder


@pytest.fixture
def offline(browser):
    context, errors = browser.new_context(offline=True), []
    page = context.new_page()
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("request", lambda request: request.url.startswith("http") and errors.append(request.url))
    yield page
    context.close()
    assert errors == []


@pytest.fixture
def page(offline, demo):
    offline.goto((demo / "plans" / str(THIS_MONDAY) / "report.html").as_uri())
    return offline


def price_grid(page):
    return page.get_by_role("group", name="All products")


def test_the_first_screen_gives_the_summarys_gain(page, demo):
    pricing = plan_file(demo, "summary.json")["pricing"]
    for figure in ("expected_gain", "gain_low", "gain_high"):
        expect(page.locator("#headline-pricing")).to_contain_text(f"{pricing[figure]:+z.1%}")
    expect(page.locator("#headline-pricing")).to_be_in_viewport()


def test_a_product_found_by_keyboard_shows_the_numbers_of_the_csv_file(page, demo):
    prices = plan_file(demo, "prices.csv")
    row = prices[prices["store"].isna() & (prices["price"] != prices["current_price"])].iloc[-1]
    price_grid(page).get_by_role("searchbox").fill(f"{row['sku']} {row['category']}")
    price_grid(page).locator(f"button[data-sku='{row['sku']}']").focus()
    page.keyboard.press("Enter")
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text(row["reason"])
    expect(dialog.locator(".js-plotly-plot")).to_have_count(4)
    shown = [float(text.replace(",", "")) for text in dialog.locator("td.figure").all_inner_texts()]
    assert shown[:3] == pytest.approx(list(row[["current_price", "price", "cost"]]), abs=0.0051)
    assert shown[3:] == pytest.approx(list(row[["expected_units", "expected_profit"]]), abs=0.051)
    page.keyboard.press("Escape")
    expect(dialog).to_be_hidden()


def test_filtering_and_sorting_agree_with_the_csv_file(page, demo):
    coffee = plan_file(demo, "prices.csv").query("category == 'Coffee'").groupby("sku")["expected_units"].sum()
    grid = price_grid(page)
    grid.get_by_label("Category").select_option("Coffee")
    grid.get_by_role("button", name="Units", exact=True).click()
    listed = [button.get_attribute("data-sku") for button in grid.locator("button.product").all()]
    assert listed == coffee.sort_values().index.tolist()


def test_shelves_are_drawn_to_scale(page, demo):
    facings = plan_file(demo, "facings.csv").sort_values(["store", "category"])
    page.get_by_label("Fixture", exact=True).select_option("{category}, {store}".format(**facings.iloc[-1]))
    fixture = facings[(facings[["store", "category"]] == facings.iloc[-1][["store", "category"]]).all(axis=1)]
    expect(page.locator(".shelves h4").last).to_contain_text(fixture["store"].iloc[0])
    outlines = page.get_by_role("img", name="Planned").locator("rect[fill=none]").all()
    drawn = sorted(float(outline.get_attribute("width")) for outline in outlines)
    taken = sorted((fixture["facings"] * fixture["width"])[fixture["facings"] > 0])
    assert drawn == pytest.approx([length * drawn[0] / taken[0] for length in taken], rel=1e-3)


def test_names_stay_text_in_the_page_and_the_spreadsheet(page, demo):
    price_grid(page).get_by_role("searchbox").fill("onerror")
    expect(price_grid(page).locator("button.product").first).to_have_text(AWKWARD[0])
    assert page.locator("img").count() == 0
    assert page.title().startswith("Plan for the week")
    book = openpyxl.load_workbook(demo / "plans" / str(THIS_MONDAY) / "plan.xlsx")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    sheet = pd.DataFrame(list(book["prices"].values)[1:], columns=next(book["prices"].values))
    prices = plan_file(demo, "prices.csv")
    assert set(AWKWARD) <= set(sheet["name"])
    assert sorted(zip(sheet["sku"], sheet["price"].round(4), strict=True)) == sorted(
        zip(prices["sku"], prices["price"], strict=True)
    )


def test_a_phone_needs_no_sideways_scrolling_and_a_print_has_every_product(page, demo):
    page.set_viewport_size({"width": 375, "height": 700})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(price_grid(page).locator("tbody tr")).to_have_count(plan_file(demo, "prices.csv")["sku"].nunique())


def test_the_impact_chart_draws_the_sales_that_were_measured(offline, tmp_path):
    sales = shops(lift=1.2)
    (tmp_path / "impact.html").write_text(chart.page(measure(sales, START, NORTH)), encoding="utf-8")
    offline.goto((tmp_path / "impact.html").as_uri())
    expect(offline.locator(".js-plotly-plot")).to_have_count(6)
    drawn = offline.locator("#units-weekly").evaluate("plot => plot.data.find(line => line.name === 'Actual').y")
    assert drawn == pytest.approx(sales[sales["store"].isin(NORTH.stores)].groupby("date")["units"].sum().tolist())
