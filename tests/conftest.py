import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.projects import command, write_project

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests on the real data sets are slow."""
    for item in items:
        if "datasets" in item.fixturenames:
            item.add_marker("system")


@pytest.fixture(scope="session")
def datasets():
    folder = Path(__file__).resolve().parents[2] / "shared" / "datasets"
    if not folder.is_dir():
        pytest.skip("the real data sets are not at ../shared/datasets")
    return folder


@pytest.fixture(scope="session")
def planned_once(tmp_path_factory):
    """A small project with sales alone, planned for this week. Tests only read it."""
    folder = write_project(tmp_path_factory.mktemp("planned"))
    assert command(folder, "run") == 0
    return folder


@pytest.fixture
def planned(planned_once, tmp_path):
    """A copy of a planned project, under a name that needs quoting everywhere."""
    return shutil.copytree(planned_once, tmp_path / "Joe's [shop] #1")
