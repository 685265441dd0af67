"""The decisions of the paper's mixed-integer programs, and Proposition 1's three pieces of revenue, in Pyomo.

The paper ties each product of a price and a quantity to its step with one large M. Here the quantity is split over the
steps, each part within the range that the data allow at that step, which is the tightest linear form of the same
product. Its w and ρ are the sums of those parts.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from retail_assets.production.methods.bound import OpenRegion
from retail_assets.production.methods.ladders import LadderDemand, PriceSteps
from retail_assets.production.problem import Floats

Model = Any
PIECES = range(3)


def decisions(ladders: LadderDemand, region: OpenRegion) -> Model:
    """The variables and constraints that the three models share, with no objective.

    The model has `outlay`, and `piece[i, g, case] = (constant, slope in e1, slope in e2)`.
    """
    model = pyo.ConcreteModel()
    model.rules = pyo.ConstraintList()
    model.parts = pyo.VarList()
    prices_never_rise(model, ladders, region)
    orders_keep_their_limits(model, ladders, region)
    revenue_pieces(model, ladders, region)
    return model


def named(model: Model, expression: Any) -> Any:
    """A variable equal to an expression that many rows use, so that they stay short."""
    variable = model.parts.add()
    model.rules.add(variable == expression)
    return variable


def prices_never_rise(model: Model, ladders: LadderDemand, region: OpenRegion) -> None:
    """Σ_l first[i, l] = 1; Σ_m pair[i, l, g, m] = first[i, l]; Σ_l pair[i, l, g, m] = second[i, g, m].

    Only pairs with r² ≤ r¹ exist. `first` and `second` are the paper's y¹ and y².
    """
    problem, allowed = ladders.problem, region.allowed
    model.products, model.groups = range(problem.products), range(allowed.shape[2])
    model.first = pyo.Var(_where(allowed.any(axis=(2, 3))), domain=pyo.Binary)
    model.second = pyo.Var(_where(allowed.any(axis=1)), domain=pyo.Binary)
    model.pair = pyo.Var(_where(allowed), bounds=(0, 1))
    for i, step in model.first:
        for g in model.groups:
            model.rules.add(
                sum(model.pair[i, step, g, m] for (m,) in _where(allowed[i, step, g])) == model.first[i, step]
            )
    for i, g, m in model.second:
        model.rules.add(
            sum(model.pair[i, step, g, m] for (step,) in _where(allowed[i, :, g, m])) == model.second[i, g, m]
        )
    model.r1, model.r2 = {}, {}
    for i in model.products:
        picks = {step: model.first[i, step] for (step,) in _where(allowed[i].any(axis=(1, 2)))}
        model.rules.add(sum(picks.values()) == 1)
        model.r1[i] = named(model, sum(problem.first_prices[i, step] * pick for step, pick in picks.items()))
        for g in model.groups:
            steps = _where(allowed[i, :, g].any(axis=0))
            model.r2[i, g] = named(model, sum(problem.second_prices[i, m] * model.second[i, g, m] for (m,) in steps))


def orders_keep_their_limits(model: Model, ladders: LadderDemand, region: OpenRegion) -> None:
    """x ≤ capacity; x = case_pack × cases; min_order × placed ≤ x ≤ M × placed; Σ cost × x ≤ budget."""
    problem = ladders.problem
    saleable = np.maximum(region.most.max(axis=1) + region.lifts(ladders)[0][1] - problem.stock, 0)
    most = np.minimum(problem.round_down(problem.capacity), problem.round_up(saleable))
    model.quantity = pyo.Var(model.products, bounds=lambda _, i: (0, most[i]))
    model.cases = pyo.Var(np.flatnonzero(problem.case_pack).tolist(), domain=pyo.NonNegativeIntegers)
    model.placed = pyo.Var(np.flatnonzero(problem.min_order).tolist(), domain=pyo.Binary)
    for i in model.cases:
        model.rules.add(model.quantity[i] == problem.case_pack[i] * model.cases[i])
    for i in model.placed:
        model.rules.add(model.quantity[i] >= problem.min_order[i] * model.placed[i])
        model.rules.add(model.quantity[i] <= most[i] * model.placed[i])
    if problem.budget is not None and problem.cost.any():
        model.rules.add(sum(problem.cost[i] * model.quantity[i] for i in model.products) <= problem.budget)
    model.outlay = sum(problem.net_cost[i] * model.quantity[i] for i in model.products) - problem.stock_value


def revenue_pieces(model: Model, ladders: LadderDemand, region: OpenRegion) -> None:
    """r¹x; r²x + (r¹ − r²)z¹; and r¹z¹ + r²z², each linear in the picks and the errors."""
    problem, (lift_range, late_range) = ladders.problem, region.lifts(ladders)
    model.piece = {}
    for i in model.products:
        r1, r2, own = ladders.first_net[i], ladders.second_net[i], ladders.first_demand[i]
        picks = {step: model.first[i, step] for (step,) in _where(region.allowed[i].any(axis=(1, 2)))}
        lift = _weighed(ladders.cross1[i], model.r1)
        lifted = _weighed(r1, _split(model, lift, picks, dict.fromkeys(picks, lift_range[:, i])))
        ranges = {step: (region.least[i, step], region.most[i, step]) for step in picks}
        net_supply = _split(model, problem.stock[i] + model.quantity[i] - lift, picks, ranges)
        sold_out_early = named(model, lifted + _weighed(r1, net_supply))
        first_revenue = named(model, lifted + _weighed(r1 * own, picks))
        for g in model.groups:
            sold_out_late = ample = first_revenue
            for step in picks:
                pairs = {m: model.pair[i, step, g, m] for (m,) in _where(region.allowed[i, step, g])}
                left = _split(model, net_supply[step], pairs, dict.fromkeys(pairs, ranges[step]))
                sold_out_late = sold_out_late + _weighed(r2, left) - _weighed(r2 * own[step], pairs)
                ample = ample + _weighed(r2 * ladders.second_demand[i, step], pairs)
            marks = {m: model.second[i, g, m] for (m,) in _where(region.allowed[i, :, g].any(axis=0))}
            late_lift = _weighed(ladders.cross21[i], model.r1)
            late_lift += _weighed(ladders.cross2[i], {rival: model.r2[rival, g] for rival in model.products})
            ample = ample + _weighed(r2, _split(model, late_lift, marks, dict.fromkeys(marks, late_range[:, g, i])))
            first_net, second_net = model.r1[i] - problem.salvage[i], model.r2[i, g] - problem.salvage[i]
            model.piece[i, g, 0] = (sold_out_early, 0, 0)
            model.piece[i, g, 1] = (named(model, sold_out_late), first_net - second_net, 0)
            model.piece[i, g, 2] = (named(model, ample), first_net, second_net)


def _split(model: Model, total: Any, picks: Mapping[int, Any], ranges: Mapping[int, Any]) -> dict[int, Any]:
    """Σ_l part[l] = total, with low[l] × pick[l] ≤ part[l] ≤ high[l] × pick[l]: so part[l] = pick[l] × total."""
    parts = {step: model.parts.add() for step in picks}
    for step, (low, high) in ranges.items():
        model.rules.add(parts[step] >= low * picks[step])
        model.rules.add(parts[step] <= high * picks[step])
    model.rules.add(sum(parts.values()) == total)
    return parts


def _weighed(weights: Floats, terms: Mapping[int, Any]) -> Any:
    return sum(float(weights[index]) * term for index, term in terms.items() if weights[index])


def _where(mask: Any) -> list[tuple[int, ...]]:
    return [tuple(index) for index in np.argwhere(mask).tolist()]


def chosen(model: Model, region: OpenRegion) -> tuple[PriceSteps, Floats]:
    """The steps and the quantities (I,) of a solved model."""
    first, second = np.zeros(region.allowed.shape[:2]), np.zeros(region.allowed[:, 0].shape)
    for values, picks in ((first, model.first), (second, model.second)):
        for index, pick in picks.items():
            values[index] = pick.value
    quantity = np.array([model.quantity[i].value for i in model.products])
    return PriceSteps(first.argmax(axis=1), second.argmax(axis=2).T), quantity
