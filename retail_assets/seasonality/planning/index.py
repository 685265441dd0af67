"""Puts products on one scale: sales as a multiple of what the product would sell in a week of no season.

Without this, clusters gather products of like volume or like response to promotions. It is a ratio, not a logarithm,
because slow movers sell nothing in many weeks, and any offset inside a logarithm would flatten their seasons.
"""

from dataclasses import dataclass, replace

import numpy as np

from retail_assets.seasonality.planning.panel import ProductPanel
from retail_assets.seasonality.problem import ClusterwiseProblem, Floats, Labels
from retail_assets.settings.seasonality import Loss

# Products are compared on 13 four-week periods. On 52, thin series group by their noise.
WEEKS_PER_PERIOD = 4
# How far a product's season is expected to lie from its cluster's. It keeps best sellers from outweighing the rest.
OWN_VARIANCE = 0.15**2
LEVEL_WEEKS = 6
LEAST_MOVE = 0.02
# The prior variance of the change in log sales that one typical move of a driver makes.
POOLED_EFFECT, OWN_EFFECT = 1.0, 0.1**2


@dataclass(frozen=True)
class Pooled:
    """What the whole range lends each product.

    Each driver has a typical move, its `spread`, and the `effect` of one on log sales. `noise` is the typical variance
    from one week to the next.
    """

    spread: dict[str, float]
    effect: dict[str, float]
    noise: float


@dataclass(frozen=True)
class SalesIndex:
    """Sales of N products in T weeks, as multiples of a week of no season.

    `values` (N,T) average 1 for each product; `weight` (N,T) is their precision, and 0 where there is no observation.
    `log_price` (N,T) is measured from the product's average. `elasticity` (N,) is the price effect that was
    taken out, NaN where the price never moved.
    """

    values: Floats
    weight: Floats
    log_price: Floats
    elasticity: Floats
    weeks: Labels
    week_of_year: Labels
    pooled: Pooled

    @property
    def weeks_seen(self) -> Labels:
        """(N,) the weeks in which each product was observed."""
        return (self.weight > 0).sum(1)

    @property
    def period(self) -> Labels:
        """(T,) each week's four-week period of the year, from 0."""
        return self.week_of_year // WEEKS_PER_PERIOD

    def take(self, products: np.ndarray) -> "SalesIndex":
        """The index of some products."""
        own = ("values", "weight", "log_price", "elasticity")
        return replace(self, **{name: getattr(self, name)[products] for name in own})

    def problem(self, clusters: int, min_size: int, loss: Loss = "squared") -> ClusterwiseProblem:
        """The regression of these values on the periods and the log price."""
        y, x = np.where(self.weight > 0, self.values, np.nan), self.log_price[..., None]
        weight = self.weight if loss == "squared" else np.sqrt(self.weight)
        return ClusterwiseProblem(y, x, self.period, clusters, min_size, weight, loss)


def sales_index(panel: ProductPanel, pooled: Pooled | None = None) -> SalesIndex:
    """The panel's sales, net of promotions, growth and bulk orders. What is `pooled` is its own, unless given."""
    seen = panel.usual > 0
    spread = pooled.spread if pooled else _spreads(panel)
    lift, elasticity, effect = _promotion_lift(panel, spread, pooled.effect if pooled else None)
    expected = panel.usual * lift
    expected *= _trend(panel.units, expected)
    values = _ratio(panel.units, expected)
    # One bulk order is not a season. Nine in ten weeks are a yardstick that a real peak of some weeks lifts too.
    ceiling = 3 * np.maximum(np.quantile(values, 0.9, axis=1), _ratio(2 * seen.sum(1), expected.sum(1)))
    values = np.minimum(values, np.maximum(ceiling, 5)[:, None])
    values = _ratio(values, _ratio(values.sum(1), seen.sum(1))[:, None])
    # Each product's variance from one week to the next. Two notional noisy weeks keep a short history modest.
    pairs = seen[:, 1:] & seen[:, :-1]
    squares = ((np.diff(values) * pairs) ** 2).sum(1) / 2
    pooled = pooled or Pooled(spread, effect, min(float(squares.sum() / max(pairs.sum(), 1)), 1.0))
    weight = seen / (OWN_VARIANCE + (squares + 2 * pooled.noise) / (pairs.sum(1) + 2))[:, None]
    return SalesIndex(values, weight, panel.drivers["price"], elasticity, panel.weeks, panel.week_of_year, pooled)


def _spreads(panel: ProductPanel) -> dict[str, float]:
    seen = max(np.count_nonzero(panel.usual), 1)
    return {name: float(np.sqrt((values**2).sum() / seen)) for name, values in panel.drivers.items()}


def _promotion_lift(
    panel: ProductPanel, spreads: dict[str, float], effect: dict[str, float] | None
) -> tuple[Floats, Floats, dict[str, float]]:
    """What the drivers do to each product (N,T), its elasticity (N,), and their pooled `effect` unless that is given.

    They are read from short runs of weeks. A season hardly moves within one, so promotions that are timed to it are not
    credited with its lift.
    """
    seen = panel.usual > 0
    drivers = np.dstack(list(panel.drivers.values()))
    spread = np.array([spreads.get(name, 0.0) for name in panel.drivers])
    drivers = _ratio(drivers, np.where(spread > 1e-9, spread, 0))
    pad = ((0, 0), (-seen.shape[1] % LEVEL_WEEKS, 0), (0, 0))
    x, units, usual = (
        np.pad(part, pad).reshape(len(seen), -1, LEVEL_WEEKS, part.shape[2])
        for part in (drivers, panel.units[..., None], panel.usual[..., None])
    )
    pooled, identity = np.array([(effect or {}).get(name, 0.0) for name in panel.drivers]), np.eye(x.shape[3])
    for _ in range(0 if effect else 4):
        gradient, curvature = _poisson_step(x, units, usual, np.tile(pooled, (len(x), 1)))
        step = np.linalg.solve(curvature.sum(0) + identity / POOLED_EFFECT, gradient.sum(0) - pooled / POOLED_EFFECT)
        pooled += np.clip(step, -0.3, 0.3)
    own = np.zeros((len(x), x.shape[3]))
    for _ in range(4):
        gradient, curvature = _poisson_step(x, units, usual, pooled + own)
        step = np.linalg.solve(curvature + identity / OWN_EFFECT, (gradient - own / OWN_EFFECT)[..., None])[..., 0]
        own += np.clip(step, -0.3, 0.3)
    price = list(panel.drivers).index("price")
    moved = np.ptp(panel.drivers["price"], axis=1) > LEAST_MOVE
    elasticity = np.where(moved, (pooled + own)[:, price] / max(spread[price], 1e-9), np.nan)
    lift = np.exp(np.clip(np.einsum("ntj,nj->nt", drivers, pooled + own), -3, 3))
    return lift, elasticity, dict(zip(panel.drivers, pooled.tolist(), strict=True))


def _poisson_step(x: Floats, units: Floats, usual: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """Gradient (N,J) and curvature (N,J,J) of a Poisson fit with a level for each stretch, scaled for dispersion."""
    share = usual * np.exp(np.clip(x @ slopes[:, None, :, None], -3, 3))
    share = _ratio(share, share.sum(2, keepdims=True))
    fitted = share * units.sum(2, keepdims=True)
    centred = (x - (share * x).sum(2, keepdims=True)).reshape(len(x), -1, x.shape[3])
    fitted, residual = fitted.reshape(len(x), -1, 1), (units - fitted).reshape(len(x), -1, 1)
    dispersion = _ratio(_ratio(residual**2, fitted).sum(1), (fitted > 0).sum(1)) + 0.01 * fitted.mean(1) + 1e-9
    curvature = (centred * fitted).transpose(0, 2, 1) @ centred
    return (centred * residual).sum(1) / dispersion, curvature / dispersion[..., None]


def _trend(units: Floats, expected: Floats) -> Floats:
    """Steady growth, read only from the same weeks a year apart, since within a year it looks like a season."""
    both = (expected[:, 52:] > 0) & (expected[:, :-52] > 0)
    sold = [(units[:, years] * both).sum(1) for years in (np.s_[52:], np.s_[:-52])]
    due = [(expected[:, years] * both).sum(1) for years in (np.s_[52:], np.s_[:-52])]
    ratio = _ratio(sold[0] * due[1], sold[1] * due[0])
    variance = _ratio(1.0, sold[0]) + _ratio(1.0, sold[1]) + _ratio(0.3, both.sum(1))
    growth = np.log(np.where(ratio > 0, ratio, 1)) * 0.04 / (0.04 + variance)
    years = (np.arange(units.shape[1]) - units.shape[1] / 2) / 52
    return np.exp(np.clip(growth, -1, 1)[:, None] * years)


def _ratio(top: Floats | float, bottom: np.ndarray) -> Floats:
    """0 where there is nothing to divide by."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), 0)
