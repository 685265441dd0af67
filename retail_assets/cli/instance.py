"""The project's Dagster instance, which the command line and the UI share."""

import glob
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dagster import DagsterInstance, DagsterInvalidConfigError, DagsterInvariantViolationError, config_from_files
from dagster._core.instance import InstanceRef
from sqlalchemy.exc import DBAPIError

from retail_assets.cli.storage import pooled
from retail_assets.errors import InputError, RetailError
from retail_assets.project import Project
from retail_assets.resources.live_runs import close_killed_runs
from retail_assets.warehouse.files import replacing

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
python_logs:
  python_log_level: WARNING
nux:
  enabled: false
run_monitoring:
  enabled: true
  max_runtime_seconds: 21600
"""

# Capturing a step's output would start helper processes and hide the progress line.
_NO_CAPTURE = {"module": "dagster._core.storage.noop_compute_log_manager", "class": "NoOpComputeLogManager"}


def open_instance(project: Project, close_runs: bool = True) -> DagsterInstance:
    """The instance in the project's `.dagster/`, made on first use, with its killed runs failed if `close_runs`."""
    config = project.dagster_home / "dagster.yaml"
    # Two first runs would otherwise race to create the instance's tables.
    with project.lock("the Dagster instance"), explaining_storage(project):
        if not config.exists():
            with replacing(config) as draft:
                draft.write_text(DEFAULT_CONFIG, encoding="utf-8")
        # Dagster takes the file's path for a pattern, and would not find it under a folder with brackets in its name.
        try:
            overrides = {**config_from_files([glob.escape(str(config))]), "compute_logs": _NO_CAPTURE}
        except DagsterInvariantViolationError as error:
            raise _bad_config(project, error) from None
        home = project.dagster_home
        instance = DagsterInstance.from_ref(InstanceRef.from_dir(str(home), overrides=pooled(overrides, home)))
        if close_runs:
            close_killed_runs(instance, project)
    return instance


@contextmanager
def explaining_storage(project: Project) -> Iterator[None]:
    """Turns a fault in Dagster's storage or settings into an error with its remedy."""
    try:
        yield
    except DBAPIError as error:
        raise RetailError(
            f"Dagster's storage failed: {str(error.orig).strip()}. Free some space if the disk is full. If a file is "
            f"damaged, delete the folders in {project.dagster_home}: that forgets past runs, and keeps every plan."
        ) from None
    except DagsterInvalidConfigError as error:
        raise _bad_config(project, error) from None


def _bad_config(project: Project, error: Exception) -> InputError:
    return InputError(f"{project.dagster_home / 'dagster.yaml'}: {error} Correct it, or delete the file.")


def home_for_dagster(project: Project) -> Path:
    """The folder to give as DAGSTER_HOME: `.dagster/`, or a link to it where Dagster would misread its path.

    Dagster takes the path of `dagster.yaml` for a pattern, so under `shop [2026]` it would run without its settings.
    """
    home = project.dagster_home
    if "[" not in str(home):
        return home
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    link = cache / "retail-assets" / hashlib.sha256(bytes(home)).hexdigest()[:16]
    try:
        link.parent.mkdir(parents=True, exist_ok=True)
        if not link.is_symlink():
            link.symlink_to(home, target_is_directory=True)
        link.stat()  # Some file systems take a link that they cannot follow.
    except OSError as error:
        raise InputError(
            f"Dagster cannot read its settings under a path with brackets, and the link {link} that avoids them cannot "
            f"be made ({error.strerror}). Move the project to a folder whose path has no [."
        ) from None
    return link
