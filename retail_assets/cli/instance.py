"""The project's Dagster instance, which the command line and the UI share."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dagster import DagsterInstance, DagsterInvalidConfigError, DagsterRunStatus, RunsFilter
from dagster._core.instance import InstanceRef
from filelock import FileLock, Timeout
from sqlalchemy.exc import DBAPIError

from retail_assets.errors import InputError, RetailError
from retail_assets.project import Project
from retail_assets.warehouse.files import replacing

COMMAND_LINE_TAG = "retail_assets/command_line"

DEFAULT_CONFIG = """\
# Dagster's settings for this project. docs/team.md shows how to keep its storage in PostgreSQL.
telemetry:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 2
    tag_concurrency_limits:
      # A seasonal buy follows the weeks before it, so a backfill goes one week at a time.
      - {key: dagster/backfill, limit: 1}
nux:
  enabled: false
run_monitoring:
  enabled: true
  max_runtime_seconds: 21600
"""

# Capturing a step's output would start helper processes and hide the progress line.
_NO_CAPTURE = {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}


def open_instance(project: Project) -> DagsterInstance:
    config = project.dagster_home / "dagster.yaml"
    # Two first runs would otherwise race to create the instance's tables.
    with project.lock("the Dagster instance"), explaining_storage(project):
        if not config.exists():
            with replacing(config) as draft:
                draft.write_text(DEFAULT_CONFIG)
        instance = DagsterInstance.from_ref(
            InstanceRef.from_dir(str(project.dagster_home), overrides={"compute_logs": _NO_CAPTURE})
        )
        _close_dead_runs(instance, project)
    return instance


@contextmanager
def explaining_storage(project: Project) -> Iterator[None]:
    """Dagster's storage holds only the history of runs, so losing it loses no plan."""
    try:
        yield
    except DBAPIError as error:
        raise RetailError(
            f"Dagster's storage failed: {str(error.orig).strip()}. Free some space if the disk is full. If a file is "
            f"damaged, delete the folders in {project.dagster_home}: that forgets past runs, and keeps every plan."
        ) from None
    except DagsterInvalidConfigError as error:
        raise InputError(f"{project.dagster_home / 'dagster.yaml'}: {error} Correct it, or delete the file.") from None


@contextmanager
def alive(project: Project, run_id: str) -> Iterator[None]:
    """Holds a lock while a run lasts, which tells a live run from a killed one. Raises Timeout if it is held."""
    path = project.dagster_home / "live" / run_id
    with FileLock(path, timeout=0):
        yield
    path.unlink(missing_ok=True)


def _close_dead_runs(instance: DagsterInstance, project: Project) -> None:
    """A killed run would stay "started" for ever, and hold a place in the UI's queue."""
    unfinished = [DagsterRunStatus.NOT_STARTED, DagsterRunStatus.STARTING, DagsterRunStatus.STARTED]
    for run in instance.get_runs(RunsFilter(statuses=unfinished, tags={COMMAND_LINE_TAG: "true"})):
        with suppress(Timeout), alive(project, run.run_id):
            instance.report_run_failed(run, "The command that started this run was stopped.")
