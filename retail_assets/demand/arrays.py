"""The array types of this package."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Labels = NDArray[np.str_]


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line. A vector that straddles two takes twice as long."""
    room = np.zeros((size := int(np.prod(shape))) + 8)
    return room[-room.ctypes.data // room.itemsize % 8 :][:size].reshape(shape)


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
    keys = keys.astype(np.int64, copy=False)
    used = np.zeros(keys.max(initial=-1) + 1, dtype=bool)
    used[keys] = True
    return keys if used.all() else (np.cumsum(used) - 1)[keys], np.flatnonzero(used)


def combined(*labels: "pd.Series") -> Indices:
    """(R,) a number for each row's combination of labels, which rises with the first label, then with the next."""
    numbers = np.zeros(len(labels[0]), np.int64)
    for coded in (each.astype("category").array for each in labels):
        # A blank has the code −1.
        numbers *= len(coded.categories) + 1
        numbers += coded.codes
        numbers += 1
    return numbers


def in_series(series: Indices, week: Indices) -> tuple[Indices, Indices]:
    """(R,) each: how many rows of its series come before each row, and the last of those or −1.

    It goes a week at a time, so sales that are in order of date are read as they lie. Sorting them by series would
    take several times as long.
    """
    order = np.arange(len(week)) if (week[1:] >= week[:-1]).all() else in_order(week)
    counted, last = np.zeros(series.max(initial=-1) + 1, np.int64), np.full(series.max(initial=-1) + 1, -1)
    position, previous = np.empty((2, len(week)), np.int64)
    for rows in np.split(order, np.cumsum(np.bincount(week))[:-1]):
        while len(rows):
            own = series[rows]
            position[rows], previous[rows] = counted[own], last[own]
            # Of a series' several rows in one week, the first is taken and the rest wait for another turn.
            last[own[::-1]] = rows[::-1]
            counted[own] += 1
            rows = rows[last[own] != rows]
    return position, previous
