"""Puts rows in order by keys that are small whole numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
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


def by_week(rows: pa.Table) -> pa.Table:
    """The rows in order of week, store and product, with each text column as codes into its sorted values."""
    columns = {
        name: _coded(rows[name]) if pa.types.is_string(rows[name].type) else rows[name] for name in rows.column_names
    }
    weeks = days(rows["week"])
    del rows
    order = sorted_order([(weeks - weeks.min(initial=2**30)) // 7, codes(columns["store"]), codes(columns["sku"])])
    return pa.table({name: columns.pop(name).take(order) for name in list(columns)})


def days(dates: pa.Array | pa.ChunkedArray) -> Ints:
    """Dates as days since 1970."""
    return dates.cast(pa.int32()).to_numpy()


def codes(texts: pa.ChunkedArray) -> Ints:
    """The codes of a text column of `by_week`."""
    return texts.combine_chunks().indices.to_numpy()


def _coded(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    coded = texts.dictionary_encode().combine_chunks()
    order = pc.sort_indices(coded.dictionary)
    ranks = pa.array(np.argsort(order.to_numpy()), pa.int32())
    return pa.chunked_array([pa.DictionaryArray.from_arrays(ranks.take(coded.indices), coded.dictionary.take(order))])
