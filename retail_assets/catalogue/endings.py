"""The price endings that a retailer uses, and the prices that have them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

COVERED_SHARE = 0.75
COMMON_SHARE = 0.03
# A price that changes every week is mostly an average of two, so one that stands counts this much more.
STANDING_WEIGHT = 100


def count_endings(prices: Floats) -> Floats:
    """How much each of the hundred endings is used by these prices, given series by series in order of date."""
    cents = np.round(prices[np.isfinite(prices)] * 100).astype(np.int64)
    standing = (cents == np.roll(cents, 1)) & (cents == np.roll(cents, 3))
    return np.bincount(cents % 100, np.where(standing, STANDING_WEIGHT, 1.0), minlength=100).astype(np.float64)


def usual_endings(counts: Floats) -> tuple[float, ...]:
    """The commonest endings, until they cover most prices, and any other that is common."""
    shares = counts / max(counts.sum(), 1)
    ranked = np.sort(shares)[::-1]
    least = min(ranked[min(int(np.searchsorted(np.cumsum(ranked), COVERED_SHARE)), 99)], COMMON_SHARE)
    return tuple(int(ending) / 100 for ending in np.flatnonzero((shares >= least) & (shares > 0)))


def endings_around(prices: Floats, endings: Sequence[float]) -> tuple[Floats, Floats]:
    """The nearest prices with one of these endings, at or below and at or above. No endings means any cent."""
    cents = np.unique(np.round(np.array(endings) * 100)) if len(endings) else np.arange(100.0)
    around = np.concatenate([cents - 100, cents, cents + 100])
    whole, part = np.divmod(np.round(prices * 100, 6), 100)
    below, above = around[np.searchsorted(around, part, "right") - 1], around[np.searchsorted(around, part)]
    return (100 * whole + below) / 100, (100 * whole + above) / 100


def nearest_ending(prices: Floats, endings: Sequence[float]) -> Floats:
    below, above = endings_around(prices, endings)
    return np.where(prices - below <= above - prices, below, above)
