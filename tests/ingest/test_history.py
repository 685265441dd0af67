import random

import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from retail_assets import ingest
from retail_assets.errors import InputError
from tests.ingest.shop import Shop, day, records, steady, week

HEADER = "date,store,sku,name,units,price,cost,promo"


def till_lines(seed, first, last):
    """Slow and fast sellers, returns, large cancellations, blanks, new spellings, closed days and shut stores."""
    draw, rows = random.Random(seed), []
    for number in range(first, last):
        for _ in range(0 if number % 7 > 3 and draw.random() < 0.3 else draw.randint(1, 5)):
            sku = draw.choices(["A", "a", "B", "C", "D"], [20, 1, 4, 1, 0.5])[0]
            units = draw.choices([1, 2, 0.1, 0, -1, 50, -50], [9, 3, 2, 1, 2, 1, 1])[0]
            price, cost = draw.choices([1.99, 2.49, "", 0], [9, 4, 1, 1])[0], draw.choice(["", 1.1, 1.3])
            store, name = draw.choices("12", [6, 1])[0], draw.choice(["Cup", "Mug"])
            rows.append((day(number), store, sku, name, units, price, cost, draw.choice([0, 0, 1])))
    return rows


@settings(max_examples=3, phases=[Phase.explicit, Phase.generate])
@example(seed=2155, weeks=40)  # Two large orders that differ only in cost, and one cancellation.
@given(seed=st.integers(0, 1000), weeks=st.integers(4, 34))
def test_history_is_the_same_whether_later_sales_are_present_changed_or_deleted(tmp_path_factory, seed, weeks):
    past, known = till_lines(seed, 0, 7 * weeks), []
    for later in ([], till_lines(seed + 1, 7 * weeks, 7 * weeks + 60)):
        shop, rows = Shop(tmp_path_factory.mktemp("shop")), past + later
        random.Random(len(rows)).shuffle(rows)
        shop.sell(rows, header=HEADER)
        known.append(shop.history(week(weeks)))
        assert shop.weekly()["units"].sum() + shop.aside()["units"].sum() == pytest.approx(sum(row[4] for row in rows))
    pd.testing.assert_frame_equal(*known, check_exact=True)


def test_a_column_that_only_later_files_have_is_not_known(shop):
    shop.sell(steady(2))
    shop.sell([(week(2), "A", 1, 2, 1.5, "Tea")], "sales_2.csv", header="date,sku,units,price,cost,name")
    assert list(shop.history(week(2))) == ["date", "store", "sku", "units", "price", "revenue"]
    assert records(shop.history(week(3), 2), "date", "cost", "name") == [(week(1), None, "Tea"), (week(2), 1.5, "Tea")]
    assert records(ingest.week_sales(shop.store, week(2)), "units") == [(1,)]
    assert ingest.week_sales(shop.store, week(3)).empty
    with pytest.raises(InputError, match="no history"):
        shop.history(week(0))


@pytest.mark.parametrize("by_series", [False, True])
def test_each_part_is_the_history_of_its_products(shop, by_series):
    rows = [
        f"{week(w)},{store},{sku},{1 + w},2.5,{w % 2},{len(sku)},{name}"
        for w in (3, 0, 1)
        for store in ("é", "10", "Z", "9")
        for sku, name in (("b", "Tea"), ("B10", ""), ("B9", "Jam"), ("Ü", "Oil"))
    ]
    shop.put("\n".join(["date,store,sku,units,price,promo,rank,name", *rows]), "sales.csv")
    shop.table("weekly_sales")
    how = {"flag_filled": True, "by_series": by_series}
    parts = list(ingest.history_parts(shop.store, week(4), most_rows=25, **how))
    assert len(parts) == 2
    for part in parts:
        pd.testing.assert_frame_equal(part, ingest.history(shop.store, week(4), skus=list(part["sku"].unique()), **how))


def test_parts_hold_whole_categories_and_add_up_to_the_history(shop):
    shop.sell([row for sku in "ABCDEF" for row in steady(4, sku)])
    shop.put("sku,category\nA,x\nB,y\nC,x\nD,z\nE,z\nF,z", "products.csv")
    shop.table("products")
    whole = shop.history(week(4))
    parts = list(ingest.history_parts(shop.store, week(4), most_rows=9))
    assert sorted("".join(part["sku"].unique()) for part in parts) == ["AC", "B", "DE", "F"]
    pd.testing.assert_frame_equal(pd.concat(parts).sort_values(["date", "sku"], ignore_index=True), whole)
    unsplit = ingest.history_parts(shop.store, week(4), most_rows=9, whole_categories=True)
    assert sorted("".join(part["sku"].unique()) for part in unsplit) == ["AC", "B", "DEF"]
    assert records(ingest.history_sizes(shop.store, week(4), 3), "sku", "category", "rows")[1] == ("B", "y", 3)


@pytest.mark.parametrize("spans", [(2, 6, 3), (6, 3, 2)])
def test_parts_are_the_same_whatever_was_asked_for_before(shop, spans):
    shop.sell([row for sku in "ABCDEFGH" for row in steady(6, sku)])
    shop.put(
        "sku,category\n" + "".join(f"{sku},{number // 3}\n" for number, sku in enumerate("ABCDEFG")), "products.csv"
    )
    ingest.refresh_all(shop.project)
    for weeks in spans:
        parts = list(ingest.history_parts(shop.store, week(6), weeks, most_rows=13))
        assert sum(map(len, parts)) == 8 * weeks and max(map(len, parts)) <= 13
        for part in parts:
            pd.testing.assert_frame_equal(part, ingest.history(shop.store, week(6), weeks, list(part["sku"].unique())))


@pytest.mark.parametrize("most_rows", [4, 100])
def test_a_history_that_is_read_again_is_untouched_and_up_to_date(shop, most_rows):
    def read():
        ingest.refresh_all(shop.project)
        return list(ingest.history_parts(shop.store, week(3), most_rows=most_rows))

    rows = [(week(number), sku, 10, 2.5) for number in range(3) for sku in "AB"]
    shop.sell(rows)
    first = read()[0]
    first.loc[:, "units"] = 0.0
    assert sum(part["units"].sum() for part in read()) == 60
    shop.sell([*rows[:-1], (week(2), "B", 99, 2.5)])
    assert sum(part["units"].sum() for part in read()) == 149
    shop.put("sku,category\nA,tea\nB,tea\n", "products.csv")
    assert all(set(part["category"]) == {"tea"} for part in read())
