"""What each product's elasticity rests on."""

import numpy as np

from retail_assets.demand.arrays import Flags, Floats, Labels
from retail_assets.demand.structured.estimate import Estimate
from retail_assets.demand.structured.panel import Panel, moved
from retail_assets.demand.structured.prior import FIRST_REGULAR_VARIANCE
from retail_assets.demand.structured.terms import Term

# Under a drift, real prices must scatter by this much. Less is within the error of the index itself.
LEAST_REAL_DEVIATION = 0.02
# A category is confounded if drift is most of what its prices did, and under this share of its products show more.
LEAST_OWN_SHARE = 1 / 3
# An elasticity further than this share from its category's is no longer that of similar products.
MOST_APART = 0.15
# Sales have taught a category something once this share of the first prior's variance is gone.
LEAST_LEARNT = 0.25


def evidence(panel: Panel, estimate: Estimate, clearly_negative: Flags) -> Labels:
    """(P,) each product's `evidence`: the first of these that holds.

    own         its regular price moved, its own sales say something of the slope, and that is clearly negative
    confounded  its category's prices did little but drift
    weak        its regular price moved, and its own sales shape an estimate that is not clear
    promotions  its own temporary cuts shape the estimate
    borrowed    other products' sales do
    assumed     the prior does
    """
    slope, (by_regular, by_cuts) = estimate.coefficients[:, Term.REGULAR], estimate.own_precision.T
    repriced = moved(panel.offer.regular + panel.price_level.index[: panel.units.shape[2]])
    own, drifted = repriced & (slope**2 * by_regular > 1) & clearly_negative, False
    if len(panel.price_level.drifts):
        whole, real = panel.price_level.variances(panel.offer.regular, panel.seen)
        own &= real > LEAST_REAL_DEVIATION**2
        drifted = bool(real.sum() < whole.sum() / 2 and own.mean() < LEAST_OWN_SHARE)
    apart = np.abs(slope - estimate.shared.mean[Term.REGULAR]) > MOST_APART * np.maximum(np.abs(slope), 1)
    learnt = estimate.shared.covariance[Term.REGULAR, Term.REGULAR] < (1 - LEAST_LEARNT) * FIRST_REGULAR_VARIANCE
    cases = {
        "own": own,
        "confounded": np.full(len(own), drifted),
        "weak": repriced & (apart | (by_regular > 1) | _dominant(by_regular)),
        "promotions": (panel.offer.cut < 0).any(axis=(1, 2)) & (apart | _dominant(by_cuts)),
        "borrowed": np.full(len(own), learnt),
    }
    return np.select(list(cases.values()), list(cases), "assumed")


def _dominant(precision: Floats) -> Flags:
    """(P,) whether a product says as much as the rest of its category and the prior together."""
    return 2 * precision > precision.sum() + 1 / FIRST_REGULAR_VARIANCE
