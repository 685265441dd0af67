"""The digest on disk saves work, and never changes an answer."""

import pandas as pd
import pytest

from retail_assets import catalogue, ingest
from retail_assets.catalogue import stored
from retail_assets.project import Project
from tests.projects import THIS_MONDAY, small_sales, write_project


def in_a_new_process(project):
    stored._last.clear()
    stored._digest.cache_clear()
    return catalogue.load(project.store, THIS_MONDAY, project.settings)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found.listings, expected.listings, check_exact=True)
    pd.testing.assert_frame_equal(found.stock, expected.stock, check_exact=True)
    assert (found.endings, found.warnings) == (expected.endings, expected.warnings)


@pytest.fixture
def project(tmp_path):
    project = Project(write_project(tmp_path))
    ingest.refresh_all(project)
    catalogue.keep(project.store, THIS_MONDAY)
    return project


def test_a_kept_digest_gives_the_catalogue_without_reading_the_history(project, monkeypatch):
    expected = catalogue.build(THIS_MONDAY, ingest.history(project.store, THIS_MONDAY), project.settings)
    monkeypatch.delattr(ingest, "history_parts")
    assert_same(in_a_new_process(project), expected)


def test_corrected_sales_outdate_it(project):
    write_project(project.root, small_sales().assign(price=7.49, list_price=7.49))
    ingest.refresh_all(project)
    assert set(in_a_new_process(project).listings["price"]) == {7.49}


@pytest.mark.parametrize("damage", [lambda content: content[: len(content) // 2], lambda content: b""])
def test_a_damaged_one_is_worked_out_again(project, damage):
    expected = in_a_new_process(project)
    (path,) = (project.store.root / ".cache").glob("*.latest.parquet")
    path.write_bytes(damage(path.read_bytes()))
    assert_same(in_a_new_process(project), expected)
