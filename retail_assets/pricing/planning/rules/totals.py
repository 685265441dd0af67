"""Rules on a sum over the listings `covered` (R,): load ≤ upper. Control stores count toward none."""

from collections.abc import Callable
from dataclasses import dataclass, replace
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

    In a count, `spent` is the part that overrides, promotions and other plans have taken.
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
class BasketFloor(PriceTotal):
    """A floor on the basket's price, as a load of minus its change."""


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
    fixed = (listings["owner"] != Owner.PRICING).to_numpy()
    spent = float((weight * fixed) @ counts(listings["unplanned"].to_numpy(), current[:, 0]))
    weight = (weight * (listings["owner"] == Owner.PRICING).to_numpy())[:, None]
    return PriceTotal(
        clause.name, clause.priority, covered, clause.value, lambda prices: weight * counts(prices, current), spent
    )


def _share_changed(clause: Clause, listings: pd.DataFrame, covered: Flags, today: PriceScenario) -> PriceTotal:
    most = np.floor(clause.value * listings["line"][covered].nunique() + 1e-9)
    return replace(_count(np.not_equal, clause, listings, covered, today), upper=float(most))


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
    inside, change = _basket(listings, covered, today)
    upper = clause.value + (costs_not_passed_on(listings[inside]) if clause.source.follow_costs else 0)
    return change and PriceTotal(clause.name, clause.priority, covered, upper, change)


def _average_fall(clause: Clause, listings: pd.DataFrame, covered: Flags, today: PriceScenario) -> PriceTotal | None:
    """A fall that the merchant made by overrides, or asked for by a max_average_rise below 0, is not made up for."""
    _, change = _basket(listings, covered, today)
    if change is None:
        return None
    theirs = min(float(change(today.prices[:, None]).sum()), clause.source.max_average_rise or 0, 0)
    return BasketFloor(clause.name, clause.priority, covered, clause.value - theirs, lambda prices: -change(prices))


def _basket(
    listings: pd.DataFrame, covered: Flags, today: PriceScenario
) -> tuple[Flags, Callable[[Floats], Floats] | None]:
    """The listings at regular prices, and each one's term in the change of their basket; None if they sell nothing."""
    current = listings["price"].to_numpy()[:, None]
    inside = covered & listings["owner"].isin([Owner.PRICING, Owner.OVERRIDE]).to_numpy()
    basket = (today.sold().units * inside)[:, None]
    spend = (basket * current).sum()
    return inside, (lambda prices: basket * (prices - current) / spend) if spend > 0 else None


def costs_not_passed_on(listings: pd.DataFrame) -> float:
    """The share by which the usual basket's costs have risen in half a year, less any rise of its prices."""
    costs, prices = (listings["usual_units"] * listings[name] for name in ("cost", "price"))
    if not (costs.sum() > 0 and prices.sum() > 0):
        return 0.0
    cost_index = costs.sum() / (costs / listings["cost_growth"]).sum()
    price_index = prices.sum() / (listings["usual_units"] @ listings["price_before"])
    return float(max(cost_index / max(price_index, 1) - 1, 0))


# Each kind's constraint, or None where nothing that it covers is expected to sell.
CONSTRAINTS: dict[str, Callable[[Clause, pd.DataFrame, Flags, PriceScenario], TotalRule | None]] = {
    "max_changes": partial(_count, np.not_equal),
    "max_share_changed": _share_changed,
    "max_discounted": partial(_count, np.less),
    "max_average_rise": _average_rise,
    "max_average_fall": _average_fall,
    "min_revenue": partial(_sales_floor, revenue=True),
    "min_units": partial(_sales_floor, revenue=False),
}
