"""`init`."""

import filecmp
import json
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import unquote

import typer

from retail_assets.cli.options import ProjectOption
from retail_assets.errors import InputError

if TYPE_CHECKING:
    from retail_assets.project import Project


def init(
    sales: Annotated[Path | None, typer.Option(metavar="FILE", help="Your sales export.")] = None,
    project: ProjectOption = None,
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="Or your database: postgresql://analyst@db/shop.")
    ] = None,
    query: Annotated[str | None, typer.Option(metavar="SQL", help="With --url: the SELECT for the sales.")] = None,
    password_env: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --url: the environment variable that holds the password.")
    ] = None,
) -> None:
    """Make a project folder with a commented retail.toml, bring the sales in, and say how they are read."""
    from retail_assets.cli.check import show_reading
    from retail_assets.cli.demo import MARKER
    from retail_assets.cli.terminal import quoted, say
    from retail_assets.project import Project

    found = Project.find(project)
    if (found.root / MARKER).exists():
        raise InputError(
            f"{found.root} holds the demo, whose sales would mix with yours. Name a new folder with --project."
        )
    if sales and not (url or query or password_env):
        place = _from_file(found, sales.expanduser())
    elif url and query and not sales:
        place = _from_database(
            found, {"url": url, "query": query} | ({"password_env": password_env} if password_env else {})
        )
    else:
        raise InputError("Name your sales: either --sales FILE, or --url URL with --query SQL.")
    option = "" if found == Project.find() else f" --project {quoted(found.root)}"
    say(f"Your sales are in {place}, and the settings in {found.settings_file}.")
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


def _from_file(project: "Project", sales: Path) -> Path:
    from retail_assets.ingest.inspection import names_no_product
    from retail_assets.warehouse.files import replacing

    if not sales.is_file():
        raise InputError(f"--sales {sales}: there is no such file. Give the path of your sales export.")
    copy = project.input / _name_in_project(sales, keep=names_no_product(sales))
    if copy.exists() and not filecmp.cmp(sales, copy, shallow=False):
        raise InputError(
            f"{copy} already exists and differs from {sales}. To add an export, copy it into {project.input} under "
            "another name that starts with sales; for a new project, name a new folder with --project."
        )
    if not copy.exists():
        with replacing(copy) as draft:
            shutil.copyfile(sales, draft)
    if not project.settings_file.exists():
        _write_settings(project)
    return copy


def _from_database(project: "Project", source: dict[str, str]) -> Path:
    from retail_assets.cli.terminal import working
    from retail_assets.settings.load import validate
    from retail_assets.sources import pull

    validate({"sources": {"sales": source}}, "The command line")
    if project.settings_file.exists():
        raise InputError(
            f"{project.settings_file} exists. Put the url and the query under [sources.sales] there, or name a new "
            "folder with --project."
        )
    if source["url"].startswith("sqlite:///"):
        # It was typed from here, and will be read from the project.
        file = Path(unquote(source["url"].removeprefix("sqlite:///"))).expanduser().resolve()
        source["url"] = "sqlite:///" + file.as_posix().replace("%", "%25")
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in source.items()]
    _write_settings(project, "\n[sources.sales]\n" + "".join(lines))
    try:
        with working("Pulling"), project.lock("the inputs"):
            pull(project, "sales")
    except BaseException:
        project.settings_file.unlink()  # So that the same command, mended, can be given again.
        raise
    return project.input / "sales"


def _write_settings(project: "Project", more: str = "") -> None:
    from retail_assets.settings.manual import starter
    from retail_assets.warehouse.files import replacing

    with replacing(project.settings_file) as draft:
        draft.write_text(starter() + more, encoding="utf-8")


def _name_in_project(sales: Path, *, keep: bool) -> str:
    """`keep` keeps the file's own name in it."""
    if sales.name.lower().startswith("sales"):
        return sales.name
    if keep:
        return f"sales-{sales.name}"
    return "sales" + "".join(sales.suffixes[-2:] if sales.suffix.lower() == ".gz" else sales.suffixes[-1:])
