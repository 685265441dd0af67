"""What a week holds."""

import os

import pytest

from retail_assets.errors import InputError
from tests.ingest.shop import day, records, steady, week

STORES = "date,store,sku,units,price"


def days(numbers, sku="A"):
    return [(day(number), sku, 1, 2) for number in numbers]


def test_price_is_weighted_by_units_and_the_shelf_price_is_the_usual_line(shop):
    shop.sell([(day(0), "A", 1, 3), (day(0), "A", 1, 3), (day(6), "A", 18, 2)])
    assert records(shop.history(week(1)), "units", "price", "revenue", "shelf_price", "lines") == [(20, 2.1, 42, 3, 3)]


def test_stock_is_what_was_left_at_the_end(shop):
    rows = [(day(6), "A", 1, 2, 4, "no"), (day(0), "A", 3, 2, 0, "yes")]
    shop.sell(rows, header="date,sku,units,price,stock,promo")
    assert records(shop.weekly(), "stock", "promo") == [(4, 0.5)]


@pytest.mark.parametrize(
    ("header", "setting", "first"),
    [
        ("date", "", 2),
        ("Week Ending", "", -4),
        ("date", 'dates = "week_end"', -4),
        ("date", 'week_start = "Thursday"', -4),
    ],
)
def test_weekly_dates_give_the_retailers_own_week(shop, header, setting, first):
    shop.sell(days([2, 9]), header=f"{header},sku,units,price")
    shop.configure(f"[input]\n{setting}")
    assert records(shop.weekly(), "week") == [(day(first),), (day(first + 7),)]


def test_a_week_start_that_the_weeks_contradict_is_refused(shop):
    shop.sell(steady())
    shop.configure('[input]\nweek_start = "friday"')
    with pytest.raises(InputError, match="start on Monday"):
        shop.weekly()


def test_part_weeks_at_either_end_are_set_aside(shop):
    shop.sell(days(range(2, 25)))
    assert records(shop.weekly(), "week", "units") == [(week(1), 7), (week(2), 7)]
    assert shop.aside()["units"].sum() == 9


def test_a_week_is_whole_when_it_reaches_the_last_trading_day(shop):
    shop.sell(days(number for number in range(21) if number % 7 < 5))
    assert list(shop.weekly()["units"]) == [5, 5, 5]


def test_times_in_utc_move_to_the_shops_own_day(shop):
    shop.sell([("2024-01-01T15:00:00Z", "A", 1, 2), ("2024-01-08T04:30:00Z", "A", 2, 2)])
    shop.configure('timezone = "America/New_York"\n[input]\ndates = "days"')
    assert records(shop.weekly(), "week", "units") == [(week(0), 3)]
    shop.configure("")
    assert "UTC" in shop.warnings()


def test_stray_dates_make_no_weeks(shop):
    shop.sell(
        [*steady(8), *steady(8, "B"), ("1900-01-01", "A", 1, 2), ("2099-01-05", "A", 1, 2), ("2042-01-01", "A", 1, 2)]
    )
    assert shop.weekly()["week"].nunique() == 8
    assert set(shop.aside()["reason"]) == {"date far from all others"}


def test_sold_nothing_is_told_from_not_recorded_and_not_listed(shop):
    sold = {("1", "always"): range(40), ("1", "gap"): [36, 38], ("2", "shut"): [36, 38, 39]}
    sold |= {("1", "seasonal"): [*range(10), 38, 39], ("1", "gone"): range(20)}
    shop.sell([(week(n), *key, 2, 2.5) for key, weeks in sold.items() for n in weeks], header=STORES)
    weekly = shop.weekly()
    assert records(weekly[weekly["filled"]], "week", "sku", "units", "price") == [(week(37), "gap", 0, 2.5)]
    known = shop.history(week(40))
    assert records(known[known["units"] == 0], "date", "sku") == [(week(37), "gap"), (week(39), "gap")]


@pytest.mark.parametrize(("setting", "zeros"), [("auto", ["slow"]), ("zero", ["brisk", "slow"]), ("unknown", [])])
def test_a_brisk_sellers_missing_week_is_no_evidence_of_demand(shop, setting, zeros):
    rows = [(week(n), sku, units, 2) for n in (0, 1, 3) for sku, units in (("brisk", 50), ("slow", 1))]
    shop.sell([*rows, *steady(4)])
    shop.configure(f'[input]\nmissing_rows = "{setting}"')
    known = shop.history(week(4))
    assert list(known.loc[known["units"] == 0, "sku"]) == zeros


def test_returns_make_no_absurd_price_and_no_negative_demand(shop):
    rows = [(week(0), "A", 10, 20), (week(0), "A", -9, -19.9), (week(1), "A", 1, 2), (week(1), "A", -3, -6)]
    shop.sell([*rows, (week(1), "only returned", -1, -5)], header="date,sku,units,revenue")
    assert records(shop.weekly(), "sku", "units", "price") == [("A", 1, 2), ("A", 0, 2)]
    assert records(shop.aside(), "line", "units") == [(5, -2), (6, -1)]


def test_a_cancelled_giant_order_is_forgotten_once_that_is_known(shop):
    giants = [(day(1), "B", 900, 1), (day(2), "B", -900, 1), (day(6), "A", 800, 1), (day(7), "A", -800, 1)]
    shop.sell(days(range(14)) + giants)
    assert records(shop.history(week(1)), "sku", "units") == [("A", 807)]
    assert records(shop.history(week(2)), "sku", "units", "price") == [("A", 7, 2), ("A", 7, 2)]


def test_fees_and_free_items_are_no_products_unless_the_settings_say_so(shop):
    names = [
        ("1", "Tea", 2),
        ("2", "Postage", 5),
        ("3", "Sample sachet", 0),
        ("4", "Service Charge", 1),
        ("5", "Bag", 1),
    ]
    shop.sell([(week(0), sku, name, 1, price) for sku, name, price in names], header="date,sku,name,units,price")
    shop.configure('[input]\nproducts = ["4"]\nnot_products = ["5"]')
    assert list(shop.weekly()["sku"]) == ["1", "4"]


def test_codes_that_differ_in_case_are_one_product_only_under_one_name(shop):
    rows = [(week(0), "7A", "Cup"), (week(1), "7a", "CUP"), (week(0), "8B", "Pot"), (week(1), "8b", "Lid")]
    shop.sell([(*row, 1, 2) for row in rows], header="date,sku,name,units,price")
    assert list(shop.weekly()["sku"]) == ["7A", "8B", "7A", "8b"]
    assert "8B and 8b" in shop.warnings()


def test_the_later_export_wins_and_repeated_lines_are_real(shop):
    shop.sell([(week(0), "A", 1, 2), (week(0), "A", 1, 2), (week(1), "A", 3, 2), (week(1), "B", 4, 2)], "sales_z.csv")
    later = shop.sell([(week(1), "A", 5, 2), (week(2), "A", 6, 2)], "sales_a.csv")
    shop.put(later.read_bytes(), "sales_a (1).csv")
    assert records(shop.weekly(), "sku", "units") == [("A", 2), ("A", 5), ("B", 4), ("A", 6)]
    assert records(shop.aside(), "file", "line") == [("sales_a.csv", 2), ("sales_a.csv", 3), ("sales_z.csv", 4)]
    assert "overlaps 1 row of sales_z.csv; the later export wins" in shop.warnings()


def test_of_exports_that_end_together_the_one_saved_later_wins(shop):
    os.utime(shop.sell([(week(0), "A", 1, 2)], "sales_old.csv"), (1e9, 1e9))
    shop.sell([(week(0), "A", 2, 2)], "sales_new.csv")
    assert list(shop.weekly()["units"]) == [2]


def test_a_correction_wins_over_the_longer_file(shop):
    shop.sell(steady(3))
    shop.sell([(week(1), "A", 99, 2.5)], "sales_corrected.csv")
    assert list(shop.weekly()["units"]) == [10, 99, 10]


def test_days_that_follow_weekly_history_count_once(shop):
    shop.sell(steady(3), "sales_1.csv")
    shop.sell(days(range(10, 28)), "sales_2.csv")
    shop.sell([], "sales_0.csv")
    assert list(shop.weekly()["units"]) == [10, 10, 7, 7]


def test_days_missing_from_a_week_or_from_one_store_are_warned_of(shop):
    traded = [number for number in range(56) if not 15 < number < 20]
    rows = [(day(n), store, "A", 20, 2) for n in traded for store in "12" if store == "1" or n < 50]
    shop.sell(rows, header=STORES)
    assert f"The week of {week(2)} has sales on far fewer days" in shop.warnings()
    shop.sell([row for row in rows if row[0] >= week(3)], header=STORES)
    assert "under half of any of the weeks just before it in store 2." in shop.warnings()


def test_a_store_that_a_later_file_spells_otherwise_is_named(shop):
    shop.sell([(week(number), "North", "A", 1, 2) for number in range(3)], header=STORES)
    shop.put(f"date,store,sku,units,price\n{week(3)},NORTH,A,1,2", "sales_2.csv")
    assert "'North' as 'NORTH'" in shop.warnings("weekly_sales")


def test_warnings_of_what_looks_wrong(shop):
    rows = [(week(0), "1", "4.01E+12", 1, 2), (week(0), "2", "A", 1, 2), (week(1), "1", "A", 1, 200)]
    shop.sell(rows, header=STORES)
    shop.put("sku\n0A\nB", "products.csv")
    shop.put("", "forecast.csv")
    said = shop.warnings("products")
    expected = ["line 2: a spreadsheet has turned barcodes", "store is missing from the last week", "hundredfold"]
    assert all(text in said for text in [*expected, "matches only 0 of the 2 products", "'0A'", "forecast.csv"])
