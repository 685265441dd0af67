from datetime import date

import pytest

from retail_assets.errors import InputError
from tests.ingest.shop import records


def test_products(shop):
    shop.put(
        "Artikel list\nUPC;Category;Unit Cost;Size;Exit date;Width (mm)\n"
        "007;Tea;1,50;6 x 330 ml;31.03.2025;80\nNA;TEA;soon;1,5 l;31.12.9999\n8;Tea;1;XL\n8;Tea;2;XL\n",
        "Products 2025.csv",
    )
    assert records(shop.table("products"), "sku", "category", "cost", "size", "size_unit", "exit_date", "width") == [
        ("007", "Tea", 1.5, 1980, "ml", date(2025, 3, 31), 80),
        ("NA", "Tea", None, 1500, "ml", None, None),
        ("8", "Tea", 2, None, None, None, None),
    ]
    assert records(shop.aside("products"), "line", "detail") == [(4, 'Unit Cost "soon"'), (5, None)]


def test_a_products_terms_of_supply_are_read_only_in_days(shop):
    shop.put("sku,Vendor,Supplier,Lead time (days),MOQ,Shelf life (weeks)\nA,Acme,North Ltd,3,24,2", "products.csv")
    terms = records(shop.table("products"), "brand", "supplier", "lead_days", "min_order", "shelf_life_days")
    assert terms == [("Acme", "North Ltd", 3, 24, None)]


def test_stock_adds_up_within_a_file_and_the_later_file_wins(shop):
    shop.put('sku,On hand\nA,"1,200"\nA,5\nB,3\nC,-2', "stock_9.csv")
    shop.put("sku,units\nB,7", "stock_10.csv")
    shop.put("sku,units\nB,99", "stockists.csv")
    expected = [(None, "", "A", 1205), (None, "", "B", 7), (None, "", "C", 0)]
    assert records(shop.table("stock"), "date", "store", "sku", "units") == expected
    assert list(shop.table("stock")["booked"]) == [1205, 7, -2]


def test_shelves_keep_their_order_and_their_twins(shop):
    shop.put("category,length\ntea,120\ntea,90\ntea,90", "shelves.csv")
    assert list(shop.table("shelves")["length"]) == [120, 90, 90]


def test_funding_has_two_dates_and_an_amount(shop):
    offers = "SKU;From;To;Per unit\nA;13.03.2025;31.03.2025;0,25\n"
    shop.put(offers, "funding.csv")
    assert records(shop.table("funding"), "sku", "from", "to", "per_unit") == [
        ("A", date(2025, 3, 13), date(2025, 3, 31), 0.25)
    ]
    shop.put(f"{offers}B;13.03.2025;soon;1\n", "funding.csv")
    with pytest.raises(InputError, match='line 3: no readable date \\(To "soon"'):
        shop.table("funding")


def test_planned_promotions_carry_drivers(shop):
    shop.put("date,sku,promo price,Display,comment\n2024-01-01,A,,yes,x", "planned.csv")
    planned = shop.table("planned")
    assert list(planned) == ["date", "store", "sku", "price", "promo", "display"]
    assert records(planned, "price", "promo", "display") == [(None, None, 1)]


@pytest.mark.parametrize(
    ("second", "message"), [("A,3", "line 2: a later row has the same"), ("B,0", "line 3: no readable")]
)
def test_an_override_in_doubt_is_refused(shop, second, message):
    shop.put(f"date,sku,price\n2024-01-01,A,2\n2024-01-01,{second}", "overrides.csv")
    with pytest.raises(InputError, match=message):
        shop.table("overrides")


def test_a_table_is_empty_once_its_file_is_gone(shop):
    path = shop.put("store,zone\n01,North", "stores.csv")
    assert len(shop.table("stores")) == 1
    path.unlink()
    assert shop.table("stores").empty
