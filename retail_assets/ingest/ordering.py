"""Puts rows in order by keys that are small whole numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]


def sorted_order(keys: Sequence[Ints]) -> Ints:
    """The order of the rows by these keys, none negative, of which the first counts most.

    Sorting numbers that hold the keys and the row is many times faster than `lexsort`.
    """
    rows = np.arange(len(keys[0]))
    widths = [int(key.max(initial=0)).bit_length() for key in (*keys, rows)]
    if sum(widths) > 63:
        return np.lexsort(keys[::-1])
    packed = np.zeros(len(rows), np.int64)
    for key, width in zip((*keys, rows), widths, strict=True):
        packed <<= width
        packed |= key
    packed.sort()
    packed &= (1 << widths[-1]) - 1
    return packed
