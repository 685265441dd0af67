"""The report's markdowns: the steps that stores will make, and what they earn beside the alternatives."""

import pandas as pd

from retail_assets.report.blocks import PRODUCT, Block, Field, ReportSection, axis, chart, grid, line, values
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.tables import markdown
from retail_assets.wording import counted, money

ASSET = markdown.MARKDOWN_PLAN.name
KEY = ["store", "sku"]
STOCK = ["sku", "stocked_at"]


def section(week: PlannedWeek) -> ReportSection | None:
    """This week's steps and the later ones, the stock that they leave, the alternatives and the targets."""
    paths = week.table(ASSET, markdown.MARKDOWN_PLAN)
    if paths.empty:
        return None
    articles = week.table(ASSET, markdown.MARKDOWN_ARTICLES)
    planned = steps(paths, articles[~articles["sku"].isin(week.refused["sku"])], week.catalogue.listings)
    now = planned["date"] == pd.Timestamp(week.first_day)
    lead = "Make this week's steps only." if now.any() else "No markdown is due this week."
    return ReportSection(
        "markdowns",
        "Markdowns",
        f"{lead} Later ones are planned again each week, from what has sold. markdowns.csv has every store and week.",
        [
            _step_grid("Mark down this week", planned[now].drop(columns="date")),
            _baselines(week),
            _running_down(paths, articles),
            _workload(planned),
            _products(paths, articles),
            _step_grid("Later steps, as they look today", planned[~now]),
            _targets(week),
        ],
    )


def steps(paths: pd.DataFrame, articles: pd.DataFrame, listings: pd.DataFrame) -> pd.DataFrame:
    """`date, sku, was, price, discount, stores, changes`: each new price, with the stores that take it and their count.

    They are "All stores" only where no other listing of the product is left, such as a control store's.
    """
    rows = paths.merge(articles[[*KEY, "full_price", "current_discount"]], on=KEY).sort_values([*KEY, "date"])
    today = (rows["full_price"] * (1 - rows["current_discount"])).round(6)
    rows = rows.assign(was=rows.groupby(KEY)["price"].shift().fillna(today), discount=rows["discount"].round(2))
    rows = rows[rows["price"] < rows["was"] - 1e-5]
    found = rows.groupby(["date", "sku", "was", "price", "discount"], as_index=False)["store"].agg(list)
    selling = found["sku"].map(listings["sku"].value_counts())
    where = list(map(_where, found["store"], selling))
    return found.assign(stores=where, changes=found["store"].map(len)).drop(columns="store")


def _where(stores: list[str], selling: int) -> str:
    return "All stores" if len(stores) == selling else ", ".join(stores)


def _step_grid(title: str, planned: pd.DataFrame) -> Block | None:
    fields = [Field("date", "Week of", "date", filter=True)] * ("date" in planned)
    fields += [PRODUCT, Field("was", "From", "money"), Field("price", "To", "money")]
    fields += [Field("discount", "Off full price", "share", True), Field("stores", "Stores", "prose")]
    return grid(title, planned, fields)


def _workload(planned: pd.DataFrame) -> Block:
    changes = planned.groupby("date", as_index=False)["changes"].sum()
    bars = {"type": "bar", "x": values(changes["date"]), "y": values(changes["changes"])}
    return chart("Prices to change in each week", [bars], {}, axis("Over all stores", rangemode="tozero"))


def _products(paths: pd.DataFrame, articles: pd.DataFrame) -> Block | None:
    stocks = paths.drop_duplicates([*STOCK, "date"]).sort_values("date").groupby(STOCK)
    ends = stocks.agg(on_order=("delivered", "sum"), left=("stock_left", "last")).groupby("sku").sum()
    products = articles.drop_duplicates(STOCK).groupby("sku").agg({"stock": "sum", "exit_date": "max"}).join(ends)
    products = products.assign(on_order=products["on_order"].where(products["on_order"] > 0))
    fields = [PRODUCT, Field("exit_date", "Last day", "date", True), Field("stock", "In stock", "whole")]
    fields += [Field("on_order", "On order", "whole"), Field("left", "Left at the end", "whole")]
    return grid("Products leaving the range", products.sort_values("stock", ascending=False).reset_index(), fields)


def _running_down(paths: pd.DataFrame, articles: pd.DataFrame) -> Block:
    """What is left at a product's exit stays in the count."""
    closing = paths.drop_duplicates([*STOCK, "date"]).pivot(index="date", columns=STOCK, values="stock_left")
    left = pd.Series([articles.drop_duplicates(STOCK)["stock"].sum(), *closing.ffill().sum(axis=1)])
    days = pd.Series([*closing.index, closing.index[-1] + pd.Timedelta(weeks=1)])
    stock = line("Stock", days, left, fill="tozeroy", fillcolor="#17598f26")
    return chart("Stock running down", [stock], {}, axis("Units", rangemode="tozero"))


def _baselines(week: PlannedWeek) -> Block | None:
    """The plan's row is its card: the same base and the same gain."""
    compared, figures = week.table(ASSET, markdown.MARKDOWN_BASELINES).set_index("policy"), week.figures(ASSET)
    base, amount = compared.loc["hold", "revenue_and_salvage"], figures.get("gain_amount")
    gain = compared["gain"].astype(float).where(compared.index != "plan", amount).mask(compared.index == "hold", 0)
    gain = gain * float("nan") if amount is None else gain
    depths = "/".join(f"{100 * each:g}" for each in sorted(week.project.settings.markdown.calendar))
    names = {"plan": "This plan", "hold": "Holding today's prices", "calendar": f"A fixed {depths}% calendar"}
    rows = compared.assign(name=compared.index.map(names), earned=base + gain, gain=gain, share=gain / abs(base))
    fields = [Field("name", "Policy"), Field("earned", "Brings in all", "amount", True)]
    fields += [Field("gain", "Gain over holding", "amount"), Field("share", "As a share", "change")]
    fields += [Field("sell_through", "Sell-through", "share"), Field("leftover_units", "Units left", "whole", True)]
    weeks = counted(week.table(ASSET, markdown.MARKDOWN_PLAN)["date"].nunique(), "week")
    note = (
        f"Over the {weeks} to the last exit, in which holding today's prices would bring "
        f"{money(base, week.catalogue.currency)} from sales and leftovers. The stock is already paid for, so the gain "
        "is all profit. It allows for doubt about demand, and for the profit that other products lose. Units "
        "are those of the plan's forecast."
    )
    return grid("Against the alternatives", rows, fields, note)


def _targets(week: PlannedWeek) -> Block | None:
    targets = week.table(ASSET, markdown.MARKDOWN_TARGETS)
    titles = {target.label: target.title for target in week.project.settings.markdown.targets}

    def shown(value: float, measure: str) -> str:
        if pd.isna(value):
            return ""
        return f"{value:.1%}" if measure in ("discount_rate", "sell_through") else money(value, week.catalogue.currency)

    figures = {name: list(map(shown, targets[name], targets["measure"])) for name in ("low", "high", "reached")}
    met = targets["met"].map({True: "Yes", False: "No"})
    fields = [Field("target", "Target"), Field("low", "At least"), Field("high", "At most")]
    fields += [Field("reached", "Reached"), Field("met", "Met")]
    return grid("Targets", targets.assign(**figures, target=targets["target"].replace(titles), met=met), fields)
