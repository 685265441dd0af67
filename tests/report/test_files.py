import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets.report.csv_files import write_csv, write_csv_parts
from retail_assets.report.prices import COLUMNS, lay_over


def test_neither_names_nor_codes_can_become_formulas(tmp_path):
    texts = ["=1+1", "-7", "@x", "0017", 'a "b",\nc']
    write_csv(
        pd.DataFrame({"sku": texts, "name": texts, "gain": [-1.5, -0.0, 1 / 3, 2e-5, np.nan]}), tmp_path / "out.csv"
    )
    with (tmp_path / "out.csv").open(newline="") as file:
        skus, names, gains = zip(*list(csv.reader(file))[1:], strict=True)
    assert list(skus) == list(names) == ["'=1+1", "'-7", "'@x", *texts[3:]]
    assert gains == ("-1.5", "0.0", "0.3333", "2e-05", "")


def price_rows(listings, price, per_store):
    rows = (
        listings
        if per_store
        else listings.groupby("sku", as_index=False).agg(owner=("owner", "first"), units=("units", "sum"))
    )
    return rows.assign(
        store=rows["store"] if per_store else "",
        name="n",
        category="c",
        current_price=5.0,
        price=price,
        cost=1.0,
        reason="r",
    ).assign(expected_units=rows["units"], expected_profit=0.0, binding_rule="", gain=0.0)


@given(st.lists(st.sampled_from(["markdown", "override"]), min_size=1, max_size=4), st.booleans())
def test_each_listing_gets_exactly_one_price_and_it_is_its_owners(owners, markdown_per_store):
    stores = [str(number) for number in range(len(owners))]
    listings = pd.DataFrame({"store": stores * 2, "sku": np.repeat(["A", "B"], len(stores)), "units": 6.0})
    listings["owner"] = owners + ["pricing"] * len(stores)
    plan = pd.concat([price_rows(rows, 4.0, sku == "A") for sku, rows in listings.groupby("sku")], ignore_index=True)
    marked = listings[listings["owner"] == "markdown"]
    whole_chain = len(marked) == len(stores) and not markdown_per_store
    prices = lay_over(plan, [price_rows(marked, 2.0, not whole_chain)[COLUMNS]], listings)
    for listing in listings.itertuples():
        (price,) = prices.loc[(prices["sku"] == listing.sku) & prices["store"].isin(["", listing.store]), "price"]
        assert price == (2 if listing.owner == "markdown" else 4)
    assert prices["expected_units"].sum() == 6 * len(listings)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("retail_assets.report.prices.ROWS_AT_ONCE", 1)
        in_runs = lay_over(plan, [price_rows(marked, 2.0, not whole_chain)[COLUMNS]], listings.assign(category="c"))
    pd.testing.assert_frame_equal(in_runs, prices, check_dtype=False)


def test_a_file_written_in_parts_is_the_file_written_whole(tmp_path):
    rows = pd.DataFrame({"name": ["tea", "=x", "café"], "price": [1.0, np.nan, 0.123456]})
    write_csv(rows, tmp_path / "whole.csv", for_excel=True)
    write_csv_parts([rows[:2], rows[:0], rows[2:]], tmp_path / "parts.csv", for_excel=True)
    wanted = "name,price\r\ntea,1.0\r\n'=x,\r\ncafé,0.1235\r\n".encode("utf-8-sig")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [wanted] * 2
