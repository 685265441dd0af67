"""The ways that save time and memory must add up the weeks as the plain way does."""

import duckdb
import numpy as np
import pandas as pd
import pytest

from retail_assets.ingest.sales import adding, blocks, totals
from tests.ingest.shop import Shop, day

HEADER = "date,store,sku,units,price,cost,promo,stock,category,feature"


def untidy_sales(seed, step):
    """A row every `step` days, with gaps, returns, blanks, a store that shuts for a week, and products to warn of."""
    rng, rows = np.random.default_rng(seed), []
    for number in range(0, 70, step):
        for store in "12":
            for sku in "ABCDEFG":
                if rng.random() < 0.3 or (store == "2" and number // 7 == 4):
                    continue
                units, price = rng.choice([-9, -1, 0, 1, 2.5, 7, 12]), rng.choice([1.99, 2.49])
                price = "" if sku == "G" or rng.random() < 0.1 else price * (100 if sku == "F" and number > 50 else 1)
                further = rng.choice(["", 1.1]), rng.integers(2), rng.choice(["", 0, 5]), "tea", rng.choice(["", 0, 1])
                rows.append((day(number), store, sku, units, price, *further))
    return rows


def ingested(folder, rows):
    shop = Shop(folder)
    shop.sell(rows, header=HEADER)
    weekly = shop.weekly().sort_values(["week", "store", "sku"], ignore_index=True)
    return weekly, shop.aside().sort_values("line", ignore_index=True), shop.warnings()


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found[0], expected[0], check_exact=True)
    pd.testing.assert_frame_equal(found[1], expected[1], check_exact=True)
    assert found[2] == expected[2]


@pytest.mark.parametrize(("seed", "step"), [(0, 1), (1, 7), (2, 7)])
def test_blocks_of_products_give_the_same_weeks_as_one_pass(tmp_path, monkeypatch, seed, step):
    rows, numbers, each = untidy_sales(seed, step), [], blocks.each
    whole = ingested(tmp_path / "whole", rows)
    monkeypatch.setattr(blocks, "WEEKLY_ROWS", 25)
    monkeypatch.setattr(
        blocks, "each", lambda *given, **more: (numbers.append(number) or number for number in each(*given, **more))
    )
    assert_same(ingested(tmp_path / "blocks", rows), whole)
    assert len(numbers) > 1 and "No price is ever given" in whole[2]


@pytest.mark.parametrize("seed", range(3))
def test_rows_that_are_weeks_already_need_no_adding_up(tmp_path, monkeypatch, seed):
    rows, calls = untidy_sales(seed, 7), []
    taken_as_they_are = ingested(tmp_path / "quick", rows)
    monkeypatch.setattr(totals, "_as_they_are", lambda optional: calls.append(1) or totals._added_up(optional, False))
    assert_same(ingested(tmp_path / "added", rows), taken_as_they_are)
    assert calls


def test_revenue_is_rounded_to_the_nearer_millionth():
    money = (37 * np.arange(1, 200) + 0.5) / 1e6
    assert adding._rounded(duckdb.connect(), money).tolist() == [round(each, 6) for each in money.tolist()]
