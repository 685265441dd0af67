"""The report's calendar of promotions, and its account of past ones."""

import pandas as pd

from retail_assets.report.blocks import Block, Field, ReportSection, grid, label, values
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.tables import promotions as tables

ASSET, PAST = tables.PROMOTION_PLAN.name, tables.PAST_PROMOTIONS.name
MOST_DRAWN = 40
COLOURS = {"plan": ("New deal", "#1f6f5c"), "merchant": ("Already planned", "#6b7280")}
CALENDARS = {"plan": "This calendar", "usual": "Your usual calendar", "none": "No new deals"}
TAKEN = [
    Field("from_rivals", "Taken from rivals", "amount", True),
    Field("from_later_weeks", "Taken from later weeks", "amount", True),
    Field("funding", "Funding", "amount", True),
]
EARNED = [
    Field("extra_units", "Extra units", "whole", True),
    Field("extra_profit", "Extra profit", "amount", True),
    *TAKEN,
    Field("gain", "Gain", "amount"),
    Field("gain_low", "Low", "amount", True),
    Field("gain_high", "High", "amount", True),
    Field("verdict", "Verdict", filter=True),
]
DEALS_NOTE = (
    "Order stock for later weeks' deals in time. Each run plans them afresh: to fix one, copy it to the planned file. "
    "promotions.csv has each store's price. In the EU, strike out no more than the lowest price of the 30 days before."
)
COMPARED_NOTE = (
    "Each counts your planned promotions, and what its deals take from later weeks. None counts the shoppers whom "
    "deals bring in, or what else they buy."
)
PAST_NOTE = (
    "A deal's gain is its profit above what would have sold anyway, plus funding, less what it took from other "
    "products and from the six weeks after. Low and high are its 80% range. Shoppers whom it brought in, and "
    "suppliers' money that is not in your files, are not counted."
)


def calendar(week: PlannedWeek) -> ReportSection:
    """The coming deals, drawn and listed, and what each calendar should earn."""
    deals, compared = (week.table(ASSET, table) for table in (tables.PROMOTION_PLAN, tables.PROMOTION_CALENDARS))
    fields = [
        Field("date", "Week of", "date", filter=True),
        Field("name", "Product"),
        Field("stores", "Stores", minor=True),
    ]
    fields += [Field("discount", "Off", "share"), Field("price", "Price", "money")]
    fields += [Field("prior_price", "Lowest in 30 days", "money", True), Field("support", "With", minor=True)]
    fields += [Field("expected_units", "Units", "whole", True), Field("adds", "Adds to no deals", "amount")]
    earned = compared["profit"] - compared["optimism"]
    compared = compared.assign(
        calendar=compared["calendar"].map(CALENDARS), earned=earned, gain=earned - earned.iloc[1]
    )
    totals = [Field("calendar", "Calendar"), Field("deals", "Deals", "whole"), Field("units", "Units", "whole", True)]
    totals += [Field("revenue", "Revenue", "amount", True), Field("given_away", "Given away", "amount", True)]
    totals += [Field("earned", "Profit", "amount"), Field("gain", "Gain", "amount")]
    return ReportSection(
        "promotions",
        "Promotions",
        "Which products to promote in the coming weeks, and how deeply. This week's deals are in the price list.",
        [
            _drawn(deals, pd.date_range(week.first_day, periods=week.figures(ASSET).get("gain_weeks") or 1, freq="7D")),
            grid(
                "The deals",
                _by_deal(deals),
                [*fields, Field("reason", "Why", "prose")],
                DEALS_NOTE,
            ),
            grid("What it should earn", compared, totals, COMPARED_NOTE),
        ],
    )


def past(week: PlannedWeek) -> ReportSection | None:
    """The kinds of past deal, the worst first, and every deal, the best first."""
    deals, kinds = (week.table(PAST, table) for table in (tables.PAST_PROMOTIONS, tables.PROMOTION_KINDS))
    if deals.empty:
        return None
    support, category = Field("support", "With", minor=True), Field("category", "Category", filter=True)
    by_kind = [category, Field("depth", "Discount"), support, Field("deals", "Deals", "whole"), *EARNED]
    by_deal = [Field("name", "Product"), Field("date", "From", "date"), Field("weeks", "Weeks", "whole", True)]
    by_deal += [Field("discount", "Off", "share"), support, *EARNED]
    return ReportSection(
        "past-deals",
        "Past deals",
        week.figures(PAST)["headline"],
        [grid("By kind", kinds, by_kind, PAST_NOTE), grid("Every deal", deals, by_deal)],
    )


def _by_deal(rows: pd.DataFrame) -> pd.DataFrame:
    """One row for each deal, with the median of its stores' prices. `stores` is empty for the whole chain."""
    deals = rows.groupby(["date", "category", "sku"])
    how = dict.fromkeys(["name", "support", "reason"], "first") | dict.fromkeys(["expected_units", "gain"], "sum")
    joined = deals.agg(how | dict.fromkeys(["discount", "price", "prior_price"], "median"))
    stores = deals.size().astype("str").where(deals["store"].first() != "", "")
    return joined.assign(stores=stores).rename(columns={"gain": "adds"}).reset_index()


def _drawn(deals: pd.DataFrame, weeks: pd.DatetimeIndex) -> Block | None:
    """A row for each product and a column for each week, with the discount in the weeks of its deals."""
    if deals.empty:
        return None
    largest = deals.groupby("sku")["expected_units"].sum().nlargest(MOST_DRAWN).index
    note = (
        f"These are the {MOST_DRAWN} largest of {count:,} products."
        if (count := deals["sku"].nunique()) > MOST_DRAWN
        else ""
    )
    cells = deals[deals["sku"].isin(largest)].drop_duplicates(["date", "sku"]).sort_values(["category", "date", "sku"])
    row, products = pd.factorize(cells["sku"])[0], cells.drop_duplicates("sku")
    cells = cells.assign(row=row, column=weeks.searchsorted(cells["date"]))
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "y": values(rows["row"]),
            "base": values(rows["column"] - 0.46),
            "x": [0.92] * len(rows),
            "text": [f"{discount:.0%}" for discount in rows["discount"]],
            "hovertext": [label(text) for text in rows["name"]],
            "hoverinfo": "text",
            "textposition": "inside",
            "insidetextanchor": "middle",
            "textangle": 0,
            "marker": {"color": colour},
        }
        for source, (name, colour) in COLOURS.items()
        if len(rows := cells[cells["source"] == source])
    ]
    x = {"tickvals": list(range(len(weeks))), "ticktext": [f"{day.day} {day:%b}" for day in weeks], "side": "top"}
    y = {"tickvals": list(range(len(products))), "ticktext": [label(name[:34]) for name in products["name"]]}
    layout = {
        "xaxis": x | {"range": [-0.5, len(weeks) - 0.5], "showgrid": False, "zeroline": False, "automargin": True},
        "yaxis": y | {"range": [len(products) - 0.5, -0.5], "zeroline": False, "automargin": True},
        "barmode": "overlay",
        "height": 120 + 24 * len(products),
    }
    return Block("chart", "The calendar", {"traces": traces, "layout": layout}, note)
