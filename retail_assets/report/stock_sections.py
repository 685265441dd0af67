"""The report's markdowns, orders and shelves."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from retail_assets.report.blocks import Block, Field, Section, axis, chart, grid, label, line, rows, values
from retail_assets.report.week import Week
from retail_assets.warehouse.tables import assortment, markdown, production

PRODUCT = Field("sku", "Product", "product")
MOST_PATHS = 24
POLICIES = {"plan": "This plan", "hold": "Holding today's prices", "calendar": "A fixed 20/40/60% calendar"}


def markdowns(week: Week) -> Section | None:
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
    return Section(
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


def _baselines(week: Week) -> Block | None:
    baselines = week.table("markdown_plan", markdown.MARKDOWN_BASELINES)
    fields = [Field("policy", "Policy"), Field("long_term_profit", "Profit to the exit", "whole")]
    fields += [Field("first_week_revenue", "Revenue this week", "whole", True)]
    fields += [Field("first_week_profit", "Profit this week", "whole", True)]
    fields += [Field("sell_through", "Sell-through", "share"), Field("leftover_units", "Units left", "whole", True)]
    return grid("Against the alternatives", baselines.assign(policy=baselines["policy"].replace(POLICIES)), fields)


def _targets(week: Week) -> Block | None:
    targets = week.table("markdown_plan", markdown.MARKDOWN_TARGETS)
    fields = [Field("target", "Target"), Field("low", "At least", "money"), Field("high", "At most", "money")]
    fields += [Field("reached", "Reached", "money"), Field("met", "Met")]
    return grid("Targets", targets.assign(met=targets["met"].map({True: "Yes", False: "No"})), fields)


def orders(week: Week) -> Section | None:
    policy = week.table("production_plan", production.MARKDOWN_POLICY)
    if policy.empty:
        return None
    order_fields = [PRODUCT, Field("stock", "In stock", "whole", True), Field("quantity", "Order", "whole")]
    order_fields += [Field("price", "First price", "money"), Field("expected_profit", "Expected profit", "money")]
    order_fields += [Field("sell_out_chance", "Chance of selling out", "share", True)]
    order_fields += [Field("expected_leftover", "Units left", "number", True)]
    buy_fields = [Field("buy", "Buy"), Field("date", "From", "date", True), Field("end_date", "To", "date", True)]
    buy_fields += [Field("spend", "Spend", "whole"), Field("expected_profit", "Expected profit", "whole")]
    buy_fields += [Field("worst_case_profit", "Worst-case profit", "whole")]
    return Section(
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


def shelves(week: Week) -> Section | None:
    fixtures = week.table("assortment_plan", assortment.ASSORTMENT_FIXTURES)
    if fixtures.empty:
        return None
    names = fixtures["category"] + (", " + fixtures["store"]).where(fixtures["store"] != "", "")
    fields = [Field("category", "Category", filter=True), Field("store", "Store"), Field("changes", "Changes", "whole")]
    fields += [
        Field("current_profit", "Profit now", "money", True),
        Field("expected_profit", "Planned profit", "money"),
    ]
    fields += [Field("length_worth", "Worth of one more unit of length", "money", True)]
    fields += [Field("reason", "Left alone because", "prose", True)]
    return Section(
        "shelves",
        "Shelves",
        "Each fixture to scale. Where the products file names no shelf, today's places are our best guess.",
        [
            Block("shelves", "Before and after", {"names": names.tolist()}),
            grid("All fixtures, a week", fixtures, fields),
        ],
    )


def fixture_details(week: Week) -> Iterator[dict[str, Any]]:
    """For each fixture, in the order of its table: its shelves, and where products stand before and after."""
    key = ["store", "category"]
    plan = week.table("assortment_plan", assortment.ASSORTMENT_PLAN)
    boards = week.table("assortment_plan", assortment.ASSORTMENT_SHELVES).sort_values("level", kind="stable")
    packs = ["sku", "name", "action", "reason", "width", "height", "shelf", "position", "facings", "stack"]
    packs += ["current_shelf", "current_position", "current_facings", "current_stack"]
    parts = {"shelves": (boards, ["shelf", "length", "height"]), "packs": (plan, packs)}
    placed = {name: (rows(frame[columns]), frame.groupby(key).indices) for name, (frame, columns) in parts.items()}
    for fixture in week.table("assortment_plan", assortment.ASSORTMENT_FIXTURES)[key].itertuples(
        index=False, name=None
    ):
        yield {name: [listed[at] for at in places.get(fixture, ())] for name, (listed, places) in placed.items()}
