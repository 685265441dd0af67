"""Fits one category by penalised, iteratively reweighted least squares.

Each pass linearises the model, removes every series' level exactly, and leaves each product a small Gaussian problem
in its coefficients and its weekly effects. Those weekly effects are random, so a shock that hits all stores at once
counts as one observation.
"""

from dataclasses import dataclass

import numpy as np

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.structured import hierarchy
from retail_assets.demand.structured.calendar import TimeKernels
from retail_assets.demand.structured.gram import cross_products
from retail_assets.demand.structured.hierarchy import NormalEquations, Prior, SharedPosterior
from retail_assets.demand.structured.noise import SPELL_WEEKS, Noise, design_effect, errors, first_noise
from retail_assets.demand.structured.panel import Panel
from retail_assets.demand.structured.prior import Hyperprior, category_prior, drift_kernel, time_variances
from retail_assets.demand.structured.scaling import DerivativeShifts
from retail_assets.demand.structured.terms import Effects, Term, deal_exposure

MOST_PAIRED, MOST_TUNED, MOST_SHARED = 40, 40, 300
FAR_OUT = 1.5
FIRST_PASS_STORES = 20
CELLS_AT_ONCE = 20_000
LOWEST = {Term.BEND: -0.3, Term.CUT_BEND: -1.0, Term.CARRY: -1.0, Term.EXPOSURE: -1.0}
LOWEST |= {Term.ADVERTISED: -1.5, Term.REPEATED: -3.0}
HIGHEST = {Term.BEND: 7.0, Term.CUT_BEND: 6.0, Term.CARRY: 6.0, Term.EXPOSURE: 3.0}
HIGHEST |= {Term.ADVERTISED: 1.5, Term.REPEATED: 1.0}


@dataclass(frozen=True)
class Estimate:
    """One category's parameters after some passes.

    Log demand = `level` (P,S) + effects of `coefficients` (P,K) + `time_effect` + `shocks` (P,T). `time_effect` (P +
    1, T + AHEAD) is what carries into the future; its last row is the category's. `covariance` (P,K,K) is that of
    each product's coefficients, and `with_shared` their covariance with the category's. `own_precision` (P,2) is how
    much a product's own sales say of its slopes in the regular price and in a cut. `logs` are the log variances of
    the prior.
    """

    coefficients: Floats
    level: Floats
    time_effect: Floats
    shocks: Floats
    shared: SharedPosterior
    covariance: Floats
    with_shared: Floats
    own_precision: Floats
    noise: Noise
    logs: Floats
    leverage: Floats
    passes: int = 0


class FittedMeans:
    """An estimate, with the log mean (P,S,T) that it gives each cell."""

    def __init__(self, panel: Panel, estimate: Estimate, effects: Effects | None = None) -> None:
        self.estimate, self.effects = estimate, effects or Effects(panel.offer, estimate.coefficients)
        self.weekly = estimate.time_effect[:-1, : panel.units.shape[2]] + estimate.shocks
        self.logs = self.effects.total + estimate.level[..., None].astype(panel.units.dtype)
        self.logs += self.weekly[:, None].astype(panel.units.dtype)
        self.mean = np.exp(self.logs.clip(-12, 25))


def start(panel: Panel, calendar: TimeKernels, hyperprior: Hyperprior, noise: Noise | None = None) -> Estimate:
    """The estimate before any pass: each series' average, and the prior's coefficients."""
    products, _, weeks = panel.units.shape
    movers = products if 2 < products <= MOST_PAIRED else 0
    typical = np.pad(hyperprior.mean, (0, movers))
    rate, covariance = panel.rates(), np.pad(hyperprior.covariance, (0, movers))
    if noise is None:
        ordinary = panel.seen & (panel.offer.cut == 0) & (panel.offer.drivers[0] == 0) & ~panel.offer.sold_out
        noise = first_noise(panel.units, ordinary, rate)
    return Estimate(
        coefficients=np.tile(typical, (products, 1)),
        level=np.log(rate, dtype=np.float64),
        time_effect=np.zeros((products + 1, calendar.kernels.shape[1])),
        shocks=np.zeros((products, weeks)),
        shared=SharedPosterior(typical, covariance, np.zeros(0)),
        covariance=np.tile(covariance, (products, 1, 1)),
        with_shared=np.tile(covariance, (products, 1, 1)),
        own_precision=np.zeros((products, 2)),
        noise=noise,
        logs=hyperprior.usual_logs,
        leverage=np.zeros((products, weeks)),
    )


def improve(panel: Panel, calendar: TimeKernels, hyperprior: Hyperprior, about: FittedMeans, tuning: int) -> Estimate:
    """One pass, with at most `tuning` steps on the variances."""
    linear, last = _Linearised(panel, about), about.estimate
    products = len(panel.skus)
    sizes = (panel.offer.share.mean(axis=(1, 2)) * 10)[: linear.effects.movers] ** 0.75
    prior = category_prior(hyperprior, bounded(last.shared.mean), sizes, calendar, panel.price_level.drifts, last.logs)
    leading = _spaced(products, MOST_SHARED)
    evidence = linear.evidence(leading)
    prior = hierarchy.tune(evidence.of(_spaced(len(leading), MOST_TUNED)), prior, tuning)
    marginals = hierarchy.marginal(evidence, prior)
    shared = hierarchy.share(marginals, prior)
    parts = [_members(marginals, shared, prior, calendar)]
    rest = np.setdiff1d(np.arange(products), leading)
    for some in np.array_split(rest, len(rest) // MOST_SHARED + 1) if len(rest) else ():
        parts.append(_members(hierarchy.marginal(linear.evidence(some), prior), shared, prior, calendar))
    order = np.argsort(np.concatenate([leading, rest]))
    joined = (np.concatenate(part)[order] for part in zip(*parts, strict=True))
    coefficients, time_effect, weekly, covariance, with_shared, own_precision = joined
    shared_effect = _ahead(calendar, time_variances(prior.logs)[1], shared.dual[None, -calendar.weeks :])
    shared_effect += drift_kernel(panel.price_level.drifts, calendar.weeks) @ shared.dual[-calendar.weeks :]
    coefficients = bounded(linear.shifts.undone(coefficients))
    level = linear.levels(coefficients, weekly)
    time_effect = np.concatenate([time_effect + shared_effect, shared_effect])
    return Estimate(
        coefficients=coefficients,
        level=level,
        time_effect=time_effect,
        shocks=weekly - time_effect[:-1, : calendar.weeks],
        shared=shared,
        covariance=covariance,
        with_shared=with_shared,
        own_precision=own_precision,
        noise=linear.noise,
        logs=prior.logs,
        leverage=linear.leverage(prior.logs),
        passes=last.passes + 1,
    )


def bounded(coefficients: Floats) -> Floats:
    """Coefficients (…,K) within what is plausible. Cuts of one depth leave the curvature free to run off."""
    kept, terms = coefficients.copy(), list(LOWEST)
    kept[..., terms] = kept[..., terms].clip(list(LOWEST.values()), [HIGHEST[term] for term in terms])
    return kept


def _spaced(count: int, most: int) -> Indices:
    """At most `most` ranks, closer together among the best sellers."""
    return np.arange(min(count, most)) + (max(count - most, 0) * np.linspace(0, 1, min(count, most)) ** 2).astype(int)


def _ahead(calendar: TimeKernels, variances: Floats, dual: Floats) -> Floats:
    """The part of the weekly effects that lasts, over the history and the year after it."""
    return dual @ np.tensordot(variances[1:], calendar.kernels[1:], 1).T


def _members(
    marginals: NormalEquations, shared: SharedPosterior, prior: Prior, calendar: TimeKernels
) -> tuple[Floats, ...]:
    """Some products' coefficients, own time_effect, whole weekly effects, two covariances, and own precision."""
    terms = len(prior.mean) - calendar.weeks
    dual, own = hierarchy.duals(marginals, shared), prior.own()
    mean = shared.mean + dual @ own + marginals.diagonal(prior) * dual
    time_effect = (
        _ahead(calendar, time_variances(prior.logs)[0], dual[:, terms:]) + dual[:, terms:].sum(axis=1)[:, None]
    )
    own = own[:terms, :terms]
    follows = np.eye(terms, len(prior.mean)) - own @ marginals.precision[:, :terms]
    with_shared = follows @ shared.covariance
    covariance = with_shared @ follows.swapaxes(1, 2) + follows[..., :terms] @ own
    return (
        mean[:, :terms],
        time_effect,
        mean[:, terms:],
        covariance,
        with_shared[..., :terms],
        marginals.precision[:, [Term.REGULAR, Term.CUT], [Term.REGULAR, Term.CUT]],
    )


class _Linearised:
    """The weighted least-squares problem about an estimate."""

    def __init__(self, panel: Panel, about: FittedMeans) -> None:
        last, mean, offer = about.estimate, about.mean, panel.offer
        self.effects, self._last, self._weekly = about.effects, last, about.weekly
        self.noise, self.shifts = last.noise, DerivativeShifts(panel.typical_changes, last.coefficients)
        if last.passes == 0:
            # Near the sales themselves, from where one step cannot overshoot as it can from a flat line.
            rate, scale = np.exp(last.level)[..., None], last.noise.scale[:, None, None]
            strength = 2 * last.noise.counting * scale + 2 * rate * np.maximum(last.noise.relative * scale - 0.2, 0)
            rate, strength = rate.astype(mean.dtype), strength.astype(mean.dtype)
            mean = np.where(
                offer.sold_out, np.maximum(mean, panel.units), rate * (panel.units + strength) / (rate + strength)
            )
        else:
            self.noise = self._refitted_noise(panel, mean)
        error, self._weight = errors(panel.units, panel.seen, offer.sold_out, mean, self.noise)
        # Before there are errors to show how alike the stores are, hundreds counted in full would overrule every prior.
        as_one = max(panel.units.shape[1] / FIRST_PASS_STORES, 1)
        if last.passes > 0:
            as_one = design_effect(error, self._weight, about.effects.total)
        self._weight /= as_one
        self._error = error + np.log(mean) - about.logs
        # What stores share takes nothing from a series' evidence on its own level, though its lasting errors do.
        shared = max(as_one / SPELL_WEEKS, 1) if last.passes > 0 else as_one
        self._by_series = self._weight.sum(axis=2, dtype=np.float64)
        self._usual_level, prior_weight = _usual_levels(last.level, shared * self._by_series)
        self._prior_weight = prior_weight / shared
        self._means = np.zeros((*last.level.shape, last.coefficients.shape[1] + 1))
        self._by_week, self._deal_exposure = by_week(self._weight, self.effects.lift)
        self._outlier_variance = (
            _outlier_variance(last, self._deal_exposure) if last.passes > 1 else np.zeros_like(self._deal_exposure)
        )

    def evidence(self, products: Indices) -> NormalEquations:
        terms = self._last.coefficients.shape[1]
        size = terms + self._weekly.shape[1]
        precision, score = np.empty((len(products), size, size)), np.empty((len(products), size))
        at_once = max(CELLS_AT_ONCE // self._weight[0].size, 1)
        for first in range(0, len(products), at_once):
            some = slice(first, first + at_once)
            gram = self._gram(products[some], size + 1)
            precision[some], score[some] = gram[:, :-1, :-1], gram[:, :-1, -1]
        exposure = np.pad(self._deal_exposure[products], ((0, 0), (terms, 0)))
        outlier_variance = np.pad(self._outlier_variance[products], ((0, 0), (terms, 0)))
        return NormalEquations(precision, score, exposure, outlier_variance)

    def levels(self, coefficients: Floats, weekly: Floats) -> Floats:
        total = self._by_series + self._prior_weight
        explained = (self._means[..., :-1] @ coefficients[..., None] + self._weight @ weekly[..., None])[..., 0]
        return self._usual_level + (self._means[..., -1] - explained) / total

    def leverage(self, logs: Floats) -> Floats:
        """Roughly the posterior variance of each weekly effect, which the next pass's errors will lack."""
        free = weekly_variance(logs, self._deal_exposure)
        return free / (1 + free * self._by_week)

    def _refitted_noise(self, panel: Panel, mean: Floats) -> Noise:
        counted, leverage = panel.seen & ~panel.offer.sold_out, self._last.leverage[:, None].astype(mean.dtype)
        weight = counted / self._last.noise.per_square(mean)
        freedom = (1 - weight * leverage) * (1 - weight / (weight.sum(axis=2, keepdims=True) + 1))
        return self._last.noise.refitted(mean, (panel.units / mean - 1) ** 2, freedom.clip(0.05) * counted)

    def _gram(self, products: Indices, size: int) -> Floats:
        """The normal equations of [slopes, weeks, working response], with the stores' levels eliminated."""
        columns, weight = self.effects.slopes(products), self._weight[products]
        gram = np.empty((len(products), size, size))
        columns[:, -1] = self._error[products] + self._weekly[products, None]
        columns[:, -1] += (self._last.level - self._usual_level)[products, :, None]
        self._means[products] = cross_products(gram, columns, weight, self._last.coefficients[products])
        means = self._means[products]
        by_store = np.concatenate([means[..., :-1], weight, means[..., -1:]], axis=2)
        gram -= by_store.swapaxes(1, 2) @ (by_store / (self._by_series[products] + self._prior_weight)[..., None])
        self.shifts.apply(gram, products)
        return gram


def by_week(weight: Floats, lift: Floats) -> tuple[Floats, Floats]:
    """(P,T) each: the `weight` (P,S,T) of a product's week, and its `deal_exposure`."""
    total = weight.sum(axis=1).astype(np.float64)
    return total, (weight * deal_exposure(lift)).sum(axis=1) / (total + 1e-9)


def weekly_variance(logs: Floats, exposure: Floats) -> Floats:
    """(P,T) roughly the variance of a weekly effect that the weeks around it leave open."""
    own, shared, deal_variance = time_variances(logs)
    return own[0] + 0.3 * own[1] + 0.5 * own[-1] + shared[0] / len(exposure) + deal_variance * exposure


def _outlier_variance(last: Estimate, exposure: Floats) -> Floats:
    """More variance for each week whose shock was far out, such as an unrecorded advertisement, so it counts less."""
    own, _, deal = time_variances(last.logs)
    shocks = last.shocks - np.median(last.shocks, axis=0) * (len(exposure) > 2)
    return np.maximum((shocks / FAR_OUT) ** 2 - own[0] - own[1] - own[2] / 13 - deal * exposure, 0)


def usual_levels(level: Floats, information: Floats) -> tuple[Floats, Floats, float]:
    """Levels (P,S) as a product's part plus a store's part, and the precision of a series about that sum."""
    weight = information / (1 + 0.1 * information)
    by_store = np.zeros(level.shape[1])
    for _ in range(4):
        by_product = (weight * (level - by_store) + 1e-9 * level).sum(axis=1) / (weight + 1e-9).sum(axis=1)
        by_store = (weight * (level - by_product[:, None])).sum(axis=0) / (weight.sum(axis=0) + 1)
    squares = (level - by_product[:, None] - by_store) ** 2 + 1 / (information + 10)
    return by_product, by_store, float((weight.sum() + 20) / ((weight * squares).sum() + 20 * 0.1))


def _usual_levels(level: Floats, information: Floats) -> tuple[Floats, float]:
    by_product, by_store, prior_weight = usual_levels(level, information)
    return by_product[:, None] + by_store, prior_weight
