"""The weekly orders in the report and the workbook."""

import pandas as pd

from retail_assets.report.blocks import PRODUCT, Block, Field, ReportSection, grid
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.tables.replenishment import REPLENISHMENT_BASIS, REPLENISHMENT_PLAN, SEASON_SPLIT
from retail_assets.wording import money

ASSET = REPLENISHMENT_PLAN.name
DEPOT, UNNAMED = "From the depot", "No supplier given"
ORDER_COLUMNS = ["supplier", "store", "sku", "name", "quantity", "cases", "arrives", "cost", "spend"]
STORE, STOCK = Field("store", "Store", filter=True), Field("stock", "In stock", "whole")
ON_ORDER, WHY = Field("on_order", "On its way", "whole", True), Field("reason", "Why", "prose")
# A row is said to run out if it should lose this share of its demand before an order can arrive.
RUNS_OUT = 0.1


def section(week: PlannedWeek) -> ReportSection | None:
    """The orders, what will run out, what is overstocked, what to count, and the seasonal buy by store."""
    rows = week.table(ASSET, REPLENISHMENT_PLAN).join(week.table(ASSET, REPLENISHMENT_BASIS).iloc[:, 2:])
    rows, currency = rows.assign(supplier=_senders(rows)), week.catalogue.currency
    ordered = rows[rows["quantity"] > 0].sort_values("spend", ascending=False, kind="stable")
    fields = [
        PRODUCT,
        STORE,
        Field("supplier", "Supplier", minor=True, filter=True),
        Field("quantity", "Order", "whole"),
    ]
    fields += [Field("arrives", "Arrives", "date", True), STOCK, ON_ORDER]
    fields += [Field("expected_units", "Demand until the next delivery", "whole", True), WHY]
    split_fields = [PRODUCT, STORE, Field("quantity", "Send", "whole"), STOCK]
    split_fields += [
        Field("expected_units", "Season's demand", "whole"),
        Field("available", "For all stores", "whole", True),
    ]
    return ReportSection(
        "reorders",
        "Reorders",
        "What to order this week, at the prices and promotions that are planned. Each order is meant to last from its "
        "arrival until next week's arrives.",
        [
            _suppliers(rows),
            grid("What to order", ordered, fields, "replenishment.csv also has the rows with no order, and why."),
            _running_out(rows, currency),
            _overstocked(rows, currency, week.project.settings.replenishment.overstock_weeks),
            grid(
                "What to count",
                rows[rows["check_stock"] != ""],
                [PRODUCT, STORE, STOCK, Field("check_stock", "The count is", filter=True), WHY],
            ),
            grid("The seasonal buy, by store", week.table(ASSET, SEASON_SPLIT), split_fields),
        ],
    )


def orders_by_supplier(week: PlannedWeek) -> dict[str, pd.DataFrame]:
    """The lines of each supplier's order, under a title for its sheet."""
    rows = week.table(ASSET, REPLENISHMENT_PLAN)
    rows = rows.assign(supplier=_senders(rows)).loc[rows["quantity"] > 0, ORDER_COLUMNS]
    return {f"Order {name}": lines.sort_values(["store", "sku"]) for name, lines in rows.groupby("supplier")}


def _senders(rows: pd.DataFrame) -> pd.Series:
    return rows["supplier"].where(rows["supplier"].fillna("") != "", UNNAMED).mask(rows["from_depot"], DEPOT)


def _suppliers(rows: pd.DataFrame) -> Block | None:
    totals = rows.assign(lines=rows["quantity"] > 0).groupby("supplier", as_index=False)
    totals = totals[["lines", "quantity", "spend", "cover_sales", "cover_units", "gain"]].sum()
    fields = [
        Field("supplier", "Supplier"),
        Field("lines", "Lines", "whole", True),
        Field("quantity", "Units", "whole"),
    ]
    fields += [
        Field("spend", "Cost", "amount"),
        Field("met", "Demand met", "share"),
        Field("gain", "Gain", "amount", True),
    ]
    totals["met"] = totals["cover_sales"] / totals["cover_units"].where(totals["cover_units"] > 0)
    totals = totals[(totals["lines"] > 0) | (totals["gain"] != 0)]
    return grid("Orders by supplier", totals, fields, "The workbook has a sheet for each order.")


def _running_out(rows: pd.DataFrame, currency: str | None) -> Block | None:
    before = rows["expected_units"] - rows["cover_units"]
    short = rows[(rows["lost_early"] > RUNS_OUT * before) & (rows["lost_early"] >= 0.5)]
    fields = [PRODUCT, STORE, STOCK, ON_ORDER, Field("arrives", "An order arrives", "date", True)]
    fields += [Field("lost_early", "Units lost", "whole"), Field("lost_early_revenue", "Sales lost", "amount")]
    note = f"About {money(short['lost_early_revenue'].sum(), currency)} of sales, net of tax."
    note += " Only a faster delivery or a transfer can save them."
    return grid(
        "What will run out before an order can arrive",
        short.sort_values("lost_early_revenue", ascending=False),
        fields,
        note,
    )


def _overstocked(rows: pd.DataFrame, currency: str | None, weeks: float) -> Block | None:
    over = rows[rows["excess_units"] > 0].sort_values("excess_cost", ascending=False)
    fields = [PRODUCT, STORE, STOCK, ON_ORDER, Field("weekly_units", "Sells in a week", "number", True)]
    fields += [Field("excess_units", "Units too many", "whole"), Field("excess_cost", "Their cost", "amount")]
    note = (
        f"{money(over['excess_cost'].sum(), currency)} at cost is more than should sell in {weeks:g} weeks, or "
        "before an exit date or the end of its shelf life."
    )
    return grid("What is overstocked", over, fields, note)
