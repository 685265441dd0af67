"""The seasonal buy: orders, the markdown policy, and this week's prices under it."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import CATEGORY, EXPECTED_PROFIT, EXPECTED_UNITS, NAME, PRICE_COLUMNS, SKU
from retail_assets.warehouse.tables.residuals import CLUSTER, ORIGIN, SECOND_CLUSTER

BUY = Column("buy", "text", "The category, or the categories that share a budget")

PRODUCTION_PLAN = Table(
    "production_plan",
    "One row per product ordered for the season that starts this week; none in the weeks that follow a buy",
    (
        SKU,
        Column("quantity", "number", "Units to order"),
        Column("price", "number", "The shelf price in the first period"),
        Column(
            "expected_profit", "number", "Mean profit over the season, net of tax; stock and open orders count as paid"
        ),
        NAME,
        CATEGORY,
        BUY,
        Column("current_price", "number", "The regular price before the season"),
        Column("cost", "number", "Cost of one unit"),
        Column("salvage", "number", "What a unit left at the end fetches"),
        Column("stock", "number", "Units on hand before the order"),
        Column("case_pack", "number", "Units in a case"),
        EXPECTED_UNITS,
        Column("expected_leftover", "number", "Units expected to be left at the end"),
        Column("sell_out_chance", "number", "The share of paths on which none is left"),
        Column("tax_rate", "number", "The rate of tax that its prices include; profits are net of it"),
        Column("reason", "text", "Why it is not ordered or its price is held; else empty"),
        Column("on_order", "number", "Units of open orders that arrive in time to be sold in the season"),
        Column("gain", "number", "Mean profit over the baseline's; never above 0 for a product that is held"),
    ),
)

MARKDOWN_POLICY = Table(
    "markdown_policy",
    "One row per product and first-period cluster: if sales are nearest to these, charge this from that date",
    (
        BUY,
        CLUSTER,
        Column("chance", "number", "How likely this cluster is"),
        Column("total_units", "number", "The cluster's typical first-period demand, over all products of the buy"),
        SKU,
        NAME,
        Column("first_units", "number", "The cluster's typical first-period demand for this product"),
        Column("first_price", "number", "The shelf price in the first period"),
        Column("date", "date", "The first week of the second period"),
        Column("price", "number", "The price from that week"),
        Column("discount", "number", "1 − price / first_price"),
        CATEGORY,
        Column("supply", "number", "Stock on hand plus the order"),
        Column("sold", "number", "Units sold in the first period; empty until they are in"),
        Column("chosen", "flag", "The first period's sales are in, and are nearest to this cluster"),
        Column("held", "text", "Why the buy leaves this product's price alone all season; else empty"),
    ),
)

PRODUCTION_BUYS = Table(
    "production_buys",
    "One row per buy that is made or followed this week",
    (
        BUY,
        Column("date", "date", "The week of the order, which is the first of its season"),
        Column("end_date", "date", "The last day of the season"),
        Column("method", "text", "The model that chose it"),
        Column("objective", "number", "That model's value of the buy"),
        Column("bound", "number", "No buy is worth more in that model"),
        Column("worst_case_profit", "number", "The worst-case mean profit; a single season can earn less"),
        EXPECTED_PROFIT,
        Column("spend", "number", "What the orders cost"),
        Column("low_profit", "number", "One season in ten earns less"),
        Column("high_profit", "number", "One season in ten earns more"),
        Column("baseline_profit", "number", "Mean profit of ordering the forecast at today's prices, with no markdown"),
        Column("gain", "number", "The gains of its products, together"),
    ),
)

PRODUCTION_PATHS = Table(
    "production_paths",
    "One row per product ordered this week and path: a past season's errors, under one possible response to price",
    (
        BUY,
        ORIGIN,
        CLUSTER,
        SECOND_CLUSTER,
        SKU,
        Column("first_demand", "number", "Demand in the first period, at the first price"),
        Column("second_demand", "number", "Demand in the second period, at the cluster's markdown"),
        Column("leftover", "number", "Units left at the end"),
        Column("profit", "number", "Profit over the season"),
        Column("baseline", "number", "The same, from ordering the forecast at today's prices"),
    ),
)

PRODUCTION_PRICES = Table(
    "production_prices", "One row per store and product whose price the seasonal buy sets this week", PRICE_COLUMNS
)

TABLES = (PRODUCTION_PLAN, MARKDOWN_POLICY, PRODUCTION_BUYS, PRODUCTION_PATHS, PRODUCTION_PRICES)
