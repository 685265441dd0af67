"""The problem of §2: split products into clusters so that one regression for each cluster fits them best."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from retail_assets import solving
from retail_assets.settings.seasonality import Loss
from retail_assets.solving.checks import checked
from retail_assets.solving.highs import LinearProgram

Floats = NDArray[np.float64]
Labels = NDArray[np.int64]

# As a share of a predictor's spread over all products. The methods work on sums of squares and cannot see a finer
# one, so a fit to it would fall below their bounds.
LEAST_SPREAD = 2e-6


@dataclass(frozen=True, init=False, eq=False)
class ClusterwiseProblem:
    """A cluster-wise regression of N products over T weeks, with a season and J slopes for each cluster.

    It minimises Σ weight[i,t] (y[i,t] − season[k, period[t]] − x[i,t] @ slope[k])², with k = labels[i]. `y` is (N,T),
    with NaN for no observation; `x` is (N,T,J); `period` is (T,); `weight` is (N,T), and 1 unless given. There are
    exactly `clusters` clusters (the paper's K) of at least `min_size` products (its n). With `loss` "absolute"
    the errors are not squared, as in the variant of §4.1.4.
    """

    y: Floats
    x: Floats
    period: Labels
    clusters: int
    min_size: int
    weight: Floats
    loss: Loss

    def __init__(
        self,
        y: ArrayLike,
        x: ArrayLike,
        period: ArrayLike,
        clusters: int,
        min_size: int = 1,
        weight: ArrayLike | None = None,
        loss: Loss = "squared",
    ) -> None:
        if loss not in get_args(Loss):
            raise ValueError(f"unknown loss {loss!r}; choose one of {', '.join(get_args(Loss))}")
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
            "loss": loss,
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @property
    def products(self) -> int:
        """N, the paper's I."""
        return len(self.y)

    @property
    def observed(self) -> NDArray[np.bool_]:
        """(N,T) the entries of `y` that count."""
        return ~np.isnan(self.y) & (self.weight > 0)


@dataclass(frozen=True, kw_only=True, eq=False)
class ClusterwiseResult(solving.Result):
    """Clusters, their weighted error, and a lower bound on that of any others.

    `labels` (N,) numbers the clusters from 0, in the order of their first products.
    """

    labels: Labels | None

    minimises = True


def evaluate(problem: ClusterwiseProblem, labels: ArrayLike) -> float:
    """The weighted error of the clusters `labels` (N,), by a regression on their rows, whatever their sizes.

    A predictor that varies within a cluster by no more than `LEAST_SPREAD` counts as constant there.
    """
    labels = checked("labels", labels, (problem.products,), np.int64, at_least=0)
    product, week = np.nonzero(problem.observed)
    if len(week) == 0:
        return 0.0
    weight, period, x = problem.weight[product, week], problem.period[week], problem.x[product, week]
    # Rank is judged against the predictors' size before centring, or rounding would pass for a predictor.
    sizes = np.sqrt(weight @ x**2)
    x = _spanned(_centred(x / np.where(sizes > 0, sizes, 1), period, weight), 1e-10) / np.sqrt(weight)[:, None]
    rows, error = np.column_stack([x * np.sqrt(weight.sum()), problem.y[product, week]]), 0.0
    for inside in labels[product] == np.unique(labels[product])[:, None]:
        size = np.sqrt(weight[inside] @ (1 + np.square(rows[inside, :-1]).sum(axis=1)) + weight.mean())
        centred = _centred(rows[inside], period[inside], weight[inside])
        directions = _spanned(centred[:, :-1], LEAST_SPREAD * size)
        residuals = centred[:, -1] - directions @ (directions.T @ centred[:, -1])
        if problem.loss == "squared":
            error += float(np.square(residuals).sum())
            continue
        root, dummies = np.sqrt(weight[inside]), period[inside, None] == np.unique(period[inside])
        design = np.hstack([dummies, directions / root[:, None] * np.linalg.norm(root)])
        error += least_absolute(design, residuals / root, weight[inside])[0]
    return error


def least_absolute(design: Floats, y: Floats, weight: Floats) -> tuple[float, Floats]:
    """The least Σ weight |y − design @ β| over R rows, and its β (P,).

    It solves the dual, max y·u subject to design'u = 0 and |u| ≤ weight, which has only P rows.
    """
    if not y.any():
        return 0.0, np.zeros(design.shape[1])
    size, typical = np.abs(y).max(), weight.mean()
    program = LinearProgram(
        "a regression on absolute errors", maximise=True, presolve="off", dual_feasibility_tolerance=1e-9
    )
    program.add_columns(y / size, -weight / typical, weight / typical)
    program.add_rows(sparse.csr_array(design.T), 0.0, 0.0)
    result = program.solve_feasible()
    assert result.objective is not None
    assert result.duals is not None
    return max(float(result.objective * size * typical), 0.0), result.duals * size


def _centred(rows: Floats, period: Labels, weight: Floats) -> Floats:
    """Weighted rows less their period's mean, which is the same as fitting its dummy (Frisch-Waugh-Lovell)."""
    _, period = np.unique(period, return_inverse=True)
    sums = np.zeros((period.max() + 1, rows.shape[1]))
    np.add.at(sums, period, weight[:, None] * rows)
    return (rows - (sums / np.bincount(period, weight)[:, None])[period]) * np.sqrt(weight)[:, None]


def _spanned(columns: Floats, least: float) -> Floats:
    """An orthonormal basis of the directions in which the columns reach further than `least`."""
    directions, strengths, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(directions[:, strengths > least])
