"""The report's trial: the verdict's card on the first screen, and the effects below."""

from retail_assets.report.blocks import Field, ReportSection, axis, chart, grid, values
from retail_assets.report.headlines import Headline, percent
from retail_assets.report.week import PlannedWeek
from retail_assets.trial.inference import PROBABILITY
from retail_assets.warehouse.tables.trial import TRIAL
from retail_assets.wording import money

FIELDS = (
    Field("what", "Against the old prices"),
    Field("effect", "Effect", "change"),
    Field("low", "Low", "change"),
    Field("high", "High", "change"),
    Field("amount", "Amount", minor=True),
)


def cards(week: PlannedWeek) -> list[Headline]:
    """One card, or none without a trial. An early look shows no figure here, where it would be taken for the answer."""
    figures, currency = week.figures(TRIAL.name), week.catalogue.currency
    if "headline" not in figures:
        return []
    if not figures["verdict"] or figures["profit_effect"] is None:
        return [Headline(TRIAL.name, "Trial", figures["headline"])]
    low, high, claimed = figures["profit_low"], figures["profit_high"], figures["claimed"]
    card = Headline(
        TRIAL.name,
        "Trial",
        figures["headline"],
        gain=percent(figures["profit_effect"]),
        amount=f"{money(figures['earned'] or 0, currency)} earned in {figures['claimed_in']}",
        interval="" if low is None or high is None else f"{percent(low)} to {percent(high)}",
        probability=PROBABILITY,
        proof="" if claimed is None else f"The plans claimed {money(claimed, currency)}",
    )
    return [card]


def section(week: PlannedWeek) -> ReportSection | None:
    """Each arm's lasting effects, as a chart and a table."""
    rows, figures = week.table(TRIAL.name, TRIAL), week.figures(TRIAL.name)
    rows = rows[(rows["term"] == "lasting") & rows["effect"].notna()].sort_values("arm", ascending=False, kind="stable")
    if rows.empty:
        return None
    rows = rows.assign(
        what=rows["arm"].str.title() + ": " + rows["measure"],
        amount=[
            money(row.amount, None if row.measure == "units" else week.catalogue.currency) for row in rows.itertuples()
        ],
    )
    reach = {"array": values(rows["high"] - rows["effect"]), "arrayminus": values(rows["effect"] - rows["low"])}
    points = {"type": "scatter", "mode": "markers", "name": "Effect", "marker": {"size": 10}, "error_y": reach}
    title = f"Effects, with their {PROBABILITY:.0%} ranges" + ("" if figures["verdict"] else " (an early look)")
    drawn = chart(
        title,
        [points | {"x": values(rows["what"]), "y": values(rows["effect"])}],
        axis("", type="category"),
        axis("Against the old prices", tickformat="+.1%", rangemode="tozero"),
    )
    lead = f"{figures['headline']} {figures['money']}"
    return ReportSection(TRIAL.name, "Trial", lead, [drawn, grid("The figures", rows, FIELDS, figures["details"])])
