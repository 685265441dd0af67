"""Rules on a sum over many prices: load ≤ upper.

`changes(outlook, prices (R,K))` is how the load moves when one listing alone leaves the outlook's price.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.outlook import Measure, Outlook
from retail_assets.pricing.planning.rules.clauses import Clause
from retail_assets.pricing.problem import Flags, Floats


@dataclass(frozen=True, eq=False)
class Tally:
    """A sum that the prices alone decide. `spent` is the part that overrides and promotions have taken."""

    name: str
    priority: int
    covered: Flags
    upper: float
    each: Callable[[Floats], Floats]
    spent: float | None = None

    def load(self, outlook: Outlook) -> float:
        return float(self.each(outlook.prices[:, None]).sum()) + (self.spent or 0)

    def changes(self, outlook: Outlook, prices: Floats) -> Floats:
        return self.each(prices) - self.each(outlook.prices[:, None])


@dataclass(frozen=True, eq=False)
class Floor:
    """A floor on revenue or units, as a load of minus their share of the baseline."""

    name: str
    priority: int
    covered: Flags
    upper: float
    measure: Measure

    def load(self, outlook: Outlook) -> float:
        return -outlook.total(self.measure)

    def changes(self, outlook: Outlook, prices: Floats) -> Floats:
        return -outlook.changes(self.measure, prices)


Total = Tally | Floor


def within(load: float, upper: float) -> bool:
    return load <= upper + 1e-8 * (1 + abs(upper))


def total(clause: Clause, listings: pd.DataFrame, covered: Flags, today: Outlook) -> Total | None:
    """None where nothing that the clause covers is expected to sell. Control stores count toward no total."""
    covered = covered & (listings["owner"] != "control").to_numpy()
    if clause.key in ("max_changes", "max_discounted"):
        return _count(clause, listings, covered)
    if clause.key == "max_average_rise":
        return _average_rise(clause, listings, covered, today)
    inside, nothing = covered.astype(float), np.zeros(len(covered))
    measure = Measure(inside, nothing) if clause.key == "min_revenue" else Measure(nothing, inside)
    baseline = today.total(measure)
    if baseline <= 0:
        return None
    share = Measure(measure.per_price / baseline, measure.per_unit / baseline)
    return Floor(clause.name, clause.priority, covered, -clause.value, share)


def _count(clause: Clause, listings: pd.DataFrame, covered: Flags) -> Tally:
    """Counts written rows, so the listings behind a chain row share its weight."""
    line, current = listings["line"].to_numpy(), listings["price"].to_numpy()[:, None]
    weight = covered / np.maximum(np.bincount(line, covered)[line], 1)
    counts = np.not_equal if clause.key == "max_changes" else np.less
    fixed = listings["owner"].isin(["override", "promotion"]).to_numpy()
    spent = float((weight * fixed) @ counts(listings["held"].to_numpy(), current[:, 0]))
    weight = (weight * (listings["owner"] == "pricing").to_numpy())[:, None]
    return Tally(
        clause.name, clause.priority, covered, clause.value, lambda prices: weight * counts(prices, current), spent
    )


def _average_rise(clause: Clause, listings: pd.DataFrame, covered: Flags, today: Outlook) -> Tally | None:
    current = listings["price"].to_numpy()[:, None]
    basket = (today.sold().units * (covered & listings["owner"].isin(["pricing", "override"]).to_numpy()))[:, None]
    spend = (basket * current).sum()
    if spend <= 0:
        return None
    return Tally(
        clause.name, clause.priority, covered, clause.value, lambda prices: basket * (prices - current) / spend
    )
