"""The weekly orders, what they rest on, and the seasonal buy's split to stores."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import CATEGORY, NAME, SKU, STORE

REPLENISHMENT_PLAN = Table(
    "replenishment_plan",
    "One row per store and product, or per product whose stores share one stock: what to order this week, and why",
    (
        STORE,
        SKU,
        NAME,
        Column("supplier", "text", "Whom to order from; empty where the products file does not say"),
        Column("quantity", "number", "Units to order"),
        Column("arrives", "date", "The first day on which they can be sold. They cover the seven days from it"),
        Column("stock", "number", "Units on hand before the week; empty where that is not known"),
        Column("on_order", "number", "Units of open orders that are still to come"),
        Column("expected_units", "number", "Demand from the week's first day until next week's order arrives"),
        Column("reason", "text", "Why this quantity, in a merchant's words"),
        CATEGORY,
        Column("cases", "number", "The quantity in cases; empty for a product with no case pack"),
        Column("cost", "number", "Cost of one unit"),
        Column("spend", "number", "What the order costs; 0 where it comes from the depot"),
        Column("from_depot", "flag", "Whether the units are sent from the depot's stock, and not bought"),
        Column("fill_rate", "number", "The share of demand in those seven days that should be met"),
        Column("check_stock", "text", "What is wrong with the count: missing, outsold, negative, stale or not selling"),
    ),
)

REPLENISHMENT_BASIS = Table(
    "replenishment_basis",
    "One row per row of replenishment_plan, in its order: the expected units and money behind the order",
    (
        STORE,
        SKU,
        Column("margin", "number", "Of one unit sold in the seven days that the order covers, net of tax; at least 0"),
        Column("cover_units", "number", "Demand in those days"),
        Column("cover_sales", "number", "The part of it that is met"),
        Column("for_service", "number", "The order that the fill rate alone asks for"),
        Column("at_arrival", "number", "Stock that the order finds"),
        Column("stock_left", "number", "Stock when the next order arrives"),
        Column("lost_early", "number", "Demand that is lost before the order can arrive"),
        Column("lost_early_revenue", "number", "What those units would have fetched, net of tax"),
        Column("excess_units", "number", "Stock and open orders beyond what sells in overstock_weeks, or in time"),
        Column("excess_cost", "number", "What those units cost"),
        Column("weekly_units", "number", "Demand in an ordinary week"),
        Column("gain", "number", "Margin less holding and waste, over that of ordering up to the forecast"),
        Column("week_units", "number", "Demand in the planned week"),
        Column("week_deviation", "number", "Its standard deviation"),
        Column("week_opening", "number", "Stock on the planned week's first day, with that day's deliveries"),
        Column("week_arrivals", "number", "Units that arrive later in that week, the order's included"),
        Column("share_before_arrival", "number", "The share of that week's demand that comes before the first of them"),
        Column("recent_sold", "number", "A fading mean of the weekly units sold"),
        Column("recent_unseen", "number", "The same of the units lost in weeks that the sales do not show as sold out"),
    ),
)

SEASON_SPLIT = Table(
    "season_split",
    "One row per store and product in this week's seasonal buy: its share of the order and of the depot's stock",
    (
        STORE,
        SKU,
        NAME,
        Column("quantity", "number", "Units to send to the store"),
        Column("stock", "number", "Units that it has already, or has on order; empty where it has no count of its own"),
        Column("expected_units", "number", "Its demand over the season, at the first price"),
        Column("expected_sales", "number", "The part of that which is met"),
        Column("available", "number", "The product's units to split among all stores"),
    ),
)

TABLES = (REPLENISHMENT_PLAN, REPLENISHMENT_BASIS, SEASON_SPLIT)
