import shutil
import uuid
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.postgres import programs, server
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
def postgres_port():
    pytest.importorskip("psycopg2")
    if programs() is None:
        pytest.skip("PostgreSQL is not installed")
    with server() as port:
        yield port


@pytest.fixture
def postgres(postgres_port):
    """The URL of an empty database, on a server that the tests start."""
    from sqlalchemy import NullPool, create_engine

    url, name = f"postgresql+psycopg2://owner@127.0.0.1:{postgres_port}", f"shop_{uuid.uuid4().hex[:8]}"
    with create_engine(f"{url}/postgres", isolation_level="AUTOCOMMIT", poolclass=NullPool).connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        yield f"{url}/{name}"
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")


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
