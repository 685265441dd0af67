"""What is believed of a category before its sales are seen, and how its products may differ.

The deviations here are where the fit starts. All that are named as spreads are then learnt from the category.
"""

from dataclasses import dataclass

import numpy as np

from retail_assets.demand.arrays import Flags, Floats
from retail_assets.demand.structured.calendar import KERNELS, TimeKernels
from retail_assets.demand.structured.hierarchy import Prior
from retail_assets.demand.structured.terms import FIRST_DRIVER, Term

LOST = [
    Term.LOST_TO_REGULAR,
    Term.LOST_TO_CUT,
    Term.LOST_TO_PULL,
    Term.LOST_TO_PROMO,
    Term.CROWDING,
    Term.DEAL_CROWDING,
]
BENDS = [Term.BEND, Term.CUT_BEND, Term.CARRY]
DIPS = {Term.AFTER_CUT: 1.0, Term.AFTER_PROMO: 0.3, Term.RECENT_CUTS: 1.5}

OWN_SPREADS = {"sensitivity": 0.25, "regular": 0.19, "cut": 0.2, "drivers": 0.08, "dips": 0.08, "exposure": 0.25}
OWN_SPREADS |= {"pairs": 0.015, "facings": 0.05, "cluster": 0.15}
OWN_TIME = dict(zip(KERNELS, (0.05, 0.04, 0.05, 0.05, 0.05, 0.03, 0.007, 0.02), strict=True))
SHARED_TIME = dict(zip(KERNELS, (0.04, 0.03, 0.04, 0.05, 0.12, 0.05, 0.015, 0.04), strict=True))
MOVERS_SPREAD, DEAL_SPREAD, OWN_BEND = 0.005, 0.1, 0.35
DRIFT_SPREAD, EXCESS_SPREAD = 2.0, 0.85
REGULAR_WITH_CUT, REGULAR_APART = 1.0, 0.4
FIRST_REGULAR_VARIANCE = REGULAR_WITH_CUT**2 + REGULAR_APART**2
SPREADS = (*OWN_SPREADS.values(), *OWN_TIME.values(), MOVERS_SPREAD, *SHARED_TIME.values(), DEAL_SPREAD)
USUAL_LOGS = 2 * np.log(SPREADS)
LOG_SD = np.array([1.2] * len(OWN_SPREADS) + [2.0] * (len(SPREADS) - len(OWN_SPREADS)))


@dataclass(frozen=True)
class Hyperprior:
    """The prior of a category's mean coefficients, up to the last driver's, and of the log variances in which its
    products differ.
    """

    mean: Floats
    covariance: Floats
    usual_logs: Floats
    log_sd: Floats


def moving(size: int, loadings: dict[Term, float] | dict[int, float]) -> Floats:
    """The covariance of coefficients that move together, each by its loading."""
    vector = np.zeros(size)
    vector[list(loadings)] = list(loadings.values())
    return np.outer(vector, vector)


def apart(size: int, deviations: dict[Term, float] | dict[int, float]) -> Floats:
    """The covariance of coefficients that move independently."""
    return np.diag(np.diag(moving(size, deviations)))


def first_hyperprior(promoting: Flags) -> Hyperprior:
    """What is believed of any category. `promoting` (drivers,) marks the drivers that advertise."""
    size = FIRST_DRIVER + len(promoting)
    mean = np.zeros(size)
    mean[[Term.REGULAR, Term.CUT, Term.FACINGS, Term.SEASON]] = -1.7, -2.2, 0.15, 0.9
    # Deals say little of what rivals gain from a lasting price, so that share may be anything from none to all.
    mean[BENDS], mean[LOST] = (1.4, 1.0, 1.15), (0.5, 0.33, 0.18, 0.12, 0.15, 0.06)
    mean[Term.EVENNESS] = 0.05
    mean[FIRST_DRIVER:] = 0.1 * promoting
    covariance = (
        moving(size, {Term.REGULAR: REGULAR_WITH_CUT, Term.CUT: 1.3})
        + apart(size, {Term.REGULAR: REGULAR_APART, Term.CUT: 1.2})
        # Where demand bends, it bends more about the regular price than down among the cuts.
        + moving(size, dict(zip(BENDS, (1.95, 1.35, 1.6), strict=True)))
        + apart(size, {Term.BEND: 0.4, Term.CUT_BEND: 0.6, Term.CARRY: 1.0})
        + moving(size, dict(zip(LOST, (0.1, 0.22, 0.12, 0.1, 0.15, 0.05), strict=True)))
        + moving(size, {Term.LOST_TO_PULL: 0.15, Term.LOST_TO_PROMO: 0.2, Term.DEAL_CROWDING: 0.15})
        + apart(size, dict(zip(LOST, (0.28, 0.03, 0.1, 0.06, 0.15, 0.1), strict=True)))
        + apart(size, {Term.EVENNESS: 0.12, Term.RIVALS_SOLD_OUT: 0.2, Term.ADVERTISED: 0.4, Term.REPEATED: 0.4})
        + apart(size, {term: 0.3 * scale for term, scale in DIPS.items()} | {Term.FACINGS: 0.15, Term.SEASON: 0.3})
        + apart(size, dict.fromkeys(range(FIRST_DRIVER, size), 0.35))
    )
    return Hyperprior(mean, covariance, USUAL_LOGS, LOG_SD)


def category_prior(
    hyperprior: Hyperprior, typical: Floats, mover_sizes: Floats, calendar: TimeKernels, drifts: Floats, logs: Floats
) -> Prior:
    """The prior of a category's K coefficients and then its T weekly effects.

    `typical` holds the category's mean coefficients as last fitted.
    """
    from scipy.linalg import block_diag  # A forecast needs this module, and no SciPy.

    known, weeks = len(hyperprior.mean), calendar.weeks
    size = known + len(mover_sizes) + weeks
    movers = apart(size, dict(enumerate(mover_sizes, start=known)))
    # A product that answers deals more than its neighbours do also answers its regular price more.
    sensitivity = {term: min(typical[term], -0.5) for term in (Term.REGULAR, Term.CUT)}
    # Toward linear demand, the more elastic product's curve also bends more.
    sensitivity |= {term: max(typical[term] - 1, 0) for term in BENDS}
    # What deals win beyond a regular price comes from other weeks and shops, and says little of the regular response.
    loosened = float(np.hypot(1, EXCESS_SPREAD * max(typical[Term.REGULAR] - typical[Term.CUT], 0)))
    own = [
        moving(size, sensitivity),
        apart(size, {Term.REGULAR: loosened}),
        apart(size, {Term.CUT: loosened}),
        apart(size, dict.fromkeys([Term.ADVERTISED, *range(FIRST_DRIVER, known)], 1.0)),
        apart(size, DIPS),
        apart(size, {Term.EXPOSURE: 1.0}),
        movers,
        apart(size, {Term.FACINGS: 1.0}),
        apart(size, {Term.SEASON: 1.0}),
    ]
    before = np.zeros((size - weeks, size - weeks))
    times = [block_diag(before, kernel[:weeks]) for kernel in calendar.kernels]
    return Prior(
        mean=np.pad(hyperprior.mean, (0, size - known)),
        shared_fixed=block_diag(
            np.pad(hyperprior.covariance, (0, len(mover_sizes))), drift_kernel(drifts, weeks)[:weeks]
        ),
        own_fixed=block_diag(apart(size - weeks, dict.fromkeys(BENDS, OWN_BEND)), np.ones((weeks, weeks))),
        own_kernels=np.array(own + times),
        shared_kernels=np.array([movers, *times]),
        logs=logs,
        usual=hyperprior.usual_logs,
        log_sd=hyperprior.log_sd,
    )


def drift_kernel(drifts: Floats, weeks: int) -> Floats:
    """(weeks + AHEAD, weeks) the covariance that a free coefficient on each of the price level's `drifts` gives."""
    return DRIFT_SPREAD**2 * drifts.T @ drifts[:, :weeks]


def time_variances(logs: Floats) -> tuple[Floats, Floats, float]:
    """The weights of the calendar's kernels for a product and for its category, and that of a deal's shock."""
    weights = np.exp(logs)
    return weights[len(OWN_SPREADS) :][: len(KERNELS)], weights[-1 - len(KERNELS) : -1], float(weights[-1])
