import dagster as dg
import pytest

from tests.projects import THIS_MONDAY, WEEK, command, decisions, start, write_project


@pytest.mark.system
def test_concurrent_backfills_keep_their_runs_in_postgres(tmp_path, planned_once, postgres, monkeypatch):
    monkeypatch.setenv("RETAIL_POSTGRES", postgres)
    home = write_project(tmp_path) / ".dagster"
    home.mkdir()
    (home / "dagster.yaml").write_text("storage:\n  postgres:\n    postgres_url:\n      env: RETAIL_POSTGRES\n")
    weeks = [THIS_MONDAY - back * WEEK for back in (2, 1, 0)]
    other = start(tmp_path, "backfill", "--from", weeks[0], "--to", weeks[1])
    assert command(tmp_path, "backfill", "--from", weeks[1], "--to", weeks[2]) == 0
    output, _ = other.communicate()
    assert other.returncode == 0, output

    assert decisions(tmp_path) == decisions(planned_once)
    assert not list(home.rglob("*.db"))
    with dg.DagsterInstance.from_config(str(home)) as instance:
        runs = sorted((run.tags["dagster/partition"], run.is_success) for run in instance.get_runs())
    assert runs == [(str(week), True) for week in (weeks[0], weeks[1], weeks[1], weeks[2])]
