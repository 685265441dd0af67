from datetime import timedelta

import pandas as pd

from retail_assets import ingest
from retail_assets.project import Project
from retail_assets.seasonality.planning import reading, regrouping
from retail_assets.seasonality.planning.panel import week_number
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.warehouse.tables.seasonality import SKU_CLUSTERS
from tests.seasonality.test_plan import TRUTH, WEEK, labels, planned, sales_of

# Five weeks after a regrouping, and before the next.
BETWEEN = WEEK - timedelta(weeks=int(week_number(WEEK)) % 13 + 8)


def stored_plan(folder, sales, week):
    project = Project(folder)
    project.input.mkdir(parents=True)
    sales.to_csv(project.input / "sales.csv", index=False)
    ingest.refresh_all(project)
    return reading.plan_stored(project.store, week, SeasonalitySettings())


def test_neither_later_sales_nor_reading_in_parts_changes_a_week(tmp_path, monkeypatch):
    sales, week = sales_of(), WEEK - timedelta(weeks=20)
    then = stored_plan(tmp_path / "then", sales[sales["date"] < pd.Timestamp(week)], week)
    monkeypatch.setattr(reading, "ROWS_PER_PART", 2000)
    later = stored_plan(tmp_path / "later", sales, week)
    assert labels(then) == TRUTH.tolist()
    for table, frame in then.tables.items():
        pd.testing.assert_frame_equal(later.tables[table], frame)


def same(one, other):
    for table, frame in one.tables.items():
        pd.testing.assert_frame_equal(frame, other.tables[table], check_exact=True)


def with_a_new_product(sales):
    return sales[(sales["sku"] != "p03") | (sales["date"] >= pd.Timestamp(BETWEEN - timedelta(weeks=18)))]


def test_stored_sales_give_the_tables_of_a_frame(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "ROWS_PER_PART", 2000)
    sales = with_a_new_product(sales_of(kinds=TRUTH))
    stored = stored_plan(tmp_path, sales, BETWEEN)
    assert stored.tables[SKU_CLUSTERS].query("basis == 'nearest'")[["sku", "weeks"]].values.tolist() == [["p03", 18]]
    for table, frame in planned(sales, BETWEEN).tables.items():
        pd.testing.assert_frame_equal(stored.tables[table], frame)


def test_silences_that_end_later_change_nothing_between_regroupings(tmp_path):
    sales = sales_of()
    sales = sales.assign(units=sales["units"] // 8).query("units > 0")
    same(stored_plan(tmp_path, sales, BETWEEN), stored_plan(tmp_path / "later", sales, BETWEEN + timedelta(weeks=7)))


def test_first_weeks_without_prices_put_off_the_regrouping(tmp_path):
    sales = sales_of()
    sales["price"] = sales["price"].where(sales["date"] >= pd.Timestamp(BETWEEN - timedelta(weeks=3)))
    assert stored_plan(tmp_path, sales, BETWEEN).figures["regrouped"] == str(BETWEEN)


def test_a_kept_regrouping_serves_only_the_same_sales(tmp_path, monkeypatch):
    def plan(code="1", week=BETWEEN, **files):
        for name, rows in files.items():
            rows.to_csv(project.input / f"{name}.csv", index=False)
        ingest.refresh_all(project)
        work.clear()
        return reading.plan_stored(project.store, week, SeasonalitySettings(), code)

    sales, work, group, panel = with_a_new_product(sales_of()), [], regrouping._group, reading._panel
    fresh, before = stored_plan(tmp_path / "fresh", sales, BETWEEN), BETWEEN - timedelta(weeks=1)
    (project := Project(tmp_path / "weekly")).input.mkdir(parents=True)
    monkeypatch.setattr(regrouping, "_group", lambda *given: work.append("search") or group(*given))
    monkeypatch.setattr(reading, "_panel", lambda *args, **more: work.append(args[2:] or "all") or panel(*args, **more))
    older, young = sales["date"] < pd.Timestamp(before), (["p03"],)
    plan(week=before, sales=sales[older])
    same(plan(sales_2=sales[~older]), fresh)
    assert work == [young]
    (project.input / "sales_2.csv").unlink()
    same(plan(sales=sales), fresh)
    assert work == ["all", young]
    for kept in (project.store.root / ".cache" / "seasons").iterdir():
        kept.write_bytes(kept.read_bytes().replace(b"\1\0\0\0", b"\2\0\0\0"))
    same(plan(), fresh)
    assert "search" in work
    plan(code="2")
    assert "search" in work
    plan(sales=sales.eval("units = units + 1"))
    assert "search" in work
