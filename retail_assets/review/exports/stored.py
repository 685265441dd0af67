"""The export of a project's published plan: screened, and in the form that was asked for."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from retail_assets.catalogue import draws
from retail_assets.errors import InputError
from retail_assets.project import Project
from retail_assets.report.approved import approval
from retail_assets.report.csv_files import FORMULA_STARTS, write_csv
from retail_assets.review.exports import deals, screening
from retail_assets.review.exports.changes import for_one_shop, plain, to_send
from retail_assets.review.exports.shopify_form import shopify, shopify_variants
from retail_assets.review.exports.variants import is_reached, paired, read_products
from retail_assets.review.exports.woocommerce_form import woocommerce, woocommerce_variants
from retail_assets.review.published import prices_and_previous, require_current
from retail_assets.warehouse.files import replacing
from retail_assets.wording import counted, some_of

PLATFORMS = {"shopify": (shopify, shopify_variants), "woocommerce": (woocommerce, woocommerce_variants)}
UNCHECKED = {
    "shopify": "This file suits import apps that match on SKU, and its empty compare-at prices erase any that stand in "
    "the shop. Shopify's own importer needs each product's handle and options. Export your products from Shopify and "
    "add --shopify-products FILE, which also checks the shop's prices against the plan's.",
    "woocommerce": "The shop's own prices were not checked, an empty sale price ends any sale that stands there, and a "
    "variation without its own SKU will not change. Export your products from WooCommerce and add "
    "--woocommerce-products FILE.",
}


@dataclass(frozen=True, eq=False)
class PriceExport:
    """The `rows` of the file to import, and those `left_out` of it: `sku, name, current_price, price, reason`."""

    rows: pd.DataFrame
    left_out: pd.DataFrame
    warnings: list[str]


def write_export(
    project: Project,
    week: date,
    path: Path,
    form: str,
    store: str | None = None,
    products: Path | None = None,
    compare_prices: bool = True,
) -> PriceExport:
    """Writes the week's changed prices to `path`: "plain", or for one of `PLATFORMS` with its `products` export."""
    if not approval(project.store, week):
        require_current(project, week)
    if form in PLATFORMS:
        result = shop_export(project, week, store, form, read_products(products) if products else None, compare_prices)
    else:
        result = plain_export(project, week, store)
    with replacing(path) as draft:
        if form in PLATFORMS:
            result.rows.to_csv(draft, index=False, lineterminator="\n")
        else:
            write_csv(result.rows, draft, project.settings.for_excel)
    return result


def plain_export(project: Project, week: date, store: str | None) -> PriceExport:
    """The week's changed prices that pass the last gate, for the chain or one `store`."""
    prices, previous = prices_and_previous(project.store, week, store)
    prices = deals.with_sale_dates(prices, project.store, week)
    rows = to_send(prices, previous) if store is None else for_one_shop(prices, previous, store)
    restating = screening.restates_regular(rows, previous, beside_sales=False)
    reasons = screening.against_sales(rows, project, week, restating=restating)
    reasons = reasons.combine_first(screening.unapproved(project, week))
    return PriceExport(plain(prices[~prices["sku"].isin(reasons.index)], previous, store), _listed(rows, reasons), [])


def shop_export(
    project: Project, week: date, store: str | None, platform: str, products: pd.DataFrame | None, compare_prices: bool
) -> PriceExport:
    """The week's changed prices for one of `PLATFORMS`, checked against its `products` export where that is given."""
    form, read_variants = PLATFORMS[platform]
    if store is None and (draw := draws.covering(project.root, week)) and draw.by == "store":
        raise InputError("Stores are taking turns in a trial, and a shop takes one price. Name its store with --store.")
    prices, previous = prices_and_previous(project.store, week, store)
    prices = deals.with_sale_dates(prices, project.store, week)
    rows = for_one_shop(prices, previous, store)
    # Where the shop's own price is compared, that is better evidence of today's price than the sales are.
    restating = screening.restates_regular(rows, previous, beside_sales=True) & (products is None or not compare_prices)
    reasons = screening.against_sales(rows, project, week, restating=restating)
    reasons = reasons.combine_first(screening.unapproved(project, week))
    if products is None:
        warnings = [UNCHECKED[platform]]
        if platform == "woocommerce":
            reasons = reasons.combine_first(screening.inheriting(rows, project.store, week))
    else:
        variants = read_variants(products, rows)
        reasons = screening.against_shop(rows, variants, compare_prices=compare_prices).combine_first(reasons)
        warnings = _reached(paired(rows[~rows["sku"].isin(reasons.index)], variants))
    warnings += deals.cautions(rows[~rows["sku"].isin(reasons.index)], platform)
    sent = form(prices[~prices["sku"].isin(reasons.index)], previous, store, products)
    return PriceExport(sent, _listed(rows, reasons), warnings + _formulas(sent))


def _listed(rows: pd.DataFrame, reasons: pd.Series) -> pd.DataFrame:
    held = rows.loc[rows["sku"].isin(reasons.index), ["sku", "name", "current_price", "price"]].drop_duplicates()
    return held.assign(reason=held["sku"].map(reasons).astype("str"))


def _reached(pairs: pd.DataFrame) -> list[str]:
    skus = pairs.loc[is_reached(pairs), "sku"].unique()
    which = f"{counted(len(skus), 'product')} ({some_of(skus)})"
    return [f"The new price reaches the struck-out price of {which}, so that is removed."] if len(skus) else []


def _formulas(sent: pd.DataFrame) -> list[str]:
    """A shop would store the apostrophe that guards a spreadsheet, so its file cannot have one."""
    cells = [cell for cell in pd.unique(sent.to_numpy().ravel()) if cell.startswith(FORMULA_STARTS)]
    advice = "Import the file without opening it in a spreadsheet, which would take these for formulas"
    return [f"{advice}: {some_of(cells)}."] if cells else []
