"""The report's seasonal buy."""

import pandas as pd

from retail_assets.report.blocks import PRODUCT, Block, Field, ReportSection, grid
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.tables import production

GAINS = "Gains are over a plain order. One product's can be below zero, as when its shoppers move to the others."
FIGURES = (
    "A plain order buys the forecast, less what is in stock or on its way, and keeps today's prices with no markdown. "
    "One season in ten earns less than the poor one, and one in ten more than the good one. The worst-case mean is "
    "the average season if errors are spread in the least favourable way that fits the past. It is no floor."
)


def section(week: PlannedWeek) -> ReportSection | None:
    """The orders, what they should earn, and each buy's markdown policy."""
    policy = week.table("production_plan", production.MARKDOWN_POLICY)
    if policy.empty:
        return None
    orders, buys = (
        week.table("production_plan", table) for table in (production.PRODUCTION_PLAN, production.PRODUCTION_BUYS)
    )
    order_fields = [PRODUCT, Field("stock", "In stock", "whole", True)]
    order_fields += [Field("on_order", "On its way", "whole", True)] if orders["on_order"].any() else []
    order_fields += [Field("quantity", "Order", "whole"), Field("current_price", "Price now", "money", True)]
    order_fields += [Field("price", "First price", "money"), Field("expected_profit", "Expected profit", "amount")]
    order_fields += [
        Field("gain", "Gain", "amount", True),
        Field("sell_out_chance", "Chance of selling out", "share", True),
    ]
    order_fields += [Field("expected_leftover", "Units left", "whole", True), Field("reason", "Note", "prose")]
    buy_fields = [Field("buy", "Buy"), Field("date", "From", "date", True), Field("end_date", "To", "date", True)]
    buy_fields += [Field("spend", "Spend", "amount"), Field("expected_profit", "Expected profit", "amount")]
    buy_fields += [Field("baseline_profit", "Plain order's profit", "amount", True), Field("gain", "Gain", "amount")]
    buy_fields += [Field("low_profit", "Poor season", "amount"), Field("high_profit", "Good season", "amount", True)]
    buy_fields += [Field("worst_case_profit", "Worst-case mean", "amount", True)]
    return ReportSection(
        "orders",
        "Orders",
        "One buy for the season, and the markdown to take once its first period's sales are in.",
        [
            grid("What to order", orders, order_fields, GAINS),
            grid("What it should earn", buys, buy_fields, FIGURES),
            *(_policy(str(buy), rows) for buy, rows in policy.groupby("buy")),
        ],
    )


def _policy(buy: str, policy: pd.DataFrame) -> Block | None:
    """A row for each product, and a column for each way that the first period can go."""
    cases = policy.drop_duplicates("cluster").sort_values("total_units")
    fields = [PRODUCT, Field("first_price", "First price", "money")]
    for case in cases.itertuples():
        chance = "this happened" if case.chosen else f"{case.chance:.0%} likely"
        fields.append(Field(str(case.cluster), f"If about {case.total_units:,.0f} sold ({chance})", "money"))
    prices = policy.pivot(index=["sku", "first_price"], columns="cluster", values="price").rename(columns=str)
    note = (
        f"The price from {policy['date'].iloc[0]:%Y-%m-%d}, by the units that the whole buy has sold by then. "
        "That week's run picks the column from each product's sales."
    )
    return grid(f"The markdown policy: {buy}", prices.reset_index(), fields, note)
