"""The report's seasonal buy."""

import pandas as pd

from retail_assets.report.blocks import PRODUCT, Block, Field, ReportSection, grid
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.tables import production


def section(week: PlannedWeek) -> ReportSection | None:
    """The orders, what they should earn, and each buy's markdown policy."""
    policy = week.table("production_plan", production.MARKDOWN_POLICY)
    if policy.empty:
        return None
    order_fields = [PRODUCT, Field("stock", "In stock", "whole", True), Field("quantity", "Order", "whole")]
    order_fields += [Field("price", "First price", "money"), Field("expected_profit", "Expected profit", "money")]
    order_fields += [Field("sell_out_chance", "Chance of selling out", "share", True)]
    order_fields += [Field("expected_leftover", "Units left", "number", True), Field("reason", "Note", "prose")]
    buy_fields = [Field("buy", "Buy"), Field("date", "From", "date", True), Field("end_date", "To", "date", True)]
    buy_fields += [Field("spend", "Spend", "whole"), Field("expected_profit", "Expected profit", "whole")]
    buy_fields += [Field("worst_case_profit", "Worst-case profit", "whole")]
    return ReportSection(
        "orders",
        "Orders",
        "One buy for the season, and the markdown to take once its first period's sales are in.",
        [
            grid("What to order", week.table("production_plan", production.PRODUCTION_PLAN), order_fields),
            grid("What it should earn", week.table("production_plan", production.PRODUCTION_BUYS), buy_fields),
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
