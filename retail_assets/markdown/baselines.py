"""What the plan is worth beside holding prices and beside a fixed calendar, and how sure that is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.demand import DemandModel
from retail_assets.markdown.articles import Floats
from retail_assets.markdown.layout import Layout
from retail_assets.markdown.problem import Problem, units_sold

_DRAWS = 60
_MOST_CELLS = 500_000


def holding(problem: Problem) -> Floats:
    return np.broadcast_to(problem.current[:, :, None], problem.demand.shape)


def on_calendar(problem: Problem, calendar: Sequence[float]) -> Floats:
    """Each discount in turn for an equal part of the article's weeks, but never less than it already has."""
    part = np.arange(problem.demand.shape[2]) * len(calendar) // np.maximum(problem.weeks, 1)[:, None]
    return np.maximum(np.sort(calendar)[np.minimum(part, len(calendar) - 1)][:, None, :], holding(problem))


def outcome(layout: Layout, discount: Floats) -> dict[str, float]:
    """One row of the baselines table."""
    problem, listed = layout.problem, layout.listed
    units = layout.by_listing(units_sold(problem, discount))
    revenue = units * (1 - discount[layout.cell]) * listed["full_price"].to_numpy()[:, None]
    left = np.maximum(problem.stock - np.bincount(layout.cell[0], units.sum(axis=1)), 0)
    earned = revenue.sum() + left @ problem.salvage
    cost = listed["cost"].to_numpy()
    leftover_cost = left @ listed["cost"].groupby(layout.cell[0]).mean().to_numpy()
    return {
        "revenue_and_salvage": earned,
        "long_term_profit": earned - cost @ units.sum(axis=1) - leftover_cost,
        "first_week_revenue": revenue[:, 0].sum(),
        "first_week_profit": revenue[:, 0].sum() - cost @ units[:, 0],
        "sell_through": units.sum() / problem.stock.sum() if problem.stock.any() else np.nan,
        "leftover_units": left.sum(),
    }


def gain_draws(model: DemandModel, rows: pd.DataFrame, layout: Layout, discount: Floats) -> Floats:
    """The plan's gain over holding prices, under other elasticities and levels of demand that the history allows.

    A product's error in level is taken to last all season, and the plan not to be revised.
    """
    rng, articles = np.random.default_rng(0), layout.problem.articles()
    some = np.sort(rng.permutation(len(articles))[: max(1, _MOST_CELLS // articles.demand[0].size)])
    inside = np.isin(layout.cell[0], some)
    cell = np.searchsorted(some, layout.cell[0][inside]), layout.cell[1][inside]
    articles, rows, paid = articles.take(some), rows[inside], 1 - discount[some]
    response, product = model.response(rows), pd.factorize(rows["sku"])[0]
    # Chance in one store's week evens out over the season, so it is taken off the forecast's spread.
    lasting = np.maximum(model.error_spread(rows) ** 2 - np.log1p(1 / np.maximum(response.base, 1e-3)), 0) ** 0.5
    held, shocks = 1 - articles.current[:, :, None], rng.standard_normal((_DRAWS // 2, product.max() + 1))
    gains = []
    for draw, shock in zip(response.draws(_DRAWS, 0), np.concatenate([shocks, -shocks]), strict=True):
        slope, level = articles.elasticity.copy(), np.ones(articles.price.shape)
        slope[cell] = np.minimum(slope[cell] + draw.cut_elasticity - response.cut_elasticity, 0)
        level[cell] = np.exp(lasting * shock[product] - lasting**2 / 2)
        at_today = replace(
            articles, demand=articles.demand * level[:, :, None] * held ** articles.elasticity[:, :, None]
        )
        earned = [at_today.earn(at_today.sell((share / held) ** slope[:, :, None]), share) for share in (paid, held)]
        gains.append(fraction(*earned))
    return np.array(gains)


def fraction(earned: float, baseline: float) -> float:
    """The gain as a fraction of the baseline."""
    return float((earned - baseline) / abs(baseline)) if baseline else 0.0
