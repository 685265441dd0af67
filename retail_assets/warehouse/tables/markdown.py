"""The tables of the markdown plan."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import CATEGORY, EXPECTED_UNITS, NAME, PRICE_COLUMNS, SKU, STORE

_MARKET = Column("market", "text", "The store's market; empty where the stores file gives none")
_STOCKED_AT = Column("stocked_at", "text", "The store whose stock this sells from; empty for stock that stores share")

MARKDOWN_PLAN = Table(
    "markdown_plan",
    "One row per product, store and week up to its exit: the discount to give, and what it should sell",
    (
        STORE,
        SKU,
        Column("date", "date", "The first day of the week that the row is for"),
        Column("discount", "number", "The share taken off the full price"),
        Column("price", "number", "The price to charge"),
        EXPECTED_UNITS,
        Column("expected_revenue", "number", "Expected units times the price net of tax, less refunds"),
        Column("stock_left", "number", "What is left at the week's end of the stock that this store sells from"),
        Column("full_price_units", "number", "Units that would sell at the full price, were there stock enough"),
        _STOCKED_AT,
        Column("delivered", "number", "Units on order that reach that stock in this week"),
    ),
)

MARKDOWN_ARTICLES = Table(
    "markdown_articles",
    "One row per product and store in the markdown plan: where it starts from, and its rules",
    (
        STORE,
        SKU,
        NAME,
        CATEGORY,
        Column("brand", "text", "The product's brand"),
        _MARKET,
        _STOCKED_AT,
        Column("stock", "number", "Units on hand before the week, in the stock that this store sells from"),
        Column("full_price", "number", "The price that discounts are taken from"),
        Column("current_discount", "number", "The discount that sales show was last charged"),
        Column("weeks_since_step", "integer", "Weeks since that discount began; empty if there is none"),
        Column("elasticity", "number", "How units answer a markdown of the whole range, at the full price"),
        Column("curvature", "number", "At a discount, the elasticity is multiplied by (1 - discount) to this power"),
        Column("cost", "number", "Cost of one unit"),
        Column("salvage", "number", "What a unit left after the exit date is worth"),
        Column("max_step", "number", "The most that one step may add to the discount"),
        Column("step_weeks", "integer", "The least weeks from one step to the next"),
        Column("floor", "number", "The lowest price allowed"),
        Column("exit_date", "date", "The last day on sale"),
        Column("tax_rate", "number", "The rate of tax that its prices and floor include"),
        Column("held", "text", "Why its price may not move; empty where it may"),
        Column("return_rate", "number", "The share of units sold that comes back"),
        Column("return_weeks", "integer", "Weeks until a return is on sale again"),
    ),
)

MARKDOWN_PRICES = Table(
    "markdown_prices", "One row per product and store that the markdown plan prices: this week's price", PRICE_COLUMNS
)

MARKDOWN_TARGETS = Table(
    "markdown_targets",
    "One row per target: what was asked, and what the plan reaches",
    (
        Column("target", "text", "The target's name"),
        Column("measure", "text", "discount_rate, revenue, budget or sell_through"),
        Column("low", "number", "The least allowed"),
        Column("high", "number", "The most allowed"),
        Column("reached", "number", "What the plan reaches; empty where there is nothing to measure"),
        Column("met", "flag", "Whether that is within the limits"),
        Column("closest", "number", "What the plan that comes closest to all the targets reaches"),
    ),
)

MARKDOWN_BOUNDS = Table(
    "markdown_bounds",
    "One row per pass over the articles: how the bound on revenue plus salvage closed in",
    (
        Column("iteration", "integer", "The pass, from 1"),
        Column("bound", "number", "No plan that meets the targets can earn more than this"),
        Column("estimate", "number", "What the plans found so far promise; it rises to meet the bound"),
        Column("cuts", "integer", "Heuristic cuts added after the pass"),
    ),
)

MARKDOWN_BASELINES = Table(
    "markdown_baselines",
    "One row per policy: what the plan, holding prices and a fixed calendar are each expected to bring",
    (
        Column("policy", "text", "plan, hold or calendar"),
        Column("revenue_and_salvage", "number", "Net revenue up to the exit dates, plus the salvage of what is left"),
        Column("long_term_profit", "number", "The same, less the cost of all the stock"),
        Column("first_week_revenue", "number", "Revenue in the planned week, net of tax"),
        Column("first_week_profit", "number", "That revenue, less the cost of the units sold"),
        Column("sell_through", "number", "The share of the stock and its deliveries that sells by the exit dates"),
        Column("leftover_units", "number", "Units left after the exit dates"),
        Column("gain", "number", "What it should add to holding prices, allowing for doubt; the plan's is gain_amount"),
    ),
)

TABLES = (MARKDOWN_PLAN, MARKDOWN_ARTICLES, MARKDOWN_PRICES, MARKDOWN_TARGETS, MARKDOWN_BOUNDS, MARKDOWN_BASELINES)
