"""Calls the user's webhook when a run that nobody is watching fails."""

import json
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg

from retail_assets.errors import RetailError
from retail_assets.jobs import JOBS
from retail_assets.project import Project
from retail_assets.resources import RetailProject

TIMEOUT_SECONDS = 10
UNATTENDED_TAGS = ("dagster/schedule_name", "dagster/sensor_name")


@dg.run_failure_sensor(
    monitored_jobs=list(JOBS),
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Posts to `webhook` under [schedule] when a scheduled or sensor run fails.",
)
def failure_webhook(context: dg.RunFailureSensorContext, retail_project: RetailProject) -> None:
    """The sensor that reports a failed run, if the schedule or a sensor started it."""
    run = context.dagster_run
    if not is_unattended(run):
        return
    errors = [event.step_failure_data.error for event in context.get_step_failure_events()]
    causes = [(error.cause or error).message.strip() for error in errors if error]
    cause = "; ".join(causes) or context.failure_event.message or "see the run's log"
    announce(retail_project.open(), run.job_name, cause, run_id=run.run_id, week=run.tags.get("dagster/partition"))


def is_unattended(run: dg.DagsterRun) -> bool:
    """Whether the schedule or a sensor started the run."""
    return any(tag in run.tags for tag in UNATTENDED_TAGS)


@contextmanager
def announcing_errors(project: Project, what: str) -> Iterator[None]:
    """Reports an error in the block to the webhook: for a tick that fails before there is a run to fail."""
    try:
        yield
    except RetailError as error:
        announce(project, what, str(error))
        raise


def announce(project: Project, what: str, cause: str, run_id: str | None = None, week: str | None = None) -> None:
    """Posts a failure to the project's webhook, if it has one."""
    post(project, f"retail-assets: {what} failed. {cause}", job=what, week=week, run_id=run_id)


def post(project: Project, text: str, **fields: str | None) -> None:
    """Posts JSON to the project's webhook, if it has one. Chat services show the field `text`."""
    url = project.settings.schedule.webhook
    if url is None:
        return
    request = urllib.request.Request(
        url, json.dumps({"text": text, **fields}).encode(), {"Content-Type": "application/json"}
    )
    try:
        urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS).close()
    except OSError as error:
        # The URL often holds a secret, so it stays out of the log.
        raise RetailError(f"{text} The webhook in retail.toml failed too ({error}); check its URL.") from None
