"""The settled part of a history, whose rough fit is where each week's own fit starts.

A start from last week's model would make a plan depend on which weeks were run before it. The settled weeks begin and
end on fixed dates, a quarter apart, so for thirteen weeks they are the same rows. Their fit is kept under a digest of
those rows, and is made again wherever it is missing. So keeping it saves time and changes no digit of any plan.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import combined, numbered
from retail_assets.demand.frames import coded_labels, day_numbers, days, numbers, rows_where
from retail_assets.demand.series import most_by
from retail_assets.warehouse.cache import Arrays, ContentCache

# The settled weeks end at least LAG weeks before the history does, so that the test on held-out weeks shares them.
QUARTER, LAG = 13, 4
# Less is fitted in no time, or says too little of the weeks after it.
LEAST_WEEKS, LEAST_ROWS = 39, 40_000
UNREAD = ("name", "lines", "tax_rate")

_cache: ContextVar[ContentCache | None] = ContextVar("settled_fits", default=None)


def settled_rows(sales: pd.DataFrame, history_weeks: int, held_out: int = 0) -> pd.DataFrame | None:
    """The settled rows of these sales, or None if they are too few. They leave out the last `held_out` weeks."""
    if len(sales) < LEAST_ROWS or (dates := days(sales)).isna().any():
        return None
    week = day_numbers(dates) // 7
    end = week.max() + 1
    first = (max(week.min(), end - history_weeks) // QUARTER + 1) * QUARTER
    last = min(end, end - held_out + LAG) // QUARTER * QUARTER - LAG
    if last - first < LEAST_WEEKS:
        return None
    within = (week >= first) & (week < last)
    # Whether a silence was a run of zeros is known only once it ends, so each series stops at its last sale.
    series = numbered(combined(coded_labels(sales, "store"), coded_labels(sales, "sku")))[0]
    sold = within & (numbers(sales, "units") > 0).to_numpy()
    within &= week <= most_by(series[sold], week[sold], series.max() + 1, 0)[series]
    return rows_where(sales, within)[sales.columns.difference(UNREAD)] if within.sum() >= LEAST_ROWS else None


@contextmanager
def keeping(folder: Path, version: str) -> Iterator[None]:
    """Keeps in `folder` the fits of settled rows that are made inside. `version` stands for the code that fits them."""
    token = _cache.set(ContentCache(folder, version))
    try:
        yield
    finally:
        _cache.reset(token)


def kept(rows: pd.DataFrame, options: object, fit: Callable[[], Arrays]) -> Arrays:
    """What `fit` gives for these rows and options."""
    if (cache := _cache.get()) is None:
        return fit()
    key = [options, list(rows.columns), *(part for _, column in rows.items() for part in _contents(column))]
    if (arrays := cache.find(key)) is None:
        cache.keep(key, arrays := fit())
    return arrays


def _contents(column: pd.Series) -> list[object]:
    """A column as parts of a cache's key. Labels are numbered afresh, so that those of later weeks play no part."""
    if column.dtype.kind in "Mfib" and (values := column.to_numpy()).dtype != object:
        return [values]
    codes, labels = pd.factorize(column)
    return [labels.tolist(), codes.astype(np.int32)]
