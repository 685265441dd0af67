"""Whatever was read before, the tables are those that a new project makes of the same files."""

import shutil

import duckdb
import numpy as np
import pandas as pd
import pytest

from retail_assets.ingest import update
from retail_assets.ingest.sales import adding, weekly
from tests.ingest.shop import Shop, day, steady, week

HEADER = "date,store,sku,units,price,list_price,promo,stock,category"


def export(rng, first_week, weeks, step):
    """Sales with long silences, blank prices, late launches, excess returns and large orders that are cancelled."""
    rows = []
    for number in range(7 * first_week, 7 * (first_week + weeks), step):
        rows.append((day(number), "1", "anchor", 9, 1.0, "", 0, "", "tea"))
        for store in "12":
            for sku, chance in zip("ABCDE", (0.95, 0.6, 0.3, 0.1, 0.5 * (number > 100)), strict=True):
                if rng.random() < chance * step**0.7 / 4 and (store, number // 7 % 9) != ("2", 4):
                    units, price = rng.choice([-30, -1, 0, 1, 2.5, 7, 30]), rng.choice([1.99, 2.49])
                    price = "" if rng.random() < (0.9 if sku == "B" else 0.1) else price
                    listed, promo = 2.49 if rng.random() < 0.1 else "", int(rng.random() < 0.8)
                    rows.append((day(number), store, sku, units, price, listed, promo, rng.choice(["", 0, 5]), "tea"))
    return rows


@pytest.fixture
def starts(monkeypatch):
    """The week from which each adding up began."""
    found, build = [], weekly.build

    def recorded(*arguments):
        state, since = build(*arguments)
        found.append(since)
        return state, since

    monkeypatch.setattr(weekly, "build", recorded)
    return found


def assert_as_new(shop, folder):
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(shop.root / "input", folder / "input")
    new = Shop(folder)
    expected = new.weekly()
    pd.testing.assert_frame_equal(shop.weekly(), expected, check_exact=True)
    pd.testing.assert_frame_equal(shop.aside(), new.aside(), check_exact=True)
    assert shop.warnings() == new.warnings()


@pytest.mark.parametrize(("seed", "step"), [(0, 1), (1, 7)])
def test_added_corrected_and_deleted_files_end_as_a_first_reading_does(tmp_path, starts, seed, step):
    rng, shop, resumed = np.random.default_rng(seed), Shop(tmp_path / "shop"), []
    shop.sell(export(rng, 0, 30, step), "sales_00.csv", HEADER)
    shop.weekly()
    changes = [("30", 30, 2), ("32", 32, 3), ("35", 34, 3), ("32", 32, 3), ("35", None, 0), ("30", None, 0)]
    for name, first, weeks in [*changes, ("40", 40, 2)]:
        if first is None:
            (shop.root / "input" / f"sales_{name}.csv").unlink()
        else:
            shop.sell(export(rng, first, weeks, step), f"sales_{name}.csv", HEADER)
        assert_as_new(shop, tmp_path / "new")
        resumed.append(starts[-1] > week(0))
    assert sum(resumed) >= 6


@pytest.mark.parametrize("writer", ["ours", "another"])
def test_a_large_table_has_weeks_added_to_its_file(tmp_path, monkeypatch, writer):
    def rows(shop):
        return shop.weekly().sort_values(["week", "store", "sku"], ignore_index=True)

    def append(earlier, *more):
        if writer == "another":
            duckdb.read_parquet(str(earlier)).write_parquet(str(earlier := tmp_path / "other.parquet"))
        done.append(appended(earlier, *more))
        return done[-1]

    rng, shop, new = np.random.default_rng(2), Shop(tmp_path / "shop"), Shop(tmp_path / "new")
    done, appended = [], adding.appended
    monkeypatch.setattr(adding, "_SORTED_ROWS", 0)
    monkeypatch.setattr(adding, "appended", append)
    for first, weeks in [(0, 30), (30, 2), (32, 3)]:
        sales = export(rng, first, weeks, 7)
        for each in (shop, new):
            each.sell(sales, f"sales_{first}.csv", HEADER)
        found = rows(shop)
    assert done == [writer == "ours"] * 2
    pd.testing.assert_frame_equal(found, rows(new), check_exact=True)
    pd.testing.assert_frame_equal(shop.history(week(35)), new.history(week(35)), check_exact=True)


def test_only_the_new_week_is_added_up_and_it_ends_an_older_silence(shop, starts):
    shop.sell([*steady(5), (week(0), "B", 1, 3.0), (week(1), "B", 1, 3.0)])
    shop.weekly()
    shop.sell([(week(5), "A", 10, 2.5), (week(5), "B", 1, 3.0)], "sales_2.csv")
    found = shop.weekly()
    assert starts == [week(0), week(5)]
    assert list(found.loc[found["sku"] == "B", "units"]) == [1, 1, 0, 0, 0, 1]


@pytest.mark.parametrize("harm", ["lost", "damaged"])
def test_without_the_kept_totals_all_weeks_are_added_up(shop, starts, tmp_path_factory, harm):
    shop.sell(steady(5))
    shop.weekly()
    (kept,) = (shop.store.root / update.TOTALS).iterdir()
    kept.unlink() if harm == "lost" else kept.write_bytes(b"PAR1")
    shop.sell(steady(1, first=5), "sales_2.csv")
    assert_as_new(shop, tmp_path_factory.mktemp("new"))
    assert starts[-1] == week(0)
