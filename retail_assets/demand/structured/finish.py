"""Turns a category's estimate into what forecasts: levels as they stand now, and a response that slopes down."""

import numpy as np
from scipy.special import ndtr, ndtri

from retail_assets.demand.arrays import Floats, Indices, Labels
from retail_assets.demand.curves import FLATTEST, STEEPEST, bend
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.kinds import Z80, Elasticities, Findings
from retail_assets.demand.layout import everywhere, padded
from retail_assets.demand.multiplicative import Posterior
from retail_assets.demand.structured.booster import Booster
from retail_assets.demand.structured.category import SLOPES, Category, deal_terms
from retail_assets.demand.structured.estimate import Estimate, usual_levels
from retail_assets.demand.structured.evidence import evidence
from retail_assets.demand.structured.panel import LEAST_MOVE, Panel, moved
from retail_assets.demand.structured.prior import time_variances
from retail_assets.demand.structured.replay import WeeklyRecord
from retail_assets.demand.structured.residuals import Residuals
from retail_assets.demand.structured.state import ForecastVariance, ListingState
from retail_assets.demand.structured.terms import FIRST_DRIVER, LAGS, Offer, Term, deal_exposure
from retail_assets.demand.structured.widening import widened

# A product's few deals also fit its own coefficients, so new deals have larger shocks than the fitted ones showed.
UNSEEN_SHOCK = 0.6
UNFLAGGED_SHARE = 0.03
# Of the units that a product loses by a rise, the share that its rivals may be believed to gain.
LEAST_DIVERTED, MOST_DIVERTED = -0.1, 0.95


def finish(panel: Panel, drivers: Drivers, estimate: Estimate, residuals: Residuals, number: int) -> Category:
    """The category as it is stored, without its trees."""
    position, weeks = panel.offer.regular[..., -1], panel.units.shape[2]
    weight = residuals.mean.sum(axis=2) + 1e-9 * panel.seen.any(axis=2)
    today = (weight * position).sum(axis=1) / weight.sum(axis=1)
    mean, deviation = _elasticity(estimate, today)
    sources = evidence(panel, estimate, mean + 3 * deviation < 0)
    estimate = widened(panel, estimate, sources == "confounded")
    elasticities = _bounded(*_elasticity(estimate, today))
    regular = elasticities[:, 0] / np.exp(estimate.coefficients[:, Term.BEND] * today)
    coefficients, first_mover = _sloping_down(estimate.coefficients, regular), FIRST_DRIVER + len(drivers.names)
    # A slope that had to be bounded turns about today's price, so that today's forecast stays as it was fitted.
    turn = (estimate.coefficients - coefficients)[:, Term.REGULAR, None]
    level = residuals.level + turn * bend(position, coefficients[:, Term.BEND, None])
    new_product = np.median(coefficients, axis=0)
    new_product[first_mover:] = 0
    time_effect = estimate.time_effect.copy()
    time_effect[-1] += np.median(time_effect[:-1, weeks - 1]) - time_effect[-1, weeks - 1]
    return Category(
        findings=_findings(panel, estimate, elasticities, sources, weight),
        drivers=drivers,
        stores=panel.stores,
        first_day=panel.first_day,
        weeks=weeks,
        unflagged_cuts=_cuts_go_unflagged(panel.offer),
        coefficients=np.vstack([coefficients, new_product]),
        reach=np.append(_reach(coefficients, panel), 1.0),
        deal_correction=residuals.deal_correction + UNSEEN_SHOCK * max(residuals.deal_correction, 0),
        time_effect=time_effect,
        season=np.vstack([panel.season, panel.season.mean(axis=0)]),
        store_season=np.pad(residuals.store_season, ((0, 1), (0, 0))),
        listings=_listings(panel, residuals, level),
        variances=_variances(estimate, residuals),
        booster=Booster.idle(),
        record=_record(panel, estimate, residuals),
        posterior=_posterior(estimate, np.array([*SLOPES.values(), *range(first_mover, len(new_product))]), number),
        price_level=panel.price_level.index,
        deal_posterior=_posterior(estimate, deal_terms(drivers), number),
    )


def _findings(panel: Panel, estimate: Estimate, elasticities: Floats, sources: Labels, weight: Floats) -> Findings:
    """`weight` (P,S) is what each series sold."""
    offer, index = panel.offer, panel.price_level.index[: panel.units.shape[2]]
    seen = np.zeros((0, 2))
    if index.any():
        # From the last price in money, which is what a plan starts from.
        last = panel.units.shape[2] - 1 - panel.seen[..., ::-1].argmax(axis=2)
        about_last = offer.regular - offer.regular[..., -1:] - index[last][..., None]
        ends = about_last.min(axis=2), about_last.max(axis=2)
        seen = np.stack([np.average(end, axis=1, weights=weight) for end in ends], axis=1)
    return Findings(
        name=panel.category,
        skus=panel.skus,
        price=Elasticities(elasticities, sources == "own"),
        facings=_facings(panel, estimate),
        prices_moved=bool(moved(offer.regular + index + offer.cut).any()),
        evidence=sources,
        price_level=index if index.any() else np.zeros(0),
        real_prices_seen=seen,
    )


def _cuts_go_unflagged(offer: Offer) -> bool:
    cut = offer.cut < -LEAST_MOVE
    return bool((cut & ~offer.drivers[offer.promoting].any(axis=0)).sum() > UNFLAGGED_SHARE * cut.sum())


def _facings(panel: Panel, estimate: Estimate) -> Elasticities:
    deviation = np.sqrt(estimate.covariance[:, Term.FACINGS, Term.FACINGS, None].clip(0))
    values = estimate.coefficients[:, Term.FACINGS, None] + deviation * [0, -Z80, Z80]
    return Elasticities(values, moved(panel.offer.facings))


def _elasticity(estimate: Estimate, position: Floats) -> tuple[Floats, Floats]:
    """(P,) each: the mean and standard deviation of the elasticity at these log prices over the usual ones."""
    slope, curvature = estimate.coefficients[:, Term.REGULAR], estimate.coefficients[:, Term.BEND]
    growth = np.exp(curvature * position)
    gradient = np.stack([growth, slope * growth * position], axis=1)
    terms = [Term.REGULAR, Term.BEND]
    variance = np.einsum("pi,pij,pj->p", gradient, estimate.covariance[:, terms][..., terms], gradient)
    return slope * growth, np.sqrt(np.maximum(variance, 1e-8))


def _bounded(mean: Floats, deviation: Floats) -> Floats:
    """(P,3) the median and 80% interval of normal beliefs, once elasticities that cannot be are ruled out."""
    mean = mean.clip(STEEPEST - 5 * deviation, 5 * deviation)
    lowest, highest = (ndtr((limit - mean) / deviation) for limit in (STEEPEST, 0.0))
    found = (mean + deviation * ndtri(lowest + np.array([[0.5], [0.1], [0.9]]) * (highest - lowest))).T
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
    exposed, even = share * (1 + coefficients[:, Term.EXPOSURE]), 1 / max(int(np.count_nonzero(share)), 1)
    push = coefficients[0, Term.LOST_TO_REGULAR] * share + coefficients[0, Term.EVENNESS] * (even - share)
    pairs = coefficients[:, FIRST_DRIVER + len(panel.offer.drivers) :]
    singly = np.pad(share @ (pairs * (1 - np.eye(*pairs.shape))), (0, len(share) - pairs.shape[1]))
    diverted = (push * (exposed.sum() - exposed) + singly) / (share + 1e-12)
    return 1 / np.maximum.reduce([diverted / MOST_DIVERTED, diverted / LEAST_DIVERTED, np.ones_like(share)])


def _listings(panel: Panel, residuals: Residuals, level: Floats) -> ListingState:
    offer, known = panel.offer, panel.seen.sum(axis=2) > 0
    by_product, by_store, prior_weight = usual_levels(level, residuals.weight.sum(axis=2))
    usual = np.append(by_product, np.median(by_product))[:, None] + np.append(by_store, 0) + 0.5 / prior_weight

    share = padded(offer.share[..., -1])
    share[:, -1] = share[:, :-1].mean(axis=1)
    usual_facings, facings = everywhere(panel.usual_facings), np.broadcast_to(offer.facings[..., -1], known.shape)
    recent = np.pad(offer.cut[..., -LAGS:], ((0, 0), (0, 0), (max(LAGS - offer.cut.shape[2], 0), 0)))
    return ListingState(
        known=padded(known),
        level=np.where(padded(known), padded(level), usual),
        drift=padded(residuals.drift),
        deal_slope=padded(residuals.deal_slope),
        usual_price=everywhere(panel.usual_price),
        last_price=everywhere(panel.last_price),
        usual_facings=usual_facings,
        last_facings=usual_facings + padded(facings),
        share=share,
        recent_cuts=padded(recent).astype(np.float32),
        last_promo=padded(offer.drivers[0, ..., -1]),
    )


def _variances(estimate: Estimate, residuals: Residuals) -> ForecastVariance:
    own, shared, deal_variance = time_variances(estimate.logs)
    noise, spell, drift, trend, _, season, _, holiday = own + shared
    weekly_drift = drift / 52 + spell / 8 + trend / 300
    by_week = np.median(residuals.weight.sum(axis=(1, 2)) / np.maximum(residuals.weight.any(axis=1).sum(axis=1), 1))
    unknown_level = np.sqrt(weekly_drift * (noise + 1 / (by_week + 1e-3)))
    scale = np.append(estimate.noise.scale, 1.0)
    week = noise + spell / 4 + season / 4 + holiday / 2 + min(unknown_level, 0.3)
    return ForecastVariance(
        week, weekly_drift, deal_variance, scale * estimate.noise.counting, scale * estimate.noise.relative
    )


def _record(panel: Panel, estimate: Estimate, residuals: Residuals) -> WeeklyRecord:
    counted, time_effect = ~panel.offer.sold_out, estimate.time_effect[:-1, : panel.units.shape[2]]
    weight = residuals.weight.sum(axis=1)
    weekly = time_effect + estimate.shocks + (residuals.weight * residuals.error).sum(axis=1) / (weight + 1e-9)
    deal_variance = (
        time_variances(estimate.logs)[2]
        * (residuals.weight * deal_exposure(residuals.effects.lift)).sum(axis=1)
        / (weight + 1e-9)
    )
    # About each product's own mean, so that one which comes or goes does not move its category's time_effect.
    mean = (weight * weekly).sum(axis=1, keepdims=True) / (weight.sum(axis=1, keepdims=True) + 1e-9)
    explained = (residuals.mean * counted).sum(axis=1) * np.exp(mean - time_effect)
    arrays = (panel.units * counted).sum(axis=1), explained, weekly - mean, weight / (1 + weight * deal_variance)
    sold, explained, effect, precision = (array.astype(np.float32) for array in arrays)
    return WeeklyRecord(sold, explained, effect, precision, estimate.logs)


def _posterior(estimate: Estimate, terms: Indices, number: int) -> Posterior:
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
