"""A solved markdown plan as the warehouse's tables."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date

import numpy as np
import pandas as pd

from retail_assets.markdown.articles import Floats
from retail_assets.markdown.planning.decision import Decision
from retail_assets.markdown.planning.layout import Layout
from retail_assets.markdown.problem import units_sold
from retail_assets.markdown.solve import Result
from retail_assets.settings.markdown import MarkdownTarget
from retail_assets.warehouse.tables.markdown import MARKDOWN_BOUNDS, MARKDOWN_PRICES, MARKDOWN_TARGETS


def paths(layout: Layout, discount: Floats, week: date) -> pd.DataFrame:
    """Each listing's weeks in order, in the order of the listings."""
    listed, sold = layout.listed, units_sold(layout.problem, discount)
    left = np.maximum(layout.problem.stock[:, None] - sold.sum(axis=1).cumsum(axis=1), 0)
    row, ahead = np.nonzero(np.arange(sold.shape[2]) < listed["weeks"].to_numpy()[:, None])
    depth, units = discount[layout.cell][row, ahead], layout.by_listing(sold)[row, ahead]
    price = np.round(listed["full_price"].to_numpy()[row] * (1 - depth), 6)
    return (
        listed[["store", "sku", "stocked_at"]]
        .take(row)
        .reset_index(drop=True)
        .assign(
            date=pd.Timestamp(week) + pd.to_timedelta(7 * ahead, unit="D"),
            discount=np.round(depth, 10),
            price=price,
            expected_units=units,
            expected_revenue=units * price,
            stock_left=left[layout.cell[0][row], ahead],
            full_price_units=layout.demand[row, ahead],
        )
    )


def prices(listed: pd.DataFrame, path: pd.DataFrame) -> pd.DataFrame:
    """This week's row of each path, as prices.csv has it."""
    first = np.flatnonzero(path["date"] == path["date"].min())
    now, end = (path.take(rows).set_axis(listed.index) for rows in (first, first + listed["weeks"].to_numpy() - 1))
    return listed.assign(
        current_price=(listed["full_price"] * (1 - listed["current_discount"])).round(6),
        price=now["price"],
        expected_units=now["expected_units"],
        expected_profit=now["expected_units"] * (now["price"] - listed["cost"]),
        reason=_reasons(listed, now, end),
    )[MARKDOWN_PRICES.names]


def _reasons(listed: pd.DataFrame, now: pd.DataFrame, end: pd.DataFrame) -> pd.Series:
    def whole(values: pd.Series) -> pd.Series:
        return values.round().astype(int).astype("str")

    off, steps = whole(100 * now["discount"]) + "% off", now["discount"] > listed["current_discount"] + 1e-9
    action = ("Mark down to " + off).where(steps, ("Stay at " + off).where(now["discount"] > 0, "Stay at full price"))
    later = (", going to " + whole(100 * end["discount"]) + "% later").where(end["discount"] > now["discount"], "")
    outcome = ("leave " + whole(end["stock_left"])).where(end["stock_left"] >= 0.5, "sell out")
    stock = ": " + whole(listed["stock"]) + " in stock should " + outcome
    reason = action + later + stock + " by the exit on " + listed["exit_date"].dt.strftime("%Y-%m-%d")
    return reason.where(listed["stock"] > 0, "No stock is left to mark down")


def targets(asked: Sequence[MarkdownTarget], decision: Decision) -> pd.DataFrame:
    rows = [
        (target.label, target.measure, target.low, target.high, standing.reached, standing.met, closest.reached)
        for target, standing, closest in zip(asked, decision.standings, decision.result.targets, strict=True)
    ]
    return pd.DataFrame(rows, columns=MARKDOWN_TARGETS.names)


def bounds(result: Result) -> pd.DataFrame:
    """An exact method has one row."""
    passes = [asdict(iteration) for iteration in result.iterations]
    frame = pd.DataFrame(passes or [{"bound": result.bound, "estimate": result.objective, "cuts": 0}])
    return frame.assign(iteration=frame.index + 1)[MARKDOWN_BOUNDS.names].replace([np.inf, -np.inf], np.nan)
