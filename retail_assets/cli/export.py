"""`export`."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from retail_assets.cli.options import ProjectOption, parse_day
from retail_assets.errors import InputError
from retail_assets.wording import counted, some_of

if TYPE_CHECKING:
    import pandas as pd

    from retail_assets.project import Project

SHOWN_REASONS = 10


class ExportFormat(StrEnum):
    """Who will read the exported file."""

    PLAIN = "plain"
    SHOPIFY = "shopify"
    WOOCOMMERCE = "woocommerce"


def export(
    form: Annotated[
        ExportFormat, typer.Option("--format", case_sensitive=False, help="Who will read the file.")
    ] = ExportFormat.PLAIN,
    week: Annotated[
        str | None, typer.Option(metavar="DATE", help="Any day of a planned week. Default: the newest.")
    ] = None,
    store: Annotated[str | None, typer.Option(metavar="NAME", help="Only the prices that hold in this store.")] = None,
    shopify_products: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Shopify's product export, for its handles, options and prices.")
    ] = None,
    woocommerce_products: Annotated[
        Path | None, typer.Option(metavar="FILE", help="WooCommerce's product export, for its IDs and prices.")
    ] = None,
    ignore_shop_prices: Annotated[
        bool,
        typer.Option(
            "--ignore-shop-prices", help="Send a price even where the shop's is not the plan's current_price."
        ),
    ] = False,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: a file in the project's exports/.")
    ] = None,
    database: Annotated[
        bool, typer.Option("--database", help="Write an approved week to the table under [destination], not to a file.")
    ] = False,
    project: ProjectOption = None,
) -> None:
    """Write only the changed prices: plain, or for Shopify or WooCommerce to import."""
    from retail_assets.cli.terminal import say, warn
    from retail_assets.project import Project
    from retail_assets.review import published
    from retail_assets.review.exports.stored import write_export

    given = {ExportFormat.SHOPIFY: shopify_products, ExportFormat.WOOCOMMERCE: woocommerce_products}
    for platform, file in given.items():
        if file and form != platform:
            raise InputError(f"--{platform}-products serves only that shop's form. Add --format {platform}.")
    found, source = Project.find(project), given.get(form)
    planned = published.planned_week(found.store, parse_day(week, "--week") if week else None)
    if database:
        if output or store is not None or form != ExportFormat.PLAIN:
            raise InputError(
                "--database writes the plain rows of every store. Leave out --format, --store and --output."
            )
        _to_database(found, planned)
        return
    path = output or found.root / "exports" / f"{planned}-{form.value}.csv"
    published.require_writable(path, found, *([source] if source else []))
    result = write_export(found, planned, path, form, store, source, compare_prices=not ignore_shop_prices)
    say(f"{counted(len(result.rows), 'row')} for the week of {planned}: {path}")
    _name_left_out(found, result.left_out, path.with_name(f"{path.stem}-left-out.csv"))
    warn(result.warnings)


def _to_database(project: "Project", week: date) -> None:
    from retail_assets.cli.terminal import say, warn
    from retail_assets.report.approved import approval
    from retail_assets.review.exports.stored import plain_export
    from retail_assets.sources import write_week

    if not approval(project.store, week):
        raise InputError(f"The week of {week} has not been approved. Approve it in `retail-assets review` first.")
    result = plain_export(project, week, None)
    table = write_week(project, week, result.rows)
    say(f"{counted(len(result.rows), 'row')} for the week of {week}: the table {table}")
    _name_left_out(project, result.left_out, project.root / "exports" / f"{week}-database-left-out.csv")
    warn(result.warnings)


def _name_left_out(project: "Project", left_out: "pd.DataFrame", path: Path) -> None:
    from retail_assets.cli.terminal import say, warn
    from retail_assets.report.csv_files import write_csv
    from retail_assets.warehouse.files import remove, replacing

    if left_out.empty:
        remove([path])
        return
    with replacing(path) as draft:
        write_csv(left_out, draft, project.settings.for_excel)
    warn([f"Held and left out, {counted(left_out['sku'].nunique(), 'product')}: {path}"])
    reasons = left_out.groupby("reason", sort=False)["sku"].unique()
    for reason, skus in reasons.head(SHOWN_REASONS).items():
        say(f"  {some_of(skus)}: {reason}.")
    if len(reasons) > SHOWN_REASONS:
        say("  That file has the rest.")
