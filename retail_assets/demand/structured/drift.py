"""What single stores and series do apart from their product: a level that drifts, and a taste for deals."""

import numpy as np
from scipy.signal import lfilter

from retail_assets.demand.arrays import Floats

MEMORIES = (0.7, 0.85, 0.95)
FIRMNESS = (3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 10000.0)
MOST_TRIED = 1500
WEEKS_AHEAD = 2


def drifts(error: Floats, weight: Floats) -> Floats:
    """(P,S,T) the relative error to expect after each week, from the store's and the series' errors up to it."""
    by_store = weight.sum(axis=0)
    store = _smoothed((error * weight).sum(axis=0) / (by_store + 1e-9), by_store / (1 + by_store / 1000))
    left = error - lagged(store, 1)
    return store + _smoothed(left.reshape(-1, left.shape[2]), weight.reshape(-1, left.shape[2])).reshape(left.shape)


def lagged(values: Floats, weeks: int) -> Floats:
    later = np.zeros_like(values)
    later[..., weeks:] = values[..., : max(values.shape[-1] - weeks, 0)]
    return later


def pulls(error: Floats, weight: Floats, lift: Floats) -> tuple[Floats, Floats]:
    """(P,S) the slope of each series' errors on its deals' lift, shrunk toward its store's, and what that explains."""
    total = weight.sum(axis=2, keepdims=True) + 1e-9
    usual = (weight * lift).sum(axis=2, keepdims=True) / total
    # A deal has luck of its own in each store, so a large one is not as telling as its size suggests.
    weighted = weight / (1 + 0.02 * weight * lift**2) * (lift - usual)
    score, precision = (weighted * error).sum(axis=2), (weighted * (lift - usual)).sum(axis=2)
    damping = 1 + 0.01 * precision
    store = _shrunk((score / damping).sum(axis=0), (precision / damping).sum(axis=0))
    pull = (store + _shrunk(score - precision * store, precision)).clip(-0.6, 0.6)
    return pull, usual[..., 0]


def _shrunk(score: Floats, precision: Floats) -> Floats:
    """Posterior means, with the variance between them found by the method of moments."""
    weight = 1 / (1 + 0.02 * precision) ** 2
    between = max(np.sum(weight * (score**2 - precision)) / (np.sum(weight * precision**2) + 100), 0)
    return score * between / (1 + precision * between)


def _smoothed(error: Floats, weight: Floats) -> Floats:
    """Exponential smoothing of rows (N,T) toward zero, with the memory and firmness that forecast them best."""
    step = len(error) // MOST_TRIED + 1
    some, their_weight = error[::step], weight[::step]
    target, counts = (their_weight * some)[:, WEEKS_AHEAD:], their_weight[:, WEEKS_AHEAD:]
    best, choice = 0.0, None
    for memory in MEMORIES:
        sums, totals = (_decayed(values, memory)[:, :-WEEKS_AHEAD] for values in (their_weight * some, their_weight))
        for firmness in FIRMNESS:
            expected = sums / (totals + firmness)
            gain = float(np.vdot(expected, 2 * target - counts * expected))
            if gain > best + 1e-6:
                best, choice = gain, (memory, firmness)
    if choice is None:
        return np.zeros_like(error)
    return _decayed(weight * error, choice[0]) / (_decayed(weight, choice[0]) + choice[1])


def _decayed(values: Floats, memory: float) -> Floats:
    return lfilter([1.0], [1.0, -memory], values)
