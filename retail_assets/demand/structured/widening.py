"""Adds to a category's posterior the errors that its own sales cannot reveal.

However many rows there are, they show what a price does within weeks. Deals and short-lived prices move purchases
between weeks and shops, which a lasting price does less, while only a lasting price makes shoppers leave. Neither
shows in the fit's residuals, so the share of lost units that stays in the category is less certain than the fit says.
That doubt fades as the history holds more changes of regular price that stood long enough for stocking up to end.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d

from retail_assets.demand.arrays import Flags
from retail_assets.demand.structured.estimate import Estimate
from retail_assets.demand.structured.panel import LEAST_MOVE, Panel
from retail_assets.demand.structured.terms import Term

# The standard deviation of the lasting diversion about that shown by prices which last under LASTING_WEEKS.
LASTING_DEVIATION, LASTING_WEEKS = 0.3, 26
# The share of it that is left after so many changes of a listing's price, each with STANDING_WEEKS steady either side.
CHANGES, DOUBT_LEFT, STANDING_WEEKS = (3, 7), (1.0, 0.2), 4
# The prior's variances are estimated from few products, and then treated as known.
FOR_ESTIMATED_PRIOR = 0.15
# The relative error of an elasticity for each unit of curvature: the more a curve bends, the more its form matters.
FORM_ERROR = 0.012
CONFOUNDED_DEVIATION = 1.6


def widened(panel: Panel, estimate: Estimate, confounded: Flags) -> Estimate:
    """The estimate with wider covariances. `confounded` (P,) marks products whose prices did little but drift."""
    each, with_shared, shared = (
        array.copy() for array in (estimate.covariance, estimate.with_shared, estimate.shared.covariance)
    )
    slope, curvature = estimate.coefficients[:, Term.REGULAR], estimate.coefficients[:, Term.BEND]
    each[:, Term.REGULAR, Term.REGULAR] *= 1 + FOR_ESTIMATED_PRIOR
    each[:, Term.REGULAR, Term.REGULAR] += (FORM_ERROR * curvature * slope) ** 2 + confounded * CONFOUNDED_DEVIATION**2
    deviation = LASTING_DEVIATION * np.interp(standing_changes(panel), CHANGES, DOUBT_LEFT)
    lasting = deviation**2 * _short_lived_share(panel)
    for covariance in (each, with_shared, shared):
        covariance[..., Term.LOST_TO_REGULAR, Term.LOST_TO_REGULAR] += lasting
    return replace(
        estimate, covariance=each, with_shared=with_shared, shared=replace(estimate.shared, covariance=shared)
    )


def standing_changes(panel: Panel) -> float:
    """How often the usual listing's regular price has changed, with no other change in the weeks around."""
    changed = np.abs(np.diff(panel.offer.regular, axis=2)) > LEAST_MOVE
    near = convolve1d(changed.astype(np.int8), np.ones(2 * STANDING_WEEKS - 1), axis=2, mode="constant", cval=1)
    weight = (panel.offer.share * panel.seen).sum(axis=2)
    return float(np.vdot(weight, (changed & (near == 1)).sum(axis=2)) / (weight.sum() + 1e-9))


def _short_lived_share(panel: Panel) -> float:
    """Of the variance of the log prices charged, the share that lies about their moving average."""
    charged, weight = panel.offer.regular + panel.offer.cut, panel.offer.share * panel.seen
    lasting = uniform_filter1d(panel.offer.regular, LASTING_WEEKS, axis=2, mode="nearest")
    short, long = np.vdot(weight, (charged - lasting) ** 2), np.vdot(weight, lasting**2)
    return float(short / (short + long + 1e-9))
