"""What the report's plans rest on: accuracy, past price changes, seasons, errors, data set aside, and the solvers."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from retail_assets.demand.track_record import TrackRecord
from retail_assets.report.blocks import PRODUCT, Block, Field, ReportSection, axis, chart, grid, line, values
from retail_assets.report.week import PlannedWeek
from retail_assets.warehouse.tables import demand, markdown, residuals, seasonality
from retail_assets.warehouse.tables.inputs import SET_ASIDE
from retail_assets.wording import counted

MOST_CATEGORIES = 8
CLOSEST_PAIRS = 10
MOST_CHANGES = 500


def section(week: PlannedWeek) -> ReportSection:
    """The report's section on evidence."""
    return ReportSection(
        "evidence",
        "Evidence",
        "How well the model forecast weeks that it had not seen, what it found in the sales, and how the solvers did.",
        [
            _held_out(week),
            _track_record(week),
            _seasons(week),
            _forecast_errors(week),
            _bounds(week),
            _accuracy(week),
            _partners(week),
            _set_aside(week),
            _solvers(week),
        ],
    )


def _held_out(week: PlannedWeek) -> Block | None:
    parts = week.parts("demand_model", demand.HELD_OUT, ["date", "units", "forecast", "naive"])
    weekly = pd.concat(rows.groupby("date").sum() for rows in parts).groupby("date").sum().reset_index()
    if weekly.empty:
        return None
    names = {"units": "Sold", "forecast": "Forecast", "naive": "Eight-week mean"}
    traces = [line(name, weekly["date"], weekly[column], mode="lines+markers") for column, name in names.items()]
    return chart("Forecast against sales, on unseen weeks", traces, {}, axis("Units", rangemode="tozero"))


def _track_record(week: PlannedWeek) -> Block | None:
    if week.first_day not in week.store.weeks(demand.TRACK_RECORD):
        return None
    changes = week.table("demand_model", demand.TRACK_RECORD)
    record = TrackRecord.of(changes)
    if np.isnan(record.slope):
        return None
    shown = changes.nlargest(MOST_CHANGES, "weight")
    ends = pd.Series(np.linspace(shown["forecast"].min(), shown["forecast"].max(), 20))
    traces = [
        line("A price change", np.expm1(shown["forecast"]), np.expm1(shown["happened"]), mode="markers"),
        line("As forecast", np.expm1(ends), np.expm1(ends)),
        line("As it went", np.expm1(ends), np.expm1(record.slope * ends)),
    ]
    x, y = (axis(f"{what} change in units", tickformat="+.0%") for what in ("Forecast", "Measured"))
    note = f"{record} Each is measured beside the stores or products whose prices did not change."
    return chart("Track record of past price changes", traces, x, y, note)


def _accuracy(week: PlannedWeek) -> Block | None:
    fields = [Field("category", "Category"), Field("products", "Products", "whole", True)]
    fields += [Field("wape", "Error", "share"), Field("naive_wape", "Error of an eight-week mean", "share")]
    fields += [Field("bias", "Bias", "change", True), Field("coverage", "Inside the 80% range", "share", True)]
    fields += [Field("elasticity", "Typical elasticity", "money", True)]
    note = "Error is the units missed, in each store and week, as a share of the units sold."
    return grid("Forecast accuracy", week.table("demand_model", demand.DEMAND_MODEL), fields, note)


def _seasons(week: PlannedWeek) -> Block | None:
    curves = week.table("sku_clusters", seasonality.SEASONAL_CURVES)
    sizes = week.table("sku_clusters", seasonality.SKU_CLUSTERS)["cluster"].value_counts()
    traces = [
        line(
            f"Group {cluster + 1}: {counted(sizes.get(cluster, 0), 'product')}",
            curve["week_of_year"],
            curve["multiplier"],
        )
        for cluster, curve in curves.groupby("cluster")
    ]
    return chart("Seasonal groups", traces, axis("Week of the year"), axis("Times an average week")) if traces else None


def _forecast_errors(week: PlannedWeek) -> Block | None:
    clusters = week.table("residual_clusters", residuals.RESIDUAL_CLUSTERS)
    sums = {name: (name, "sum") for name in ("first_mean", "first_units", "second_mean", "second_units")}
    totals = clusters.groupby(["category", "cluster", "second_cluster"], as_index=False).agg(
        weight=("weight", "first"), **sums
    )
    totals = totals.assign(
        first=totals["first_mean"] / totals["first_units"], then=totals["second_mean"] / totals["second_units"]
    )
    largest = totals.groupby("category")["first_units"].max().nlargest(MOST_CATEGORIES).index
    traces = [
        line(name, rows["first"], rows["then"], mode="markers", marker={"size": values(50 * rows["weight"] ** 0.5)})
        for name, rows in totals[totals["category"].isin(largest)].groupby("category")
    ]
    note = "Clusters of past forecast errors in the largest categories. A larger circle happens more often."
    x, y = (axis(f"{period} period, against forecast", tickformat="+.0%") for period in ("First", "Second"))
    return chart("How forecasts err", traces, x, y, note) if traces else None


def _partners(week: PlannedWeek) -> Block | None:
    partners = week.table("residual_clusters", residuals.RESIDUAL_PARTNERS)
    fields = [PRODUCT, Field("partner", "Moves with", "product"), Field("correlation", "Correlation", "money")]
    pair = partners[["sku", "partner"]]
    once = partners[~pd.DataFrame({"low": pair.min(axis=1), "high": pair.max(axis=1)}).duplicated()]
    note = "The closest pairs. The warehouse's residual_partners table has every product's."
    return grid("Products whose forecasts err together", once.nlargest(CLOSEST_PAIRS, "correlation"), fields, note)


def _set_aside(week: PlannedWeek) -> Block | None:
    parts = [week.store.read(SET_ASIDE, path.stem) for path in week.store.files(SET_ASIDE)]
    aside = pd.concat([SET_ASIDE.empty(), *parts])
    aside = aside[~(aside["date"] >= pd.Timestamp(week.first_day))]
    totals = aside.groupby(["file", "reason"], as_index=False).agg(rows=("reason", "size"), units=("units", "sum"))
    fields = [
        Field("file", "File"),
        Field("reason", "Why", "prose"),
        Field("rows", "Rows", "whole"),
        Field("units", "Units", "whole", True),
    ]
    return grid(
        "Data set aside", totals, fields, "The warehouse's set_aside table has each row, with its file and line."
    )


def _solvers(week: PlannedWeek) -> Block | None:
    ended = pd.DataFrame([asdict(week.summary(plan.name)) | {"plan": plan.title} for plan in week.plans])
    ended = ended[ended["status"] != "skipped"]
    fields = [Field("plan", "Plan"), Field("status", "Status"), Field("method", "Method", minor=True)]
    fields += [Field("objective", "Objective", "money", True), Field("bound", "Proven bound", "money", True)]
    fields += [Field("gap", "Gap, %", "money"), Field("seconds", "Seconds", "number")]
    return grid(
        "Solvers",
        ended.assign(gap=100 * ended["gap"].astype(float)),
        fields,
        "No plan that keeps the rules can beat the bound.",
    )


def _bounds(week: PlannedWeek) -> Block | None:
    bounds = week.table("markdown_plan", markdown.MARKDOWN_BOUNDS)
    if len(bounds) < 2:
        return None
    traces = [
        line("Proven bound", bounds["iteration"], bounds["bound"]),
        line("Plans found", bounds["iteration"], bounds["estimate"]),
    ]
    return chart("How the markdown bound closed in", traces, axis("Pass"), axis("Revenue and salvage"))
