"""Turns whole columns into text at once. Cell by cell, a large chain's files take longer than its plans."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def each_distinct(values: pd.Series, written: Callable[[Any], str]) -> pa.Array:
    """`written` of each value, called once for equal ones. A missing value is null."""
    # In a column of objects, 1 and True are equal but are written differently.
    codes, distinct = (np.arange(len(values)), values) if values.dtype == object else pd.factorize(values)
    texts = pa.array([written(value) for value in distinct.tolist()], pa.large_string())
    return texts.take(pa.array(codes, mask=values.isna().to_numpy()))


def numbers(values: NDArray[np.float64]) -> pa.Array:
    """Each float as Python writes it. NaN is null. Prices and shares repeat, so each distinct one is written once."""
    coded = pa.array(values, from_pandas=True).dictionary_encode()
    given, texts = coded.dictionary.to_numpy(), coded.dictionary.cast(pa.large_string())
    texts = pc.if_else(given == np.floor(given), joined([texts, ".0"]), texts)
    # Arrow and Python turn to exponents at different sizes.
    far = (np.abs(given) >= 1e9) | ((np.abs(given) < 1e-4) & (given != 0))
    texts = pc.replace_with_mask(texts, far, pa.array(map(repr, given[far].tolist()), pa.large_string()))
    return texts.take(coded.indices)


def joined(parts: Iterable[pa.Array | str], between: str = "", missing: str | None = None) -> pa.Array:
    """The columns and fixed texts, joined row by row. A null becomes `missing`, or without that makes its row null."""
    typed = [pa.scalar(part, pa.large_string()) if isinstance(part, str) else part for part in (*parts, between)]
    nulls = {} if missing is None else {"null_handling": "replace", "null_replacement": missing}
    return pc.binary_join_element_wise(*typed, **nulls)


def content(lines: pa.Array) -> pa.Buffer:
    """The bytes of all these texts, none of them null."""
    _, offsets, data = lines.buffers()
    first, end = np.frombuffer(offsets, np.int64)[[lines.offset, lines.offset + len(lines)]]
    return data[first:end]
