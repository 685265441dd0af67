"""How a plan turned out."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import CATEGORY, NAME, SKU, STORE

OUTCOME = Table(
    "outcome",
    "One row per store and product in the plan as first issued: the price really charged, and forecast against actual.",
    (
        STORE,
        SKU,
        NAME,
        CATEGORY,
        Column("owner", "text", "Who set the price: override, promotion, control, markdown, production or pricing"),
        Column("current_price", "number", "The regular price before the week"),
        Column("price", "number", "The price that the plan set"),
        Column("charged_price", "number", "The price that the sales show; empty where nothing was sold"),
        Column("changed", "flag", "Whether the plan recommended a price other than the regular one"),
        Column("verdict", "text", "What was charged: as planned, old price, other price, nothing sold or not recorded"),
        Column("forecast", "number", "Units expected at the planned price"),
        Column("low", "number", "Low end of the 80% interval"),
        Column("high", "number", "High end of the 80% interval"),
        Column("units", "number", "Units sold; empty where the week was not recorded"),
        Column("sold_out", "flag", "Whether the stock ran out, so that demand was at least `units`"),
        Column("expected_profit", "number", "Profit expected at the planned price"),
        Column("profit", "number", "Profit made, at the cost that the plan used"),
        Column("lost_units", "number", "Demand that found no stock, estimated; empty unless the store reorders it"),
    ),
)
