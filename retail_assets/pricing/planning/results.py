"""Turns a part's prices into the rows and figures that are stored."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.catalogue import net_of_tax
from retail_assets.owner import Owner
from retail_assets.pricing.planning import binding, charges, curves, exceptions
from retail_assets.pricing.planning.parts import PricingPart
from retail_assets.pricing.planning.pricer import PricedPart, price, without
from retail_assets.pricing.planning.reasons import reasons
from retail_assets.pricing.planning.slopes import misfit
from retail_assets.pricing.problem import Floats
from retail_assets.pricing.words import in_rule, in_words
from retail_assets.solving.failure import Failure, attempt
from retail_assets.warehouse.tables.pricing import PRICE_CURVES, PRICE_PLAN
from retail_assets.wording import some_of

DRAWS = 32
COPIED = ["line_store", "sku", "name", "category", "owner", "evidence", "key_item"]


@dataclass(frozen=True, eq=False)
class PartPlan:
    """One part's rows of the three tables, and its figures in the objective's money.

    `baseline` is what changing nothing earns, and `gain` has had the `optimism` and the changes' cost taken off.
    `drawn` (DRAWS,) is the plan's value under each draw of demand, and `margin_stake` is how much its gain grows with
    the assumed margins. `slack` is the bound less the `objective`, where one is proven. `forced_by` names
    the rules that made prices move. The `misfit` of a paper's model is still to be taken off the gain.
    """

    prices: pd.DataFrame
    curves: pd.DataFrame
    exceptions: pd.DataFrame
    objective: float
    slack: float | None
    method: str
    baseline: float
    gain: float
    optimism: float
    misfit: float
    margin_stake: float
    drawn: Floats
    forced_by: frozenset[str]


def plan_part(part: PricingPart, *, drawing: bool = True) -> PartPlan:
    """The plan of one part. If it fails, the categories that also fail alone are held, and the rest are planned.

    Without `drawing` from the demand model, it has no curves, and nothing is `drawn`.
    """
    names = list(part.demand.blocks)
    whole = attempt(f"pricing {some_of(names)}", _results, part, drawing)
    if not isinstance(whole, Failure):
        return whole
    failures = {name: cause for name in names if len(names) > 1 and (cause := _failure_alone(part, name))}
    return _results(without(part, failures or dict.fromkeys(names, whole.cause)), drawing)


def _failure_alone(part: PricingPart, category: str) -> str | None:
    others = {name: "" for name in part.demand.blocks if name != category}
    alone = attempt(f"pricing {category}", _results, without(part, others))
    return alone.cause if isinstance(alone, Failure) else None


def _results(part: PricingPart, drawing: bool = True) -> PartPlan:
    priced = price(part)
    listings, planned, measure = priced.listings, priced.planned, priced.measure
    baseline = priced.search.today.total(measure)
    causes = binding.find(listings, priced.rule_set, priced.search, planned, measure, priced.charges)
    rows, wider = _price_rows(priced, part, causes), charges.wider_margin(listings)
    labour = float(rows["change_cost"].sum())
    return PartPlan(
        prices=rows,
        curves=curves.curves(listings, planned) if drawing else PRICE_CURVES.empty(),
        exceptions=exceptions.listed(listings, priced.rule_set, planned, priced.clashes, part.demand.failures),
        objective=priced.best.value,
        slack=priced.best.slack,
        method=priced.best.method,
        baseline=baseline,
        gain=planned.total(measure) - baseline - labour,
        optimism=-float(measure.corrections(planned.prices[:, None]).sum()),
        misfit=misfit(priced.search.today, planned, measure),
        margin_stake=part.settings.cost_weight * (planned.total(wider) - priced.search.today.total(wider)),
        forced_by=frozenset(causes.forced) - {""},
        drawn=priced.search.today.drawn_totals(measure, planned.prices, DRAWS) if drawing else np.zeros(DRAWS),
    )


def _price_rows(priced: PricedPart, part: PricingPart, causes: binding.BindingRules) -> pd.DataFrame:
    """A chain row sums its stores, and averages their costs and elasticities by units."""
    listings, search, planned = priced.listings, priced.search, priced.planned
    line, cost = listings["line"].to_numpy(), listings["cost"].to_numpy()
    tax_rate = listings["tax_rate"].to_numpy()
    first = np.unique(line, return_index=True)[1]
    week, whole, before = planned.first_week().sold(), planned.sold(), search.today.sold()
    held_by, held_rule = _holds(priced, part)
    planning = (listings["owner"] == Owner.PRICING).to_numpy()
    doubts = priced.charges.response + priced.charges.margin
    charged = doubts[np.arange(len(search.choice)), search.choice] / np.bincount(search.decision)
    labour = charges.change_costs(listings, part.settings) * (planned.prices != search.today.prices)
    sums = {
        "expected_units": week.units,
        "expected_profit": net_of_tax(week.revenue, tax_rate) - cost * week.units,
        "gain": causes.gain - labour,
        "change_cost": labour,
        "optimism": -priced.measure.corrections(planned.prices[:, None])[:, 0],
        "caution": charged[search.decision],
        "plan_units": whole.units,
        "plan_revenue": net_of_tax(whole.revenue, tax_rate),
        "plan_cost": whole.units * cost,
        "baseline_units": before.units,
        "baseline_revenue": net_of_tax(before.revenue, tax_rate),
    }
    shared = {
        "current_price": listings["price"].to_numpy(),
        "price": np.where(planning, planned.prices, listings["unplanned"]),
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
    return rows.assign(reason=reasons(rows, part.settings, part.currency))[PRICE_PLAN.names]


def _holds(priced: PricedPart, part: PricingPart) -> tuple[np.ndarray, np.ndarray]:
    """Why a listing was never free to move, and the rule to name for it."""
    why, rule = (np.full(len(priced.listings), "", dtype=object) for _ in range(2))
    for bound in priced.rule_set.bounds:
        kept = bound.rows[(bound.low == bound.high) & (priced.planned.prices[bound.rows] == bound.low)]
        why[kept], rule[kept] = bound.holds + in_rule(bound.name), bound.name
    for clash in priced.clashes:
        name = " + ".join(clash.rules)
        why[clash.rows], rule[clash.rows] = f"these rules clash: {in_words(name)}", name
    failed = priced.listings["category"].isin(list(part.demand.failures)).to_numpy()
    why[failed], rule[failed] = "its category could not be planned; see the warnings", ""
    reason = priced.listings["hold_reason"].to_numpy()
    why[reason != ""], rule[reason != ""] = reason[reason != ""], ""
    return why, rule


def _elasticities(priced: PricedPart) -> Floats:
    elasticity = np.full(len(priced.listings), np.nan)
    for block in priced.search.today.first_week().blocks:
        elasticity[block.rows] = block.response.elasticity
    return elasticity


def _averaged(values: Floats, units: Floats, line: np.ndarray, first: np.ndarray) -> Floats:
    """Taken about the first value, so that equal values come out exactly."""
    weights = units + 1e-12
    return values[first] + np.bincount(line, weights * (values - values[first][line])) / np.bincount(line, weights)
