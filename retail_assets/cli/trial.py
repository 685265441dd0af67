"""`trial start`, `status` and `stop`."""

import json as json_module
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from retail_assets.cli.options import ProjectOption

if TYPE_CHECKING:
    from retail_assets.catalogue.draws import Draw
    from retail_assets.project import Project

app = typer.Typer(help="Prove the gain in your own stores, by a randomised trial.", no_args_is_help=True)
JsonOption = Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")]


class TurnsBy(StrEnum):
    """What takes turns."""

    STORE = "store"
    CATEGORY = "category"


@app.command()
def start(
    weeks: Annotated[int, typer.Option(metavar="N", help="How many weeks it lasts.")] = 10,
    seed: Annotated[int | None, typer.Option(metavar="N", min=0, help="Of the draw. Default: a random one.")] = None,
    turn_weeks: Annotated[
        int | None, typer.Option(metavar="N", help="The least weeks in a turn. Default: 5, or fewer in a small shop.")
    ] = None,
    level: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Add an arm that moves the old prices so far, such as -0.05.")
    ] = None,
    by: Annotated[TurnsBy | None, typer.Option(help="What takes turns. Default: stores, if there are several.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what it could detect and would cost.")] = False,
    json: JsonOption = False,
    project: ProjectOption = None,
) -> None:
    """Say what a trial could detect, then draw which stores follow the plan in which week."""
    from retail_assets.cli.terminal import say, show_table, warn, working
    from retail_assets.inputs import ingested
    from retail_assets.project import Project
    from retail_assets.trial import start as starting
    from retail_assets.trial import wording

    found = Project.find(project)
    with working("Rehearsing the trial on past sales"):
        proposal = starting.propose(
            found, ingested(found), weeks, turn_weeks=turn_weeks, level=level, by=by and by.value
        )
    hopeless = wording.hopeless(proposal)
    path = None if dry_run else _write_design(found, starting.begin(found, proposal, seed))
    if json:
        warnings = [*filter(None, [hopeless]), *proposal.warnings]
        print(json_module.dumps(wording.proposal_figures(proposal) | {"design": path, "warnings": warnings}, indent=2))
        return
    for line in wording.proposal_lines(proposal):
        say(line)
    if proposal.design.possible_draws >= starting.FEWEST_DRAWS:
        show_table(*wording.detectable_table(proposal))
    if hopeless:
        say(hopeless, style="bold red")
    warn(proposal.warnings)
    if path:
        say(f"The draw is recorded: {path}")
        say("Next: `retail-assets run` and `export` each week, as always. `trial stop` ends it.")
    else:
        say("Nothing was drawn.")


@app.command()
def status(json: JsonOption = False, project: ProjectOption = None) -> None:
    """The effect so far, and the verdict once every week is in."""
    from retail_assets.catalogue import draws
    from retail_assets.cli.terminal import say, show_table, warn, working
    from retail_assets.inputs import ingested
    from retail_assets.project import Project
    from retail_assets.trial import wording
    from retail_assets.trial.start import newest
    from retail_assets.trial.status import result

    found = Project.find(project)
    draw = newest(found)
    if not draws.design_file(found.root).exists():
        _write_design(found, draw)
    with working("Measuring the effect"):
        shown = result(found, draw, ingested(found).next_week)
    if json:
        print(json_module.dumps(wording.figures(shown), indent=2, allow_nan=False))
        return
    say(wording.headline(shown), style="bold")
    if len(shown.effects):
        say(wording.earned(shown))
        show_table(*wording.effects_table(shown))
    for line in wording.details(shown):
        say(line)
    warn(shown.warnings)


@app.command()
def stop(project: ProjectOption = None) -> None:
    """End the trial. From the next week to plan, every store follows the plan."""
    from retail_assets.cli.terminal import say
    from retail_assets.inputs import ingested
    from retail_assets.project import Project
    from retail_assets.trial import start as starting
    from retail_assets.warehouse.tables.report import PLAN_REPORT

    found = Project.find(project)
    starting.newest(found)
    draw = starting.stop(found, ingested(found))
    done = (draw.end - draw.first_week).days // 7
    say(f"Trial {draw.number} has ended after {done} of its {draw.weeks} weeks. From {draw.end} all follow the plan.")
    if draw.stopped in found.store.weeks(PLAN_REPORT):
        say(f"If the week of {draw.end} was planned with turns, run it again.")
    say(f"`retail-assets trial status` gives {'its figures, but no verdict' if draw.stopped else 'the verdict'}.")


def _write_design(project: "Project", draw: "Draw") -> str:
    from retail_assets.catalogue import draws
    from retail_assets.report.csv_files import write_csv
    from retail_assets.warehouse.files import replacing

    with replacing(path := draws.design_file(project.root)) as draft:
        write_csv(draw.design(), draft, project.settings.for_excel)
    return str(path)
