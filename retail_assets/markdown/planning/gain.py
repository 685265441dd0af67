"""The plan's gain over holding prices, under the other demand curves and levels that the history allows."""

from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.demand import DemandModel
from retail_assets.markdown.articles import Floats
from retail_assets.markdown.planning.layout import Layout
from retail_assets.markdown.planning.outlook import curve

_DRAWS = 60
_MOST_CELLS = 500_000
# The forecast's spread does not tell an error in today's level from one week's chance, so this much is assumed.
_LEVEL_ERROR = 0.1


def gain_draws(model: DemandModel, rows: pd.DataFrame, layout: Layout, discount: Floats) -> Floats:
    """Fractions of what holding prices earns, for a plan that is never revised. A large plan is sampled."""
    rng, articles = np.random.default_rng(0), layout.problem.articles()
    products = pd.factorize(layout.listed["sku"])[0]
    inside = rng.permutation(products.max() + 1)[products] <= products.max() * _MOST_CELLS / articles.demand.size
    some = np.unique(layout.cell[0][inside])
    cell = np.searchsorted(some, layout.cell[0][inside]), layout.cell[1][inside]
    articles, rows, products = articles.take(some), rows[inside], products[inside]
    paid, held, full_price = 1 - discount[some], 1 - articles.current[:, :, None], rows["price"].to_numpy()
    response, drift = model.response(rows), _drift(model, rows, layout.listed.loc[inside, "weeks"])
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
