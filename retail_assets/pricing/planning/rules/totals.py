"""Rules on a sum over the listings `covered` (R,): load ≤ upper. Control stores count toward none."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from retail_assets.owner import Owner
from retail_assets.pricing.planning.rules.clauses import Clause
from retail_assets.pricing.planning.scenario import Measure, PriceScenario, net_value
from retail_assets.pricing.problem import Flags, Floats


@dataclass(frozen=True, eq=False)
class PriceTotal:
    """A limit on a sum that the prices alone decide. `each` turns prices (R,K) into their terms (R,K).

    In a count, `spent` is the part that overrides and promotions have taken.
    """

    name: str
    priority: int
    covered: Flags
    upper: float
    each: Callable[[Floats], Floats]
    spent: float | None = None

    def load(self, scenario: PriceScenario) -> float:
        """The sum at the scenario's prices."""
        return float(self.each(scenario.prices[:, None]).sum()) + (self.spent or 0)

    def changes(self, scenario: PriceScenario, prices: Floats) -> Floats:
        """The change in the load (R,K) when one listing alone takes each of its `prices` (R,K)."""
        return self.each(prices) - self.each(scenario.prices[:, None])


@dataclass(frozen=True, eq=False)
class SalesFloor:
    """A floor on net revenue or units, as a load of minus their share of the baseline."""

    name: str
    priority: int
    covered: Flags
    upper: float
    measure: Measure

    def load(self, scenario: PriceScenario) -> float:
        """Minus the share that the scenario reaches."""
        return -scenario.total(self.measure)

    def changes(self, scenario: PriceScenario, prices: Floats) -> Floats:
        """The change in the load (R,K) when one listing alone takes each of its `prices` (R,K)."""
        return -scenario.changes(self.measure, prices)


TotalRule = PriceTotal | SalesFloor


def within(load: float, upper: float) -> bool:
    """Whether load ≤ upper, but for rounding."""
    return load <= upper + 1e-8 * (1 + abs(upper))


def _count(
    counts: Callable[[Floats, Floats], Flags], clause: Clause, listings: pd.DataFrame, covered: Flags, _: PriceScenario
) -> PriceTotal:
    """Counts written rows, so the listings behind a chain row share its weight."""
    line, current = listings["line"].to_numpy(), listings["price"].to_numpy()[:, None]
    weight = covered / np.maximum(np.bincount(line, covered)[line], 1)
    fixed = listings["owner"].isin([Owner.OVERRIDE, Owner.PROMOTION]).to_numpy()
    spent = float((weight * fixed) @ counts(listings["unplanned"].to_numpy(), current[:, 0]))
    weight = (weight * (listings["owner"] == Owner.PRICING).to_numpy())[:, None]
    return PriceTotal(
        clause.name, clause.priority, covered, clause.value, lambda prices: weight * counts(prices, current), spent
    )


def _sales_floor(
    clause: Clause, listings: pd.DataFrame, covered: Flags, today: PriceScenario, *, revenue: bool
) -> SalesFloor | None:
    nothing = np.zeros(len(covered))
    per_price, per_unit = (
        (covered * net_value(listings, 0).per_price, nothing) if revenue else (nothing, covered.astype(float))
    )
    baseline = today.total(Measure(per_price, per_unit))
    if baseline <= 0:
        return None
    share = Measure(per_price / baseline, per_unit / baseline)
    return SalesFloor(clause.name, clause.priority, covered, -clause.value, share)


def _average_rise(clause: Clause, listings: pd.DataFrame, covered: Flags, today: PriceScenario) -> PriceTotal | None:
    current = listings["price"].to_numpy()[:, None]
    basket = (today.sold().units * (covered & listings["owner"].isin([Owner.PRICING, Owner.OVERRIDE]).to_numpy()))[
        :, None
    ]
    spend = (basket * current).sum()
    if spend <= 0:
        return None
    return PriceTotal(
        clause.name, clause.priority, covered, clause.value, lambda prices: basket * (prices - current) / spend
    )


# Each kind's constraint, or None where nothing that it covers is expected to sell.
CONSTRAINTS: dict[str, Callable[[Clause, pd.DataFrame, Flags, PriceScenario], TotalRule | None]] = {
    "max_changes": partial(_count, np.not_equal),
    "max_discounted": partial(_count, np.less),
    "max_average_rise": _average_rise,
    "min_revenue": partial(_sales_floor, revenue=True),
    "min_units": partial(_sales_floor, revenue=False),
}
