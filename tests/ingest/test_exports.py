"""The exports of common tills, and real retailers' files, with no mapping."""

import pandas as pd
import pytest

from retail_assets import ingest
from retail_assets.project import Project
from tests.ingest.shop import csv, day, records, week

SHOPIFY = (
    "Name,Financial Status,Total,Discount Amount,Created at,Lineitem quantity,Lineitem name,Lineitem price,"
    "Lineitem compare at price,Lineitem sku,Cancelled at,Location,Lineitem discount"
)
SQUARE = "Date,Time,Category,Item,Qty,Price Point Name,SKU,Gross Sales,Discounts,Net Sales,Event Type,Location"


def test_shopify_orders(shop):
    rows = [
        ("#1", "paid", 99, 2, "2024-01-01 09:00:00 -0500", 2, "Mug", "10.00", "12.00", "0017", "", "Main", "2.00"),
        ("#1", "", "", "", "", 1, "Card", "3.00", "", "", "", "", 0),
        ("#2", "voided", 99, 0, "2024-01-02 10:00:00 -0500", 5, "Mug", "10.00", "", "0017", "", "Main", 0),
        ("#2", "", "", "", "", 5, "Card", "3.00", "", "", "", "", 0),
        (
            "#3",
            "refunded",
            99,
            0,
            "2024-01-03 11:00:00 -0500",
            1,
            "Mug",
            10,
            "",
            "0017",
            "2024-01-04 08:00:00",
            "Main",
            0,
        ),
        ("#3", "", "", "", "", 7, "Card", "3.00", "", "", "", "", 0),
        ("#4", "paid", 99, 0, "2024-01-07 23:30:00 -0500", 1, "Mug", "12.00", "0.00", "0017", "", "Main", 0),
    ]
    shop.sell(rows, header=SHOPIFY)
    assert records(shop.weekly(), "week", "store", "sku", "name", "units", "revenue", "price", "list_price") == [
        (week(0), "", "0017", "Mug", 3, 30, 10, 12),
        (week(0), "", "Card", "Card", 1, 3, 3, 3),
    ]
    assert records(shop.aside(), "line", "reason") == [(line, "cancelled or voided order") for line in (4, 5, 6, 7)]


def test_shopify_sales_report(shop):
    rows = [(day(0), "A", 3, 30), (day(2), "A", -1, -10), (day(3), "", 0, 4.95), (day(6), "A", 1, 6)]
    shop.sell(rows, header="Day,Product variant SKU,Net items sold,Net sales")
    assert records(shop.weekly(), "sku", "units", "price") == [("A", 3, 9)]


def test_square_items(shop):
    rows = [
        (day(0), "09:00:00", "Coffee", "Latte", 2, "Large", "", "$9.00", "-$1.00", "$8.00", "Payment", "Cafe"),
        (day(1), "09:00:00", "Coffee", "Latte", 3, "Regular", "", "$10.50", "$0.00", "$10.50", "Payment", "Cafe"),
        (day(2), "09:00:00", "Coffee", "Latte", -1, "Regular", "", "-$3.50", "$0.00", "-$3.50", "Refund", "Cafe"),
        (day(3), "09:00:00", "None", "Custom Amount", 1, "", "", "$70.00", "$0.00", "$70.00", "Payment", "Cafe"),
        (day(6), "09:00:00", "Beans", "Kenya", 0.25, "", "007", "$6.00", "$0.00", "$6.00", "Payment", "Cafe"),
    ]
    shop.put(csv(SQUARE, rows))
    assert records(shop.weekly(), "sku", "category", "units", "price", "list_price") == [
        ("007", "Beans", 0.25, 24, 24),
        ("Latte", "Coffee", 2, 3.5, 3.5),
        ("Latte (Large)", "Coffee", 2, 4, 4.5),
    ]


@pytest.fixture
def real(shop, datasets):
    def read(name):
        shop.put((datasets / name / "sales.csv.gz").read_bytes(), "sales.csv.gz")
        weekly = shop.weekly()
        return weekly, weekly["units"].sum() + shop.aside()["units"].sum()

    return read


def test_weekly_rows_whose_dates_end_the_week(shop, real):
    weekly, units = real("grocery")
    assert units == 10_293_354
    assert weekly["week"].min() == pd.Timestamp("2009-01-08") and weekly["price"].notna().all()
    columns = set(ingest.history(Project(shop.root).store, week(0), 4))
    assert {"feature", "display", "list_price"} <= columns and not {"visits", "hhs", "spend"} & columns


def test_till_lines_with_fees_returns_and_cancellations(real):
    weekly, units = real("online-gifts")
    assert units == 5_176_450
    assert not {"POST", "DOT", "M", "AMAZONFEE", "85123a", "23843"} & set(weekly["sku"])
    assert weekly["units"].between(0, 20_000).all() and (weekly["price"] > 0).all()
