"""`init`."""

import filecmp
import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from retail_assets.cli.options import ProjectOption
from retail_assets.errors import InputError


def init(
    sales: Annotated[Path, typer.Option(metavar="FILE", help="Your sales export.")], project: ProjectOption = None
) -> None:
    """Make a project folder with a commented retail.toml, copy the sales in, and say how they are read."""
    from retail_assets.cli.check import show_reading
    from retail_assets.cli.demo import MARKER
    from retail_assets.cli.terminal import say
    from retail_assets.ingest.inspection import names_no_product
    from retail_assets.project import Project
    from retail_assets.settings.manual import starter
    from retail_assets.warehouse.files import replacing

    found = Project.find(project)
    if not sales.is_file():
        raise InputError(f"--sales {sales}: there is no such file. Give the path of your sales export.")
    if (found.root / MARKER).exists():
        raise InputError(
            f"{found.root} holds the demo, whose sales would mix with yours. Name a new folder with --project."
        )
    copy = found.input / _name_in_project(sales, keep=names_no_product(sales))
    if copy.exists() and not filecmp.cmp(sales, copy, shallow=False):
        raise InputError(
            f"{copy} already exists and differs from {sales}. To add an export, copy it into {found.input} under "
            "another name that starts with sales; for a new project, name a new folder with --project."
        )
    if not copy.exists():
        with replacing(copy) as draft:
            shutil.copyfile(sales, draft)
    if not found.settings_file.exists():
        with replacing(found.settings_file) as draft:
            draft.write_text(starter(), encoding="utf-8")
    option = "" if found == Project.find() else f" --project {shlex.quote(str(found.root))}"
    say(f"Your sales are in {copy}, and the settings in {found.settings_file}.")
    say("")
    try:
        show_reading(found)
    except InputError as error:
        # The project stands, so that the remedy has a retail.toml to go in.
        say(f"They cannot be planned from yet. {error}", style="yellow")
        say(f"\nThen see how they are read:  retail-assets check{option}")
        return
    say("")
    say(f"Plan the next week:  retail-assets run{option}")


def _name_in_project(sales: Path, *, keep: bool) -> str:
    """`keep` keeps the file's own name in it."""
    if sales.name.lower().startswith("sales"):
        return sales.name
    if keep:
        return f"sales-{sales.name}"
    return "sales" + "".join(sales.suffixes[-2:] if sales.suffix.lower() == ".gz" else sales.suffixes[-1:])
