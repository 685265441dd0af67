from datetime import timedelta

import pandas as pd

from retail_assets import ingest
from retail_assets.project import Project
from retail_assets.seasonality.planning import reading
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
