"""Writes a table's rows as lines of text, in one loop that is compiled where the table is large."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

DECIMALS = 4
# Below this, loading the compiler takes longer than the loop does in Python.
COMPILED_FROM_CELLS = 3_000
_SCALE, _LARGE = 10**DECIMALS, 1e9
_LONGEST_NUMBER = len("-1000000000.") + DECIMALS
_COMMA, _MINUS, _POINT, _ZERO = b",-.0"
# Of each group of so many digits: its letters, and the zeros to leave out at either end, which are never all of them.
_GROUPS, _POWERS = np.arange(_SCALE)[:, None], 10 ** np.arange(DECIMALS)
_DIGITS = (_ZERO + _GROUPS // _POWERS[::-1] % 10).astype(np.uint8).ravel()
_DIGITS = np.append(_DIGITS, _DIGITS[:DECIMALS])
_LEADING_ZEROS = (_POWERS[1:] > _GROUPS).sum(axis=1)
_TRAILING_ZEROS = (_GROUPS % _POWERS[1:] == 0).sum(axis=1)


class ColumnCells(NamedTuple):
    """A column to write. Its `values` (R,) are NaN where missing, and if it is `coded` they are places in `texts`.

    Otherwise they are numbers, and each infinite one stands for the next of the `texts`.
    """

    values: NDArray[np.float64]
    texts: pa.Array
    coded: bool = True


def numbers(values: NDArray[np.float64], exact_below: float = 0.0) -> ColumnCells:
    """Each float as Python writes it, rounded to `DECIMALS` unless its size is below `exact_below`."""
    size = np.abs(values)
    unusual = np.flatnonzero((size >= _LARGE) | ((size < exact_below) & (size > 0)))
    rest, values = values[unusual], values.copy()
    values[unusual] = np.inf
    with np.errstate(over="ignore"):
        rounded = np.rint(rest * _SCALE) / _SCALE
    return ColumnCells(values, _shortest(np.where((size[unusual] < _LARGE) | np.isinf(rounded), rest, rounded)), False)


def _shortest(values: NDArray[np.float64]) -> pa.Array:
    # Arrow and Python turn to exponents at different sizes.
    far = (np.abs(values) >= _LARGE) | (np.abs(values) < 1e-4)
    distinct, places = np.unique(values[far], return_inverse=True)
    by_python = pa.array(map(repr, distinct.tolist()), pa.large_string()).take(places)
    return pc.replace_with_mask(pa.array(values).cast(pa.large_string()), far, by_python)


def lines(columns: Sequence[ColumnCells], start: str, end: str, missing: str) -> pa.Array:
    """Each row's cells, with commas between them, from `start` to `end`."""
    texts = pa.concat_arrays([pa.array([start, end, missing], pa.large_string()), *(each.texts for each in columns)])
    edges = np.frombuffer(texts.buffers()[1], np.int64, len(texts) + 1).copy()
    letters = np.frombuffer(texts.buffers()[2] or b"", np.uint8).copy()
    first, lengths = np.cumsum([3, *(len(each.texts) for each in columns)]), np.diff(edges)
    values, coded = np.array([each.values for each in columns], np.float64), np.array([each.coded for each in columns])
    count = values.shape[1]
    room = count * (edges[2] + len(columns) * (1 + max(lengths[2], _LONGEST_NUMBER)))
    for each, own in zip(columns, np.split(lengths, first)[1:], strict=False):
        long = each.coded and own.max(initial=0) > _LONGEST_NUMBER
        room += own[each.values[~np.isnan(each.values)].astype(np.int64)].sum() if long else own.sum()
    written, ends = np.empty(room, np.uint8), np.zeros(count + 1, np.int64)
    (_compiled() if values.size >= COMPILED_FROM_CELLS else _write)(values, coded, first, edges, letters, written, ends)
    return pa.LargeStringArray.from_buffers(count, pa.py_buffer(ends), pa.py_buffer(written))


@cache
def _compiled() -> Callable[..., None]:
    from numba import njit

    return njit(cache=True, nogil=True, error_model="numpy")(_write)


def _write(values: Any, coded: Any, first: Any, edges: Any, letters: Any, written: Any, ends: Any) -> None:
    """Fills `written`, and where each row `ends` in it. Text k is `letters[edges[k]:edges[k + 1]]`.

    Texts 0 to 2 are the start, the end and a missing cell, and each column's begin at its `first`, which is used up.
    """
    at, columns = 0, len(values)
    for row in range(values.shape[1]):
        for column in range(-1, columns + 1):
            if 0 < column < columns:
                written[at] = _COMMA
                at += 1
            value = values[min(column, columns - 1), row]
            if column < 0 or column == columns:
                text = 1 if column > 0 else 0
            elif np.isnan(value):
                text = 2
            elif coded[column]:
                text = first[column] + int(value)
            elif np.isinf(value):
                text = first[column]
                first[column] += 1
            else:
                scaled = int(np.rint(value * _SCALE))
                written[at] = _MINUS
                at += 1 if scaled < 0 else 0
                scaled = abs(scaled)
                # Each group of digits is copied whole, and what is not wanted of it is written over.
                for power in (_SCALE**3, _SCALE**2, _SCALE):
                    if scaled >= power or power == _SCALE:
                        group = scaled // power % _SCALE
                        zeros = _LEADING_ZEROS[group] if scaled < power * _SCALE else 0
                        for place in range(DECIMALS):
                            written[np.uint64(at + place)] = _DIGITS[np.uint64(DECIMALS * group + zeros + place)]
                        at += DECIMALS - zeros
                written[at], group = _POINT, scaled % _SCALE
                for place in range(DECIMALS):
                    written[np.uint64(at + 1 + place)] = _DIGITS[np.uint64(DECIMALS * group + place)]
                at += 1 + DECIMALS - _TRAILING_ZEROS[group]
                continue
            for letter in range(edges[text], edges[text + 1]):
                written[np.uint64(at)] = letters[np.uint64(letter)]
                at += 1
        ends[row + 1] = at
