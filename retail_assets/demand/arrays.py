"""The array types of this package."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Labels = NDArray[np.str_]


def in_order(keys: Indices) -> Indices:
    """The stable order of keys that are small and not negative. Sorting values is many times faster than `argsort`."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 62:
        return np.argsort(keys, kind="stable")
    return np.sort(keys.astype(np.int64) << bits | np.arange(len(keys))) & ((1 << bits) - 1)


def numbered(keys: Indices) -> tuple[Indices, Indices]:
    """Each key's rank among the distinct ones, and those in rising order. Keys are not negative."""
    if keys.max(initial=0) > 8 * len(keys):
        distinct, ranks = np.unique(keys, return_inverse=True)
        return ranks, distinct
    used = np.bincount(keys) > 0
    return (np.cumsum(used) - 1)[keys], np.flatnonzero(used)
