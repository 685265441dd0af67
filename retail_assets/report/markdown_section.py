"""The report's markdowns: the steps that stores will make, and what they earn beside the alternatives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from retail_assets.report.blocks import MOST_ROWS, PRODUCT, Block, Field, ReportSection, axis, chart, grid, line, values
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.codes import among, run_starts
from retail_assets.warehouse.parts import in_turn
from retail_assets.warehouse.tables import markdown
from retail_assets.wording import counted, money

ASSET = markdown.MARKDOWN_PLAN.name
KEY = ["store", "sku"]
STOCK = ["sku", "stocked_at"]
STEP = ["date", "sku", "was", "price", "discount"]


@dataclass(frozen=True, eq=False)
class ClearanceOverview:
    """What the report shows of some products' paths.

    `now` and `later` are the first `steps` of this week and of the rest. `weeks` has by date the number of `steps`
    and of `changes`, and how far the stock `falls`. `products` has a row for each.
    """

    now: pd.DataFrame
    later: pd.DataFrame
    weeks: pd.DataFrame
    products: list[pd.DataFrame]

    def __add__(self, other: "ClearanceOverview") -> "ClearanceOverview":
        now, later = _earliest(self.now, other.now), _earliest(self.later, other.later)
        return ClearanceOverview(now, later, self.weeks.add(other.weeks, fill_value=0), self.products + other.products)


def _earliest(some: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    """The first `MOST_ROWS` of two lists of steps, each in order. Few can enter a list that is full."""
    if len(some) >= MOST_ROWS:
        day, sku = some.iloc[MOST_ROWS - 1][["date", "sku"]]
        more = more[(more["date"] < day) | ((more["date"] == day) & (more["sku"] <= sku))]
    return (pd.concat([some, more]).sort_values(STEP) if len(more) else some).head(MOST_ROWS)


def section(week: PlannedWeek) -> ReportSection | None:
    """This week's steps and the later ones, the stock that they leave, the alternatives and the targets."""
    overviews = in_turn(_overview, _parts(week))
    if (first := next(overviews, None)) is None:
        return None
    shown = reduce(ClearanceOverview.__add__, overviews, first)
    weeks, products = shown.weeks, pd.concat(shown.products).sort_index()
    lead = "Make this week's steps only." if len(shown.now) else "No markdown is due this week."
    return ReportSection(
        "markdowns",
        "Markdowns",
        f"{lead} Later ones are planned again each week, from what has sold. markdowns.csv has every store and week.",
        [
            _step_grid("Mark down this week", shown.now.drop(columns="date"), weeks["steps"].iloc[0]),
            _baselines(week, len(weeks)),
            _running_down(products["stock"].sum(), weeks["falls"]),
            _workload(weeks.loc[weeks["changes"] > 0, "changes"].astype(int)),
            _products(products),
            _step_grid("Later steps, as they look today", shown.later, weeks["steps"].iloc[1:].sum()),
            _targets(week),
        ],
    )


def _parts(week: PlannedWeek) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, pd.Series]]:
    """Each part's paths and listings, and the number of stores that sell each product, but for those that are held."""
    selling = week.catalogue.listings["sku"].value_counts().drop(week.refused["sku"], errors="ignore")
    paths = week.parts(
        ASSET, markdown.MARKDOWN_PLAN, [*KEY, "stocked_at", "date", "price", "discount", "stock_left", "delivered"]
    )
    for rows, articles in zip(paths, week.parts(ASSET, markdown.MARKDOWN_ARTICLES), strict=True):
        if len(rows):
            yield rows, articles, selling.reindex(articles["sku"].unique()).dropna()


def _overview(part: tuple[pd.DataFrame, pd.DataFrame, pd.Series]) -> ClearanceOverview:
    paths, articles, selling = part
    first = run_starts(paths[KEY])
    planned = steps(paths, articles[among(articles["sku"], selling.index.to_series())], selling, first)
    # One of the listings that share a stock speaks for it. What is left at a product's exit stays in the count.
    speaks = ~paths.loc[first, STOCK].duplicated().to_numpy()[first.cumsum() - 1]
    rows, first, stocks = paths[speaks], first[speaks], articles.drop_duplicates(STOCK)
    opening = rows.loc[first, STOCK].merge(stocks, on=STOCK, how="left")["stock"].to_numpy()[first.cumsum() - 1]
    rows = rows.assign(
        falls=rows["stock_left"].shift().mask(first, opening) - rows["stock_left"],
        left=rows["stock_left"].where(np.roll(first, -1)),
    )
    weeks = planned.groupby("date")["changes"].agg(steps="size", changes="sum")
    weeks = rows.groupby("date")[["falls"]].sum().join(weeks).fillna(0)
    ends = rows.groupby("sku").agg(on_order=("delivered", "sum"), left=("left", "sum"))
    products = stocks.groupby("sku").agg({"stock": "sum", "exit_date": "max"}).join(ends)
    now = planned["date"] == weeks.index[0]
    return ClearanceOverview(planned[now], planned[~now], weeks, [products])


def steps(
    paths: pd.DataFrame, articles: pd.DataFrame, selling: pd.Series, first: np.ndarray | None = None
) -> pd.DataFrame:
    """`date, sku, was, price, discount, stores, changes`: each new price, with the stores that take it and their count.

    They are "All stores" only where that is the number `selling` the product, among which may be a control store.
    The paths come one after another, each in order of date. `first` marks where they start, if that is at hand.
    """
    was = paths["price"].shift().mask(run_starts(paths[KEY]) if first is None else first)
    rows = paths[[*KEY, "date", "price", "discount"]].assign(was=was).take(np.flatnonzero(~(paths["price"] >= was)))
    rows = rows.merge(articles[[*KEY, "full_price", "current_discount"]], on=KEY)
    today = (rows["full_price"] * (1 - rows["current_discount"])).round(6)
    rows = rows.assign(was=rows["was"].fillna(today), discount=rows["discount"].round(2))
    rows = rows[rows["price"] < rows["was"] - 1e-5].sort_values([*STEP, "store"], ignore_index=True)
    found = rows.loc[run_starts(rows[STEP]), STEP]
    edges = np.append(found.index, len(rows))
    names = pa.Table.from_pandas(rows[["store"]])["store"].cast(pa.string()).combine_chunks()
    stores = pc.binary_join(pa.ListArray.from_arrays(edges, names), ", ").to_pandas().astype("str")
    found = found.reset_index(drop=True).assign(stores=stores, changes=np.diff(edges))
    return found.assign(stores=stores.mask(found["changes"] == found["sku"].map(selling), "All stores"))


def _step_grid(title: str, planned: pd.DataFrame, count: float) -> Block | None:
    """`planned` are the first of `count` steps."""
    fields = [Field("date", "Week of", "date", filter=True)] * ("date" in planned)
    fields += [PRODUCT, Field("was", "From", "money"), Field("price", "To", "money")]
    fields += [Field("discount", "Off full price", "share", True), Field("stores", "Stores", "prose")]
    note = f"These are the first {MOST_ROWS:,} of {count:,.0f} rows." if count > len(planned) else ""
    return grid(title, planned, fields, note)


def _workload(changes: pd.Series) -> Block:
    bars = {"type": "bar", "x": values(changes.index.to_series()), "y": values(changes)}
    return chart("Prices to change in each week", [bars], {}, axis("Over all stores", rangemode="tozero"))


def _products(products: pd.DataFrame) -> Block | None:
    products = products.assign(on_order=products["on_order"].where(products["on_order"] > 0))
    fields = [PRODUCT, Field("exit_date", "Last day", "date", True), Field("stock", "In stock", "whole")]
    fields += [Field("on_order", "On order", "whole"), Field("left", "Left at the end", "whole")]
    return grid("Products leaving the range", products.sort_values("stock", ascending=False).reset_index(), fields)


def _running_down(opening: float, falls: pd.Series) -> Block:
    left = pd.Series([opening, *(opening - falls.cumsum())]).clip(lower=0)
    days = pd.Series([*falls.index, falls.index[-1] + pd.Timedelta(weeks=1)])
    stock = line("Stock", days, left, fill="tozeroy", fillcolor="#17598f26")
    return chart("Stock running down", [stock], {}, axis("Units", rangemode="tozero"))


def _baselines(week: PlannedWeek, weeks: int) -> Block | None:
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
    note = (
        f"Over the {counted(weeks, 'week')} to the last exit, in which holding today's prices would "
        f"bring {money(base, week.catalogue.currency)} from sales and leftovers. The stock is already paid for, so "
        "the gain is all profit. It allows for doubt about demand, and for the profit that other products lose. "
        "Units are those of the plan's forecast."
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
