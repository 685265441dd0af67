"""Turns a category's estimate into what forecasts: levels as they stand now, and a response that slopes down."""

import numpy as np
from scipy.stats import truncnorm

from retail_assets.demand.arrays import Flags, Floats
from retail_assets.demand.curves import FLATTEST, STEEPEST, bend
from retail_assets.demand.multiplicative import Posterior
from retail_assets.demand.structured.calendar import Calendar
from retail_assets.demand.structured.category import SLOPES, Category, Listings, Scatter
from retail_assets.demand.structured.drift import drifts, lagged, pulls
from retail_assets.demand.structured.estimate import Estimate, usual_levels
from retail_assets.demand.structured.noise import errors, uncensored
from retail_assets.demand.structured.panel import Panel
from retail_assets.demand.structured.prior import time_variances
from retail_assets.demand.structured.replay import Record
from retail_assets.demand.structured.terms import FIRST_DRIVER, LAGS, Effects, Term, chanciness

LEAST_MOVE = 0.0213
# Of the units that a product loses by a rise, the share that its rivals may be believed to gain.
LEAST_DIVERTED, MOST_DIVERTED = -0.1, 0.85


class Residuals:
    """What an estimate leaves unexplained, and the series' own habits that are found in it."""

    def __init__(self, panel: Panel, estimate: Estimate) -> None:
        self.effects = Effects(panel.offer, estimate.coefficients)
        lift, weeks, noise = self.effects.lift, panel.units.shape[2], estimate.noise
        lasting = estimate.level[..., None] + estimate.course[:-1, None, :weeks] + self.effects.total()
        mean = np.exp((lasting + estimate.shocks[:, None]).clip(-12, 25))
        error, self.weight = errors(panel.units, panel.seen, panel.offer.sold_out, mean, noise)
        self.error = error
        self.demand = uncensored(panel.units, panel.offer.sold_out, mean, noise) * panel.seen
        self.pull, usual_lift = pulls(error, self.weight, lift)
        pulled = self.pull[..., None] * (lift - usual_lift[..., None])
        drift = np.log1p(drifts(error - pulled, self.weight).clip(-0.9, 3))
        self.drift = drift[..., -1]
        mean = np.exp((lasting + pulled + lagged(drift, 2)).clip(-12, 25)) * panel.seen
        chance = chanciness(lift)
        scale, self.windfall = _mean_preserving(self.demand, mean, chance, self.weight.sum(axis=(1, 2)))
        self.mean = mean * scale[:, None, None] * np.exp(self.windfall * chance)
        self.level = estimate.level - self.pull * usual_lift + np.log(scale)[:, None]


def _mean_preserving(demand: Floats, mean: Floats, chance: Floats, information: Floats) -> tuple[Floats, float]:
    """What makes forecasts add up to demand, which a fit that discounts shocks and outliers misses.

    A factor (P,) for ordinary weeks, and the log factor that a strong deal earns on top by its luck.
    """
    ordinary, trust, windfall = (1 - chance) ** 2, information / (information + 50), 0.0
    sold = (ordinary * demand).sum(axis=(1, 2))
    for _ in range(4):
        expected = mean * np.exp(windfall * chance)
        ratio = (sold + 1e-9) / ((ordinary * expected).sum(axis=(1, 2)) + 1e-9)
        typical = (np.dot(trust, ratio) + 0.1) / (trust.sum() + 0.1)
        scale = typical + trust * (ratio - typical)
        expected *= scale[:, None, None]
        firmness = 0.003 * expected.sum() + 20
        excess = np.vdot(chance, demand - expected) - firmness * windfall
        windfall = float(np.clip(windfall + excess / (np.vdot(chance**2, expected) + firmness), -0.5, 1))
    return scale, windfall


def finish(panel: Panel, calendar: Calendar, estimate: Estimate, residuals: Residuals, number: int) -> Category:
    position = panel.offer.regular[..., -1]
    weight = residuals.mean.sum(axis=2) + 1e-9 * panel.seen.any(axis=2)
    elasticity, regular, surely_down = _elasticities(estimate, (weight * position).sum(axis=1) / weight.sum(axis=1))
    coefficients = _sloping_down(estimate.coefficients, regular)
    # A slope that had to be bounded turns about today's price, so that today's forecast stays as it was fitted.
    turned = (estimate.coefficients - coefficients)[:, Term.REGULAR, None] * bend(
        position, coefficients[:, Term.BEND, None]
    )
    listings = _listings(panel, residuals, residuals.level + turned)
    new_product = np.median(coefficients, axis=0)
    new_product[FIRST_DRIVER + len(panel.offer.drivers) :] = 0
    course = estimate.course.copy()
    course[-1] += np.median(course[:-1, calendar.weeks - 1]) - course[-1, calendar.weeks - 1]
    facings = estimate.coefficients[:, Term.FACINGS], np.sqrt(estimate.covariance[:, Term.FACINGS, Term.FACINGS])
    return Category(
        name=panel.category,
        skus=panel.skus,
        stores=panel.stores,
        first_day=calendar.first_day,
        weeks=calendar.weeks,
        coefficients=np.vstack([coefficients, new_product]),
        reach=np.append(_reach(coefficients, panel), 1.0),
        windfall=residuals.windfall,
        course=course,
        season=np.pad(panel.season, ((0, 1), (0, 0))),
        listings=listings,
        scatter=_scatter(estimate, residuals),
        record=_record(panel, estimate, residuals),
        posterior=_posterior(estimate, FIRST_DRIVER + len(panel.offer.drivers), number),
        elasticity=elasticity,
        own_evidence=surely_down & _moved(panel.offer.regular) & (regular**2 * estimate.own_precision > 1),
        prices_moved=bool(_moved(panel.offer.regular + panel.offer.cut).any()),
        facing_elasticity=np.stack([facings[0] + side * 1.2816 * facings[1] for side in (0, -1, 1)], axis=1),
        facing_evidence=_moved(panel.offer.facings),
    )


def _moved(logs: Floats) -> Flags:
    return np.ptp(logs, axis=2).max(axis=1) > LEAST_MOVE


def _elasticities(estimate: Estimate, position: Floats) -> tuple[Floats, Floats, Flags]:
    """At today's prices (P,3) with the 80% interval; the slopes that give them; and which are clearly below zero."""
    slope, curvature = estimate.coefficients[:, Term.REGULAR], estimate.coefficients[:, Term.BEND]
    growth = np.exp(curvature * position)
    gradient = np.stack([growth, slope * growth * position], axis=1)
    terms = [Term.REGULAR, Term.BEND]
    variance = np.einsum("pi,pij,pj->p", gradient, estimate.covariance[:, terms][..., terms], gradient)
    mean, deviation = slope * growth, np.sqrt(np.maximum(variance, 1e-8))
    bounded = _bounded(mean, deviation)
    return bounded, bounded[:, 0] / growth, mean + 3 * deviation < 0


def _bounded(mean: Floats, deviation: Floats) -> Floats:
    """(P,3) the median and 80% interval of normal beliefs, once elasticities that cannot be are ruled out."""
    mean = mean.clip(STEEPEST - 5 * deviation, 5 * deviation)
    limits = ((limit - mean) / deviation for limit in (STEEPEST, 0.0))
    found = truncnorm.ppf(np.array([[0.5], [0.1], [0.9]]), *limits, loc=mean, scale=deviation).T
    found[:, :2] = np.minimum(found[:, :2], FLATTEST)
    return found


def _sloping_down(fitted: Floats, regular: Floats) -> Floats:
    coefficients = fitted.copy()
    coefficients[:, Term.REGULAR] = regular
    coefficients[:, Term.CUT] = np.minimum(fitted[:, Term.CUT], FLATTEST)
    return coefficients


def _reach(coefficients: Floats, panel: Panel) -> Floats:
    """(P,) a factor on what each regular price does to rivals, so that they never gain more than its product loses."""
    share = panel.offer.share[..., -1].mean(axis=1)
    exposed, even = share * (1 + coefficients[:, Term.EXPOSURE]), 1 / max(np.count_nonzero(share), 1)
    push = coefficients[0, Term.LOST_TO_REGULAR] * share + coefficients[0, Term.EVENNESS] * (even - share)
    pairs = coefficients[:, FIRST_DRIVER + len(panel.offer.drivers) :]
    singly = np.pad(share @ (pairs * (1 - np.eye(*pairs.shape))), (0, len(share) - pairs.shape[1]))
    diverted = (push * (exposed.sum() - exposed) + singly) / (share + 1e-12)
    return 1 / np.maximum.reduce([diverted / MOST_DIVERTED, diverted / LEAST_DIVERTED, np.ones_like(share)])


def _listings(panel: Panel, residuals: Residuals, level: Floats) -> Listings:
    offer, known = panel.offer, panel.seen.any(axis=2)
    by_product, by_store, firmness = usual_levels(level, residuals.weight.sum(axis=2))
    usual = np.append(by_product, np.median(by_product))[:, None] + np.append(by_store, 0) + 0.5 / firmness

    def everywhere(values: Floats) -> Floats:
        """With a product's mean where it was not seen, and the median product's for a new one."""
        given = known & np.isfinite(values)
        mean = np.where(given.any(axis=1), values.sum(axis=1, where=given) / np.maximum(given.sum(axis=1), 1), np.nan)
        mean = np.append(mean, np.nanmedian(mean) if given.any() else np.nan)
        return np.where(_padded(given), _padded(values), mean[:, None])

    share = _padded(offer.share[..., -1])
    share[:, -1] = share[:, :-1].mean(axis=1)
    usual_facings, facings = everywhere(panel.usual_facings), np.broadcast_to(offer.facings[..., -1], known.shape)
    recent = np.pad(offer.cut[..., -LAGS:], ((0, 0), (0, 0), (max(LAGS - offer.cut.shape[2], 0), 0)))
    return Listings(
        known=_padded(known),
        level=np.where(_padded(known), _padded(level), usual),
        drift=_padded(residuals.drift),
        pull=_padded(residuals.pull),
        usual_price=everywhere(panel.usual_price),
        last_price=everywhere(panel.last_price),
        usual_facings=usual_facings,
        last_facings=usual_facings + _padded(facings),
        share=share,
        recent_cuts=_padded(recent).astype(np.float32),
        last_promo=_padded(offer.drivers[0, ..., -1]),
    )


def _padded(values: np.ndarray) -> np.ndarray:
    return np.pad(values, [(0, 1), (0, 1)] + [(0, 0)] * (values.ndim - 2))


def _scatter(estimate: Estimate, residuals: Residuals) -> Scatter:
    own, shared, luck = time_variances(estimate.logs)
    noise, spell, drift, trend, _, season, _, holiday = own + shared
    weekly_drift = drift / 52 + spell / 8 + trend / 300
    by_week = np.median(residuals.weight.sum(axis=(1, 2)) / np.maximum(residuals.weight.any(axis=1).sum(axis=1), 1))
    unknown_level = np.sqrt(weekly_drift * (noise + 1 / (by_week + 1e-3)))
    scale = np.append(estimate.noise.scale, 1.0)
    week = noise + spell / 4 + season / 4 + holiday / 2 + min(unknown_level, 0.3)
    return Scatter(week, weekly_drift, luck, scale * estimate.noise.counting, scale * estimate.noise.relative)


def _record(panel: Panel, estimate: Estimate, residuals: Residuals) -> Record:
    counted, course = ~panel.offer.sold_out, estimate.course[:-1, : panel.units.shape[2]]
    weight = residuals.weight.sum(axis=1)
    weekly = course + estimate.shocks + (residuals.weight * residuals.error).sum(axis=1) / (weight + 1e-9)
    luck = (
        time_variances(estimate.logs)[2]
        * (residuals.weight * chanciness(residuals.effects.lift)).sum(axis=1)
        / (weight + 1e-9)
    )
    # About each product's own mean, so that one which comes or goes does not move its category's course.
    mean = (weight * weekly).sum(axis=1, keepdims=True) / (weight.sum(axis=1, keepdims=True) + 1e-9)
    explained = (residuals.mean * counted).sum(axis=1) * np.exp(mean - course)
    arrays = (panel.units * counted).sum(axis=1), explained, weekly - mean, weight / (1 + weight * luck)
    sold, explained, effect, precision = (array.astype(np.float32) for array in arrays)
    return Record(sold, explained, effect, precision, estimate.logs)


def _posterior(estimate: Estimate, first_mover: int, number: int) -> Posterior:
    terms = np.array([*SLOPES.values(), *range(first_mover, estimate.coefficients.shape[1])])
    shared = estimate.shared.covariance[np.ix_(terms, terms)]
    root = _root(shared)
    loading = estimate.with_shared[:, terms[:, None], terms] @ np.linalg.pinv(root, 1e-6, hermitian=True)
    own = estimate.covariance[:, terms[:, None], terms] - loading @ loading.swapaxes(1, 2)
    between = np.diag(estimate.coefficients[:, terms].var(axis=0))
    own = _root(np.concatenate([own, [own.mean(axis=0) + between]]))
    return Posterior(number, np.concatenate([loading, [root]]), own)


def _root(covariance: Floats) -> Floats:
    """The symmetric square root, which unlike a Cholesky factor exists for a singular matrix."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(values.clip(0))[..., None, :]) @ vectors.swapaxes(-1, -2)
