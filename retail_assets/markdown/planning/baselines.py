"""What the plan is worth beside holding prices and beside a fixed calendar."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from retail_assets.markdown.articles import Floats
from retail_assets.markdown.planning.article_map import ArticleMap
from retail_assets.markdown.problem import MarkdownProblem, units_sold


def holding(problem: MarkdownProblem) -> Floats:
    """(N, C, T) today's discounts, kept to the end."""
    return np.broadcast_to(problem.current[:, :, None], problem.demand.shape)


def on_calendar(problem: MarkdownProblem, calendar: Sequence[float]) -> Floats:
    """(N, C, T) each discount in turn for an equal part of the article's weeks, but never less than it has."""
    part = np.arange(problem.demand.shape[2]) * len(calendar) // np.maximum(problem.weeks, 1)[:, None]
    return np.maximum(np.sort(calendar)[np.minimum(part, len(calendar) - 1)][:, None, :], holding(problem))


def outcome(article_map: ArticleMap, discount: Floats) -> dict[str, float]:
    """What `discount (N, C, T)` sells and earns, net of tax and returns. Each figure adds up over articles."""
    problem, listed = article_map.problem, article_map.listed
    articles = problem.articles()
    units, supply = article_map.by_listing(units_sold(problem, discount) * articles.kept), articles.supply
    revenue = units * (1 - discount[article_map.cell]) * article_map.net_price[:, None]
    left = np.maximum(supply - np.bincount(article_map.cell[0], units.sum(axis=1)), 0)
    earned = revenue.sum() + left @ problem.salvage
    cost = listed["cost"].to_numpy()
    leftover_cost = left @ listed["cost"].groupby(article_map.cell[0]).mean().to_numpy()
    return {
        "revenue_and_salvage": earned,
        "long_term_profit": earned - cost @ units.sum(axis=1) - leftover_cost,
        "first_week_revenue": revenue[:, 0].sum(),
        "first_week_profit": revenue[:, 0].sum() - cost @ units[:, 0],
        "sold": units.sum(),
        "supply": supply.sum(),
        "leftover_units": left.sum(),
    }


def compare(outcomes: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The baselines table, by policy and without its gains, from each block's `outcome` of each policy."""
    total = pd.concat(outcomes).groupby(level=0, sort=False).sum(skipna=False)
    sold, supply = total.pop("sold"), total.pop("supply")
    total.insert(len(total.columns) - 1, "sell_through", sold / supply.where(supply > 0))
    return total
