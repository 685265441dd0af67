"""The price endings that a retailer uses, and the prices that have them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

ROUNDING = 1e-6  # of a cent
COVERED_SHARE = 0.75
COMMON_SHARE = 0.03
# A price that changes every week is mostly an average of two, so one that stands counts this much more.
STANDING_WEIGHT = 100


def count_endings(prices: Floats) -> Floats:
    """How much each of the hundred endings is used by these prices, given series by series in order of date."""
    cents = np.round(prices[np.isfinite(prices)] * 100).astype(np.int64)
    standing = (cents == np.roll(cents, 1)) & (cents == np.roll(cents, 3))
    return np.bincount(cents % 100, np.where(standing, STANDING_WEIGHT, 1.0), minlength=100).astype(np.float64)


def usual_endings(counts: Floats) -> tuple[float, ...]:
    """The commonest endings, until they cover most prices, and any other that is common."""
    shares = counts / max(counts.sum(), 1)
    ranked = np.sort(shares)[::-1]
    least = min(ranked[min(int(np.searchsorted(np.cumsum(ranked), COVERED_SHARE)), 99)], COMMON_SHARE)
    return tuple(int(ending) / 100 for ending in np.flatnonzero((shares >= least) & (shares > 0)))


def cents_allowed(endings: Sequence[float]) -> Flags:
    """(100,); no endings means any."""
    return np.isin(np.arange(100), np.round(np.array(endings) * 100)) if len(endings) else np.ones(100, dtype=bool)


@dataclass(frozen=True, eq=False)
class Endings:
    """Row r may end in the cents `allowed[kind[r]]`. Methods take prices (R,…)."""

    allowed: Flags
    kind: Ints

    @classmethod
    def any_cent(cls, rows: int) -> "Endings":
        return cls(np.ones((1, 100), dtype=bool), np.zeros(rows, dtype=np.int64))

    @classmethod
    def for_all(cls, endings: Sequence[float]) -> "Endings":
        """The same endings for any number of rows."""
        return cls(cents_allowed(endings)[None], np.zeros(1, dtype=np.int64))

    def narrowed(self, rows: Ints, cents: Flags) -> "Endings":
        kind = self.kind * 2
        kind[rows] = self.kind[rows] * 2 + 1
        kinds, kind = np.unique(kind, return_inverse=True)
        return Endings(self.allowed[kinds // 2] & np.where(kinds[:, None] % 2, cents, True), kind)

    def take(self, rows: Ints) -> "Endings":
        return Endings(self.allowed, self.kind[rows])

    def up(self, prices: Floats) -> Floats:
        """The nearest allowed price at or above each; inf where no ending is allowed."""
        cents = np.ceil(np.clip(prices, 0.01, 1e13) * 100 - ROUNDING)
        return (cents + self._steps[0][self._place(cents)]) / 100

    def down(self, prices: Floats) -> Floats:
        """The nearest allowed price at or below each; 0 where there is none."""
        cents = np.floor(np.clip(prices, 0, 1e13) * 100 + ROUNDING)
        return np.maximum(cents - self._steps[1][self._place(cents)], 0) / 100

    def nearest(self, prices: Floats) -> Floats:
        up, down = self.up(prices), self.down(prices)
        return np.where((down > 0) & (prices - down <= up - prices + 1e-9), down, up)

    def _place(self, cents: Floats) -> tuple[Ints, Ints]:
        return self.kind.reshape(-1, *[1] * (cents.ndim - 1)), cents.astype(np.int64) % 100

    @cached_property
    def _steps(self) -> list[Floats]:
        """Cents to the next allowed ending from each of the hundred, upward and downward."""
        ahead = (np.arange(100) - np.arange(100)[:, None]) % 100
        return [np.where(self.allowed[:, None], steps, np.inf).min(axis=2) for steps in (ahead, ahead.T)]
