"""Turns whole columns into text at once. Cell by cell, a large chain's files take longer than its plans."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from retail_assets.report.lines import ColumnCells


def coded(values: pd.Series, written: Callable[[Any], str], only: str | None = None) -> ColumnCells:
    """`written` of each value, called once for equal ones. Text in which the pattern `only` is not found is kept."""
    # In a column of objects, 1 and True are equal but are written differently.
    codes, distinct = (np.arange(len(values)), values) if values.dtype == object else pd.factorize(values)
    places = np.where(values.isna().to_numpy(), np.nan, codes)
    if only is None or values.dtype != "str":
        return ColumnCells(places, pa.array(map(written, distinct.tolist()), pa.large_string()))
    texts = pa.table([pa.array(distinct, pa.large_string())], ["text"])["text"].combine_chunks()
    special = pc.match_substring_regex(texts, only)
    rewritten = pa.array(map(written, texts.filter(special).to_pylist()), pa.large_string())
    return ColumnCells(places, pc.replace_with_mask(texts, special, rewritten))


def each_distinct(values: pd.Series, written: Callable[[Any], str], only: str | None = None) -> pa.Array:
    """`coded` as a text for each row. A missing value is null."""
    places, texts, _ = coded(values, written, only)
    return texts.take(pa.array(places, from_pandas=True).cast(pa.int64()))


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
