"""Real processes that are killed, raced and starved of disk."""

import shutil
import signal
import subprocess
import sys

import dagster as dg
import duckdb
import pandas as pd
import pytest

from retail_assets.project import Project
from retail_assets.warehouse.views import refresh_views
from tests.projects import CHECKOUT, THIS_MONDAY, WEEK, command, decisions, small_sales, snapshot, start, write_project
from tests.system.processes import eventually

resource = pytest.importorskip("resource", reason="these faults are made with POSIX signals and limits")
pytestmark = pytest.mark.system

NEW_RULE = "[pricing]\nmax_change = 0.03"


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    """The plan that a clean project makes under the new rule."""
    folder = write_project(tmp_path_factory.mktemp("clean"), settings=NEW_RULE)
    assert command(folder, "run", history=False) == 0
    return decisions(folder)


@pytest.fixture(scope="module")
def two_weeks(tmp_path_factory):
    folder = write_project(tmp_path_factory.mktemp("two_weeks"))
    assert command(folder, "backfill", "--from", THIS_MONDAY - WEEK, "--to", THIS_MONDAY) == 0
    return folder


@pytest.fixture
def changed(two_weeks, tmp_path):
    """A project with two planned weeks, whose settings and sales file have since changed."""
    shutil.copytree(two_weeks, tmp_path, dirs_exist_ok=True)
    refresh_views(Project(tmp_path).store)
    return write_project(tmp_path, small_sales().iloc[::-1], NEW_RULE)


def with_a_fault(folder, *fault):
    argv = [sys.executable, "-m", "tests.system.faulty_run", str(folder), *map(str, fault)]
    return subprocess.Popen(argv, cwd=CHECKOUT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def run_statuses(folder):
    with dg.DagsterInstance.from_config(str(folder / ".dagster")) as instance:
        return [run.status.name for run in instance.get_runs()]


def test_a_run_killed_at_any_write_leaves_whole_files_and_the_next_recovers(changed, expected):
    earlier, old = snapshot(changed / "plans" / str(THIS_MONDAY - WEEK)), decisions(changed)
    assert old != expected
    kills = 0
    # Each run gets a few writes further than the last, and starts from the wreck that it left.
    for write in range(1, 1000, 4):
        process = with_a_fault(changed, "kill", write)
        output, _ = process.communicate()
        assert decisions(changed) in (old, expected)
        assert snapshot(changed / "plans" / str(THIS_MONDAY - WEEK)) == earlier
        for path in (changed / "warehouse").rglob("*.parquet"):
            pd.read_parquet(path)
        if process.returncode != -signal.SIGKILL:
            break
        kills += 1
    assert process.returncode == 0, output
    assert kills >= 10
    assert decisions(changed) == expected
    assert set(run_statuses(changed)) == {"SUCCESS", "FAILURE"}
    assert not list((changed / "plans").glob(".*"))


def test_two_first_runs_at_once_both_make_the_plan(tmp_path, expected):
    write_project(tmp_path, settings=NEW_RULE)
    for process in [start(tmp_path, "run") for _ in range(2)]:
        output, _ = process.communicate()
        assert process.returncode == 0, output
    assert decisions(tmp_path) == expected


def test_an_analyst_who_keeps_the_database_open_blocks_nothing_and_sees_the_new_plan(changed, expected):
    with duckdb.connect(changed / "warehouse.duckdb") as database:
        process = start(changed, "run")
        output, _ = process.communicate()
        assert process.returncode == 0, output
        query = "SELECT max(abs(price / current_price - 1)) FROM price_plan WHERE week = ?"
        assert database.execute(query, [THIS_MONDAY]).fetchall()[0][0] <= 0.03 + 1e-9
    assert decisions(changed) == expected


@pytest.mark.parametrize("most_bytes", [2_000, 30_000, 3_000_000])
def test_a_full_disk_is_named_and_loses_nothing(changed, expected, most_bytes):
    """The limits stop the inputs, Dagster's own storage and the report."""
    before = snapshot(changed / "plans")
    process = start(changed, "run", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes,) * 2))
    output, _ = process.communicate()
    assert process.returncode == 1
    assert "Free some space" in output
    assert "Traceback" not in output
    assert snapshot(changed / "plans") == before
    assert command(changed, "run") == 0
    assert decisions(changed) == expected


def test_ctrl_c_stops_a_solver_that_would_run_for_an_hour(changed):
    before = snapshot(changed / "plans")
    process = with_a_fault(changed, "solve")
    eventually((changed / "solving").exists, "the solver to start")
    process.send_signal(signal.SIGINT)
    output, _ = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "Earlier plans are whole" in output
    assert snapshot(changed / "plans") == before
    assert run_statuses(changed)[0] == "CANCELED"
