"""The plan's gain over holding prices, under the other demand curves and levels that the history allows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.demand import DemandModel
from retail_assets.gain import Gain
from retail_assets.markdown.articles import Floats
from retail_assets.markdown.planning.article_map import ArticleMap
from retail_assets.markdown.planning.demand import curve

_DRAWS = 60
_MOST_CELLS = 500_000
# The forecast's spread does not tell an error in today's level from one week's chance, so this much is assumed.
_LEVEL_ERROR = 0.1


def expected_gain(
    model: DemandModel, rows: pd.DataFrame, article_map: ArticleMap, discount: Floats, holding: float
) -> Gain | None:
    """The gain of `discount (N, C, T)` over the money that `holding` prices earns. `rows` are this week's (R).

    Only listings whose price and demand are trusted count, and with none of those no gain is claimed.
    """
    if (article_map.listed[["held", "assumed"]] != "").any(axis=1).all():
        return None
    draws = abs(holding) * _gain_draws(model, rows, article_map, article_map.unchanged_where("assumed", discount))
    amount, (low, high) = float(draws.mean()), np.quantile(draws, [0.1, 0.9]).tolist()
    return Gain(
        amount=amount, base=abs(holding), weeks=discount.shape[2], interval=(min(low, amount), max(high, amount))
    )


def _gain_draws(model: DemandModel, rows: pd.DataFrame, article_map: ArticleMap, discount: Floats) -> Floats:
    """Fractions of what holding prices earns, for a plan that is never revised. A large plan is sampled."""
    rng, articles = np.random.default_rng(0), article_map.problem.articles()
    products = pd.factorize(article_map.listed["sku"])[0]
    inside = rng.permutation(products.max() + 1)[products] <= products.max() * _MOST_CELLS / articles.demand.size
    some = np.unique(article_map.cell[0][inside])
    cell = np.searchsorted(some, article_map.cell[0][inside]), article_map.cell[1][inside]
    articles, rows, products = articles.take(some), rows[inside], products[inside]
    paid, held, full_price = 1 - discount[some], 1 - articles.current[:, :, None], rows["price"].to_numpy()
    response, drift = model.response(rows), _drift(model, rows, article_map.listed.loc[inside, "weeks"])
    usual, shocks = curve(response, full_price), rng.standard_normal((_DRAWS // 2, products.max() + 1))
    gains = []
    for draw, shock in zip(response.draws(_DRAWS, 0), np.concatenate([shocks, -shocks]), strict=True):
        elasticity, curvature = curve(draw, full_price)
        other = replace(articles, elasticity=articles.elasticity.copy(), curvature=articles.curvature.copy())
        other.elasticity[cell] = np.minimum(other.elasticity[cell] + elasticity - usual[0], 0)
        other.curvature[cell] = np.maximum(other.curvature[cell] + curvature - usual[1], 0)
        level = articles.lift(held) / other.lift(held)
        level[cell] *= np.exp(drift * shock[products] - drift**2 / 2)[:, None]
        gains.append(fraction(*(other.earn(other.sell(level * other.lift(share)), share) for share in (paid, held))))
    return np.array(gains)


def fraction(earned: float, baseline: float) -> float:
    """The gain as a fraction of the baseline."""
    return float((earned - baseline) / abs(baseline)) if baseline else 0.0


def _drift(model: DemandModel, rows: pd.DataFrame, weeks: pd.Series) -> Floats:
    """The log error that lasts: what the forecast's spread gains by mid-season, apart from counting noise."""
    later = rows.assign(date=rows["date"] + pd.to_timedelta(7 * (weeks.to_numpy() // 2), unit="D"))
    now, then = (
        np.maximum(np.exp(model.error_spread(when) ** 2) - 1 / np.maximum(model.predict(when), 1e-3), 1)
        for when in (rows, later)
    )
    return np.sqrt(_LEVEL_ERROR**2 + np.log(then / now).clip(0, 1))
