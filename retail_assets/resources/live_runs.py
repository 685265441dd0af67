"""Tells live runs from killed ones, which Dagster would keep as "started" in their places in the queue.

A process that works on a run locks a file named for it, and removes the file when it ends. The system releases a dead
process's locks, so a file that nobody holds marks a killed run.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dagster import DagsterInstance
from filelock import FileLock, Timeout

from retail_assets.project import Project


@contextmanager
def alive(project: Project, run_id: str) -> Iterator[None]:
    """Marks a run as live while the block lasts. Several processes may mark one run."""
    path = project.dagster_home / "live" / f"{run_id}.{uuid.uuid4().hex[:8]}"
    mark = FileLock(path, thread_local=False)
    with _marks(project):
        mark.acquire()
    try:
        yield
    finally:
        with _marks(project):
            mark.release()
            path.unlink(missing_ok=True)


def close_killed_runs(instance: DagsterInstance, project: Project, on_purpose: bool = False) -> None:
    """Fails each unfinished run whose process has died, or cancels it if that was stopped `on_purpose`."""
    close = instance.report_run_canceled if on_purpose else instance.report_run_failed
    for path in list((project.dagster_home / "live").glob("*")):
        run = instance.get_run_by_id(path.stem)
        if run is None:
            continue  # It belongs to another instance that serves this project.
        with _marks(project), suppress(Timeout):
            if path.exists():
                with FileLock(path, timeout=0):
                    if not run.is_finished:
                        close(run, "The process of this run was stopped.")
                path.unlink(missing_ok=True)


def _marks(project: Project) -> FileLock:
    """Held while a mark is made, removed or tested, so that none is seen half made."""
    return FileLock(project.dagster_home / "live.lock")
