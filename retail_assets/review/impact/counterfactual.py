"""What a series would have been without a change, from its own past and a control's whole run.

This is the causal impact analysis that Streeck and others use in their section 6. The structural model is

    y_t = level_t + β control_t + swing_t + noise_t,

where the level is a random walk and the swing is AR(1). Maximum likelihood often finds no drift in a year of weeks,
and its intervals are then far too narrow. So we average over a grid of variance ratios, each weighted by its
marginal likelihood, with the level, β and the noise's scale integrated out exactly.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

# Variances as multiples of the noise's. No drift is too small to matter: real stores always part ways a little, also
# where the weeks before happen not to show it.
DRIFTS = (0.016, 0.06, 0.25, 1.0, 4.0)
SWINGS = ((0.0, 0.0), (0.5, 1.0), (0.85, 0.25))  # persistence, variance
# The weeks after may be calmer or wilder than those before: the standard deviation of the log of that factor.
UNREST = 0.35
UNKNOWN = 1e6
LEAST_NOISE = 1e-12
DRAWS = 4000


@dataclass(frozen=True)
class Counterfactual:
    fitted: np.ndarray
    """(weeks before,): the model's account of the weeks that it learned from, each from the weeks before it."""
    paths: np.ndarray
    """(draws, weeks after)."""


def counterfactual(before: np.ndarray, control: np.ndarray, seed: int = 0) -> Counterfactual:
    """`control` runs over the weeks of `before` and those after. NaN in `before` is a week not recorded."""
    centre, weeks = np.nanmean(before), len(before)
    control = control - control[:weeks].mean()
    # In units of its own spread, so that a vague prior on β is equally vague for every control.
    control = control / (control[:weeks].std() or np.inf)
    fits = _filters(before - centre, control[:weeks])
    evidence = np.array([fit.log_evidence for fit in fits])
    weights = np.exp(evidence - evidence.max())
    weights /= weights.sum()
    rng = np.random.default_rng(seed)
    paths = [
        fit.paths(control[weeks:], count, rng) for fit, count in zip(fits, rng.multinomial(DRAWS, weights), strict=True)
    ]
    return Counterfactual(centre + weights @ [fit.one_step for fit in fits], centre + np.concatenate(paths))


@dataclass(frozen=True)
class _Filtered:
    """One point of the grid after the weeks before, at a noise variance of 1. The state is level, swing and β."""

    shocks: np.ndarray
    persistence: np.ndarray
    state: np.ndarray
    covariance: np.ndarray
    one_step: np.ndarray
    squares: float
    freedom: int
    log_evidence: float

    def paths(self, control: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        scale = np.sqrt(self.squares / rng.chisquare(self.freedom, (count, 1))) * rng.lognormal(0, UNREST, (count, 1))
        error = rng.multivariate_normal(np.zeros(3), self.covariance, count, check_valid="ignore")
        state = self.state + scale * error
        paths = scale * rng.normal(size=(count, len(control)))
        for week, value in enumerate(control):
            paths[:, week] += state @ [1.0, 1.0, value]
            state = state * self.persistence + scale * self.shocks * rng.normal(size=state.shape)
        return paths


def _filters(series: np.ndarray, control: np.ndarray) -> list[_Filtered]:
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    model = UnobservedComponents(
        series, level=True, stochastic_level=True, irregular=True, autoregressive=1, exog=control, mle_regression=False
    )
    return [_filter(model, drift, *swing) for drift, swing in product(DRIFTS, SWINGS)]


def _filter(model: Any, drift: float, persistence: float, swing: float) -> _Filtered:
    model.update([1.0, drift, swing, persistence])
    model.ssm.initialize_known(np.zeros(3), np.diag([UNKNOWN, swing / (1 - persistence**2), UNKNOWN]))
    run = model.ssm.filter()
    seen = np.isfinite(model.endog[:, 0])
    errors, variances = run.forecasts_error[0, seen], run.forecasts_error_cov[0, 0, seen]
    freedom = int(seen.sum()) - 2
    squares = max(float((errors**2 / variances).sum()), LEAST_NOISE)
    return _Filtered(
        shocks=np.sqrt([drift, swing, 0.0]),
        persistence=np.array([1.0, persistence, 1.0]),
        state=run.predicted_state[:, -1].copy(),
        covariance=run.predicted_state_cov[:, :, -1].copy(),
        one_step=np.where(run.forecasts_error_cov[0, 0] < UNKNOWN / 1e4, run.forecasts[0], np.nan),
        squares=squares,
        freedom=freedom,
        log_evidence=-0.5 * (np.log(variances).sum() + freedom * np.log(squares)),
    )
