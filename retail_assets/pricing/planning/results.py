"""Turns a part's prices into the rows and figures that are stored."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.pricing.planning import binding, curves, exceptions
from retail_assets.pricing.planning.parts import Part, cause_of
from retail_assets.pricing.planning.pricer import Priced, holding, price
from retail_assets.pricing.planning.reasons import reasons
from retail_assets.pricing.problem import Floats
from retail_assets.warehouse.tables.pricing import PRICE_PLAN

DRAWS = 32
COPIED = ["line_store", "sku", "name", "category", "owner", "evidence"]


@dataclass(frozen=True, eq=False)
class Results:
    """In the objective's money: `gain` has had the `optimism` taken off; `drawn` is the plan's value by each draw."""

    prices: pd.DataFrame
    curves: pd.DataFrame
    exceptions: pd.DataFrame
    objective: float
    slack: float | None
    method: str
    baseline: float
    gain: float
    optimism: float
    drawn: Floats


def plan_part(part: Part) -> Results:
    """If the part fails, the categories that also fail alone are held, and the rest are planned."""
    try:
        return _results(part)
    except Exception as error:
        names = list(part.demand.blocks)
        failures = {name: cause for name in names if len(names) > 1 and (cause := _failure_alone(part, name))}
        return _results(holding(part, failures or dict.fromkeys(names, cause_of(error))))


def _failure_alone(part: Part, category: str) -> str | None:
    try:
        _results(holding(part, {name: "" for name in part.demand.blocks if name != category}))
    except Exception as error:
        return cause_of(error)
    return None


def _results(part: Part) -> Results:
    priced = price(part)
    listings, planned, measure = priced.listings, priced.planned, priced.measure
    baseline = priced.chooser.today.total(measure)
    return Results(
        prices=_price_rows(priced, part),
        curves=curves.curves(listings, planned),
        exceptions=exceptions.listed(listings, priced.book, planned, priced.clashes, part.demand.failures),
        objective=priced.best.value,
        slack=priced.best.slack,
        method=priced.best.method,
        baseline=baseline,
        gain=planned.total(measure) - baseline,
        optimism=-float(measure.tilted(planned.prices[:, None]).sum()),
        drawn=priced.chooser.today.drawn_totals(measure, planned.prices, DRAWS),
    )


def _price_rows(priced: Priced, part: Part) -> pd.DataFrame:
    """A chain row sums its stores, and averages their costs and elasticities by units."""
    listings, chooser, planned = priced.listings, priced.chooser, priced.planned
    line, cost = listings["line"].to_numpy(), listings["cost"].to_numpy()
    first = np.unique(line, return_index=True)[1]
    week, whole, before = planned.first_week().sold(), planned.sold(), chooser.today.sold()
    causes = binding.causes(listings, priced.book, chooser, planned, priced.measure, priced.caution)
    held_by, held_rule = _holds(priced, part)
    planning = (listings["owner"] == "pricing").to_numpy()
    charged = priced.caution[np.arange(len(chooser.choice)), chooser.choice] / np.bincount(chooser.decision)
    sums = {
        "expected_units": week.units,
        "expected_profit": week.revenue - cost * week.units,
        "gain": causes.gain,
        "optimism": -priced.measure.tilted(planned.prices[:, None])[:, 0],
        "caution": charged[chooser.decision],
        "plan_units": whole.units,
        "plan_revenue": whole.revenue,
        "plan_cost": whole.units * cost,
        "baseline_units": before.units,
        "baseline_revenue": before.revenue,
    }
    shared = {
        "current_price": listings["price"].to_numpy(),
        "price": np.where(planning, planned.prices, listings["held"]),
        "binding_rule": np.where(planning, np.where(held_by == "", causes.stopped, held_rule), ""),
        "forced": causes.forced,
        "wants": causes.wants,
        "held_by": held_by,
    }
    rows = listings[COPIED].iloc[first].rename(columns={"line_store": "store"})
    rows = rows.assign(
        **{name: values[first] for name, values in shared.items()},
        **{name: np.bincount(line, values) for name, values in sums.items()},
        cost=_averaged(cost, week.units, line, first),
        elasticity=_averaged(_elasticities(priced), week.units, line, first),
    )
    return rows.assign(reason=reasons(rows, part.settings.objective, part.settings.weeks))[PRICE_PLAN.names]


def _holds(priced: Priced, part: Part) -> tuple[np.ndarray, np.ndarray]:
    """Why a listing was never free to move, and the rule to name for it."""
    why, rule = (np.full(len(priced.listings), "", dtype=object) for _ in range(2))
    for bound in priced.book.bounds:
        kept = bound.rows[(bound.low == bound.high) & (priced.planned.prices[bound.rows] == bound.low)]
        why[kept] = (
            f"its price changed too lately ({bound.name})" if bound.pace else f"its price is locked ({bound.name})"
        )
        rule[kept] = bound.name
    for clash in priced.clashes:
        why[clash.rows], rule[clash.rows] = f"these hard rules clash: {'; '.join(clash.rules)}", " + ".join(clash.rules)
    failed = priced.listings["category"].isin(list(part.demand.failures)).to_numpy()
    why[failed], rule[failed] = "its category could not be planned; see the warnings", ""
    return why, rule


def _elasticities(priced: Priced) -> Floats:
    elasticity = np.full(len(priced.listings), np.nan)
    for block in priced.chooser.today.first_week().blocks:
        elasticity[block.rows] = block.response.elasticity
    return elasticity


def _averaged(values: Floats, units: Floats, line: np.ndarray, first: np.ndarray) -> Floats:
    """Taken about the first value, so that equal values come out exactly."""
    weights = units + 1e-12
    return values[first] + np.bincount(line, weights * (values - values[first][line])) / np.bincount(line, weights)
