"""The four ways in which the additive model is fitted, each with its penalty chosen on later weeks."""

import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import Lasso, LinearRegression, OrthogonalMatchingPursuit, Ridge

from retail_assets.demand.arrays import Floats, Indices

VALIDATION_SHARE = 0.25
RIDGES, LASSOS, SPARSITIES = (3.0, 0.3, 0.1, 0.01, 0.001), (0.1, 0.03, 0.01, 0.003), (1, 2, 4, 8, 16)


def regress(x: Floats, y: Floats, week: Indices, method: str, multipliers: Floats) -> tuple[Floats, Floats]:
    """The slopes and then the intercept, and bootstrap errors (B, slopes) from `multipliers` (B,T) on whole weeks.

    The first three columns, the product's own price, count as uncertain even where a sparse fit leaves them out.
    """
    centre, spread = x.mean(axis=0), x.std(axis=0)
    varies = spread > 1e-6
    slopes, errors = np.zeros(x.shape[1]), np.zeros((len(multipliers), x.shape[1]))
    if varies.any() and len(y) > 1:
        scaled = (x - centre)[:, varies] / spread[varies]
        with warnings.catch_warnings():
            # p, p² and 1/p are nearly collinear by design, which both sparse solvers remark on.
            warnings.simplefilter("ignore", ConvergenceWarning)
            warnings.filterwarnings("ignore", "Orthogonal matching pursuit ended prematurely")
            model = _best(_candidates(method, *scaled.shape), scaled, y, week).fit(scaled, y)
        used = (model.coef_ != 0) | (np.flatnonzero(varies) < 3)
        ridge = model.alpha if method == "ridge" else 1e-6 * len(y)
        scores = (multipliers[:, week] * (y - model.predict(scaled))) @ scaled[:, used]
        solved = np.linalg.solve(scaled[:, used].T @ scaled[:, used] + ridge * np.eye(used.sum()), scores.T).T
        slopes[varies] = model.coef_ / spread[varies]
        errors[:, np.flatnonzero(varies)[used]] = solved / spread[varies][used]
    return np.append(slopes, y.mean() - centre @ slopes), errors


def _candidates(method: str, rows: int, columns: int) -> list[Any]:
    if method == "ridge":
        return [Ridge(share * rows) for share in RIDGES]
    if method == "lasso":
        return [Lasso(penalty, precompute=True, max_iter=2000) for penalty in LASSOS]
    if method == "omp":
        return [OrthogonalMatchingPursuit(n_nonzero_coefs=most) for most in SPARSITIES if most <= columns]
    return [LinearRegression()]


def _best(candidates: list[Any], x: Floats, y: Floats, week: Indices) -> Any:
    later = week > np.quantile(week, 1 - VALIDATION_SHARE)
    if len(candidates) == 1 or not later.any() or (~later).sum() < 2:
        return candidates[0]
    losses = [np.mean((y[later] - each.fit(x[~later], y[~later]).predict(x[later])) ** 2) for each in candidates]
    return candidates[int(np.argmin(np.round(losses, 9)))]
