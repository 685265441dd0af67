"""Shopify's product CSV: reading the shop's export, and writing the import that changes its prices."""

import re

import pandas as pd

from retail_assets.review.exports.changes import for_one_shop, money, on_sale
from retail_assets.review.exports.deals import within_prior_price
from retail_assets.review.exports.variants import amounts, codes, find_headers, new_struck_out, paired

# Shopify's exports have had both spellings.
HEADERS = {
    "handle": ("Handle", "URL handle"),
    "title": ("Title",),
    "option": ("Option1 Value",),
    "sku": ("Variant SKU", "SKU"),
    "price": ("Variant Price", "Price"),
    "struck_out": ("Variant Compare At Price", "Compare-at price"),
}
# Where a file does not say otherwise, the importer takes a product to be active and published.
VISIBILITY = ("status", "published", "published on online store")


def shopify(
    prices: pd.DataFrame,
    previous: pd.DataFrame | None = None,
    store: str | None = None,
    products: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The file to import into Shopify. `products` is the shop's own product export, as text.

    Shopify's importer finds a product by its handle and a variant by its options, and a wrong guess at either
    duplicates the product or deletes its variants. So they are copied from `products`, with every variant of a
    changed product. Without `products` the rows have only SKUs, which import apps match on.
    """
    rows = for_one_shop(prices, previous, store)
    if products is None:
        struck_out = within_prior_price(rows["current_price"].where(on_sale(rows)), rows)
        columns = {"sku": rows["sku"], "price": money(rows["price"]), "struck_out": money(struck_out)}
        return pd.DataFrame({HEADERS[name][0]: values for name, values in columns.items()})
    header, variants = find_headers(products, HEADERS, "Shopify"), shopify_variants(products, rows)
    pairs, products = paired(rows, variants), products.loc[variants.index]
    products.loc[pairs.index, header["price"]] = money(pairs["price"])
    products.loc[pairs.index, header["struck_out"]] = money(within_prior_price(new_struck_out(pairs), pairs))
    touched = products[products[header["handle"]].isin(products.loc[pairs.index, header["handle"]])]
    named = [name for name in products if name in header.values() or name in _options(products, "name|value")]
    return touched[[*named, *_carried(touched)]].reset_index(drop=True)


def shopify_variants(products: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The export as `variants`, for these rows to send. A variant with no SKU goes by its name in the sales."""
    header = find_headers(products, HEADERS, "Shopify")
    # Rows without a price only carry further images.
    products = products[products[header["price"]] != ""]
    title = products[header["title"]].groupby(products[header["handle"]]).transform("first").str.strip()
    values = products[_options(products, "value")].replace("Default Title", "").to_numpy()
    choice = pd.Series([" / ".join(filter(None, row)) for row in values], index=products.index, dtype="str")
    sku = codes(products[header["sku"]], rows["sku"])
    for name in (title + " - " + choice, title + " (" + choice + ")", title):
        sku = sku.mask((sku == "") & name.isin(rows["sku"]), name)
    prices = {"shop_price": amounts(products[header["price"]]), "struck_out": amounts(products[header["struck_out"]])}
    return pd.DataFrame({"sku": sku, **prices, "obstacle": ""})


def _options(products: pd.DataFrame, part: str) -> list[str]:
    return [name for name in products if re.fullmatch(rf"option\d ?({part})", name.strip(), re.I)]


def _carried(products: pd.DataFrame) -> list[str]:
    """The columns that keep a product's visibility, and each linked option with the metafield that it draws on."""
    links = _options(products, "linked ?to")
    metafields = {cell for name in links for cell in products[name] if cell}
    return [
        name
        for name in products
        if name.strip().lower() in VISIBILITY or name in links or any(f"({field})" in name for field in metafields)
    ]
