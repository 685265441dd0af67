"""WooCommerce's product CSV: reading the shop's export, and writing the import that changes its prices."""

from datetime import date

import numpy as np
import pandas as pd

from retail_assets.review.exports.changes import for_one_shop, money, on_sale
from retail_assets.review.exports.variants import HALF_A_CENT, amounts, codes, find_headers, new_struck_out, paired

HEADERS = {"id": ("ID",), "sku": ("SKU",), "regular": ("Regular price",), "sale": ("Sale price",)}
SALE_DATES = ["Date sale price starts", "Date sale price ends"]
MIXED = "Its variations share this SKU but not one price. Give each its own SKU"
DATED = "Its sale in the shop has dates, which would go on ruling the price. Clear them, or change the price there"


def woocommerce(
    prices: pd.DataFrame,
    previous: pd.DataFrame | None = None,
    store: str | None = None,
    products: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The file for WooCommerce's importer, with "Update existing products". An empty sale price ends a sale.

    `products` is the shop's own product export, as text. With it, rows also have the `ID`, which alone can reach a
    variation that inherits its parent's SKU: the importer gives that SKU to the parent, which has no price.
    """
    rows = for_one_shop(prices, previous, store)
    if products is None:
        return _form(rows["sku"], rows, rows["current_price"].where(on_sale(rows)))
    header, pairs = find_headers(products, HEADERS, "WooCommerce"), paired(rows, woocommerce_variants(products, rows))
    own = products.loc[pairs.index]
    # The importer stores this cell as the SKU, so it is the true code, and empty where the shop's is.
    sku = pairs["sku"].where(own[header["sku"]].str.strip() != "", "")
    return _form(sku, pairs, new_struck_out(pairs)).assign(ID=own[header["id"]]).reset_index(drop=True)


def woocommerce_variants(products: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The export as `variants`, for these rows to send. One with no SKU goes by its name, else by its parent's SKU."""
    header = find_headers(products, HEADERS, "WooCommerce")
    products = products[products[header["regular"]] != ""]
    optional = products.reindex(columns=["Name", "Parent", *SALE_DATES], fill_value="").astype("str")
    own, name, parent = (
        codes(cells, rows["sku"]) for cells in (products[header["sku"]], optional["Name"], optional["Parent"])
    )
    sku = own.where(own != "", name.where(name.isin(rows["sku"]), parent))
    regular, sale = amounts(products[header["regular"]]), amounts(products[header["sale"]])
    starts, ends = (optional[column].str[:10] for column in SALE_DATES)
    over = (ends != "") & (ends < date.today().isoformat())
    running = (sale < regular) & ~over
    charged = sale.where(running, regular)
    dated = ((starts != "") | (ends != "")) & (~over | sku.isin(rows.loc[on_sale(rows), "sku"]))
    if "sale_starts" in rows:
        # The file then sets the dates too, so it can replace those of a sale that is over or that the last plan sent.
        dated &= ~over & ~((sale - sku.map(rows.set_index("sku")["previous_cut"])).abs() < HALF_A_CENT)
        dated &= ~((sale - sku.map(rows.set_index("sku")["price"])).abs() < HALF_A_CENT)
    obstacle = np.select([charged.groupby(sku).transform("nunique") > 1, dated], [MIXED, DATED], "")
    return pd.DataFrame({"sku": sku, "shop_price": charged, "struck_out": regular.where(running), "obstacle": obstacle})


def _form(sku: pd.Series, rows: pd.DataFrame, struck_out: pd.Series) -> pd.DataFrame:
    price = rows["price"]
    regular, sale = struck_out.fillna(price), price.where(struck_out.notna())
    form = pd.DataFrame({"SKU": sku, "Regular price": money(regular), "Sale price": money(sale)})
    if "sale_starts" in rows:
        for header, name, time in zip(SALE_DATES, ("sale_starts", "sale_ends"), ("0:00:00", "23:59:59"), strict=True):
            form[header] = (rows[name] + f" {time}").where(rows[name] != "", "")
    return form
