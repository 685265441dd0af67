"""The problem of §2: split products into clusters so that one regression for each cluster fits them best."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retail_assets import solving
from retail_assets.solving.checks import checked

Floats = NDArray[np.float64]
Labels = NDArray[np.int64]


@dataclass(frozen=True, init=False, eq=False)
class Problem:
    """Minimise Σ weight[i,t] (y[i,t] − season[k, period[t]] − x[i,t] @ slope[k])², with k = labels[i].

    `y` is (N,T), with NaN for no observation; `x` is (N,T,J); `period` is (T,); `weight` is (N,T), and 1 unless given.
    There are exactly `clusters` clusters (the paper's K) of at least `min_size` products (its n).
    """

    y: Floats
    x: Floats
    period: Labels
    clusters: int
    min_size: int
    weight: Floats

    def __init__(
        self,
        y: ArrayLike,
        x: ArrayLike,
        period: ArrayLike,
        clusters: int,
        min_size: int = 1,
        weight: ArrayLike | None = None,
    ) -> None:
        y = checked("y", y, (None, None), allow_nan=True)
        if y.size == 0:
            raise ValueError(f"y must hold at least one product and one week, not shape {y.shape}")
        x = checked("x", x, (*y.shape, None), allow_nan=True)
        if np.isnan(x[~np.isnan(y)]).any():
            raise ValueError("x holds NaN where y is observed; give a number, or make that entry of y NaN too")
        fields = {
            "y": y,
            "x": x,
            "period": checked("period", period, (y.shape[1],), np.int64, at_least=0),
            "clusters": int(checked("clusters", clusters, (), np.int64, at_least=1)),
            "min_size": int(checked("min_size", min_size, (), np.int64, at_least=1)),
            "weight": checked("weight", np.ones(y.shape) if weight is None else weight, y.shape, at_least=0),
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @property
    def products(self) -> int:
        return len(self.y)

    @property
    def observed(self) -> NDArray[np.bool_]:
        return ~np.isnan(self.y) & (self.weight > 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(solving.Result):
    """`labels` (N,) numbers the clusters from 0, in the order of their first products."""

    labels: Labels | None


def evaluate(problem: Problem, labels: ArrayLike) -> float:
    """The squared error of these clusters, by least squares on their rows. Their sizes are not checked."""
    labels = checked("labels", labels, (problem.products,), np.int64, at_least=0)
    return sum(_cluster_error(problem, labels == cluster) for cluster in np.unique(labels))


def _cluster_error(problem: Problem, members: NDArray[np.bool_]) -> float:
    product, week = np.nonzero(problem.observed & members[:, None])
    if len(week) == 0:
        return 0.0
    weight = problem.weight[product, week]
    rows = np.column_stack([problem.x[product, week], problem.y[product, week]])
    sizes = np.sqrt(weight @ rows[:, :-1] ** 2)
    # Taking out each period's mean is the same as fitting its dummy (Frisch-Waugh-Lovell).
    _, period = np.unique(problem.period[week], return_inverse=True)
    means = np.column_stack([np.bincount(period, weight * column) for column in rows.T])
    rows = (rows - means[period] / np.bincount(period, weight)[period, None]) * np.sqrt(weight)[:, None]
    # Rank is judged against the predictors' size before centring, or rounding would pass for a predictor.
    directions, strengths, _ = np.linalg.svd(rows[:, :-1] / np.where(sizes > 0, sizes, 1), full_matrices=False)
    directions = directions[:, strengths > 1e-10]
    residuals = rows[:, -1] - directions @ (directions.T @ rows[:, -1])
    return float(residuals @ residuals)
