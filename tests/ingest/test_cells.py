from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from retail_assets.ingest import headers
from retail_assets.ingest.cells import dates, numbers
from retail_assets.ingest.files import delimited
from retail_assets.ingest.sales.fees import is_fee
from retail_assets.ingest.vocabulary import SALES
from retail_assets.settings import Settings


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.234,50", {",": 1234.5}),
        ("1,234.50", {".": 1234.5}),
        ("1 234,50", {",": 1234.5}),
        ("1'234.50", {".": 1234.5}),
        ("1,23,456.50", {".": 123456.5}),
        ("-$7.00", {".": -7}),
        ("$-7.00", {".": -7}),
        ("($7.00)", {".": -7}),
        ("7.00-", {".": -7}),
        ("−7,5", {",": -7.5}),
        ("3,49 €", {",": 3.49}),
        ("EUR 3,-", {".": 3, ",": 3}),
        ("0,750 kg", {",": 0.75}),
        ("1,234", {".": 1234, ",": 1.234}),
        ("1.234.567", {",": 1234567}),
        ("1.5e-3", {".": 0.0015}),
        ("1.2k", {}),
        ("12,34,5", {}),
        ("--7", {}),
        ("2024-01-05", {}),
        ("2 for 3", {}),
        ("inf", {}),
    ],
)
def test_numbers(text, values):
    assert numbers.parse(text).values == values


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31",
        "2024/1/31",
        "20240131",
        "45322",
        "31 Jan 2024",
        "Jan 31st, 2024",
        "31-JAN-24",
        "31JAN2024",
        "Wed 31 January 2024",
        "31. Januar 2024",
        "31 de enero de 2024",
        "2024-W05-3",
        "2024年1月31日",
        "w/e 31 Jan 24",
    ],
)
def test_dates_with_one_reading(text):
    assert dates.readings(text) == {dates.CERTAIN: date(2024, 1, 31)}


def test_week_53_exists_only_in_long_years():
    assert dates.readings("2020-W53") == {dates.CERTAIN: date(2020, 12, 28)}
    assert dates.readings("2021-W53") == {}


@pytest.mark.parametrize(
    ("name", "fee"),
    [(name, True) for name in ("POSTAGE", "Next Day Carriage", "Bank Charges", "Gift Card $25", "Custom Amount", "Tip")]
    + [
        (name, False)
        for name in ("Carriage Clock", "Coffee", "Shipping Bag", "Post Raisin Bran", "TIP-104", "Post Card")
    ],
)
def test_fees_are_told_from_goods(name, fee):
    assert is_fee(name) == fee


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("Item,Item Code,Qty,Total,Order Date", {"name": 0, "sku": 1, "units": 2, "revenue": 3, "date": 4}),
        ("visits,hhs,spend,Feature,In Display", {"revenue": 2, "feature": 3, "in_display": 4}),
        ("Sales (000s),Price (cents),Discount %,Units (%)", {}),
        ("Name,Total,Lineitem quantity,Lineitem name", {"units": 2, "name": 3}),
    ],
)
def test_headers(row, expected):
    assert headers.match(row.split(","), SALES, Settings()) == expected


def test_a_stray_quote_spoils_no_other_row():
    text = ['A,"12 inch,1\n', "B,plain,2\n", 'C,9",3\n', 'D,"two\n', 'lines",4\n', 'E,"Big" box,5\n']
    assert list(delimited.rows(text, ",")) == [
        (1, ["A", '"12 inch', "1"]),
        (2, ["B", "plain", "2"]),
        (3, ["C", '9"', "3"]),
        (4, ["D", "two\nlines", "4"]),
        (6, ["E", '"Big" box', "5"]),
    ]


@settings(max_examples=300)
@given(st.text("0123456789.,-/() $€ewWjan:'²٣\0", max_size=12) | st.text(max_size=12))
def test_no_cell_breaks_a_parser(text):
    assert all(isinstance(value, float) for value in numbers.parse(text).values.values())
    assert all(isinstance(day, date) for day in dates.readings(text, weekly=True).values())
    assert numbers.flag(text) is None or 0 <= numbers.flag(text) <= 1
    assert numbers.size(text)[1] >= 0
