"""Forecasts from every past origin at once, for the price of one Cholesky factor a product.

With weekly effects y = L z, the forecast of week t from the weeks before an origin is the sum of L[t, j] z[j] over
those weeks j. Levels and seasons are therefore out of sample. Price and promotion effects are the full fit's.
"""

from dataclasses import dataclass

import numpy as np

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.structured.calendar import TimeKernels
from retail_assets.demand.structured.prior import time_variances

LEVEL_VARIANCE = 4.0
AT_ONCE = 200


@dataclass(frozen=True)
class WeeklyRecord:
    """A category's history summed over stores, as (P,T) arrays, without its sold-out rows.

    `explained` is what would have sold with no weekly effect, `precision` is that of each week's `effect`, and `logs`
    are the category's variances.
    """

    sold: np.ndarray
    explained: np.ndarray
    effect: np.ndarray
    precision: np.ndarray
    logs: Floats


def replay(record: WeeklyRecord, calendar: TimeKernels, origins: Indices, horizon: int) -> Floats:
    """(P, origins, horizon) forecasts of `sold`."""
    own, shared, _ = time_variances(record.logs)
    kernels, effect = calendar.kernels[:, : calendar.weeks], record.effect.astype(np.float64)
    weight = record.precision / (1 + record.precision * own.sum())
    common = (weight * effect).sum(axis=0, keepdims=True) / (weight.sum(axis=0) + 1e-9)
    weeks = origins[:, None] + np.arange(horizon)
    ahead = _ahead(np.tensordot(shared, kernels, 1), common, weight.sum(axis=0, keepdims=True), weeks)
    own_kernel = np.tensordot(own, kernels, 1)
    parts = [slice(first, first + AT_ONCE) for first in range(0, len(effect), AT_ONCE)]
    ahead = ahead + np.concatenate([_ahead(own_kernel, effect[p] - common, record.precision[p], weeks) for p in parts])
    return record.explained[:, weeks] * np.exp(ahead)


def _ahead(kernel: Floats, effect: Floats, precision: Floats, weeks: Indices) -> Floats:
    factor = np.linalg.cholesky(kernel + LEVEL_VARIANCE + np.eye(len(kernel)) / (precision[:, None] + 1e-6))
    innovations = np.linalg.solve(factor, effect[..., None])[..., 0]
    return np.cumsum(factor * innovations[:, None], axis=2)[:, weeks, weeks[:, :1] - 1]
