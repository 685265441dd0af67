"""Made-up files modelled on public exports, each of which stands for a way to misread a shop."""

import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from retail_assets.cli import app
from retail_assets.errors import InputError
from tests.ingest.shop import csv, day, records, steady, week

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def case(shop):
    def put(name):
        shop.put((CASES / name).read_bytes(), f"sales-{name}")
        return shop

    return put


@pytest.mark.parametrize(
    ("name", "prices", "units"),
    [
        ("standing-compare-at.csv", {"BOWL": 4.99, "LEAD": 12, "RAMP": 149}, 518),
        ("one-odd-week.csv", {"CUT": 7, "DEALS": 7.99, "NOISY": 6.99, "SPIKE": 6.99, "STEADY": 6.99}, 26_676),
        ("amazon-line-totals.txt", {"MUG-1": 12, "PEN-2": 3}, 244),
        ("net-of-tax-report.csv", {"KETTLE": 47.99, "MUG": 23.99}, 1_165),
        ("order-discounts.csv", {"MUG": 20, "TEE-S": 25}, 308),
        ("unpaid-orders.csv", {"MUG-1": 12}, 104),
        ("etsy-blank-sku.csv", {"Fern print": 3.25, "Moon sticker": 3.25}, 42),
        ("year-month-day.csv", {"A": 4.99, "B": 4.99}, 3_640),
        ("one-product.csv", {"one-product": 1.29}, 938),
        ("unknown-units-header.csv", {"A": 9.99}, 245),
    ],
)
def test_each_gives_one_row_a_product_at_its_shelf_price(case, name, prices, units):
    shop = case(name)
    listings = shop.listings()
    assert list(listings["price"].items()) == list(prices.items()) and (listings["doubt"] == "").all()
    assert shop.weekly()["units"].sum() == units


def test_line_totals_give_the_revenue(case):
    assert case("amazon-line-totals.txt").weekly()["revenue"].sum() == 1_605


def test_the_rate_of_tax_comes_from_the_export(case):
    listings = case("net-of-tax-report.csv").listings()
    assert listings["tax_rate"].tolist() == [0.2, 0.2]
    assert listings.loc["MUG", "cost"] == pytest.approx(0.65 * 23.99 / 1.2)


def test_a_price_with_tax_asks_for_the_rate_and_the_pasted_lines_settle_it(case):
    shop = case("price-with-vat.csv")
    with pytest.raises(InputError, match="rate is not known") as refusal:
        shop.listings()
    shop.configure("[tax]\n[pricing]\n" + str(refusal.value).split("\n\n")[1])
    row = shop.listings().loc["A"]
    assert (row["price"], row["price"] / (1 + row["tax_rate"]) - row["cost"]) == (12, pytest.approx(-0.5))


def test_an_order_code_is_a_promotion_at_the_price_paid(case):
    weekly = case("order-discounts.csv").weekly()
    assert (
        records(weekly[weekly["promo"] > 0], "sku", "price", "list_price") == [("MUG", 14, 20), ("TEE-S", 17.5, 25)] * 2
    )


def test_a_count_of_weekend_days_is_no_week(case):
    with pytest.raises(InputError, match="monthly"):
        case("monthly-with-weekend-count.csv").weekly()


def test_an_unknown_status_is_named_and_its_remedy_works(shop):
    rows = [(*row, status) for row in steady() for status in ("wc-completed", "Awaiting engraving")]
    shop.sell(rows, header="date,sku,units,price,status")
    assert "'Awaiting engraving' (30 units)" in shop.warnings()
    shop.configure('[input]\nunpaid_statuses = ["awaiting engraving"]')
    assert shop.weekly()["units"].sum() == 30 and not shop.warnings()


def test_every_missing_column_is_named_and_the_lines_to_paste_work(shop):
    rows = [(week(n), code, "Nord", 5 + n, price) for n in range(4) for code, price in (("Tee", 2.49), ("Reis", 1.99))]
    shop.sell(rows, header="Wann,Ware,store,Kisten,Tarif")
    with pytest.raises(InputError, match=r"no product .*no units .*no price") as refusal:
        shop.weekly()
    shop.configure("[columns]\n[input]\n" + str(refusal.value).split("\n\n")[1])
    assert records(shop.weekly(), "week", "sku", "units", "price")[:2] == [
        (week(0), "Reis", 5, 1.99),
        (week(0), "Tee", 5, 2.49),
    ]


def test_woocommerce_calls_its_price_a_cost_and_has_taken_the_coupon_off(shop):
    header = (
        "Order Number,Order Status,Order Date,Cart Discount Amount,Order Subtotal Amount,Order Shipping Amount,"
        "Order Total Amount,Order Total Tax Amount,SKU,Item #,Item Name,Quantity (- Refund),Item Cost"
    )
    rows = [
        (n, "Completed", f"{day(n)} 1{n % 7}:00", 25 * off, 25, 5, 30 - 25 * off, 0, sku, 1, sku, 1, price * (1 - off))
        for n in range(21)
        for off in [0.2 * (7 <= n < 14)]
        for sku, price in (("A", 10), ("B", 15))
    ]
    shop.sell(rows, header=header)
    assert shop.weekly()["price"].tolist() == [10, 15, 8, 12, 10, 15]


def test_several_products_are_never_taken_for_one(shop):
    rows = [(day(n), code, 3, 2.5) for code in (7001, 7002) for n in range(350)]
    shop.sell(rows, header="date,Nr,units,price")
    with pytest.raises(InputError, match="no product"):
        shop.weekly()


@pytest.mark.parametrize(("entry", "price"), [('price = "Price"', 48), ('revenue = "Price"', 12)])
def test_a_price_that_only_sometimes_grows_with_the_quantity_asks(shop, entry, price):
    lines = [(1, 12), (2, 24), (4, 48), (1, 48), (4, 48), (2, 48), (4, 48)]
    shop.sell([(week(n), "A", *line) for n, line in enumerate([(4, 48), *lines])], header="date,sku,units,Price")
    with pytest.raises(InputError, match=re.escape(entry)):
        shop.weekly()
    shop.configure(f"[columns]\n{entry}")
    assert shop.weekly()["price"].iloc[0] == price


def test_one_week_is_read_as_the_history_shows_even_if_it_came_first(shop):
    shop.sell([(week(9), "A", 5, 60)], "sales-0.csv")
    assert shop.weekly()["price"].tolist() == [60]
    shop.sell([(week(n), "A", 1 + n % 3, 12 * (1 + n % 3)) for n in range(9)], "sales-1.csv")
    assert set(shop.weekly()["price"]) == {12}


@pytest.mark.parametrize(("included", "price"), [("true", 12), ("false", 10)])
def test_round_prices_with_and_without_tax_ask_which_is_on_the_shelf(shop, included, price):
    shop.sell([(week(n), "A", 2, 20, 4, 24) for n in range(3)], header="date,sku,units,Net sales,Taxes,Total sales")
    with pytest.raises(InputError, match="included = true"):
        shop.weekly()
    shop.configure(f"[tax]\nincluded = {included}")
    assert set(shop.weekly()["price"]) == {price}


def test_net_prices_reach_the_shelf_at_each_products_own_rate(shop):
    rows = [(week(n), sku, 5, 10, 6) for n in range(3) for sku in ("BOOK", "MUG")]
    shop.sell(rows, header="date,sku,units,Price ex VAT,Cost inc VAT")
    shop.configure("[tax]\nrate = 0.2")
    assert records(shop.listings(), "price", "cost") == [(12, 5), (12, 5)]
    shop.put(csv("sku,VAT rate", [("BOOK", 0), ("MUG", 20)]), "products.csv")
    assert records(shop.listings(), "price", "tax_rate", "cost") == [(10, 0, 6), (12, 0.2, 5)]


@pytest.mark.parametrize("net_of", [1, 1.2])
def test_net_sales_are_net_of_tax_only_if_tax_gives_them_shelf_endings(shop, net_of):
    prices = {"A": 11.99, "B": 4.5, "C": 29}
    rows = [(week(n), sku, 10, round(10 * price / net_of, 2)) for n in range(3) for sku, price in prices.items()]
    shop.sell(rows, header="date,sku,units,Net sales")
    shop.configure("[tax]\nrate = 0.2")
    assert shop.listings()["price"].to_dict() == prices


def test_the_products_file_is_read_by_what_its_headers_say_of_tax(shop):
    shop.put(csv("sku,Price (excl. VAT),Cost (incl. VAT)", [("A", 10, 6)]), "products.csv")
    with pytest.raises(InputError, match="rate = "):
        shop.table("products")
    shop.configure("[tax]\nrate = 0.2")
    assert records(shop.table("products"), "price", "cost") == [(12, 5)]


def test_init_says_what_it_found_and_takes_no_old_workbook(tmp_path):
    def init(sales):
        return CliRunner().invoke(app, ["init", "--sales", str(sales), "--project", str(tmp_path / sales.stem)])

    assert re.search(r"BOWL +4.99 +12 of 12 .*29.99", init(CASES / "standing-compare-at.csv").output)
    assert re.search(r"one-product +1.29", init(CASES / "one-product.csv").output)
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    assert "old .xls" in str(init(tmp_path / "old.xls").exception) and not (tmp_path / "old").exists()
