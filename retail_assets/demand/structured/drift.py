"""What single stores and series do apart from their product: a level that drifts, and a taste for deals."""

import numpy as np

from retail_assets.demand.arrays import Floats, Indices

SLOW, QUICK = (0.93, 0.97), (0.6, 0.8)
SEASON_WIDTHS = (4.0, 0.4)
# No number of products tells a store's week more exactly than this.
STORE_PRECISION = 300.0
PRIOR_WEIGHTS = (3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 10000.0)
MOST_TRIED = 1500
WEEKS_AHEAD = 2


def store_seasons(error: Floats, weight: Floats, week_of_year: Indices) -> tuple[Floats, Floats]:
    """How each store differs from the chain by week of the year: (S,52), and (S,T) as told by the other years."""
    mean, precision = _by_store(error, weight)
    gap = np.abs(week_of_year[:, None] - np.arange(52))
    gap, week = np.minimum(gap, 52 - gap), np.arange(len(week_of_year))
    table, told = np.zeros((len(mean), 52)), np.zeros_like(mean)
    for width in SEASON_WIDTHS:
        near = np.exp(-0.5 * (gap / width) ** 2)
        other_years = near[:, week_of_year] * (np.abs(week[:, None] - week) > 26)
        left = mean - told
        guess = (precision * left) @ other_years / (precision @ other_years + STORE_PRECISION)
        credibility = np.clip(np.sum(precision * guess * left) / (np.sum(precision * guess**2) + 30), 0, 1)
        table += credibility * ((precision * left) @ near) / (precision @ near + STORE_PRECISION)
        told = told + credibility * guess
    return table, told


def drifts(error: Floats, weight: Floats) -> Floats:
    """(P,S,T) the relative error to expect after each week, from the store's and the series' errors up to it."""
    drift = np.broadcast_to(_smoothed(*_by_store(error, weight), SLOW + QUICK), error.shape)
    for memories in (SLOW, QUICK):
        left = (error - lagged(drift, 1)).reshape(-1, error.shape[2])
        drift = drift + _smoothed(left, weight.reshape(left.shape), memories).reshape(error.shape)
    return drift


def _by_store(error: Floats, weight: Floats) -> tuple[Floats, Floats]:
    total = weight.sum(axis=0)
    return (error * weight).sum(axis=0) / (total + 1e-9), total / (1 + total / STORE_PRECISION)


def lagged(values: Floats, weeks: int) -> Floats:
    """The values moved later along their last axis, with zeros before."""
    later = np.zeros_like(values)
    later[..., weeks:] = values[..., : max(values.shape[-1] - weeks, 0)]
    return later


def deal_slopes(error: Floats, weight: Floats, lift: Floats) -> tuple[Floats, Floats]:
    """(P,S) the slope of each series' errors on its deals' lift, shrunk toward its store's, and what that explains."""
    total = weight.sum(axis=2, keepdims=True) + 1e-9
    usual = (weight * lift).sum(axis=2, keepdims=True) / total
    # A deal has a shock of its own in each store, so a large one is not as telling as its size suggests.
    weighted = weight / (1 + 0.02 * weight * lift**2) * (lift - usual)
    score, precision = (weighted * error).sum(axis=2), (weighted * (lift - usual)).sum(axis=2)
    damping = 1 + 0.01 * precision
    store = _shrunk((score / damping).sum(axis=0), (precision / damping).sum(axis=0))
    deal_slope = (store + _shrunk(score - precision * store, precision)).clip(-0.4, 0.6)
    return deal_slope, usual[..., 0]


def _shrunk(score: Floats, precision: Floats) -> Floats:
    """Posterior means, with the variance between them found by the method of moments."""
    weight = 1 / (1 + 0.02 * precision) ** 2
    between = max(np.sum(weight * (score**2 - precision)) / (np.sum(weight * precision**2) + 100), 0)
    return score * between / (1 + precision * between)


def _smoothed(error: Floats, weight: Floats, memories: tuple[float, ...]) -> Floats:
    """Exponential smoothing of rows (N,T) toward zero, with the memory and prior_weight that forecast them best."""
    step = len(error) // MOST_TRIED + 1
    some, their_weight = error[::step], weight[::step]
    target, counts = (their_weight * some)[:, WEEKS_AHEAD:], their_weight[:, WEEKS_AHEAD:]
    best, choice = 0.0, None
    for memory in memories:
        sums, totals = (_decayed(values, memory)[:, :-WEEKS_AHEAD] for values in (their_weight * some, their_weight))
        for prior_weight in PRIOR_WEIGHTS:
            expected = sums / (totals + prior_weight)
            gain = float(np.vdot(expected, 2 * target - counts * expected))
            if gain > best + 1e-6:
                best, choice = gain, (memory, prior_weight)
    if choice is None:
        return np.zeros_like(error)
    return _decayed(weight * error, choice[0]) / (_decayed(weight, choice[0]) + choice[1])


def _decayed(values: Floats, memory: float) -> Floats:
    gap = np.arange(values.shape[1]) - np.arange(values.shape[1])[:, None]
    weights = np.triu(memory ** np.abs(gap))
    # Numbers near the least that can be held are very slow to multiply.
    return values @ np.where(weights > 1e-16, weights, 0).astype(values.dtype)
