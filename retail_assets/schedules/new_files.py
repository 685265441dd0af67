"""Plans the next week when the files in `input/` have changed and stopped growing."""

import json
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import dagster as dg

from retail_assets import ingest
from retail_assets.errors import RetailError
from retail_assets.inputs import ingested
from retail_assets.jobs import judge_plan, read_inputs, weekly_plan
from retail_assets.project import Project
from retail_assets.report.plans import awaiting_outcome
from retail_assets.resources import RetailProject
from retail_assets.resources.live_runs import close_killed_runs
from retail_assets.resources.weeks import run_request
from retail_assets.review.decisions.record import holds_decisions
from retail_assets.sources.kept import is_pulled
from retail_assets.warehouse.files import signature


@dataclass(frozen=True)
class FilesSeen:
    """The sensor's cursor: the files' names, sizes and times, since when they have been so, and whether we acted."""

    signature: str
    since: float
    handled: bool = False


@dg.sensor(
    jobs=[weekly_plan, read_inputs, judge_plan],
    minimum_interval_seconds=10,
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Plans the next week, and judges earlier plans, once new input files have stopped growing.",
)
def new_input_files(context: dg.SensorEvaluationContext, retail_project: RetailProject) -> dg.SensorResult:
    """The sensor that plans from changed input files. Each tick also closes the runs that were killed."""
    project = retail_project.open()
    # This is the one thing that the daemon runs every few seconds.
    close_killed_runs(context.instance, project)
    # A run after each decision would move the other prices while they are being reviewed.
    files = [path for path in ingest.input_files(project) if not holds_decisions(project, path)]
    # Whatever pulled a source plans from it too.
    files = [path for path in files if not is_pulled(path)]
    if not files:
        return dg.SensorResult(skip_reason=f"There are no exports in {project.input}.")
    before = FilesSeen(**json.loads(context.cursor)) if context.cursor else None
    seen = _look(files, before)
    if seen.handled:
        return _result(seen, skip_reason="The input files have not changed.")
    if time.time() - seen.since < project.settings.schedule.settle_seconds:
        return _result(seen, skip_reason="The input files changed a moment ago, and may still be growing.")
    requests = _requests(project, seen)
    skip_reason = None if requests else "The newest week has already been planned from these files."
    return _result(replace(seen, handled=True), requests, skip_reason)


def _look(files: list[Path], before: FilesSeen | None) -> FilesSeen:
    now = signature(files)
    if before is not None:
        return before if before.signature == now else FilesSeen(now, time.time())
    # ctime, because a copy can keep its source's mtime.
    return FilesSeen(now, min(time.time(), max(max(stat.st_mtime, stat.st_ctime) for stat in map(Path.stat, files))))


def _requests(project: Project, seen: FilesSeen) -> list[dg.RunRequest]:
    key = f"{seen.signature}-{seen.since:.0f}"
    try:
        calendar = ingested(project)
    except RetailError:
        # Unlike a failed tick, which would repeat, this run fails once, where people look, and calls the webhook.
        return [dg.RunRequest(key, job_name=read_inputs.name)]
    week = calendar.next_week
    summary = project.plans / str(week) / "summary.json"
    planned = summary.exists() and summary.stat().st_mtime > seen.since
    jobs = [] if planned else [(weekly_plan.name, week)]
    jobs += [(judge_plan.name, past) for past in awaiting_outcome(project.store, calendar)]
    return [run_request(week, job, f"{key}-{week}") for job, week in jobs]


def _result(
    seen: FilesSeen, requests: list[dg.RunRequest] | None = None, skip_reason: str | None = None
) -> dg.SensorResult:
    return dg.SensorResult(run_requests=requests, skip_reason=skip_reason, cursor=json.dumps(asdict(seen)))
