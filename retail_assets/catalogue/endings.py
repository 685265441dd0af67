"""The price endings that a retailer uses."""

import numpy as np
from numpy.typing import NDArray

COVERED_SHARE = 0.90
COMMON_SHARE = 0.03


def count_endings(prices: NDArray[np.float64]) -> NDArray[np.int64]:
    """How many of these prices end in each of the hundred cents."""
    return np.bincount(np.round(prices[np.isfinite(prices)] * 100).astype(np.int64) % 100, minlength=100)


def usual_endings(counts: NDArray[np.int64]) -> tuple[float, ...]:
    """The commonest endings, until they cover most prices, and any other that is common.

    The rare rest are mostly averages over a week in which the price changed.
    """
    shares = counts / max(counts.sum(), 1)
    ranked = np.sort(shares)[::-1]
    least = min(ranked[min(np.searchsorted(np.cumsum(ranked), COVERED_SHARE), 99)], COMMON_SHARE)
    return tuple(int(ending) / 100 for ending in np.flatnonzero((shares >= least) & (shares > 0)))
