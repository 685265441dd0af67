"""`pull`."""

from typing import Annotated

import typer

from retail_assets.cli.options import ProjectOption
from retail_assets.errors import InputError
from retail_assets.wording import counted


def pull(
    everything: Annotated[
        bool, typer.Option("--all", help="Fetch every row again, in place of all that is kept.")
    ] = False,
    project: ProjectOption = None,
) -> None:
    """Fetch what is new from the databases under [sources], and keep it in input/. `run` does this by itself."""
    from retail_assets.cli.terminal import say, warn, working
    from retail_assets.project import Project
    from retail_assets.sources import pull_all

    found = Project.find(project)
    if not found.settings.sources:
        raise InputError(f"There is no [sources.sales] in {found.settings_file}. Add one, with a url and a query.")
    with working("Pulling"), found.lock("the inputs"):
        pulls = pull_all(found, everything=everything)
    for table, done in pulls.items():
        fetched = counted(done.fetched, "row") + (f" from {done.since} on" if done.since else "")
        changed = f"{counted(len(done.changed), 'file')} changed" if done.changed else "nothing changed"
        say(f"{table}: fetched {fetched}, and {changed}. {counted(done.rows, 'row')} in {found.input / table}")
        if table == "sales" and done.form is None:
            say("  Every pull fetches all of them, until the query gives each date as a date or as 2026-03-16.")
        warn(done.warnings)
