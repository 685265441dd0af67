"""Rules on one price at a time.

`breach(prices (R,K))` gives, for each of the rule's `rows`, how far each price breaks it, as a share of the price.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.rules.clauses import PACE, Clause
from retail_assets.pricing.problem import Flags, Floats, Ints

TOLERANCE = 1e-9
WRONG_ENDING = 0.01  # weighs as much as missing a bound by 1%


def beyond(distance: Floats) -> Floats:
    return np.where(distance > TOLERANCE, distance, 0.0)


@dataclass(frozen=True, eq=False)
class Bound:
    """low ≤ price ≤ high."""

    name: str
    priority: int
    rows: Ints
    current: Floats
    low: Floats
    high: Floats
    pace: bool = False

    def breach(self, prices: Floats) -> Floats:
        own = prices[self.rows]
        return beyond(np.maximum(self.low[:, None] - own, own - self.high[:, None]) / self.current[:, None])


@dataclass(frozen=True, eq=False)
class SmallestChange:
    """A price stays, or moves by at least `least` of itself."""

    name: str
    priority: int
    rows: Ints
    current: Floats
    least: float

    def breach(self, prices: Floats) -> Floats:
        change = np.abs(prices[self.rows] / self.current[:, None] - 1)
        return beyond(np.where(change > TOLERANCE, self.least - change, 0))


@dataclass(frozen=True, eq=False)
class Ending:
    """A new price ends in one of `cents` (100,). A price that stays may end as it does."""

    name: str
    priority: int
    rows: Ints
    current: Floats
    cents: Flags

    def breach(self, prices: Floats) -> Floats:
        own = prices[self.rows]
        return WRONG_ENDING * ((own != self.current[:, None]) & ~self.cents[np.round(own * 100).astype(np.int64) % 100])


@dataclass(frozen=True, eq=False)
class SamePrice:
    """The rows of one `group` have one price. They share a decision, so their prices are read level by level."""

    name: str
    priority: int
    rows: Ints
    group: Ints

    def breach(self, prices: Floats) -> Floats:
        groups = pd.DataFrame(prices[self.rows]).groupby(self.group)
        return beyond(groups.transform("max").to_numpy() / groups.transform("min").to_numpy() - 1)


Single = Bound | SmallestChange | Ending | SamePrice


def bound(clause: Clause, listings: pd.DataFrame, rows: Ints) -> Bound:
    def column(name: str) -> Floats:
        return listings[name].to_numpy(dtype=float)[rows]

    price, value = column("price"), clause.value
    low, high = np.zeros(len(rows)), np.full(len(rows), np.inf)
    match clause.key:
        case "max_rise":
            high = price * (1 + value)
        case "max_fall":
            low = price * (1 - value)
        case "weeks_between":
            recent = column("weeks_since_change") < value
            low, high = np.where(recent, price, low), np.where(recent, price, high)
        case "locked":
            low = high = price
        case "floor":
            low = np.full(len(rows), value)
        case "ceiling":
            high = np.full(len(rows), value)
        case "min_margin":
            low = column("cost") / (1 - value)
        case "max_margin":
            high = column("cost") / (1 - value)
        case "max_above_competitor":
            high = np.fmin(high, column("competitor") * (1 + value))
        case "max_below_competitor":
            low = np.fmax(low, column("competitor") * (1 - value))
        case "beyond_seen":
            low, high = (
                np.fmin(column("seen_low"), price) * (1 - value),
                np.fmax(column("seen_high"), price) * (1 + value),
            )
    return Bound(clause.name, clause.priority, rows, price, low, high, clause.key in PACE)
