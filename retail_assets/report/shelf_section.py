"""The report's shelves."""

from collections.abc import Iterator
from typing import Any

from retail_assets.report.blocks import Block, Field, ReportSection, grid, rows
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.tables import assortment
from retail_assets.wording import counted, money


def section(week: PlannedWeek) -> ReportSection | None:
    """Each fixture drawn before and after, and a table of them all."""
    fixtures = week.table("assortment_plan", assortment.ASSORTMENT_FIXTURES)
    if fixtures.empty:
        return None
    names = fixtures["category"] + (", " + fixtures["store"]).where(fixtures["store"] != "", "")
    fields = [Field("category", "Category", filter=True), Field("store", "Store"), Field("changes", "Changes", "whole")]
    fields += [Field("current_profit", "Profit with today's shelves", "money", True)]
    fields += [Field("expected_profit", "Profit with the plan", "money", True)]
    fields += [Field("reset_cost", "Labour", "money", True)] if fixtures["reset_cost"].any() else []
    fields += [Field("gain", "Gain", "money")]
    fields += [Field("length_worth", "Worth of one more unit of length", "money", True)]
    fields += [Field("reason", "Left alone because", "prose", True)]
    return ReportSection(
        "shelves",
        "Shelves",
        "Each fixture to scale. Where the products file names no shelf, today's places are our best guess.",
        [
            Block("shelves", "Before and after", {"names": names.tolist()}),
            grid("All fixtures, a week", fixtures, fields, _basis(week)),
        ],
        {"fixture": _fixture_details(week)},
    )


def _basis(week: PlannedWeek) -> str:
    note = "Both profits are at this week's new prices, without promotions, so the gain adds to that of the prices."
    if not (labour := week.figures("assortment_plan").get("reset_cost")):
        return f"{note} It counts no labour, since no cost of a change is set. [retail.toml: reset_cost]"
    weeks = counted(week.project.settings.assortment.reset_weeks, "week")
    cost = money(labour, week.catalogue.currency)
    return f"{note} The changes take {cost} of labour once, which is spread here over {weeks}."


def _fixture_details(week: PlannedWeek) -> Iterator[dict[str, Any]]:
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
