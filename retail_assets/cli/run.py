"""`run` and `backfill`."""

import time
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from retail_assets.cli.options import ProjectOption, parse_day
from retail_assets.errors import InputError
from retail_assets.plans import PLANS
from retail_assets.progress import place

if TYPE_CHECKING:
    from retail_assets.project import Project
    from retail_assets.weeks import Calendar

OnlyOption = Annotated[
    str | None,
    typer.Option(metavar="PLANS", help=f"Only these, with commas: {', '.join(plan.name for plan in PLANS)}."),
]


def run(
    week: Annotated[str | None, typer.Option(metavar="DATE", help="Any day of the week to plan.")] = None,
    only: OnlyOption = None,
    project: ProjectOption = None,
    no_pull: Annotated[
        bool, typer.Option("--no-pull", help="Ask no database: plan from what was last pulled.")
    ] = False,
) -> None:
    """Plan a week: by default the one after the last full week of sales."""
    from retail_assets.cli.ahead import learning_ahead
    from retail_assets.cli.terminal import working
    from retail_assets.project import Project

    day, plans, found = parse_day(week, "--week") if week is not None else None, _plans(only), Project.find(project)
    with learning_ahead(found, weeks=1) as ahead:
        with working("Reading the inputs"):
            calendar = _read(found, day, no_pull)
        planned = calendar.plannable(day) if day else calendar.next_week
        with working(f"Planning the week of {planned}"):
            ahead.learn([planned], plans)
            from retail_assets.cli import results
            from retail_assets.cli.launch import Launcher
            from retail_assets.report.plans import awaiting_outcome

            launcher = Launcher(found, [planned])
            launcher.plan(planned, plans)
            judged = [] if day or plans else awaiting_outcome(found.store, calendar)
            for past in judged:
                launcher.judge(past)
    results.show_outcomes(found, judged)
    results.show_week(found, planned, just_published=True)


def backfill(
    first: Annotated[str, typer.Option("--from", metavar="DATE", help="Any day of the first week.")],
    last: Annotated[str, typer.Option("--to", metavar="DATE", help="Any day of the last week.")],
    only: OnlyOption = None,
    project: ProjectOption = None,
) -> None:
    """Plan each of these weeks from what was known then."""
    from retail_assets.cli.ahead import learning_ahead
    from retail_assets.cli.terminal import working
    from retail_assets.project import Project
    from retail_assets.weeks import WEEK, weeks_between

    start, end, plans, found = parse_day(first, "--from"), parse_day(last, "--to"), _plans(only), Project.find(project)
    if end < start:
        raise InputError(f"--from {start} is after --to {end}. Swap them.")
    with learning_ahead(found, weeks=(end - start) // WEEK + 1) as ahead:
        with working("Reading the inputs"):
            calendar = _read(found, end)
            weeks = weeks_between(calendar.plannable(start), calendar.plannable(end))
            ahead.learn(weeks, plans)
            from retail_assets.cli import results
            from retail_assets.cli.launch import Launcher

            launcher = Launcher(found, weeks)
        began = time.monotonic()
        for done, week in enumerate(weeks):
            with working(f"Planning the week of {week} ({place(done, len(weeks), time.monotonic() - began)})"):
                ahead.learn(weeks[done:], plans)
                launcher.plan(week, plans)
    results.show_weeks(found, weeks)


def _read(project: "Project", day: date | None, no_pull: bool = False) -> "Calendar":
    """Reads the inputs. A `day` whose week can be planned from what was pulled asks no database, and so repeats."""
    from retail_assets.inputs import ingested
    from retail_assets.sources.connection import DatabaseError
    from retail_assets.sources.pulling import unpulled

    if day or no_pull:
        calendar = ingested(project)
        if no_pull or not project.settings.sources or (day and calendar.week_of(day) <= calendar.next_week):
            return calendar
    try:
        return ingested(project, pull=True)
    except DatabaseError as error:
        if unpulled(project):
            raise
        raise DatabaseError(f"{error} `retail-assets run --no-pull` plans from what was last pulled.") from None


def _plans(only: str | None) -> list[str]:
    known = [plan.name for plan in PLANS]
    names = [] if only is None else [name.strip().lower() for name in only.split(",")]
    for name in names:
        if name not in known:
            raise InputError(f"--only {only}: there is no plan called {name!r}. Choose from {', '.join(known)}.")
    return names
