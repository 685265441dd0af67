"""Runs Dagster jobs in this process, quietly, and turns their failures into our errors."""

import os
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from datetime import date
from typing import Any

import dagster as dg

from retail_assets.assets.build import VIEWS_LATER_TAG
from retail_assets.assets.sources import COMMAND_LINE_TAG
from retail_assets.cli.instance import explaining_storage, open_instance
from retail_assets.cli.storage import PooledEventLog
from retail_assets.definitions import build_definitions
from retail_assets.errors import RetailError
from retail_assets.jobs import judge_plan, selection_for, weekly_plan
from retail_assets.project import Project
from retail_assets.resources.live_runs import alive
from retail_assets.resources.weeks import offer_week
from retail_assets.warehouse.views import refresh_views
from retail_assets.wording import some_of

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
INTERRUPTED = 130
LOOK_SECONDS = 0.2
SHOW_CURSOR = b"\x1b[?25h"


class Launcher:
    """Runs one project's jobs, and records them in the instance that the UI shows."""

    def __init__(self, project: Project, weeks: Sequence[date]) -> None:
        self.project = project
        self.instance = open_instance(project)
        offer_week(project, max(weeks))
        self.definitions = build_definitions(project.root)
        self._inputs_recorded = False

    def assets(self, only: Sequence[str] = ()) -> list[dg.AssetKey]:
        """What planning a week materialises, each after what it reads."""
        graph = self.definitions.resolve_asset_graph()
        wanted = (selection_for(only) if only else weekly_plan.selection).resolve(graph)
        return [key for key in graph.toposorted_asset_keys if key in wanted]

    def plan(self, week: date, only: Sequence[str] = ()) -> None:
        """Plans one week. The inputs are the same for a whole backfill, so only its first run includes them."""
        graph = self.definitions.resolve_asset_graph()
        keys = [key for key in self.assets(only) if graph.get(key).is_partitioned or not self._inputs_recorded]
        self._launch(weekly_plan.name, week, keys)
        self._inputs_recorded = True

    def judge(self, week: date) -> None:
        """Compares a planned week with its sales."""
        self._launch(judge_plan.name, week, None)

    def _launch(self, job_name: str, week: date, selection: list[dg.AssetKey] | None) -> None:
        job = self.definitions.resolve_job_def(job_name)
        run_id, log = str(uuid.uuid4()), self.instance.event_log_storage

        def execute() -> None:
            if isinstance(log, PooledEventLog):
                log.make_log(run_id)
            job.execute_in_process(
                run_config=QUIET,
                instance=self.instance,
                partition_key=week.isoformat(),
                asset_selection=selection,
                run_id=run_id,
                tags={COMMAND_LINE_TAG: "true", VIEWS_LATER_TAG: run_id},
            )

        with explaining_storage(self.project), alive(self.project, run_id):
            try:
                self._interruptibly(execute, run_id)
            except dg.DagsterError:
                self._explain_failed_checks(run_id, week)
                raise
            finally:
                if isinstance(log, PooledEventLog):
                    log.dispose()
                refresh_views(self.project.store)

    def _interruptibly(self, work: Callable[[], None], run_id: str) -> None:
        """Python sees Ctrl-C only between its own instructions, so the main thread does nothing but wait for it."""
        done: Future[None] = Future()

        def attempt() -> None:
            try:
                work()
                done.set_result(None)
            except BaseException as error:
                done.set_exception(error)

        # Pyomo redirects the standard streams while it solves, so the last words need a way out of their own.
        terminal = os.dup(2)
        try:
            threading.Thread(target=attempt, daemon=True).start()
            # On Windows, Ctrl-C interrupts no wait for a lock.
            while not wait([done], LOOK_SECONDS).done:
                pass
            done.result()
        except KeyboardInterrupt:
            try:
                if run := self.instance.get_run_by_id(run_id):
                    self.instance.report_run_canceled(run, "Stopped with Ctrl-C.")
                os.write(
                    terminal, (SHOW_CURSOR if os.isatty(terminal) else b"") + b"\nStopped. Earlier plans are whole.\n"
                )
            finally:
                os._exit(INTERRUPTED)
        finally:
            os.close(terminal)

    def _explain_failed_checks(self, run_id: str, week: date) -> None:
        for entry in self.instance.all_logs(run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION):
            check: Any = entry.get_dagster_event().event_specific_data
            if not check.passed and check.severity == dg.AssetCheckSeverity.ERROR:
                raise RetailError(
                    f"The check {check.check_name} failed for the week of {week}, so nothing was published and the "
                    f"last good plan stays in place: {some_of(check.metadata['first_faults'].value, 3)}"
                ) from None
