"""Small simulated projects, as earlier versions wrote them. Never write these fixtures anew: add others."""

import shutil

import pandas as pd
import pyarrow.parquet as pq
import pytest

from retail_assets.demand import stored
from retail_assets.project import Project
from retail_assets.warehouse.tables import declared
from retail_assets.warehouse.views import connect
from tests.projects import RELEASED_PROJECT, STORED_WEEK, WEEK, command, plan_file, snapshot

MODELS = {"structured": STORED_WEEK, "additive": STORED_WEEK - WEEK, "loglinear": STORED_WEEK - 2 * WEEK}
each_archive = pytest.mark.parametrize("archive", sorted(RELEASED_PROJECT.parent.glob("*.zip")), ids=lambda p: p.stem)


def unpacked(archive, folder):
    shutil.unpack_archive(archive, folder)
    return Project(folder)


@each_archive
def test_every_stored_table_opens_whole(archive, tmp_path):
    project = unpacked(archive, tmp_path)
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


@each_archive
def test_the_stored_model_still_gives_the_published_elasticities(archive, tmp_path):
    project = unpacked(archive, tmp_path)
    published = plan_file(project.root, "elasticities.csv", STORED_WEEK)
    found = stored.load(project.store, STORED_WEEK).elasticities()
    pd.testing.assert_frame_equal(found[published.columns], published, atol=1e-4, check_dtype=False)


@pytest.mark.parametrize("kind", MODELS)
def test_each_kind_of_stored_model_still_gives_its_published_forecast(kind, tmp_path):
    project, week = unpacked(RELEASED_PROJECT, tmp_path), MODELS[kind]
    model = stored.load(project.store, week)
    asked = pd.read_parquet(tmp_path / "asked" / f"{week}.parquet")
    assert model.settings.model == kind
    assert model.predict(asked) == pytest.approx(plan_file(tmp_path, "forecast.csv", week)["units"], abs=1e-4)


def test_the_next_week_follows_the_stored_buy_and_leaves_the_old_week_alone(tmp_path):
    project = unpacked(RELEASED_PROJECT, tmp_path)
    before = {path: content for path, content in snapshot(project.root).items() if str(STORED_WEEK) in str(path)}
    assert command(project.root, "whatif", "--category", "Coffee=+5%") == 0
    assert command(project.root, "run", "--only", "production", history=False) == 0
    assert plan_file(project.root, "orders.csv", STORED_WEEK + WEEK).empty
    weeks = STORED_WEEK, STORED_WEEK + WEEK
    policies = [plan_file(project.root, "markdown_policy.csv", week)["price"] for week in weeks]
    assert policies[0].tolist() == policies[1].tolist() != []
    assert before.items() <= snapshot(project.root).items()
