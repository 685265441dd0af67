"""`export`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from retail_assets.cli.options import ProjectOption, parse_day
from retail_assets.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class Form(StrEnum):
    PLAIN = "plain"
    SHOPIFY = "shopify"
    WOOCOMMERCE = "woocommerce"


def export(
    form: Annotated[Form, typer.Option("--format", case_sensitive=False, help="Who will read the file.")] = Form.PLAIN,
    week: Annotated[
        str | None, typer.Option(metavar="DATE", help="Any day of a planned week. Default: the newest.")
    ] = None,
    store: Annotated[str | None, typer.Option(metavar="NAME", help="Only the prices that hold in this store.")] = None,
    shopify_products: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Shopify's product export, for its handles and options.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: a file in the project's exports/.")
    ] = None,
    project: ProjectOption = None,
) -> None:
    """Write only the changed prices: plain, or for Shopify or WooCommerce to import."""
    from retail_assets.cli.terminal import say, warn
    from retail_assets.project import Project
    from retail_assets.review import exports, published

    if shopify_products and form != Form.SHOPIFY:
        raise InputError("--shopify-products serves only Shopify's form. Add --format shopify.")
    found = Project.find(project)
    planned = published.planned_week(found.store, parse_day(week, "--week") if week else None)
    prices, previous = published.prices_and_previous(found.store, planned, store)
    if form == Form.SHOPIFY:
        rows = exports.shopify(prices, previous, store, _shop_export(shopify_products) if shopify_products else None)
    else:
        rows = (exports.plain if form == Form.PLAIN else exports.woocommerce)(prices, previous, store)
    path = output or found.root / "exports" / f"{planned}-{form.value}.csv"
    published.require_writable(path, found, *([shopify_products] if shopify_products else []))
    _write(rows, path, form)
    say(f"{len(rows):,} {'row' if len(rows) == 1 else 'rows'} for the week of {planned}: {path}")
    if form == Form.SHOPIFY and not shopify_products:
        warn(
            [
                "This file suits import apps that match on SKU. Shopify's own importer needs each product's handle "
                "and options: export your products from Shopify and add --shopify-products FILE."
            ]
        )


def _shop_export(path: Path) -> "pd.DataFrame":
    import pandas as pd

    try:
        return pd.read_csv(path, dtype="str", keep_default_na=False, encoding="utf-8-sig", index_col=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read ({str(error).strip()}). Give the CSV file that Shopify exported, unedited."
        ) from None


def _write(rows: "pd.DataFrame", path: Path, form: Form) -> None:
    """A shop would take the apostrophe that guards a spreadsheet for part of the product's title."""
    from retail_assets.report.csv_files import write_csv
    from retail_assets.warehouse.files import replacing

    with replacing(path) as draft:
        if form == Form.PLAIN:
            write_csv(rows, draft)
        else:
            rows.to_csv(draft, index=False, lineterminator="\n")
