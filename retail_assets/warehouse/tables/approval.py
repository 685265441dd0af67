"""What the merchant decided of a week's plan, and the plan as it was approved."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import PRICE_COLUMNS, SKU, STORE
from retail_assets.warehouse.tables.report import ISSUED_FORECAST

DECISIONS = Table(
    "decisions",
    "One row per decision and price that it covers, oldest first. An undo or an approval has one row and no sku.",
    (
        Column("number", "integer", "Counts the week's decisions from 1"),
        Column("time", "text", "When it was made, in UTC, as ISO 8601"),
        Column("who", "text", "The login that a proxy passed on, or the setting that decided; else empty"),
        Column("action", "text", "accept, reject, set, clear, approve or undo"),
        Column("undoes", "integer", "The number of the decision that an undo takes back; else 0"),
        Column("reason", "text", "Why, as the merchant gave it"),
        STORE,
        SKU,
        Column("price", "number", "The price decided on"),
        Column("gain", "number", "What that price should add over today's, where that can be told"),
        Column("broken", "text", "The rules that the price breaks"),
        Column("broken_totals", "text", "The rules on totals that the week's prices broke after this decision"),
        Column("shelf_price", "number", "The price that would have stood if nobody had acted"),
        Column("planned_price", "number", "The price that the plan had proposed"),
        Column("planned_gain", "number", "Its gain"),
        Column("planned_owner", "text", "The plan that proposed it"),
        Column("planned_reason", "text", "That plan's reason"),
        Column("planned_binding_rule", "text", "What stopped that price going further"),
    ),
)

APPROVED_PRICES = Table(
    "approved_prices",
    "One row per row of prices.csv as approved. No rerun replaces it.",
    (*PRICE_COLUMNS, Column("decision", "text", "accept, reject or set; empty where the plan's price was left")),
    open=True,
)

APPROVED_FORECAST = Table(
    "approved_forecast",
    "One row per store and product: the forecast at the approved prices. No rerun replaces it.",
    ISSUED_FORECAST.columns,
)
