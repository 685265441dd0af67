"""What `run` and `backfill` print when they are done."""

from collections.abc import Sequence
from datetime import date

from retail_assets import catalogue
from retail_assets.cli.terminal import say, show_table, warn
from retail_assets.project import Project
from retail_assets.report.headlines import TITLES, headlines, percent
from retail_assets.report.plans import PLANS
from retail_assets.report.week import Week
from retail_assets.warehouse import notes


def show_week(project: Project, first_day: date) -> None:
    week = Week(project.store, catalogue.load(project.store, first_day, project.settings))
    lines, rows = headlines(week), []
    for line in lines:
        summary = week.summary(line.plan)
        if not line.skipped:
            interval = f"{percent(summary.gain_low)} to {percent(summary.gain_high)}" if line.range else ""
            gap = "" if summary.gap is None else f"{summary.gap:.2%}"
            rows.append([line.title, line.action, line.gain, interval, summary.status, gap])
    show_table(["Plan", "What to do", "Gain", "80% range", "Status", "Gap"], rows, f"Week of {first_day}")
    for line in lines:
        if line.skipped:
            say(f"No {line.title.lower()}. {line.action}", style="dim")
    warn(week.warnings)
    say(f"Files:  {project.plans / str(first_day)}")
    say(f"Report: {project.plans / str(first_day) / 'report.html'}")


def show_weeks(project: Project, weeks: Sequence[date]) -> None:
    def gain(asset: str, week: date) -> str:
        said = notes.read(project.store, asset, week)
        return (
            "" if said is None or said.summary is None else percent(said.summary.expected_gain) or said.summary.status
        )

    published = [notes.read(project.store, "plan_report", week) for week in weeks]
    warnings = [said.warnings if said else () for said in published]
    rows = [
        [week, *(gain(asset, week) for asset in PLANS.values()), len(said)]
        for week, said in zip(weeks, warnings, strict=True)
    ]
    show_table(["Week", *TITLES.values(), "Warnings"], rows, "Expected gains")
    warn(warning for warning in warnings[-1] if all(warning in others for others in warnings))
    say(f"Each week's files, with its own warnings, are in {project.plans}")


def show_outcomes(project: Project, weeks: Sequence[date]) -> None:
    for week in weeks:
        said = notes.read(project.store, "outcome", week)
        if said is not None and (wape := said.figures.get("wape")) is not None:
            charged, seen = said.figures["changes_charged"], said.figures["changes_seen"]
            say(
                f"The week of {week} is in: {charged} of {seen} new prices were charged, "
                f"and the forecast's error was {wape:.0%}."
            )
