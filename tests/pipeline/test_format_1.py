"""A small simulated project, as format 1 wrote it. Never write this fixture anew: add one for each new format."""

import shutil
from datetime import date

import pandas as pd
import pyarrow.parquet as pq
import pytest

from retail_assets.demand import stored
from retail_assets.project import Project
from retail_assets.warehouse.tables import declared
from retail_assets.warehouse.views import connect
from tests.projects import CHECKOUT, WEEK, command, plan_file, snapshot

PLANNED = date(2026, 12, 14)


@pytest.fixture
def project(tmp_path):
    shutil.unpack_archive(CHECKOUT / "tests" / "fixtures" / "format-1.zip", tmp_path)
    return Project(tmp_path)


def test_every_stored_table_opens_whole(project):
    tables = {table.name: table for table in declared()}
    views = connect(project.store)
    folders = [path for path in project.store.root.iterdir() if path.is_dir()]
    assert {"price_plan", "markdown_plan", "production_plan", "assortment_plan", "outcome"} <= {f.name for f in folders}
    for folder in folders:
        table, files = tables[folder.name], list(folder.glob("*.parquet"))
        frames = [project.store.read(table, path.stem) for path in files]
        assert all(set(table.names) <= set(frame) for frame in frames), table.name
        rows = sum(pq.read_metadata(path).num_rows for path in files)
        assert views.sql(f'SELECT count(*) FROM "{table.name}"').fetchall() == [(rows,)] == [(sum(map(len, frames)),)]


def test_the_stored_model_still_gives_the_published_elasticities(project):
    published = plan_file(project.root, "elasticities.csv", PLANNED)
    found = stored.load(project.store, PLANNED).elasticities()
    pd.testing.assert_frame_equal(found, published, atol=1e-4, check_dtype=False)


def test_the_next_week_follows_the_stored_buy_and_leaves_the_old_week_alone(project):
    before = {path: content for path, content in snapshot(project.root).items() if str(PLANNED) in str(path)}
    assert command(project.root, "whatif", "--category", "Coffee=+5%") == 0
    assert command(project.root, "run", "--only", "production") == 0
    assert plan_file(project.root, "orders.csv", PLANNED + WEEK).empty
    policies = [plan_file(project.root, "markdown_policy.csv", week)["price"] for week in (PLANNED, PLANNED + WEEK)]
    assert policies[0].tolist() == policies[1].tolist() != []
    assert before.items() <= snapshot(project.root).items()
