"""What a series would have been without a change, from its own past and a control's whole run.

This is the causal impact analysis that Streeck and others use in their section 6. The structural model is

    y_t = level_t + β control_t + ar_t + noise_t,

where the level is a random walk and ar is an AR(1) process. Maximum likelihood often finds no drift in a year of weeks,
and its intervals are then far too narrow. So we average over a grid of variance ratios, each weighted by its
marginal likelihood, with the level, β and the noise's scale integrated out exactly.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

# Variances as multiples of the noise's. No drift is too small to matter: real stores always part ways a little, also
# where the weeks before happen not to show it.
LEVEL_VARIANCES = (0.016, 0.06, 0.25, 1.0, 4.0)
AR_TERMS = ((0.0, 0.0), (0.5, 1.0), (0.85, 0.25))  # persistence, variance
# The weeks after may be calmer or wilder than those before: the standard deviation of the log of that factor.
LOG_SCALE_SD = 0.35
DIFFUSE_VARIANCE = 1e6
LEAST_NOISE = 1e-12
DRAWS = 4000


@dataclass(frozen=True)
class Counterfactual:
    """A series as it would have been without the change, in the series' own units."""

    fitted: np.ndarray
    """(weeks before,): the model's account of the weeks that it learned from, each from the weeks before it."""
    paths: np.ndarray
    """(draws, weeks after)."""


def counterfactual(before: np.ndarray, control: np.ndarray, seed: int = 0) -> Counterfactual:
    """Learns a series from the weeks `before` (B,) a change, and simulates the A weeks after it.

    `control` (B + A,) runs over both. NaN in `before` is a week not recorded.
    """
    centre, weeks = np.nanmean(before), len(before)
    control = control - control[:weeks].mean()
    # In units of its own spread, so that a vague prior on β is equally vague for every control.
    control = control / (control[:weeks].std() or np.inf)
    fits = _filters(before - centre, control[:weeks])
    log_likelihoods = np.array([fit.log_likelihood for fit in fits])
    weights = np.exp(log_likelihoods - log_likelihoods.max())
    weights /= weights.sum()
    rng = np.random.default_rng(seed)
    paths = [
        fit.paths(control[weeks:], count, rng) for fit, count in zip(fits, rng.multinomial(DRAWS, weights), strict=True)
    ]
    return Counterfactual(centre + weights @ [fit.one_step for fit in fits], centre + np.concatenate(paths))


@dataclass(frozen=True)
class _KalmanFit:
    """One point of the grid after the weeks before, at a noise variance of 1. The state is level, AR term and β."""

    shocks: np.ndarray
    persistence: np.ndarray
    state: np.ndarray
    covariance: np.ndarray
    one_step: np.ndarray
    residual_squares: float
    dof: int
    log_likelihood: float

    def paths(self, control: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Simulated futures (count, weeks), given the control's values (weeks,)."""
        scale = np.sqrt(self.residual_squares / rng.chisquare(self.dof, (count, 1))) * rng.lognormal(
            0, LOG_SCALE_SD, (count, 1)
        )
        error = rng.multivariate_normal(np.zeros(3), self.covariance, count, check_valid="ignore")
        state = self.state + scale * error
        paths = scale * rng.normal(size=(count, len(control)))
        for week, value in enumerate(control):
            paths[:, week] += state @ [1.0, 1.0, value]
            state = state * self.persistence + scale * self.shocks * rng.normal(size=state.shape)
        return paths


def _filters(series: np.ndarray, control: np.ndarray) -> list[_KalmanFit]:
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    model = UnobservedComponents(
        series, level=True, stochastic_level=True, irregular=True, autoregressive=1, exog=control, mle_regression=False
    )
    return [_filter(model, level, *ar) for level, ar in product(LEVEL_VARIANCES, AR_TERMS)]


def _filter(model: Any, level_variance: float, persistence: float, ar_variance: float) -> _KalmanFit:
    model.update([1.0, level_variance, ar_variance, persistence])
    model.ssm.initialize_known(
        np.zeros(3), np.diag([DIFFUSE_VARIANCE, ar_variance / (1 - persistence**2), DIFFUSE_VARIANCE])
    )
    run = model.ssm.filter()
    seen = np.isfinite(model.endog[:, 0])
    errors, variances = run.forecasts_error[0, seen], run.forecasts_error_cov[0, 0, seen]
    dof = int(seen.sum()) - 2
    residual_squares = max(float((errors**2 / variances).sum()), LEAST_NOISE)
    return _KalmanFit(
        shocks=np.sqrt([level_variance, ar_variance, 0.0]),
        persistence=np.array([1.0, persistence, 1.0]),
        state=run.predicted_state[:, -1].copy(),
        covariance=run.predicted_state_cov[:, :, -1].copy(),
        one_step=np.where(run.forecasts_error_cov[0, 0] < DIFFUSE_VARIANCE / 1e4, run.forecasts[0], np.nan),
        residual_squares=residual_squares,
        dof=dof,
        log_likelihood=-0.5 * (np.log(variances).sum() + dof * np.log(residual_squares)),
    )
