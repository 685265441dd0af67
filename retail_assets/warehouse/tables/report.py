"""The plan as it was handed to the merchant."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import PRICE_COLUMNS, SKU, STORE

PLAN_REPORT = Table("plan_report", "One row per row of prices.csv, as last published.", PRICE_COLUMNS, open=True)

ISSUED_PRICES = Table(
    "issued_prices", "One row per row of prices.csv as first published. No rerun replaces it.", PRICE_COLUMNS
)

ISSUED_FORECAST = Table(
    "issued_forecast",
    "One row per store and product: the forecast at the prices first published. No rerun replaces it.",
    (
        STORE,
        SKU,
        Column("price", "number", "The price that the plan set"),
        Column("units", "number", "Expected units"),
        Column("low", "number", "Low end of the 80% interval"),
        Column("high", "number", "High end of the 80% interval"),
        Column("tax_rate", "number", "The rate of tax that the price includes"),
    ),
)
