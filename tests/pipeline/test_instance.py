"""The project's Dagster instance: its settings are found, and a killed run gives up its place in the queue."""

import itertools
import queue
import subprocess
import sys
import uuid

import dagster as dg
import pytest

from retail_assets.cli.instance import home_for_dagster, open_instance
from retail_assets.cli.storage import PooledEventLog
from retail_assets.errors import InputError
from retail_assets.project import Project
from retail_assets.resources.live_runs import alive, close_killed_runs
from tests.projects import command

HOLD = """
import sys
from retail_assets.project import Project
from retail_assets.resources.live_runs import alive
with alive(Project.find(sys.argv[1]), sys.argv[2]):
    print(flush=True)
    input()
"""


def started(instance):
    run = dg.DagsterRun("weekly_plan", run_id=str(uuid.uuid4()), status=dg.DagsterRunStatus.STARTED)
    return instance.add_run(run).run_id


def test_settings_are_found_under_a_path_with_brackets(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    project = Project(tmp_path / "shop [2026]")
    with open_instance(project) as ours, dg.DagsterInstance.from_config(str(home_for_dagster(project))) as the_uis:
        for instance in (ours, the_uis):
            assert not instance.telemetry_enabled
            assert instance.get_concurrency_config().run_queue_config.max_concurrent_runs == 2
        assert the_uis.has_run(started(ours))


def test_the_ui_follows_a_run_of_the_command_line_and_each_reads_the_others_events(tmp_path):
    project, heard = Project(tmp_path), queue.Queue()
    with open_instance(project) as ours, dg.DagsterInstance.from_config(str(project.dagster_home)) as the_uis:
        run = ours.get_run_by_id(started(ours))
        the_uis.report_engine_event("first", run)
        ours.report_engine_event("second", run)
        the_uis.watch_event_logs(run.run_id, None, lambda entry, _: heard.put(entry.message))
        ours.report_engine_event("third", run)
        assert [heard.get(timeout=30) for _ in range(3)] == ["first", "second", "third"]
        assert [entry.message for entry in ours.all_logs(run.run_id)] == ["first", "second", "third"]


def test_a_storage_that_the_settings_choose_is_kept(tmp_path):
    project, elsewhere = Project(tmp_path), tmp_path / "elsewhere"
    project.dagster_home.mkdir()
    (project.dagster_home / "dagster.yaml").write_text(f"storage: {{sqlite: {{base_dir: '{elsewhere}'}}}}")
    with open_instance(project) as instance:
        instance.report_engine_event("here", run := instance.get_run_by_id(started(instance)))
    assert [path.parent for path in tmp_path.rglob(f"{run.run_id}.db")] == [elsewhere / "history" / "runs"]


def test_settings_that_are_no_yaml_get_a_message(tmp_path):
    (tmp_path / ".dagster").mkdir()
    (tmp_path / ".dagster" / "dagster.yaml").write_text("telemetry: [")
    with pytest.raises(InputError, match="Correct it, or delete the file"):
        open_instance(Project(tmp_path))


def test_only_a_run_whose_process_died_is_failed(tmp_path):
    project = Project(tmp_path)
    with open_instance(project) as instance:
        killed, between_steps = started(instance), started(instance)
        with alive(project, between_steps):
            pass
        argv = [sys.executable, "-c", HOLD, tmp_path, killed]
        with subprocess.Popen(argv, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            close_killed_runs(instance, project)
            assert not instance.get_run_by_id(killed).is_finished
            process.kill()
        close_killed_runs(instance, project)
        assert instance.get_run_by_id(killed).is_failure
        assert not instance.get_run_by_id(between_steps).is_finished
        assert not list((project.dagster_home / "live").iterdir())


@pytest.mark.parametrize("line", ["0 6 * * 8", "60 6 * * 1", "0 6 31 4 *", "*/0 * * * *", "a b c d e"])
def test_a_cron_line_that_never_fires_is_refused_by_check(tmp_path, capsys, line):
    (tmp_path / "input").mkdir()
    (tmp_path / "retail.toml").write_text(f'[schedule]\ncron = "{line}"')
    assert command(tmp_path, "check") == 2
    assert "schedule.cron" in capsys.readouterr().err


@pytest.mark.parametrize("line", ["0 6 * * 7", "0 6 * * MON", "0 6 * * 1#2", "0 6 L * *", "0 6 29 2 *"])
def test_dagsters_own_forms_of_cron_line_are_taken(tmp_path, line):
    (tmp_path / "retail.toml").write_text(f'[schedule]\ncron = "{line}"')
    assert Project(tmp_path).settings.schedule.cron == line


def test_our_event_log_overrides_only_what_dagsters_still_has():
    ours = {name for name in vars(PooledEventLog) if not name.startswith("__")}
    assert ours - set(dir(PooledEventLog.__base__)) == {"make_log", "_transaction", "_open"}


def test_runs_are_recorded_as_dagsters_own_storage_records_them(tmp_path):
    turn = itertools.count()

    @dg.asset
    def parent():
        return dg.MaterializeResult(data_version=dg.DataVersion(str(next(turn) % 3)))

    @dg.asset(deps=[parent], code_version="1")
    def child():
        return None

    def record(instance, home, prepare):
        job = dg.Definitions([parent, child]).resolve_implicit_global_asset_job_def()
        runs = [str(uuid.uuid4()) for _ in range(3)]
        for run_id in runs:
            prepare(run_id)
            job.execute_in_process(instance=instance, run_id=run_id)
        with dg.DagsterInstance.from_config(str(home)) as the_uis:
            made = [each.asset_materialization for each in the_uis.fetch_materializations(child.key, 9).records]
            events = [[entry.dagster_event_type for entry in the_uis.all_logs(run_id)] for run_id in runs]
        return events, [each.tags["dagster/input_data_version/parent"] for each in made]

    project = Project(tmp_path / "ours")
    with open_instance(project) as instance:
        ours = record(instance, project.dagster_home, instance.event_log_storage.make_log)
    (tmp_path / "dagster.yaml").write_text((project.dagster_home / "dagster.yaml").read_text())
    with dg.DagsterInstance.from_config(str(tmp_path)) as instance:
        assert ours == record(instance, tmp_path, lambda _: None)
    assert ours[1] == ["2", "1", "0"]
