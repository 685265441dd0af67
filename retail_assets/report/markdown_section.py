"""The report's markdowns."""

import pandas as pd

from retail_assets.report.blocks import (
    PRODUCT,
    Block,
    Field,
    ReportSection,
    axis,
    chart,
    grid,
    label,
    line,
    rows,
    values,
)
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.tables import markdown

MOST_PATHS = 24
POLICIES = {"plan": "This plan", "hold": "Holding today's prices", "calendar": "A fixed 20/40/60% calendar"}


def section(week: PlannedWeek) -> ReportSection | None:
    """The discounts week by week, the stock that they leave, the alternatives and the targets."""
    paths = week.table("markdown_plan", markdown.MARKDOWN_PLAN)
    if paths.empty:
        return None
    articles = week.table("markdown_plan", markdown.MARKDOWN_ARTICLES)
    stock = articles.drop_duplicates(["sku", "stocked_at"]).groupby("sku")["stock"].sum()
    weekly = paths.groupby(["sku", "date"], as_index=False).agg({"discount": "mean", "expected_units": "sum"})
    ends = weekly.groupby("sku").agg(
        now=("discount", "first"), end=("discount", "last"), sold=("expected_units", "sum")
    )
    products = articles.groupby("sku").agg({"name": "first", "full_price": "mean", "exit_date": "max"}).join(ends)
    products = products.assign(stock=stock, left=(stock - products["sold"]).clip(lower=0))
    products = products.sort_values("stock", ascending=False, kind="stable").reset_index()
    product_fields = [PRODUCT, Field("full_price", "Full price", "money", True), Field("now", "This week", "share")]
    product_fields += [Field("end", "Final week", "share", True), Field("exit_date", "Exit", "date", True)]
    product_fields += [Field("stock", "Stock", "whole"), Field("left", "Left at exit", "whole")]
    return ReportSection(
        "markdowns",
        "Markdowns",
        "Discounts for products with an exit date, averaged over stores. markdowns.csv has each store's.",
        [
            _paths(weekly, products.head(MOST_PATHS)),
            _running_down(weekly, stock.sum()),
            grid("Products leaving the range", products, product_fields),
            _baselines(week),
            _targets(week),
        ],
    )


def _paths(weekly: pd.DataFrame, products: pd.DataFrame) -> Block:
    table = weekly[weekly["sku"].isin(products["sku"])].pivot(index="sku", columns="date", values="discount")
    heatmap = {
        "type": "heatmap",
        "x": values(table.columns.to_series()),
        "z": rows((100 * table.loc[products["sku"]]).round().set_axis(range(table.shape[1]), axis=1)),
        "zmin": 0,
        "zmax": 80,
        "colorscale": [[0, "#eef3f7"], [1, "#17598f"]],
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
        "texttemplate": "%{z}",
        "hovertemplate": "%{x}: %{z}% off<extra></extra>",
    }
    names = {"tickvals": list(range(len(products))), "ticktext": [label(name[:24]) for name in products["name"]]}
    note = f"The {len(products)} products with the most stock." if len(products) < weekly["sku"].nunique() else ""
    return chart(
        "Percent off, week by week",
        [heatmap],
        {"showgrid": False},
        names | {"autorange": "reversed", "showgrid": False, "zeroline": False},
        note,
    )


def _running_down(weekly: pd.DataFrame, stock: float) -> Block:
    sold = weekly.groupby("date")["expected_units"].sum()
    days = pd.Series([*sold.index, sold.index[-1] + pd.Timedelta(weeks=1)])
    left = pd.Series([stock, *(stock - sold.cumsum())]).clip(lower=0)
    return chart(
        "Stock running down",
        [line("Stock", days, left, fill="tozeroy", fillcolor="#17598f26")],
        {},
        axis("Units", rangemode="tozero"),
    )


def _baselines(week: PlannedWeek) -> Block | None:
    baselines = week.table("markdown_plan", markdown.MARKDOWN_BASELINES)
    fields = [Field("policy", "Policy"), Field("long_term_profit", "Profit to the exit", "whole")]
    fields += [Field("first_week_revenue", "Revenue this week", "whole", True)]
    fields += [Field("first_week_profit", "Profit this week", "whole", True)]
    fields += [Field("sell_through", "Sell-through", "share"), Field("leftover_units", "Units left", "whole", True)]
    return grid("Against the alternatives", baselines.assign(policy=baselines["policy"].replace(POLICIES)), fields)


def _targets(week: PlannedWeek) -> Block | None:
    targets = week.table("markdown_plan", markdown.MARKDOWN_TARGETS)
    fields = [Field("target", "Target"), Field("low", "At least", "money"), Field("high", "At most", "money")]
    fields += [Field("reached", "Reached", "money"), Field("met", "Met")]
    return grid("Targets", targets.assign(met=targets["met"].map({True: "Yes", False: "No"})), fields)
