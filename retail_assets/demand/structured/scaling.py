"""Keeps a category's coefficients from taking the credit for how its products differ.

A product's derivatives in its slopes and curvatures depend on its own coefficients, which the last pass fitted to these
same sales. Where all cuts have one depth, that is all that tells the derivatives apart. As regressors they then explain
the products' differences: the shared coefficients run off, the further the more products there are, and the products
are pooled into one. So each derivative is shifted along that in the slope, until on the product's typical change of
price it is what the category's coefficients would give. What other changes show of the curvature stays.
"""

import numpy as np

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.structured.terms import Effects, Offer, Term

# Each slope, and then the terms that scale it.
BLOCKS = ([Term.REGULAR, Term.BEND], [Term.CUT, Term.CUT_BEND, Term.CARRY, Term.ADVERTISED, Term.REPEATED])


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
    """The multiple of its slope's derivative that is added to each of a block's, about `coefficients` (P,K)."""

    def __init__(self, changes: Offer, coefficients: Floats) -> None:
        self._about, products = coefficients, np.arange(len(coefficients))
        own, usual = (
            np.diff(Effects(changes, each).slopes(products)[:, :-1])[..., 0]
            for each in (coefficients, np.broadcast_to(coefficients.mean(axis=0), coefficients.shape))
        )
        self._shifts = [
            (usual - own)[:, terms, block] * (slope := own[:, terms[:1], block]) / (slope**2 + 1e-12)
            for block, terms in enumerate(BLOCKS)
        ]

    def apply(self, gram: Floats, products: Indices) -> None:
        """Shifts these products' `gram`. Its last column, the response, holds each derivative times its coefficient."""
        for terms, shifts in zip(BLOCKS, self._shifts, strict=True):
            columns, some = [*terms, -1], shifts[products]
            some = np.column_stack([some, np.vecdot(some, self._about[products][:, terms])])
            gram[:, :, columns] += gram[:, :, terms[0], None] * some[:, None]
            gram[:, columns] += some[..., None] * gram[:, None, terms[0]]

    def undone(self, solved: Floats) -> Floats:
        """The coefficients (P,K) that give with the true derivatives what these gave with the shifted ones."""
        coefficients = solved.copy()
        for terms, shifts in zip(BLOCKS, self._shifts, strict=True):
            coefficients[:, terms[0]] += np.vecdot(shifts, (solved - self._about)[:, terms])
        return coefficients
