"""A solved markdown plan as the warehouse's tables."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date

import numpy as np
import pandas as pd

from retail_assets.catalogue import net_of_tax
from retail_assets.markdown.articles import Floats
from retail_assets.markdown.planning.article_map import ArticleMap
from retail_assets.markdown.planning.decision import MarkdownDecision
from retail_assets.markdown.problem import units_sold
from retail_assets.markdown.solve import MarkdownResult
from retail_assets.settings.markdown import MarkdownTarget
from retail_assets.warehouse.tables.markdown import MARKDOWN_BOUNDS, MARKDOWN_PRICES, MARKDOWN_TARGETS


def paths(article_map: ArticleMap, discount: Floats, week: date) -> pd.DataFrame:
    """The table `markdown_plan` for `discount (N, C, T)`: each listing's weeks in order."""
    listed, sold = article_map.listed, units_sold(article_map.problem, discount)
    articles, weekly = article_map.problem.articles(), sold.sum(axis=1, keepdims=True)
    arrived = np.hstack([articles.arrivals(weekly, ahead) for ahead in range(sold.shape[2])])
    left = np.maximum(articles.stock[:, None] + (arrived - weekly[:, 0]).cumsum(axis=1), 0)
    row, ahead = np.nonzero(np.arange(sold.shape[2]) < listed["weeks"].to_numpy()[:, None])
    depth, units = discount[article_map.cell][row, ahead], article_map.by_listing(sold)[row, ahead]
    price = np.round(listed["full_price"].to_numpy()[row] * (1 - depth), 6)
    kept = units * (1 - listed["return_rate"].to_numpy()[row])
    return (
        listed[["store", "sku", "stocked_at"]]
        .take(row)
        .reset_index(drop=True)
        .assign(
            date=pd.Timestamp(week) + pd.to_timedelta(7 * ahead, unit="D"),
            discount=np.round(depth, 10),
            price=price,
            expected_units=units,
            expected_revenue=kept * net_of_tax(price, listed["tax_rate"].to_numpy()[row]),
            stock_left=left[article_map.cell[0][row], ahead],
            full_price_units=article_map.demand[row, ahead],
            delivered=articles.deliveries[article_map.cell[0][row], ahead] if articles.deliveries.size else 0.0,
        )
    )


def prices(listed: pd.DataFrame, path: pd.DataFrame) -> pd.DataFrame:
    """This week's row of each path, as prices.csv has it."""
    first = np.flatnonzero(path["date"] == path["date"].min())
    now, end = (path.take(rows).set_axis(listed.index) for rows in (first, first + listed["weeks"].to_numpy() - 1))
    kept, on_order = (
        now["expected_units"] * (1 - listed["return_rate"]),
        np.add.reduceat(path["delivered"].to_numpy(), first),
    )
    return listed.assign(
        current_price=(listed["full_price"] * (1 - listed["current_discount"])).round(6),
        price=now["price"],
        expected_units=now["expected_units"],
        expected_profit=kept * (net_of_tax(now["price"], listed["tax_rate"]) - listed["cost"]),
        reason=_reasons(listed.assign(on_order=on_order), now, end),
    )[MARKDOWN_PRICES.names]


def _reasons(listed: pd.DataFrame, now: pd.DataFrame, end: pd.DataFrame) -> pd.Series:
    def whole(values: pd.Series) -> pd.Series:
        return values.round().astype(int).astype("str")

    off, steps = whole(100 * now["discount"]) + "% off", now["discount"] > listed["current_discount"] + 1e-9
    action = ("Mark down to " + off).where(steps, ("Stay at " + off).where(now["discount"] > 0, "Stay at full price"))
    later = (", going to " + whole(100 * end["discount"]) + "% later").where(end["discount"] > now["discount"], "")
    outcome = ("leave " + whole(end["stock_left"])).where(end["stock_left"] >= 0.5, "sell out")
    coming = (" and " + whole(listed["on_order"]) + " on order").where(listed["on_order"] > 0, "")
    stock = ": " + whole(listed["stock"]) + " in stock" + coming + " should " + outcome
    reason = action + later + stock + " by the exit on " + listed["exit_date"].dt.strftime("%Y-%m-%d")
    held, assumed = listed["held"], listed["assumed"]
    reason = reason.where(assumed == "", reason + ", if shoppers respond as assumed. " + assumed)
    reason = reason.where(held == "", action + ", with " + whole(listed["stock"]) + " in stock. " + held)
    return reason.where(listed["stock"] + listed["on_order"] > 0, "No stock is left to mark down")


def targets(asked: Sequence[MarkdownTarget], decision: MarkdownDecision) -> pd.DataFrame:
    """The table `markdown_targets`."""
    rows = [
        (target.label, target.measure, target.low, target.high, status.reached, status.met, closest.reached)
        for target, status, closest in zip(asked, decision.statuses, decision.result.targets, strict=True)
    ]
    return pd.DataFrame(rows, columns=MARKDOWN_TARGETS.names)


def bounds(result: MarkdownResult) -> pd.DataFrame:
    """The table `markdown_bounds`. An exact method has one row."""
    passes = [asdict(iteration) for iteration in result.iterations]
    frame = pd.DataFrame(passes or [{"bound": result.bound, "estimate": result.objective, "cuts": 0}])
    return frame.assign(iteration=frame.index + 1)[MARKDOWN_BOUNDS.names].replace([np.inf, -np.inf], np.nan)
