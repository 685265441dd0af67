from datetime import timedelta

import pandas as pd

from retail_assets import ingest
from retail_assets.project import Project
from retail_assets.seasonality.planning import reading
from retail_assets.seasonality.planning import week as planning
from retail_assets.settings.seasonality import SeasonalitySettings
from tests.seasonality.test_plan import TRUTH, WEEK, labels, sales_of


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


def test_a_kept_grouping_serves_only_the_same_sales(tmp_path, monkeypatch):
    def plan(week, code="1"):
        return reading.plan_stored(project.store, week, SeasonalitySettings(), code)

    project, searches, group = Project(tmp_path), [], planning._group
    # Both weeks follow the same regrouping.
    week = WEEK - timedelta(weeks=int(planning.week_number(WEEK)) % 13 + 5)
    fresh = stored_plan(tmp_path, sales_of(), week)
    monkeypatch.setattr(planning, "_group", lambda *given: searches.append(1) or group(*given))
    plan(week - timedelta(weeks=1))
    for table, frame in plan(week).tables.items():
        pd.testing.assert_frame_equal(frame, fresh.tables[table], check_exact=True)
    assert len(searches) == 1
    (kept,) = (project.store.root / ".cache").glob("*.grouping")
    kept.write_bytes(kept.read_bytes().replace(b"[0,", b"[1,").replace(b",0,", b",1,"))
    assert labels(plan(week)) == labels(fresh) and len(searches) == 2
    plan(week, code="2")
    assert len(searches) == 3
    sales_of().eval("units = units + 1").to_csv(project.input / "sales.csv", index=False)
    ingest.refresh_all(project)
    plan(week, code="2")
    assert len(searches) == 4
