"""Columns that many tables have."""

from retail_assets.warehouse.table import Column

STORE = Column("store", "text", "The store; empty where the row holds for the whole chain")
SKU = Column("sku", "text", "The product, as the retailer writes it")
NAME = Column("name", "text", "The product's name")
CATEGORY = Column("category", "text", "The product's category")
EXPECTED_UNITS = Column("expected_units", "number", "Units expected to sell under the plan")
EXPECTED_PROFIT = Column("expected_profit", "number", "Profit expected under the plan")

# The leading columns of every table whose rows reach prices.csv.
PRICE_COLUMNS = (
    STORE,
    SKU,
    NAME,
    CATEGORY,
    Column("current_price", "number", "The regular price before this week"),
    Column("price", "number", "The price to charge in this week"),
    Column("cost", "number", "Cost of one unit"),
    EXPECTED_UNITS,
    EXPECTED_PROFIT,
    Column("reason", "text", "Why this price, in a merchant's words"),
    Column("owner", "text", "Who sets this price: override, promotion, control, markdown, production or pricing"),
)
