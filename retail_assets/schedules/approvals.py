"""Calls the user's webhook when a run that nobody is watching leaves a plan to approve."""

from datetime import date

import dagster as dg

from retail_assets.jobs import weekly_plan, weekly_repricing
from retail_assets.plans import PLANS
from retail_assets.report import approved, links
from retail_assets.report.headlines import headlines
from retail_assets.report.week import PlannedWeek
from retail_assets.resources import RetailProject
from retail_assets.resources.weeks import PARTITION_TAG
from retail_assets.schedules.failures import is_unattended, post


@dg.run_status_sensor(
    run_status=dg.DagsterRunStatus.SUCCESS,
    monitored_jobs=[weekly_plan, weekly_repricing],
    default_status=dg.DefaultSensorStatus.RUNNING,
    description="Posts to `webhook` under [schedule] when a scheduled or sensor run leaves a plan to approve.",
)
def approval_webhook(context: dg.RunStatusSensorContext, retail_project: RetailProject) -> None:
    """The sensor that tells of a plan that awaits approval, or that differs from the one approved."""
    project, run = retail_project.open(), context.dagster_run
    if not is_unattended(run) or project.settings.schedule.webhook is None:
        return
    week = PlannedWeek(project, date.fromisoformat(run.tags[PARTITION_TAG]), PLANS)
    if approved.approval(project.store, week.first_day):
        news = "differs from the one that was approved" if approved.differences(week) else None
    else:
        news = "awaits approval" if project.settings.review.require_approval else None
    if news is None:
        return
    made = [line for line in headlines(week) if not line.skipped]
    actions = [f"{line.action} Gain: {line.amount}." if line.amount else line.action for line in made]
    headline, link = " ".join(filter(None, [week.alarm, *actions])), links.review_link(project, week.first_day)
    text = f"retail-assets: the plan for the week of {week.first_day} {news}. {headline} {link}"
    post(project, text, job=run.job_name, week=str(week.first_day), run_id=run.run_id, headline=headline, link=link)
