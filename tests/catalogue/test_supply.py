from retail_assets import catalogue, ingest
from tests.ingest.shop import Shop, csv, day, records, week


def test_supply_is_the_stock_and_what_arrives_in_time(tmp_path):
    shop = Shop(tmp_path)
    rows = [(week(n), store, sku, 10, 2.5) for n in range(3) for store in "NS" for sku in "AB"]
    shop.sell(rows, header="date,store,sku,units,price")
    shop.put(csv("store,sku,units", [("N", "A", 5), ("S", "A", 0)]), "stock.csv")
    orders = [(day(20), "N", "A", 100), (day(22), "N", "A", 6), (day(22), "N", "A", 6), (day(30), "", "A", 24)]
    shop.put(csv("ETA,store,sku,Qty", [*orders, (day(22), "N", "B", 9)]), "open_orders.csv")
    ingest.refresh_all(shop.project)
    known = catalogue.load(shop.store, week(3), shop.project.settings)
    assert records(known.supply(), "store", "sku", "units") == [("N", "A", 17), ("S", "A", 0)]
    assert records(known.supply(2), "store", "sku", "units") == [("", "A", 24), ("N", "A", 17), ("S", "A", 0)]


def test_a_count_that_later_sales_have_passed_limits_nothing(tmp_path):
    shop = Shop(tmp_path)
    shop.sell([(week(n), sku, 10, 2.5) for n in range(4) for sku in "AB"])
    shop.put(csv("date,sku,units", [(day(6), "A", 15), (day(6), "B", 30)]), "stock.csv")
    ingest.refresh_all(shop.project)
    known = catalogue.load(shop.store, week(4), shop.project.settings)
    assert records(known.supply(), "sku", "units") == [("B", 0)]
    assert any("1 product (A)" in warning for warning in known.warnings)


def test_closing_stock_limits_only_a_product_that_is_not_refilled_within_the_week(tmp_path):
    shop = Shop(tmp_path)
    closing = {
        "refilled": [3] * 5,
        "on order": [3] * 5,
        "running down": [44, 34, 24, 14, 4],
        "negative": [50] * 4 + [-2],
    }
    rows = [(week(n), sku, 10, 2.5, left[n]) for n in range(5) for sku, left in closing.items()]
    shop.sell(rows, header="date,sku,units,price,stock")
    shop.put(csv("date,sku,units", [(day(36), "on order", 5)]), "open_orders.csv")
    ingest.refresh_all(shop.project)
    known = catalogue.load(shop.store, week(5), shop.project.settings)
    assert records(known.supply(), "sku", "units") == [("negative", 0), ("on order", 8), ("running down", 4)]
    assert known.stock.loc[known.stock["negative"], "sku"].tolist() == ["negative"]
