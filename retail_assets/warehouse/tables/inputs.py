"""The user's files as clean tables. None is partitioned by the planned week."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import CATEGORY, NAME, SKU, STORE

FILE = Column("file", "text", "The input file that the row came from")
LINE = Column("line", "integer", "Its line in that file, or its row in a spreadsheet or Parquet file")
PROMO = Column("promo", "number", "1 where the product is on promotion, else 0")

RAW_SALES = Table(
    "raw_sales",
    "One row per row of the sales files, typed but not yet added up; further columns are drivers.",
    (
        FILE,
        Column("line_offset", "integer", "The row's line in that file, less its position among the file's rows"),
        Column("date", "date", "The shop's own day, or the date that labels the week"),
        STORE,
        SKU,
        Column("units", "number", "Units sold; negative for a return"),
        Column("revenue", "number", "Money taken, after discounts"),
        Column("price", "number", "Price paid for one unit"),
        Column("reason", "text", "Why the row cannot be used, where the row alone shows it; else null"),
        Column("detail", "text", "The value at fault, where there is one"),
    ),
    weekly=False,
    open=True,
)

WEEKLY_SALES = Table(
    "weekly_sales",
    "One row per week, store and product on sale; further columns are those that the sales files have.",
    (
        Column("week", "date", "The first day of the retailer's week"),
        STORE,
        SKU,
        Column("units", "number", "Units sold, net of returns and never negative"),
        Column("revenue", "number", "Money taken for those units"),
        Column("price", "number", "Price weighted by units; the last known price where the week has none"),
        Column("cost", "number", "Cost of one unit, where the sales give it"),
        Column("promo", "number", "The share of the week's rows on promotion, where the sales give it"),
        Column("filled", "flag", "True where no row was given, but the store was open and the product on sale"),
        Column("idle_weeks", "integer", "How many weeks without a row may follow before the product is unlisted"),
        Column("idle_price", "number", "The price in such weeks: the last known one off promotion"),
        Column("brisk", "flag", "True where it sells so briskly that a week without a row says nothing about demand"),
        Column("ends_early", "flag", "True where the week's sales stop before the usual last trading day"),
    ),
    weekly=False,
    open=True,
)

SET_ASIDE = Table(
    "set_aside",
    "One row per row of an input file that was read and not used, or used only in part, with the reason.",
    (
        FILE,
        LINE,
        Column("reason", "text", "Why the row was set aside"),
        Column("detail", "text", "The value at fault, where there is one"),
        Column("date", "date", "The row's date, where it could be read"),
        STORE,
        SKU,
        Column("units", "number", "The row's units that are not in weekly_sales; null for a row of a side table"),
    ),
    weekly=False,
)

PRODUCTS = Table(
    "products",
    "One row per product in the products file; a column is null where it was not given.",
    (
        SKU,
        NAME,
        CATEGORY,
        Column("brand", "text", "The product's brand"),
        Column("cost", "number", "Cost of one unit"),
        Column("price", "number", "The regular price"),
        Column("size", "number", "Contents of one unit, in size_unit"),
        Column("size_unit", "text", "g, ml or count where the size was written with a unit; else null"),
        Column("price_group", "text", "Products of one group share a price"),
        Column("exit_date", "date", "The day by which the product leaves the range"),
        Column("salvage", "number", "What a unit left at the exit date is worth"),
        Column("case_pack", "number", "Units in one case"),
        Column("width", "number", "Width of one facing"),
        Column("depth", "number", "Depth of one unit"),
        Column("height", "number", "Height of one unit"),
        Column("weight", "number", "Weight of one unit"),
        Column("min_facings", "number", "Fewest facings allowed"),
        Column("max_facings", "number", "Most facings allowed"),
        Column("facings", "number", "Facings today"),
        Column("shelf", "text", "The shelf that it stands on today"),
        Column("max_stack", "number", "Most units that may be stacked"),
        Column("tax_rate", "number", "The product's rate of tax, as a share of its net price"),
        Column("key_item", "number", "1 for a product by whose price shoppers judge the shop, else 0"),
        Column("supplier", "text", "Whom it is ordered from"),
        Column("lead_days", "number", "Days from an order to its arrival"),
        Column("min_order", "number", "The fewest units that one store may order"),
        Column("shelf_life_days", "number", "Days for which a unit can be sold, from its arrival"),
        Column("shelf_capacity", "number", "The most units that one store can hold"),
    ),
    weekly=False,
)

STORES = Table(
    "stores",
    "One row per store in the stores file.",
    (
        STORE,
        Column("zone", "text", "Stores of one zone share their prices"),
        Column("market", "text", "Stores of one market share their markdowns"),
    ),
    weekly=False,
)

STOCK = Table(
    "stock",
    "One row per count of a product's stock.",
    (
        Column("date", "date", "The day of the count; null where the file has no dates"),
        STORE,
        SKU,
        Column("units", "number", "Units in stock, never negative"),
        Column("booked", "number", "The units as the file gives them, which may be negative"),
    ),
    weekly=False,
)

OPEN_ORDERS = Table(
    "open_orders",
    "One row per order that is placed and not yet in the stock.",
    (Column("date", "date", "The day it should arrive"), STORE, SKU, Column("units", "number", "Units ordered")),
    weekly=False,
)

SHELVES = Table(
    "shelves",
    "One row per shelf, in the order of the file.",
    (
        STORE,
        CATEGORY,
        Column("shelf", "text", "The shelf's name; null where not given"),
        Column("length", "number", "Its length"),
        Column("depth", "number", "Its depth"),
        Column("height", "number", "The room above it"),
        Column("max_weight", "number", "The heaviest unit that it takes"),
        Column("min_weight", "number", "The lightest unit that it takes"),
    ),
    weekly=False,
)

PLANNED = Table(
    "planned",
    "One row per planned promotion of a product; further columns are drivers.",
    (
        Column("date", "date", "A day of the promotion's week"),
        STORE,
        SKU,
        Column("price", "number", "The promotion's price; null where not given"),
        PROMO,
    ),
    weekly=False,
    open=True,
)

FUNDING = Table(
    "funding",
    "One row per offer of a supplier to pay for units sold on promotion.",
    (
        SKU,
        Column("from", "date", "The offer's first day"),
        Column("to", "date", "Its last day"),
        Column("per_unit", "number", "What the supplier pays for each unit sold on promotion"),
    ),
    weekly=False,
)

COMPETITORS = Table(
    "competitors",
    "One row per competitor's price seen.",
    (Column("date", "date", "The day it was seen"), STORE, SKU, Column("price", "number", "The competitor's price")),
    weekly=False,
)

OVERRIDES = Table(
    "overrides",
    "One row per price that the merchant has fixed.",
    (Column("date", "date", "A day of the week it holds in"), STORE, SKU, Column("price", "number", "The fixed price")),
    weekly=False,
)
