"""A solved markdown plan as the warehouse's tables."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa

from retail_assets.catalogue import net_of_tax
from retail_assets.markdown.articles import Floats
from retail_assets.markdown.planning.article_map import ArticleMap
from retail_assets.markdown.planning.decision import MarkdownDecision
from retail_assets.markdown.problem import units_sold
from retail_assets.markdown.solve import MarkdownResult
from retail_assets.settings.markdown import MarkdownTarget
from retail_assets.warehouse.tables.markdown import MARKDOWN_BOUNDS, MARKDOWN_PLAN, MARKDOWN_PRICES, MARKDOWN_TARGETS


@dataclass(frozen=True, eq=False)
class ListingPaths:
    """What a plan's discounts do to the R listings of `article_map`. The arrays are (R, T).

    `left` and `delivered` are of the stock that each sells from.
    """

    article_map: ArticleMap
    discount: Floats
    units: Floats
    left: Floats
    delivered: Floats

    @classmethod
    def of(cls, article_map: ArticleMap, discount: Floats) -> "ListingPaths":
        """The paths under `discount (N, C, T)`."""
        sold, article = units_sold(article_map.problem, discount), article_map.cell[0]
        articles, weekly = article_map.problem.articles(), sold.sum(axis=1, keepdims=True)
        arrived = np.hstack([articles.arrivals(weekly, ahead) for ahead in range(sold.shape[2])])
        left = np.maximum(articles.stock[:, None] + (arrived - weekly[:, 0]).cumsum(axis=1), 0)
        delivered = articles.deliveries if articles.deliveries.size else np.zeros(left.shape)
        depth, units = discount[article_map.cell], article_map.by_listing(sold)
        return cls(article_map, depth, units, left[article], delivered[article])

    def weekly(self, week: date) -> pd.DataFrame:
        """The table `markdown_plan`: each listing's weeks in order."""
        listed, ahead = self.article_map.listed, np.arange(self.units.shape[1])
        weeks = listed["weeks"].to_numpy()
        row, on_sale = np.repeat(np.arange(len(listed)), weeks), ahead < weeks[:, None]
        columns = {name: listed[name].array.take(row) for name in ("store", "sku", "stocked_at")}
        days = np.broadcast_to(np.datetime64(week, "ns") + ahead * np.timedelta64(7, "D"), on_sale.shape)
        cells = slice(None) if on_sale.all() else on_sale.ravel()
        columns |= {
            name: values.ravel()[cells] for name, values in {"date": days, **self._figures(slice(None))}.items()
        }
        return pd.DataFrame({name: columns[name] for name in MARKDOWN_PLAN.names}, copy=False)

    def prices(self) -> pd.DataFrame:
        """This week's row of each path, as prices.csv has it."""
        listed = self.article_map.listed
        now = pd.DataFrame({name: values[:, 0] for name, values in self._figures(slice(1)).items()}, listed.index)
        last = np.arange(len(listed)), listed["weeks"].to_numpy() - 1
        end = pd.DataFrame({"discount": self.discount[last].round(10), "stock_left": self.left[last]}, listed.index)
        kept = now["expected_units"] * (1 - listed["return_rate"])
        return listed.assign(
            current_price=(listed["full_price"] * (1 - listed["current_discount"])).round(6),
            price=now["price"],
            expected_units=now["expected_units"],
            expected_profit=kept * (net_of_tax(now["price"], listed["tax_rate"]) - listed["cost"]),
            reason=_reasons(listed.assign(on_order=self.delivered.sum(axis=1)), now, end),
        )[MARKDOWN_PRICES.names]

    def _figures(self, weeks: slice) -> dict[str, Floats]:
        listed, depth, units = self.article_map.listed, self.discount[:, weeks], self.units[:, weeks]
        full, returned, tax = (listed[[name]].to_numpy(float) for name in ("full_price", "return_rate", "tax_rate"))
        price = np.round(full * (1 - depth), 6)
        return {
            "discount": np.round(depth, 10),
            "price": price,
            "expected_units": units,
            "expected_revenue": units * (1 - returned) * net_of_tax(price, tax),
            "stock_left": self.left[:, weeks],
            "full_price_units": self.article_map.demand[:, weeks],
            "delivered": self.delivered[:, weeks],
        }


def _reasons(listed: pd.DataFrame, now: pd.DataFrame, end: pd.DataFrame) -> pd.Series:
    def whole(values: pd.Series) -> pd.Series:
        return pd.Series(pa.array(values.round().astype(int)).cast(pa.large_string()), values.index, "str")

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
