"""Looks up many codes among many. pandas' `isin` takes ten microseconds for each known one."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def places_in(codes: pd.Series, known: pd.Series) -> NDArray[np.int64]:
    """Where each code first stands in `known`, or its length."""
    found = pc.index_in(pa.array(codes, pa.large_string()), pa.array(known, pa.large_string()))
    return np.asarray(found.fill_null(len(known)), dtype=np.int64)


def among(codes: pd.Series, known: pd.Series) -> NDArray[np.bool_]:
    """Whether each code is one of `known`."""
    distinct = pd.Series(known.unique())
    return places_in(codes, distinct) < len(distinct)


def run_starts(codes: pd.DataFrame) -> NDArray[np.bool_]:
    """Whether each row is the first, or differs from the one before it."""
    starts = np.arange(len(codes)) == 0
    for _, column in codes.items():
        starts[1:] |= np.asarray(column.array[1:] != column.array[:-1])
    return starts
