"""What prices and promotions do to log demand, in a grid of products × stores × weeks.

A product's own response is `regular × bend(r) + cut × potency × bend(d)` plus its drivers, where r is the log
of the regular price over the usual one and d the log of the price over the regular one. It loses a share-weighted
part of what its rivals win, and in a small category it also answers each rival singly.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, partial

import numpy as np

from retail_assets.demand.arrays import Flags, Floats
from retail_assets.demand.curves import bend, bend_slope, crowding, won

LAGS = 6
CARRIED_RANGE = 0.25


class Term(IntEnum):
    """The leading coefficients. One for each driver follows, then one for each rival that is answered singly."""

    REGULAR = 0
    CUT = 1
    BEND = 2
    CUT_BEND = 3
    # How a cut's pull grows with the regular price, with advertising, and with last week's cut.
    CARRY = 4
    ADVERTISED = 5
    REPEATED = 6
    # What rivals lose to a regular price, to a cut as if it were one, to a cut's further pull, and to advertising.
    LOST_TO_REGULAR = 7
    LOST_TO_CUT = 8
    LOST_TO_PULL = 9
    LOST_TO_PROMO = 10
    # How far rivals count alike, whatever their shares.
    EVENNESS = 11
    # How far rivals lose in step with the units won, rather than with their log.
    CROWDING = 12
    DEAL_CROWDING = 13
    RIVALS_SOLD_OUT = 14
    EXPOSURE = 15
    AFTER_CUT = 16
    AFTER_PROMO = 17
    RECENT_CUTS = 18
    FACINGS = 19
    SEASON = 20


POTENCY_TERMS = slice(Term.CARRY, Term.LOST_TO_REGULAR)
RIVAL_TERMS = slice(Term.LOST_TO_REGULAR, Term.EXPOSURE)
FIRST_DRIVER = len(Term)


@dataclass(frozen=True)
class Offer:
    """What shoppers met. Arrays are (P,S,T), or broadcast to it; `drivers` and `lags` have one more axis in front."""

    regular: Floats
    cut: Floats
    drivers: np.ndarray
    promoting: Flags
    lags: np.ndarray
    facings: Floats
    season: Floats
    share: Floats
    sold_out: Flags


def deal_exposure(lift: Floats) -> Floats:
    """The share of the deal variance that a week bears: from 0 with no log `lift` to 1 for a strong deal."""
    return lift**2 / (0.4 + lift**2)


def lags_of(cut: Floats, promo: np.ndarray) -> np.ndarray:
    """Last week's depth and flag, and the mean depth of the weeks before it."""
    lags = np.zeros((3, *cut.shape), dtype=np.float32)
    lags[0, ..., 1:], lags[1, ..., 1:] = -cut[..., :-1], promo[..., :-1]
    for lag in range(2, LAGS + 1):
        lags[2, ..., lag:] -= cut[..., :-lag] / (LAGS - 1)
    return lags


class Effects:
    """The effects of an offer under coefficients (P,K), and their derivatives in those coefficients."""

    def __init__(self, offer: Offer, coefficients: Floats, reach: Floats | None = None) -> None:
        self.offer, self.coefficients = offer, (coefficients := coefficients.astype(offer.cut.dtype, copy=False))
        self._reach = None if reach is None else reach[:, None, None].astype(offer.cut.dtype)
        self.first_mover = FIRST_DRIVER + len(offer.drivers)
        self.movers = coefficients.shape[1] - self.first_mover
        self._bend, self._cut_bend = self._of(Term.BEND), self._of(Term.CUT_BEND)
        self._regular_curve = bend(offer.regular, self._bend)
        advertised = offer.drivers[1:][offer.promoting[1:]].max(axis=0, initial=0).clip(0, 1)
        self._settings = (offer.regular.clip(-CARRIED_RANGE, CARRIED_RANGE), advertised, offer.lags[0].clip(0, 0.5))
        self.potency = np.exp(_weighted(self._settings, coefficients[:, POTENCY_TERMS]))
        self._cut_curve = self.potency * bend(offer.cut, self._cut_bend)
        self.regular = self._of(Term.REGULAR) * self._regular_curve
        self.cut = self._of(Term.CUT) * self._cut_curve
        weights = coefficients[:, FIRST_DRIVER : self.first_mover]
        self.promoted = _weighted(offer.drivers, weights * offer.promoting)
        self._other_drivers = _weighted(offer.drivers, weights * ~offer.promoting)

    @cached_property
    def lift(self) -> Floats:
        """What this week's deal adds."""
        return self.cut + self.promoted

    @cached_property
    def as_regular(self) -> Floats:
        """What this week's cut would add if it were a change of the regular price."""
        return self._of(Term.REGULAR) * bend(self.offer.regular + self.offer.cut, self._bend) - self.regular

    @cached_property
    def from_rivals(self) -> Floats:
        given = np.tensordot(self.coefficients[0, RIVAL_TERMS], self.pushes, 1)
        return np.subtract(given.sum(axis=0), given, out=given)

    @cached_property
    def total(self) -> Floats:
        """(P,S,T) the sum of all effects on log units."""
        offer = self.offer
        total = self.regular + self.lift + self._other_drivers + (1 + self._of(Term.EXPOSURE)) * self.from_rivals
        total += _weighted(offer.lags, self.coefficients[:, Term.AFTER_CUT : Term.FACINGS])
        total += self._of(Term.FACINGS) * offer.facings + self._of(Term.SEASON) * offer.season
        if self.movers:
            pairs = self.coefficients[:, self.first_mover :] * ~np.eye(len(total), self.movers, dtype=bool)
            total += np.tensordot(pairs, self._yielded[: self.movers], 1)
        return total

    def slopes(self, products: np.ndarray) -> Floats:
        """The derivatives of `total` (products, K + 1, S, T), with a spare last row. Rivals' responses are taken as
        given.
        """
        offer, coefficients = self.offer, self.coefficients[products][..., None, None]
        regular = offer.regular[products]
        slopes = np.empty((len(products), coefficients.shape[1] + 1, *regular.shape[1:]), regular.dtype)
        by_term = slopes.swapaxes(0, 1)
        by_term[Term.REGULAR], by_term[Term.CUT] = self._regular_curve[products], self._cut_curve[products]
        by_term[Term.BEND] = coefficients[:, Term.REGULAR] * bend_slope(regular, self._bend[products])
        by_term[Term.CUT_BEND] = bend_slope(offer.cut[products], self._cut_bend[products])
        by_term[Term.CUT_BEND] *= coefficients[:, Term.CUT] * self.potency[products]
        by_term[POTENCY_TERMS] = [self.cut[products] * setting[products] for setting in self._settings]
        by_term[RIVAL_TERMS] = self.rival_terms(products) * (1 + coefficients[:, Term.EXPOSURE])
        by_term[Term.EXPOSURE] = self.from_rivals[products]
        by_term[Term.AFTER_CUT : Term.FACINGS] = offer.lags[:, products]
        by_term[Term.FACINGS], by_term[Term.SEASON] = offer.facings[products], offer.season[products]
        by_term[FIRST_DRIVER : self.first_mover] = offer.drivers[:, products]
        if self.movers:
            slopes[:, self.first_mover : -1] = self._yielded[: self.movers]
            moving = np.flatnonzero(products < self.movers)
            slopes[moving, self.first_mover + products[moving]] = 0
        return slopes

    def _of(self, term: Term) -> Floats:
        return self.coefficients[:, term, None, None]

    def _felt(self, whole: Floats, curve: Callable[[Floats], Floats]) -> Floats:
        """`whole` is a curve of the response to the price charged. The regular price's part is scaled by `reach`."""
        return whole if self._reach is None else whole - (1 - self._reach) * curve(self.regular)

    @cached_property
    def _yielded(self) -> Floats:
        """The share of its usual units that each listed product gives up by its price."""
        return -self._felt(won(self.regular + self.as_regular), won) * (self.offer.share > 0)

    def rival_terms(self, products: np.ndarray) -> Floats:
        """(rival terms, products, S, T): each a sum of the `pushes` of the other products in the store."""
        return self._all_pushes - self.pushes[:, products]

    @cached_property
    def _all_pushes(self) -> Floats:
        return self.pushes.sum(axis=1, keepdims=True)

    @cached_property
    def pushes(self) -> Floats:
        """(rival terms, P,S,T) what each product gives to the terms of its rivals."""
        offer, share = self.offer, self.offer.share
        pushes = np.empty((RIVAL_TERMS.stop - RIVAL_TERMS.start, *self.regular.shape), self.regular.dtype)
        pushes[0] = -share * won(self.regular) * (1 if self._reach is None else self._reach)
        pushes[1] = share * self._yielded - pushes[0]
        pushes[2] = share * (self.as_regular - self.cut)
        pushes[3] = -share * self.promoted
        pushes[4] = (1 / np.maximum((share > 0).sum(axis=0, dtype=share.dtype), 1) - share) * self._yielded
        crowded = crowding(share, self.regular + self.as_regular)
        pushes[5] = -self._felt(crowded, partial(crowding, share))
        pushes[6] = crowded - crowding(share, self.regular + self.lift)
        pushes[7] = share * offer.sold_out
        return pushes


def _weighted(values: Iterable[np.ndarray], weights: Floats) -> Floats:
    total = np.zeros((len(weights), 1, 1), weights.dtype)
    for value, weight in zip(values, weights.T, strict=True):
        if weight.any():
            total = total + weight[:, None, None] * value
    return total
