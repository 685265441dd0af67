"""The weekly partitions: a time window that ends with the week to plan next, so that "Latest" is that week.

The window follows the sales, and Dagster learns it only when the code location loads. A run's own process loads it
anew, so a schedule or a sensor may ask for a week that its process has not yet heard of.
"""

from contextlib import suppress
from datetime import date

import dagster as dg

from retail_assets import ingest
from retail_assets.errors import RetailError
from retail_assets.project import Project
from retail_assets.warehouse.files import replacing
from retail_assets.warehouse.tables.notes import ASSET_NOTES
from retail_assets.weeks import WEEK, Calendar

PARTITION_TAG = "dagster/partition"
AHEAD_FILE = "week-ahead"


def weekly_partitions(project: Project) -> dg.WeeklyPartitionsDefinition:
    """The weeks that a project can plan, each keyed by its first day."""
    return window(*week_range(project))


def window(first: date, last: date) -> dg.WeeklyPartitionsDefinition:
    """The weeks that start from `first` to `last`, whether or not they have passed."""
    return dg.WeeklyPartitionsDefinition(
        start_date=first.isoformat(),
        end_date=(last + WEEK).isoformat(),
        day_offset=first.isoweekday() % 7,
        end_offset=max((last - date.today()) // WEEK, 0) + 3,
    )


def week_range(project: Project) -> tuple[date, date]:
    """The second week of sales, and the one after the last, or a later one that has been planned or asked for.

    While no sales can be read it is the present week alone, so that the code location loads and a run says why.
    """
    try:
        calendar = Calendar.of(ingest.sales_weeks(project.store))
    except RetailError:
        monday = date.fromisocalendar(*date.today().isocalendar()[:2], 1)
        return monday, monday
    asked = project.store.weeks(ASSET_NOTES)
    with suppress(OSError, ValueError):
        asked.append(date.fromisoformat((project.dagster_home / AHEAD_FILE).read_text(encoding="utf-8")))
    return calendar.first_sales + WEEK, max([calendar.next_week, *filter(calendar.can_plan, asked)])


def offer_week(project: Project, week: date) -> None:
    """Makes the window reach this week, from the next load on."""
    with project.lock("partitions"):
        if week > week_range(project)[1]:
            with replacing(project.dagster_home / AHEAD_FILE) as draft:
                draft.write_text(week.isoformat(), encoding="utf-8")


def run_request(week: date, job_name: str | None = None, run_key: str | None = None) -> dg.RunRequest:
    """A request for one week's run. Given the tag as well, Dagster does not hold the key against an older window."""
    return dg.RunRequest(run_key, job_name=job_name, partition_key=str(week), tags={PARTITION_TAG: str(week)})
