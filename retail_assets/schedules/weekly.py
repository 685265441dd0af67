"""The weekly repricing schedule."""

from datetime import date, timedelta

import dagster as dg
from tzlocal import get_localzone_name

from retail_assets import ingest
from retail_assets.errors import RetailError
from retail_assets.inputs import ingested
from retail_assets.jobs import weekly_plan
from retail_assets.project import Project
from retail_assets.resources import RetailProject
from retail_assets.resources.weeks import offer_week, run_request
from retail_assets.schedules.failures import announcing_errors
from retail_assets.settings import Settings
from retail_assets.weeks import WEEK, Calendar
from retail_assets.wording import counted


def weekly_schedule(project: Project) -> dg.ScheduleDefinition:
    """The schedule that plans each week, at the project's time and in its time zone."""
    cron, timezone = _timing(project)

    @dg.schedule(
        name="weekly_repricing_schedule",
        job=weekly_plan,
        cron_schedule=cron,
        execution_timezone=timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description="Plans the week whose first day is nearest, unless the newest sales are stale.",
    )
    def tick(context: dg.ScheduleEvaluationContext, retail_project: RetailProject) -> dg.RunRequest | dg.SkipReason:
        project = retail_project.open()
        with announcing_errors(project, "weekly_repricing_schedule"):
            if not ingest.input_files(project) and not project.settings.sources:
                return dg.SkipReason(f"There are no sales in {project.input}. Add an export there.")
            calendar = ingested(project, pull=True)
        today = context.scheduled_execution_time.date()
        week = max(calendar.week_of(today + timedelta(days=3)), calendar.next_week)
        if reason := staleness(calendar, today, project.settings.schedule.stale_weeks):
            return dg.SkipReason(reason)
        offer_week(project, week)
        return run_request(week)

    return tick


def staleness(calendar: Calendar, today: date, stale_weeks: int) -> str | None:
    """Why the sales are too old to plan from on this day, or None if they are not."""
    missing = (calendar.week_of(today) - calendar.next_week) // WEEK
    if missing <= stale_weeks:
        return None
    return (
        f"The sales are stale: they end on {calendar.next_week - timedelta(days=1)}, "
        f"{counted(missing, 'full week')} ago. Bring in newer ones, or raise stale_weeks under [schedule]."
    )


def _timing(project: Project) -> tuple[str, str]:
    """The code location must load even when the project is broken; each tick and run then says what is wrong."""
    try:
        settings, weeks = project.settings, ingest.sales_weeks(project.store)
    except RetailError as error:
        dg.get_dagster_logger().warning("The schedule has its default timing until this is mended: %s", error)
        settings, weeks = Settings(), []
    first_day = weeks[-1].isoweekday() % 7 if weeks else 1
    return settings.schedule.cron or f"0 6 * * {first_day}", settings.timezone or get_localzone_name() or "UTC"
