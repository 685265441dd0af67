"""Only the prices that change, plain or as a shop platform imports them.

Every function takes rows of `prices.csv`. Shop forms hold text, so that no digit of a price or a code is altered.
"""

import pandas as pd

from retail_assets.errors import InputError
from retail_assets.report.prices import KEY, changed
from retail_assets.wording import counted, some_of

PLAIN = [*KEY, "name", "category", "current_price", "price", "reason"]
TEMPORARY_OWNERS = ("promotion", "markdown", "production")
# Shopify's exports have had both spellings.
SHOPIFY_HEADERS = {
    "handle": ("Handle", "URL handle"),
    "title": ("Title",),
    "sku": ("Variant SKU", "SKU"),
    "price": ("Variant Price", "Price"),
    "was": ("Variant Compare At Price", "Compare-at price"),
}


def to_send(prices: pd.DataFrame, previous: pd.DataFrame | None = None) -> pd.DataFrame:
    """Rows that differ from the regular price, and those that go back to it from a cut in the `previous` plan.

    A store's own row stays beside a changed chain row, which would otherwise seem to hold there too.
    """
    moved = changed(prices)
    if previous is not None:
        cut = previous[_on_sale(previous)]
        in_store = pd.MultiIndex.from_frame(prices[KEY]).isin(pd.MultiIndex.from_frame(cut[KEY]))
        everywhere = prices["sku"].isin(cut.loc[cut["store"] == "", "sku"])
        moved = moved | in_store | everywhere | ((prices["store"] == "") & prices["sku"].isin(cut["sku"]))
    exceptions = prices["sku"].isin(prices.loc[moved & (prices["store"] == ""), "sku"])
    return prices[moved | exceptions].reset_index(drop=True)


def plain(prices: pd.DataFrame, previous: pd.DataFrame | None = None, store: str | None = None) -> pd.DataFrame:
    """With a `store`, only the rows that hold there."""
    if store is None:
        return to_send(prices, previous)[PLAIN]
    return _for_one_shop(prices, previous, store).assign(store=store)[PLAIN]


def woocommerce(prices: pd.DataFrame, previous: pd.DataFrame | None = None, store: str | None = None) -> pd.DataFrame:
    """For the built-in importer, with "Update existing products". An empty sale price ends a sale."""
    rows = _for_one_shop(prices, previous, store)
    sale = _on_sale(rows)
    regular = _money(rows["current_price"].where(sale, rows["price"]))
    return pd.DataFrame(
        {"SKU": rows["sku"], "Regular price": regular, "Sale price": _money(rows["price"]).where(sale, "")}
    )


def shopify(
    prices: pd.DataFrame,
    previous: pd.DataFrame | None = None,
    store: str | None = None,
    products: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """`products` is the shop's own product export, as text.

    Shopify's importer finds a product by its handle and a variant by its options, and a wrong guess at either
    duplicates the product or deletes its variants. So they are copied from `products`, with every variant of a
    changed product. Without `products` the rows have only SKUs, which import apps match on.
    """
    rows = _for_one_shop(prices, previous, store).set_index("sku")
    price, was = _money(rows["price"]), _money(rows["current_price"]).where(_on_sale(rows), "")
    if products is None:
        columns = {"sku": rows.index, "price": price.array, "was": was.array}
        return pd.DataFrame({SHOPIFY_HEADERS[name][0]: values for name, values in columns.items()})
    header = _shopify_headers(products)
    products = products.fillna("")
    written = products[header["sku"]].str.strip()
    # Shopify puts an apostrophe before a numeric code, to keep spreadsheets from eating its zeros.
    codes = written.where(written.isin(rows.index), written.str.removeprefix("'"))
    if len(missing := rows.index.difference(codes)):
        raise InputError(
            f"Shopify's product export lacks {counted(len(missing), 'changed product')} ({some_of(missing)}). "
            "Export all products from the shop again, or give these their SKU there."
        )
    products[header["price"]] = codes.map(price).fillna(products[header["price"]])
    products[header["was"]] = codes.map(was).fillna(products[header["was"]])
    options = [name for name in products if name.lower().startswith("option") and "linked" not in name.lower()]
    touched = products[header["handle"]].isin(products.loc[codes.isin(rows.index), header["handle"]])
    kept = [name for name in products if name in header.values() or name in options]
    # Rows without a price only carry further images.
    return products.loc[touched & (products[header["price"]] != ""), kept].reset_index(drop=True)


def _shopify_headers(products: pd.DataFrame) -> dict[str, str]:
    given = {name.strip().lower(): name for name in products}
    found = {}
    for meaning, spellings in (SHOPIFY_HEADERS | {"option": ("Option1 Value",)}).items():
        matches = [given[name.lower()] for name in spellings if name.lower() in given]
        if not matches:
            raise InputError(
                f"Shopify's product export has no column {spellings[0]}. Use the file from Products, Export, unedited."
            )
        found[meaning] = matches[0]
    return found


def _for_one_shop(prices: pd.DataFrame, previous: pd.DataFrame | None, store: str | None) -> pd.DataFrame:
    """The changed rows, one for each product."""
    rows = _holding_in(prices, store)
    before = None if previous is None else _holding_in(previous, store).assign(store="")
    moved = to_send(rows.assign(store=""), before)
    differing = rows[rows["sku"].isin(moved["sku"])].groupby("sku")["price"].nunique().loc[lambda count: count > 1]
    if len(differing):
        raise InputError(
            f"The plan's price differs between stores for {counted(len(differing), 'product')} "
            f"({some_of(differing.index)}), and a shop takes one. Name the shop's store with --store."
        )
    return moved.drop_duplicates("sku", ignore_index=True)


def _holding_in(prices: pd.DataFrame, store: str | None) -> pd.DataFrame:
    if store is None:
        return prices[prices["owner"] != "control"]
    own = prices["store"] == store
    return prices[own | ((prices["store"] == "") & ~prices["sku"].isin(prices.loc[own, "sku"]))]


def _on_sale(rows: pd.DataFrame) -> pd.Series:
    return rows["owner"].isin(TEMPORARY_OWNERS) & (rows["price"] < rows["current_price"])


def _money(values: pd.Series) -> pd.Series:
    """Two decimals, and up to four for a price that has them."""
    return values.map("{:.4f}".format).astype("str").str.replace(r"0{1,2}$", "", regex=True)
