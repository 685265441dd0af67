import shutil

import pytest

from tests.projects import command, write_project


@pytest.fixture(scope="session")
def planned_once(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("planned"))
    assert command(folder, "run") == 0
    return folder


@pytest.fixture
def planned(planned_once, tmp_path):
    """A copy of a planned project, under a name that needs quoting everywhere."""
    return shutil.copytree(planned_once, tmp_path / "Joe's [shop] #1")
