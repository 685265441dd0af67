"""Rules on one price at a time.

Each covers the n listings at `rows` (n,), whose prices today are `current` (n,). Its `breach` takes everyone's prices
(R,K), and gives for its own (n,K) how far each breaks it, as a share of the price.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from retail_assets.catalogue.endings import cents_allowed
from retail_assets.pricing.planning.rules.clauses import Clause
from retail_assets.pricing.problem import Flags, Floats, Ints
from retail_assets.settings.pricing import RuleForm

TOLERANCE = 1e-9
WRONG_ENDING = 0.01  # weighs as much as missing a bound by 1%
STANDS_WEEKS, MOST_ROOM = 4, 1.05  # a new price has room for so many weeks of its cost's rise, up to this factor
COST_SHOCK = 0.05  # a smaller change of cost is no reason to undo a change of price


def beyond(distance: Floats) -> Floats:
    """The distances that are more than rounding, and 0 for the rest."""
    return np.where(distance > TOLERANCE, distance, 0.0)


@dataclass(frozen=True, eq=False)
class PriceBound:
    """A range for each price: `low` ≤ price ≤ `high`, both (n,). `pace` and `holds` are from its `RuleKind`."""

    name: str
    priority: int
    rows: Ints
    current: Floats
    low: Floats
    high: Floats
    pace: bool = False
    holds: str = ""

    def breach(self, prices: Floats) -> Floats:
        """The distance outside the range."""
        own = prices[self.rows]
        return beyond(np.maximum(self.low[:, None] - own, own - self.high[:, None]) / self.current[:, None])


@dataclass(frozen=True, eq=False)
class MinimumChange:
    """A smallest step: a price stays, or moves by at least `least` of itself."""

    name: str
    priority: int
    rows: Ints
    current: Floats
    least: float

    def breach(self, prices: Floats) -> Floats:
        """How far a move falls short."""
        change = np.abs(prices[self.rows] / self.current[:, None] - 1)
        return beyond(np.where(change > TOLERANCE, self.least - change, 0))


@dataclass(frozen=True, eq=False)
class PriceEnding:
    """The allowed endings: a new price ends in one of `cents` (100,). One that stays may end as it does."""

    name: str
    priority: int
    rows: Ints
    current: Floats
    cents: Flags

    def breach(self, prices: Floats) -> Floats:
        """A fixed amount for a wrong ending."""
        own = prices[self.rows]
        return WRONG_ENDING * ((own != self.current[:, None]) & ~self.cents[np.round(own * 100).astype(np.int64) % 100])


@dataclass(frozen=True, eq=False)
class SamePrice:
    """One price for the rows of each `group` (n,). They share a decision, so they are compared level by level."""

    name: str
    priority: int
    rows: Ints
    group: Ints

    def breach(self, prices: Floats) -> Floats:
        """How far the group's dearest price is above its cheapest."""
        own, member = prices[self.rows], np.empty(self.group.max(initial=0) + 1, np.int64)
        member[self.group] = self.rows
        if (own == prices[member[self.group]]).all():  # as is usual, and far quicker to see
            return np.zeros(own.shape)
        groups = pd.DataFrame(own).groupby(self.group)
        return beyond(groups.transform("max").to_numpy() / groups.transform("min").to_numpy() - 1)


SinglePriceRule = PriceBound | MinimumChange | PriceEnding | SamePrice


Lookup = Callable[[str], Floats]


def _between(ends: Callable[[Lookup, Any], tuple[ArrayLike, ArrayLike]]) -> Callable[..., PriceBound]:
    """The builder of a bound whose `ends` follow from the listings' columns and the rule's value. NaN is no limit."""

    def build(clause: Clause, listings: pd.DataFrame, rows: Ints) -> PriceBound:
        def column(name: str) -> Floats:
            return listings[name].to_numpy(dtype=float)[rows]

        low, high = ends(column, clause.value)
        low, high = np.fmax(np.zeros(len(rows)), low), np.fmin(np.full(len(rows), np.inf), high)
        pace = clause.kind.form is RuleForm.PACE
        return PriceBound(clause.name, clause.priority, rows, column("price"), low, high, pace, clause.kind.holds)

    return build


def _price_at_margin(column: Lookup, margin: float) -> Floats:
    """The shelf price at which (net price − cost) / net price = margin."""
    return column("cost") / (1 - margin) * (1 + column("tax_rate"))


def _below_rise(column: Lookup, share: float) -> tuple[float, Floats]:
    """In a trial the shelf goes back and forth from the `old_price`, so the step from that is limited too."""
    price = column("price")
    return 0, np.maximum(np.fmin(price, column("old_price")) * (1 + share), price)


def _above_fall(column: Lookup, share: float) -> tuple[Floats, float]:
    price = column("price")
    return np.minimum(np.fmax(price, column("old_price")) * (1 - share), price), np.inf


def _waiting(column: Lookup, weeks: int) -> tuple[Floats, Floats]:
    price = np.where(column("weeks_since_change") < weeks, column("price"), np.nan)
    return price, price


def _near_those_seen(column: Lookup, share: float) -> tuple[Floats, Floats]:
    price = column("price")
    return np.fmin(column("seen_low"), price) * (1 - share), np.fmax(column("seen_high"), price) * (1 + share)


def _within_drift(column: Lookup, share: float) -> tuple[Floats, Floats]:
    """A price that was set further out may stay there, unless its cost has since risen far.

    The newest cost is last week's, so one that rises steadily is taken a week on. Under a rising cost, a cut stops
    and a forced rise goes far enough inside the limit to stand for some weeks.
    """
    price, pace, cost_since = column("price"), column("cost_pace"), column("cost_since_change")
    lowest, high = column("recent_high") * (1 - share), np.maximum(column("recent_low") * (1 + share), price)
    after_cut, after_rise = (lowest * np.minimum(rate**STANDS_WEEKS, MOST_ROOM) for rate in (column("cost_rise"), pace))
    low = np.select(
        [price >= lowest * pace, price * cost_since >= lowest, cost_since >= 1 + COST_SHOCK],
        [np.minimum(after_cut, price), np.maximum(np.minimum(after_rise, high), lowest), price * cost_since],
        price,
    )
    return np.where(low > high, price, low), np.where(low > high, price, high)


def _not_back(column: Lookup, weeks: int) -> tuple[Floats, Floats]:
    """A price may go back by as much as its cost has gone that way since, if that is far."""
    price, cost_since = column("price"), column("cost_since_change")
    cost_since = np.where(np.abs(cost_since - 1) >= COST_SHOCK, cost_since, 1)
    move = column("last_move") * (column("weeks_since_change") < weeks)
    return (
        np.where(move > 0, price * np.minimum(cost_since, 1), np.nan),
        np.where(move < 0, price * np.maximum(cost_since, 1), np.nan),
    )


def _with_evidence(column: Lookup, _: bool) -> tuple[Floats, Floats]:
    price = np.where(column("response_assumed") > 0, column("price"), np.nan)
    return price, price


def _minimum_change(clause: Clause, listings: pd.DataFrame, rows: Ints) -> MinimumChange:
    return MinimumChange(clause.name, clause.priority, rows, listings["price"].to_numpy()[rows], clause.value)


def _ending(clause: Clause, listings: pd.DataFrame, rows: Ints) -> PriceEnding:
    current = listings["price"].to_numpy()[rows]
    return PriceEnding(clause.name, clause.priority, rows, current, cents_allowed(clause.value))


# Each kind's constraint, from its clause, the listings and the rows that it covers.
CONSTRAINTS: dict[str, Callable[[Clause, pd.DataFrame, Ints], SinglePriceRule]] = {
    "max_rise": _between(_below_rise),
    "max_fall": _between(_above_fall),
    "weeks_between": _between(_waiting),
    "max_drift": _between(_within_drift),
    "weeks_before_reversal": _between(_not_back),
    "needs_evidence": _between(_with_evidence),
    "locked": _between(lambda column, _: (column("price"), column("price"))),
    "floor": _between(lambda _, price: (price, np.inf)),
    "ceiling": _between(lambda _, price: (0, price)),
    "min_margin": _between(lambda column, margin: (_price_at_margin(column, margin), np.inf)),
    "max_margin": _between(lambda column, margin: (0, _price_at_margin(column, margin))),
    "max_above_competitor": _between(lambda column, share: (0, column("competitor") * (1 + share))),
    "max_below_competitor": _between(lambda column, share: (column("competitor") * (1 - share), np.inf)),
    "beyond_seen": _between(_near_those_seen),
    "min_change": _minimum_change,
    "endings": _ending,
}
