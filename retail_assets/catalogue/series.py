"""Weekly rows in which each series stands together, so that a series' values are found without grouping."""

import numpy as np
import pandas as pd

from retail_assets.catalogue.endings import Flags, Floats, Ints


class SeriesRows:
    """Where each series lies among `sales`, which are sorted by store, product and date.

    `numbers` counts the series from 0, for each row. `first` and `last` are each series' own rows.
    """

    def __init__(self, sales: pd.DataFrame) -> None:
        self._sales, self.opens = sales, np.arange(len(sales)) == 0
        for codes in (sales["store"].array, sales["sku"].array):
            self.opens[1:] |= np.asarray(codes[1:] != codes[:-1], dtype=bool)
        self.closes = np.roll(self.opens, -1)
        self.first, self.last = np.flatnonzero(self.opens), np.flatnonzero(self.closes)
        self.numbers = np.repeat(np.arange(len(self.first)), self.last + 1 - self.first)

    def __contains__(self, column: str) -> bool:
        return column in self._sales

    def __getitem__(self, column: str) -> Floats:
        """A column of numbers, NaN where the sales have none. It is not to be written to."""
        if column not in self._sales:
            return np.broadcast_to(np.nan, len(self._sales))
        return self._sales[column].to_numpy(float, na_value=np.nan)

    def first_where(self, flags: Flags) -> Ints:
        """Each series' first flagged row, or -1."""
        flagged = np.append(np.flatnonzero(flags), len(flags))
        rows = flagged[np.searchsorted(flagged, self.first)]
        return np.where(rows <= self.last, rows, -1)

    def last_where(self, flags: Flags, back: int | Ints = 0) -> Ints:
        """Each series' last flagged row, or -1. `back` (K,1) goes that many flagged rows further back, for (K,S)."""
        flagged = np.append(-1, np.flatnonzero(flags))
        rows = flagged[np.maximum(np.searchsorted(flagged, self.last, side="right") - 1 - back, 0)]
        return np.where(rows >= self.first, rows, -1)

    def count(self, flags: Flags) -> Ints:
        """How many rows of each series are flagged."""
        return np.add.reduceat(flags, self.first, dtype=np.int64)

    def before(self, rows: Ints) -> Ints:
        """The row before each in its series. The first stands for its own."""
        return rows - ~self.opens[rows]

    def after(self, rows: Ints) -> Ints:
        """The row after each in its series. The last stands for its own."""
        return rows + ~self.closes[rows]


def at(values: Floats, rows: Ints) -> Floats:
    """The values in these rows, and NaN for -1."""
    taken = values[rows]
    taken[rows < 0] = np.nan
    return taken
