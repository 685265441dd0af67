"""What past deals earned, and the calendar of the coming ones."""

from retail_assets.warehouse.table import Column, Table
from retail_assets.warehouse.tables.common import CATEGORY, NAME, SKU, STORE

DISCOUNT = Column("discount", "number", "The share taken off the regular price")
SUPPORT = Column("support", "text", "How it is advertised, such as feature + display; empty for a price cut alone")
FROM_RIVALS = Column("from_rivals", "number", "Profit that the category's other products lose to it")
FROM_LATER = Column("from_later_weeks", "number", "Profit that the product loses in the six weeks after it")
FUNDED = Column("funding", "number", "What the supplier pays for the units sold on it")
GAIN_RANGE = (
    Column("gain_low", "number", "Lower end of the gain's 80% interval"),
    Column("gain_high", "number", "Upper end of that interval"),
)
_EARNED = (
    Column("extra_units", "number", "Units above those that would have sold anyway"),
    Column("extra_profit", "number", "The product's profit in the deal's weeks, above what it would have been"),
    FROM_RIVALS,
    FROM_LATER,
    FUNDED,
    Column("gain", "number", "Extra profit and funding, less what was taken from rivals and later weeks"),
    *GAIN_RANGE,
    Column("verdict", "text", "paid or lost where the interval leaves out zero, else unclear"),
)

PAST_PROMOTIONS = Table(
    "past_promotions",
    "One row per product and run of weeks on a deal, over all its stores, the best first.",
    (
        Column("date", "date", "The first day of its first week"),
        Column("weeks", "integer", "How many weeks it ran"),
        SKU,
        NAME,
        CATEGORY,
        Column("stores", "integer", "The most stores that ran it in one week"),
        DISCOUNT,
        SUPPORT,
        Column("units", "number", "Units sold on it"),
        *_EARNED,
        Column("cost_assumed", "flag", "Whether the money rests on an assumed margin"),
        Column("reach", "number", "The share of the product's stores that ran it"),
        Column("flagged", "flag", "Whether the sales flag it as a promotion"),
    ),
)

PROMOTION_KINDS = Table(
    "promotion_kinds",
    "One row per category, band of depth and support: what such deals earned, the worst first.",
    (
        CATEGORY,
        Column("depth", "text", "The band of discounts"),
        SUPPORT,
        Column("deals", "integer", "How many there were"),
        *_EARNED,
    ),
)

PROMOTION_PLAN = Table(
    "promotion_plan",
    "One row per deal of one week, for the chain or, where stores differ, for one store.",
    (
        Column("date", "date", "The first day of the deal's week"),
        STORE,
        SKU,
        NAME,
        DISCOUNT,
        Column("price", "number", "The price to charge in that week"),
        Column("expected_units", "number", "Units expected to sell on the deal"),
        Column("gain", "number", "Its part of what the calendar adds over no new deals, less its optimism"),
        Column("reason", "text", "Why this deal, in a merchant's words"),
        CATEGORY,
        Column("regular_price", "number", "Today's regular price"),
        Column("prior_price", "number", "The lowest price of the 30 days before: the most that may be struck out"),
        Column("ends", "date", "The deal's last day"),
        SUPPORT,
        FROM_RIVALS,
        FROM_LATER,
        FUNDED,
        Column("source", "text", "plan, or merchant for one that was already planned and stays"),
    ),
)

PROMOTION_DEALS = Table(
    "promotion_deals",
    "One row per new deal and store, as the later plans and the demand model read it; further columns are drivers.",
    (
        Column("date", "date", "The first day of the deal's week"),
        STORE,
        SKU,
        Column("price", "number", "The deal's price"),
        Column("flagged", "number", "1 where the sales would flag such a deal as a promotion, else 0"),
    ),
    open=True,
)

PROMOTION_CALENDARS = Table(
    "promotion_calendars",
    "One row per calendar compared: the plan's, the usual one where there is one, and no new deals.",
    (
        Column("calendar", "text", "plan, usual or none"),
        Column("deals", "integer", "Its product-weeks on a deal, apart from those already planned"),
        Column("units", "number", "Units sold in the calendar's weeks, less those that later weeks lose"),
        Column("revenue", "number", "Revenue net of tax, counted likewise"),
        Column("profit", "number", "Profit with funding, counted likewise"),
        Column("given_away", "number", "Discount times units on its deals, less funding"),
        Column("optimism", "number", "How much of that profit is put down to the model's errors"),
    ),
)

TABLES = (PROMOTION_PLAN, PROMOTION_DEALS, PROMOTION_CALENDARS)
