"""What `run` and `backfill` print when they are done."""

import json
from collections.abc import Sequence
from datetime import date

from retail_assets.cli.terminal import say, show_table, warn
from retail_assets.gain import USUAL_PROBABILITY
from retail_assets.plans import PLANS
from retail_assets.project import Project
from retail_assets.report import total
from retail_assets.report.headlines import attention, headlines, percent
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse import notes


def show_week(project: Project, first_day: date, *, just_published: bool = False) -> None:
    """Prints one week's alarm, plans and warnings, and where its files are."""
    from retail_assets.report.publish import last_published

    published = last_published.pop(project.plans / str(first_day), None) if just_published else None
    week = published or PlannedWeek(project, first_day, PLANS)
    lines, rows = headlines(week), []
    if week.alarm:
        say(week.alarm, style="bold red")
    say(" ".join(total.in_words(week)).strip(), style="bold")
    for line in lines:
        summary = week.summary(line.plan)
        if not line.skipped:
            interval = line.interval if line.probability == USUAL_PROBABILITY else line.range
            gain = line.amount + (line.gain and f" ({line.gain})")
            gap = "" if summary.gap is None else f"{summary.gap:.2%}"
            rows.append([line.title, line.action, gain, interval, summary.status, gap])
    headers = ["Plan", "What to do", "Gain", f"{USUAL_PROBABILITY:.0%} range", "Status", "Gap"]
    show_table(headers, rows, f"Week of {first_day}")
    for line in lines:
        if line.skipped:
            say(f"No {line.title.lower()}. {line.action}", style="dim")
        elif line.basis:
            say(f"{line.title}: {line.basis}", style="dim")
    warn(attention(week))
    say(f"Files:  {project.plans / str(first_day)}")
    say(f"Report: {project.plans / str(first_day) / 'report.html'}")


def show_weeks(project: Project, weeks: Sequence[date]) -> None:
    """Prints the gain that each plan published in each week, and the warnings that all the weeks share."""
    rows, warnings = [], []
    for week in weeks:
        published = json.loads((project.plans / str(week) / "summary.json").read_text(encoding="utf-8"))
        gains = [percent(published[plan.name]["expected_gain"]) or published[plan.name]["status"] for plan in PLANS]
        warnings.append(published["warnings"])
        if published["alarm"]:
            say(f"Week of {week}: {published['alarm']}", style="bold red")
        rows.append([week, *gains, len(warnings[-1])])
    show_table(["Week", *(plan.title for plan in PLANS), "Warnings"], rows, "Expected gains")
    warn(warning for warning in warnings[-1] if all(warning in others for others in warnings))
    say(f"Each week's files, with its own warnings, are in {project.plans}")


def show_outcomes(project: Project, weeks: Sequence[date]) -> None:
    """Prints how each of these past weeks turned out."""
    for week in weeks:
        note = notes.read(project.store, "outcome", week)
        if note is not None and (wape := note.figures.get("wape")) is not None:
            charged, seen = note.figures["changes_charged"], note.figures["changes_seen"]
            say(
                f"The week of {week} is in: {charged} of {seen} new prices were charged, "
                f"and the forecast's error was {wape:.0%}."
            )
        if note is not None and (reached := note.figures.get("fill_rate")) is not None:
            asked = note.figures["fill_rate_asked"]
            say(f"In the week of {week}, the fill rate was about {reached:.1%}, for {100 * asked:g}% asked.")
