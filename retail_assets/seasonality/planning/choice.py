"""Chooses the number of clusters on held-out weeks. The paper takes it as given, having found that AIC overshoots."""

from dataclasses import dataclass, replace

import numpy as np

from retail_assets.seasonality.methods.local_search import local_search
from retail_assets.seasonality.methods.moments import Moments, moments_of
from retail_assets.seasonality.planning.index import SalesIndex
from retail_assets.seasonality.problem import Floats
from retail_assets.solving import Deadline
from retail_assets.solving.workers import one_blas_thread

FOLDS = 3
MOST_PRODUCTS = 1000
STARTS = 3
# One more cluster must remove at least this share of the held-out error.
LEAST_GAIN = 0.003
# From this many weeks on, whole quarters are held out, so that a season counts only if another year shows it too.
REPEATS_FROM = 78


@dataclass(frozen=True)
class ClusterCount:
    """The number of `clusters` chosen. `errors[k - 1]` is the held-out error of k as a share of that of one."""

    clusters: int
    errors: Floats


def choose(index: SalesIndex, most: int, min_size: int, deadline: Deadline) -> ClusterCount:
    """The fewest clusters that no larger number clearly beats. It stops after two more have failed to."""
    sample = index.take(np.arange(0, len(index.values), -(-len(index.values) // MOST_PRODUCTS)))
    folds = _folds(sample, min_size)
    errors, best = [_held_out_errors(folds, 1, deadline)], 1
    with one_blas_thread():
        while len(errors) < min(most, len(sample.values) // min_size, best + 2) and not deadline.expired:
            errors.append(_held_out_errors(folds, len(errors) + 1, deadline))
            if _clearly_better(errors[-1], errors[best - 1]):
                best = len(errors)
    totals = np.sum(errors, axis=1)
    return ClusterCount(best, totals / totals[0] if totals[0] > 0 else np.ones(len(totals)))


def _clearly_better(errors: Floats, than: Floats) -> bool:
    gains = than - errors
    standard_error = gains.std() * np.sqrt(len(gains))
    return bool(gains.sum() > max(standard_error, LEAST_GAIN * than.sum(), 1e-6 * len(gains)))


def _folds(index: SalesIndex, min_size: int) -> list[tuple[Moments, Moments]]:
    """Each fold's training and held-out moments, on one scale."""
    stretch = 13 if index.weight.any(0).sum() >= REPEATS_FROM else 1
    in_fold = index.weeks // stretch % FOLDS == np.arange(FOLDS)[:, None]
    stacked = index.take(np.tile(np.arange(len(index.values)), FOLDS))
    weight = stacked.weight * np.repeat(in_fold, len(index.values), axis=0)
    moments = moments_of(replace(stacked, weight=weight).problem(1, min_size))
    parts = [moments.take(entities) for entities in np.arange(len(moments)).reshape(FOLDS, -1)]
    return [
        (replace(held, rows=np.sum([part.rows for part in parts if part is not held], axis=0)), held) for held in parts
    ]


def _held_out_errors(folds: list[tuple[Moments, Moments]], clusters: int, deadline: Deadline) -> Floats:
    """(N,): each product's error, with both its cluster and that cluster's season found from the other weeks."""
    errors = []
    for training, held in folds:
        training, products = replace(training, clusters=clusters), np.arange(len(held))
        rng = np.random.default_rng(0)
        labels = local_search(training, rng, deadline, STARTS) if clusters > 1 else 0 * products
        errors.append(held.errors_under(training.coefficients(training.totals(labels)))[products, labels] * held.unit)
    return np.sum(errors, axis=0)
