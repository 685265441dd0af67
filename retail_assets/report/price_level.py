"""The report's price level: the frontier, and how much of the plan's gain comes from the level."""

from typing import Any

import pandas as pd

from retail_assets.report.blocks import Block, axis, chart, line
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.tables.pricing import PRICE_FRONTIER
from retail_assets.wording import money

COLOURS = {"profit": "#17598f", "revenue": "#d9770b", "units": "#7d8b98"}
SAME_BASKET = 0.0005


def basket(week: PlannedWeek) -> str:
    """What the plan does to the basket's price, as a sentence; "" for a week that was planned without that figure."""
    level = week.figures("price_plan").get("price_level")
    if level is None:
        return ""
    costs = "the same" if abs(level) < SAME_BASKET else f"{abs(level):.1%} {'more' if level > 0 else 'less'}"
    return f"The basket costs {costs}."


def sources_of_gain(week: PlannedWeek) -> str:
    """The gain from rearranging prices and the gain from their level, in a sentence."""
    figures, currency = week.figures("price_plan"), week.catalogue.currency
    if not figures.get("gain_amount") or "gain_from_level" not in figures:
        return ""
    rearranging, level = (money(figures[f"gain_from_{source}"], currency) for source in ("rearranging", "level"))
    paid = figures["change_cost"] and f", after {money(figures['change_cost'], currency)} for making the changes"
    return (
        f"{basket(week)} Of the price plan's gain, {rearranging} comes from rearranging prices{paid or ''}, and "
        f"{level} from their level."
    )


def frontier(week: PlannedWeek) -> Block | None:
    """The chart of units, revenue and profit against the price level."""
    rows = week.table("price_plan", PRICE_FRONTIER)
    if rows["units"].isna().all():
        return None
    lines = [line(name.title(), rows["price_level"], rows[name], line={"color": COLOURS[name]}) for name in COLOURS]
    note = (
        "The level is your decision. This is the first weeks' effect if all regular prices moved together, with 80% "
        "bands. Sales cannot show who would leave a dearer shop, or come to a cheaper one, over a year, nor how "
        "competitors would answer. Try a new level in some stores first."
    )
    return chart(
        "What another price level would do",
        [*_band(rows, "profit"), *_band(rows, "units"), *lines],
        axis("Change of all regular prices", tickformat="+.0%"),
        axis("Change from today", tickformat="+.0%"),
        note,
    )


def _band(rows: pd.DataFrame, name: str) -> list[dict[str, Any]]:
    edge = {"line": {"width": 0}, "showlegend": False, "hoverinfo": "skip"}
    low, high = (line(name, rows["price_level"], rows[f"{name}_{end}"], **edge) for end in ("low", "high"))
    return [low, high | {"fill": "tonexty", "fillcolor": f"{COLOURS[name]}30"}]
