"""The settled part of a history, whose rough fit is where each week's own fit starts.

A start from last week's model would make a plan depend on which weeks were run before it. The settled weeks begin and
end on fixed dates, a quarter apart, so for thirteen weeks they are the same rows. Their fit is kept under a digest of
those rows, and is made again wherever it is missing. So keeping it saves time and changes no digit of any plan.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from time import time

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import combined, numbered
from retail_assets.demand.frames import coded_labels, day_numbers, days, numbers, rows_where
from retail_assets.demand.series import most_by
from retail_assets.warehouse.files import replacing

# The settled weeks end at least LAG weeks before the history does, so that the test on held-out weeks shares them.
QUARTER, LAG = 13, 4
# Less is fitted in no time, or says too little of the weeks after it.
LEAST_WEEKS, LEAST_ROWS = 39, 40_000
UNREAD = ("name", "lines", "tax_rate")
KEPT_SECONDS = 30 * 24 * 3600

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class _Keeping:
    folder: Path
    version: str


_keeping: ContextVar[_Keeping | None] = ContextVar("keeping", default=None)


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
    token = _keeping.set(_Keeping(folder, version))
    try:
        yield
    finally:
        _keeping.reset(token)
    for path in folder.glob("*"):
        with suppress(OSError):
            if time() - path.stat().st_mtime > KEPT_SECONDS:
                path.unlink()


def kept(rows: pd.DataFrame, options: object, fit: Callable[[], Arrays]) -> Arrays:
    """What `fit` gives for these rows and options. A lost or damaged file only means that it is fitted again."""
    if (place := _keeping.get()) is None:
        return fit()
    path = place.folder / f"{_digest(rows, (place.version, options))}.npz"
    # A zip file checks its own contents, and damage shows as any of many errors.
    with suppress(Exception), path.open("rb") as file:
        arrays = dict(np.load(file))
        path.touch()
        return arrays
    arrays = fit()
    with replacing(path) as draft, draft.open("wb") as draft_file:
        np.savez(draft_file, allow_pickle=False, **arrays)
    return arrays


def _digest(rows: pd.DataFrame, options: object) -> str:
    digest = hashlib.sha256(repr((options, list(rows.columns), len(rows))).encode())
    for _, column in rows.items():
        values = column.to_numpy() if column.dtype.kind in "Mfib" else None
        if values is None or values.dtype == object:
            values, labels = pd.factorize(column)
            digest.update(repr(labels.tolist()).encode())
            values = values.astype(np.int32)
        digest.update(values.dtype.str.encode())
        digest.update(np.ascontiguousarray(values).view(np.uint8).data)
    return digest.hexdigest()[:32]
