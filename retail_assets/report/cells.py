"""Turns whole columns into text at once. Cell by cell, a large chain's files take longer than its plans."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

DECIMALS = 4


def each_distinct(values: pd.Series, written: Callable[[Any], str]) -> pa.Array:
    """`written` of each value, called once for equal ones. A missing value is null."""
    # In a column of objects, 1 and True are equal but are written differently.
    codes, distinct = (np.arange(len(values)), values) if values.dtype == object else pd.factorize(values)
    texts = pa.array([written(value) for value in distinct.tolist()], pa.large_string())
    return texts.take(pa.array(codes, mask=values.isna().to_numpy()))


def numbers(values: NDArray[np.float64], exact_below: float = 0.0) -> pa.Array:
    """Each float as Python writes it, rounded to `DECIMALS` unless its size is below `exact_below`. NaN is null.

    Most are written as two whole numbers, which takes a fraction of the time of finding a float's shortest digits.
    """
    with np.errstate(over="ignore"):
        scaled = np.rint(values * 10**DECIMALS)
    exact = (np.abs(values) < exact_below) & (values != 0)
    usual = (np.abs(values) < 1e9) & ~exact
    whole, fraction = np.divmod(np.where(usual, np.abs(scaled), 0).astype(np.int64), 10**DECIMALS)
    parts = [pa.array(whole, mask=~usual).cast(pa.large_string()), _fractions().take(fraction)]
    if (negative := scaled < 0).any():
        parts.insert(0, pa.array(["", "-"], pa.large_string()).take(negative.view(np.int8)))
    if not (other := ~usual & ~np.isnan(values)).any():
        return joined(parts)
    rest = np.where(exact | np.isinf(scaled), values, scaled / 10**DECIMALS)[other]
    return pc.replace_with_mask(joined(parts), other, _shortest(rest))


@cache
def _fractions() -> pa.Array:
    digits = (f"{fraction:0{DECIMALS}}".rstrip("0") or "0" for fraction in range(10**DECIMALS))
    return pa.array([f".{each}" for each in digits], pa.large_string())


def _shortest(values: NDArray[np.float64]) -> pa.Array:
    # Arrow and Python turn to exponents at different sizes.
    far = (np.abs(values) >= 1e9) | (np.abs(values) < 1e-4)
    by_python = pa.array(map(repr, values[far].tolist()), pa.large_string())
    return pc.replace_with_mask(pa.array(values).cast(pa.large_string()), far, by_python)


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
