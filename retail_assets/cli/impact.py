"""`impact`."""

import json as json_module
from pathlib import Path
from typing import Annotated, Any

import typer

from retail_assets.cli.options import ProjectOption, parse_day


def _names(flag: str, meaning: str) -> Any:
    return typer.Option(flag, metavar="NAME", help=f"{meaning} Repeat it, or use commas.")


def impact(
    first: Annotated[
        str | None,
        typer.Option("--from", metavar="DATE", help="Any day of the first changed week. Default: the first plan's."),
    ] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="DATE", help="Any day of the last week to count.")] = None,
    stores: Annotated[list[str] | None, _names("--store", "A changed store.")] = None,
    categories: Annotated[list[str] | None, _names("--category", "A changed category.")] = None,
    skus: Annotated[list[str] | None, _names("--sku", "A changed product.")] = None,
    control_stores: Annotated[list[str] | None, _names("--control-store", "An untouched store.")] = None,
    control_categories: Annotated[list[str] | None, _names("--control-category", "An untouched category.")] = None,
    control_skus: Annotated[list[str] | None, _names("--control-sku", "An untouched product.")] = None,
    chart: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: a page in the project's impact/.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    project: ProjectOption = None,
) -> None:
    """Measure what a change earned, against untouched stores or products.

    With no controls named, they are the settings' control_stores, else the other stores, else the other products.
    """
    from retail_assets.cli.terminal import say, show_table, warn, working
    from retail_assets.inputs import ingested
    from retail_assets.project import Project
    from retail_assets.review.impact import Scope, wording
    from retail_assets.review.impact.chart import page
    from retail_assets.review.impact.stored import of_project
    from retail_assets.review.published import require_writable
    from retail_assets.warehouse.files import replacing

    found = Project.find(project)
    start, end = parse_day(first, "--from") if first else None, parse_day(last, "--to") if last else None
    scope = Scope(
        stores=tuple(stores or ()),
        categories=tuple(categories or ()),
        skus=tuple(skus or ()),
        control_stores=tuple(control_stores or ()),
        control_categories=tuple(control_categories or ()),
        control_skus=tuple(control_skus or ()),
    )
    with working("Measuring the effect"):
        result = of_project(found, ingested(found), start, end, scope)
        path = chart or found.root / "impact" / f"{result.start}.html"
        require_writable(path, found)
        with replacing(path) as draft:
            draft.write_text(page(result), encoding="utf-8")
    if json:
        print(json_module.dumps(wording.figures(result) | {"chart": str(path)}, indent=2))
        return
    say(wording.headline(result))
    show_table(*wording.table(result))
    warn(result.warnings)
    say(f"Chart: {path}")
