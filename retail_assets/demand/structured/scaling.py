"""Keeps a category's coefficients from taking the credit for how its products differ.

A product's derivatives in its slopes and curvatures depend on its own coefficients, which the last pass fitted to these
same sales. Where all cuts have one depth, that is all that tells the derivatives apart. As regressors they then explain
the products' differences: the shared coefficients run off, the further the more products there are, and the products
are pooled into one. So each derivative is shifted along that in the slope, until on the product's typical change of
price it is what the category's coefficients would give. What other changes show of the curvature stays.

The same happens through a product's exposure to its rivals, where their prices change with its own. So the part of the
rivals' terms that runs along a slope is taken at the category's exposure.
"""

import numpy as np

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.structured.terms import RIVAL_TERMS, Effects, Offer, Term

# Each slope, and then the terms that scale it.
BLOCKS = ([Term.REGULAR, Term.BEND], [Term.CUT, Term.CUT_BEND, Term.CARRY, Term.ADVERTISED, Term.REPEATED])
SLOPES = [terms[0] for terms in BLOCKS]


def typical_changes(offer: Offer) -> Offer:
    """(P, blocks, 2) each product's offer before and after its typical change: of the regular price, and by a cut."""
    regular, depth = offer.regular, -offer.cut

    def mean(values: np.ndarray, weight: Floats) -> Floats:
        return np.vecdot(values, weight).sum(axis=-1, dtype=np.float64) / (weight.sum(axis=(1, 2)) + 1e-12)

    def on_a_cut(values: np.ndarray) -> Floats:
        return mean(values, depth)[..., None, None] * np.array([[0, 0], [0, 1]])

    positions, nothing = on_a_cut(regular), np.zeros((len(regular), 1, 1))
    positions[:, 0] = np.column_stack([mean(regular, np.maximum(side * regular, 0)) for side in (-1, 1)])
    cut, drivers, lags = on_a_cut(offer.cut), on_a_cut(offer.drivers), on_a_cut(offer.lags)
    return Offer(positions, cut, drivers, offer.promoting, lags, nothing, nothing, nothing, nothing > 0)


class DerivativeShifts:
    """The multiples (P, blocks, K) of each slope's derivative that are added to the K, about `coefficients` (P,K)."""

    def __init__(self, changes: Offer, coefficients: Floats) -> None:
        self._about, products, usual = coefficients, np.arange(len(coefficients)), coefficients.mean(axis=0)
        own, typical = (
            np.diff(Effects(changes, each).slopes(products)[:, :-1])[..., 0]
            for each in (coefficients, np.broadcast_to(usual, coefficients.shape))
        )
        self._shifts = np.zeros((len(products), len(BLOCKS), len(usual)))
        for block, terms in enumerate(BLOCKS):
            self._shifts[:, block, terms] = _ratio((typical - own)[:, terms, block], own[:, terms[:1], block])
        exposure = coefficients[:, Term.EXPOSURE, None, None]
        self._to_usual_exposure = _ratio(usual[Term.EXPOSURE] - exposure, 1 + exposure)

    def apply(self, gram: Floats, products: Indices) -> None:
        """Shifts these products' `gram`. Its last column, the response, holds each derivative times its coefficient."""
        along = _ratio(gram[:, SLOPES, RIVAL_TERMS], gram[:, SLOPES, SLOPES, None])
        self._shifts[products, :, RIVAL_TERMS] = along * self._to_usual_exposure[products]
        shifts, terms = self._shifts[products], self._about.shape[1]
        of_response = np.vecdot(shifts, self._about[products, None])[..., None]
        for side in (gram, gram.swapaxes(1, 2)):
            slopes = side[:, :, SLOPES]
            side[:, :, :terms] += slopes @ shifts
            side[:, :, -1:] += slopes @ of_response

    def undone(self, solved: Floats) -> Floats:
        """The coefficients (P,K) that give with the true derivatives what these gave with the shifted ones."""
        coefficients = solved.copy()
        coefficients[:, SLOPES] += np.vecdot(self._shifts, (solved - self._about)[:, None])
        return coefficients


def _ratio(above: Floats, below: Floats) -> Floats:
    """Zero where there is nothing to divide by, as for a product whose price never changed."""
    return above * below / (below**2 + 1e-12)
