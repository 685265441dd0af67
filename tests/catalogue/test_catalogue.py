from datetime import date

import numpy as np
import pandas as pd
import pytest

from retail_assets import catalogue
from retail_assets.catalogue.digest import digest
from retail_assets.catalogue.endings import count_endings, usual_endings
from retail_assets.settings import Settings

WEEK = date(2024, 6, 3)
DAYS = pd.date_range(end="2024-05-27", periods=20, freq="7D")


def sales(skus="AB", stores=("1", "2"), **columns):
    index = pd.MultiIndex.from_product([list(stores), list(skus), DAYS], names=["store", "sku", "date"])
    return index.to_frame(index=False).assign(**{"units": 10.0, "price": 2.99, "promo": 0.0} | columns)


def build(sold, settings=None, **tables):
    frames = {name: pd.DataFrame(rows) for name, rows in tables.items()}
    return catalogue.build(WEEK, sold, Settings.model_validate(settings or {}), **frames)


def column(known, name):
    return known.listings.set_index(["store", "sku"])[name].to_dict()


def test_the_current_price_is_the_regular_one_and_not_last_weeks_promotion():
    sold = sales()
    sold.loc[sold["date"] == DAYS[-1], ["price", "promo"]] = 1.99, 1
    listed = build(sold).listings
    assert set(listed["price"]) == {2.99}
    assert set(listed["last_price"]) == {1.99}


def test_weeks_since_the_regular_price_changed():
    sold = sales()
    sold.loc[(sold["date"] >= DAYS[-6]) & (sold["sku"] == "A"), "price"] = 3.29
    assert column(build(sold), "weeks_since_change") == {("1", "A"): 6, ("1", "B"): 20, ("2", "A"): 6, ("2", "B"): 20}


def test_a_missing_cost_is_assumed_and_said():
    known = build(sales(), products={"sku": ["A"], "cost": [1.0]})
    assert known.listings["cost"].tolist() == pytest.approx([1, 2.99 * 0.65] * 2)
    assert "1 product (B)" in known.warnings[0]
    assert "35%" in known.warnings[0]


@pytest.mark.parametrize(("prefer", "price", "warned"), [("sales", 2.99, True), ("products", 3.49, False)])
def test_a_products_file_that_disagrees_with_the_sales(prefer, price, warned):
    known = build(sales(cost=1.0), {"catalogue": {"prefer": prefer}}, products={"sku": ["A"], "price": [3.49]})
    assert column(known, "price")["1", "A"] == price
    assert bool(known.warnings) == warned


def test_what_is_on_sale():
    sold = sales("ABC", ("open", "late", "closed"))
    gone = (sold["sku"] == "B") & (sold["date"] > DAYS[8])
    gone |= (sold["store"] == "late") & (sold["date"] > DAYS[-6])
    gone |= (sold["store"] == "closed") & (sold["date"] > DAYS[5])
    products = {"sku": ["C", "new", "idea"], "price": [None, 5, None], "exit_date": ["2024-06-02", None, None]}
    listed = column(build(sold[~gone], products=products), "price")
    assert listed == {("late", "A"): 2.99, ("late", "new"): 5, ("open", "A"): 2.99, ("open", "new"): 5}


def test_the_first_claim_owns_a_price():
    known = build(
        sales("ABCDE"),
        {"production": {"categories": ["gifts"]}, "impact": {"control_stores": ["2"]}},
        products={"sku": list("ABCD"), "category": "gifts", "exit_date": ["2024-08-01"] * 3 + [None]},
        planned={"date": ["2024-06-09", "2024-06-03", "2024-06-10"], "sku": list("ABE"), "price": [1.0, 2.0, 2.5]},
        overrides={"date": "2024-06-05", "sku": ["A", "A"], "store": ["2", ""], "price": [4.0, 3.0]},
    )
    owners = ["override", "promotion", "markdown", "production", "pricing", "override", "promotion"] + ["control"] * 3
    assert known.listings["owner"].tolist() == owners
    first, second = (week.query("store == '1'") for _, week in known.rows(2).groupby("date"))
    assert column(known, "fixed_price")["2", "A"] == 4
    assert first["price"].tolist() == [3, 2, 2.99, 2.99, 2.99]
    assert (second["price"].iloc[-1], second["list_price"].iloc[-1], second["promo"].iloc[-1]) == (2.5, 2.99, 1)


def test_an_override_that_matches_nothing_is_named():
    known = build(sales(cost=1.0), overrides={"date": ["2024-06-03"], "sku": ["a"], "price": [1.0]})
    assert "overrides for this week match nothing on sale (a)" in known.warnings[0]


def test_stock_is_the_last_count_before_the_week_less_what_sold_since():
    counts = {
        "date": ["2024-05-19", "2024-06-03", "2024-05-26", None],
        "store": ["", "", "1", ""],
        "sku": list("AABC"),
        "units": [100, 999, 50, 7],
    }
    stock = build(sales("ABC"), stock=counts).stock.set_index(["store", "sku"])["units"].to_dict()
    assert stock == {("", "A"): 100 - 2 * 2 * 10, ("1", "B"): 50 - 10, ("", "C"): 7}


def test_endings_are_those_in_use_without_the_odd_average():
    prices = np.array([1.99] * 80 + [2.49] * 15 + [3.0] * 8 + [2.73, 2.61, 2.73, 2.55] * 10)
    assert usual_endings(count_endings(prices)) == (0.0, 0.49, 0.99)


def test_a_history_in_parts_gives_the_same_catalogue():
    sold, counts = sales("ABC", stock=3.0), {"date": "2024-05-19", "sku": ["A", "never sold"], "units": [100, 5]}
    counted = pd.DataFrame(counts).assign(store="", date=pd.Timestamp(counts["date"]))
    whole = build(sold, stock=counts)
    parts = build(digest(WEEK, (part.reset_index(drop=True) for _, part in sold.groupby("sku")), counted))
    pd.testing.assert_frame_equal(whole.listings, parts.listings)
    pd.testing.assert_frame_equal(whole.stock, parts.stock)
    assert whole.stock["units"].tolist() == [60, 5, 3, 3, 3, 3]
