"""A local search for the prices that earn most on given scenarios.

In each round every product finds its best prices with its rivals' held, crediting itself with what the move gives or
takes from them. As many of those moves are made together as raise the true profit.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from retail_assets.production.methods.ladders import LadderDemand, PriceSteps
from retail_assets.production.methods.quantities import Newsvendors
from retail_assets.production.methods.scenarios import ErrorScenarios, ScenarioRevenue
from retail_assets.production.problem import Floats, ProductionDecision
from retail_assets.solving import Deadline

ROUNDS = 60
QUANTITIES_TRIED = 40
SINGLE_MOVES = 12


@dataclass(frozen=True, eq=False)
class BuyMultipliers:
    """Lagrange multipliers: what one more unit earns of `lift` (I,), of `late_lift` (G, I), and of `budget`."""

    lift: Floats
    late_lift: Floats
    budget: float


@dataclass(frozen=True, eq=False)
class CandidateBuy:
    """Some prices with their best orders, their expected profit on the scenarios, and the multipliers there."""

    steps: PriceSteps
    decision: ProductionDecision
    profit: float
    multipliers: BuyMultipliers


def best_order_at(ladders: LadderDemand, scenarios: ErrorScenarios, steps: PriceSteps) -> CandidateBuy:
    """The buy that has these prices and their best quantities."""
    problem, prices = ladders.problem, ladders.prices(steps)
    selling = ScenarioRevenue(problem, scenarios, *prices)
    newsvendors = Newsvendors(selling)
    quantity, budget = newsvendors.best()
    nudge = 1e-6 * (1 + quantity)
    unit_cost = problem.net_cost + budget * problem.cost
    unit_value = np.clip(unit_cost, newsvendors.slope(quantity + nudge), newsvendors.slope(quantity - nudge))
    spare = (problem.stock + quantity)[:, None, None] - selling.kinks()[1]
    unsold = (1 + np.sign(np.where(np.abs(spare) < nudge[:, None, None], 0, spare))) / 2
    late_lift = (selling.weight * selling.second_price * unsold).sum(axis=2).T
    multipliers = BuyMultipliers(prices[0] - problem.salvage - unit_value, late_lift, budget)
    return CandidateBuy(
        steps, ProductionDecision(quantity, *prices), float(selling.profit(quantity).sum()), multipliers
    )


def search(ladders: LadderDemand, scenarios: ErrorScenarios, start: PriceSteps, deadline: Deadline) -> CandidateBuy:
    """A local optimum that is no worse than `start`, which is returned at once if the deadline has passed."""
    best = best_order_at(ladders, scenarios, start)
    for _ in range(ROUNDS):
        if deadline.expired:
            break
        trials = (
            best_order_at(ladders, scenarios, steps)
            for steps in _moves(ladders, scenarios, best)
            if not deadline.expired
        )
        better = next((trial for trial in trials if trial.profit > best.profit + 1e-10 * abs(best.profit)), None)
        if better is None:
            break
        best = better
    return best


def search_from_scratch(ladders: LadderDemand, scenarios: ErrorScenarios, deadline: Deadline) -> CandidateBuy:
    """A local optimum, sought with one markdown for all groups first, so that adapting can only add to it."""
    plain = search(ladders, scenarios.grouped(1), _highest_prices(ladders), deadline)
    if scenarios.groups == 1:
        return plain
    start = PriceSteps(plain.steps.first, np.repeat(plain.steps.second, scenarios.groups, axis=0))
    return search(ladders, scenarios, start, deadline)


def _highest_prices(ladders: LadderDemand) -> PriceSteps:
    problem = ladders.problem
    first = problem.first_prices.argmax(axis=1)
    allowed = problem.markdowns[np.arange(problem.products), first]
    return PriceSteps(first, np.where(allowed, problem.second_prices, -1).argmax(axis=1)[None])


def _moves(ladders: LadderDemand, scenarios: ErrorScenarios, now: CandidateBuy) -> Iterator[PriceSteps]:
    """All the best responses, then the most promising half, and so on; then one at a time."""
    wanted, gain = _best_responses(ladders, scenarios, now)
    moved = (wanted.first != now.steps.first) | (wanted.second != now.steps.second).any(axis=0)
    movers = np.flatnonzero(moved)[np.argsort(-gain[moved], kind="stable")]
    halves = [movers[: len(movers) >> halving] for halving in range(len(movers).bit_length())]
    for chosen in [*halves, *movers[1:SINGLE_MOVES, None]]:
        move = np.isin(np.arange(len(moved)), chosen)
        yield PriceSteps(np.where(move, wanted.first, now.steps.first), np.where(move, wanted.second, now.steps.second))


def _best_responses(ladders: LadderDemand, scenarios: ErrorScenarios, now: CandidateBuy) -> tuple[PriceSteps, Floats]:
    """Each product's best steps, and what they promise over its present ones."""
    problem, each = ladders.problem, np.arange(ladders.problem.products)
    lift, late_lift = ladders.lifts(now.decision.first_price, now.decision.second_price)
    least, most = ladders.useful_supply(scenarios, late_lift.max(axis=0))
    tried = problem.round_down(np.linspace(least.T, most.T, QUANTITIES_TRIED) + lift - problem.stock)
    known = [0 * lift, problem.round_down(problem.round_up(problem.min_order)), now.decision.quantity]
    quantity = np.concatenate([tried, np.repeat(np.array(known)[:, None], tried.shape[1], axis=1)]).T

    allowed = np.repeat(problem.markdowns[:, :, None, :], scenarios.groups, axis=2)
    net_supply = quantity + (problem.stock - lift)[:, None, None]
    first_cross, second_cross = ladders.cross_value(now.multipliers.lift, now.multipliers.late_lift)
    late = (
        ladders.revenue(scenarios, allowed, net_supply, late_lift.T[:, :, None])[0, ..., 0]
        + second_cross[:, None, None]
    )
    spent = (problem.net_cost + now.multipliers.budget * problem.cost)[:, None, None] * quantity
    early = (first_cross + ladders.first_net * lift[:, None])[:, :, None] - spent
    value = early + late.max(axis=4).sum(axis=3)

    first, size = np.unravel_index(value.reshape(len(each), -1).argmax(axis=1), value.shape[1:])
    held = np.take_along_axis(late[each, now.steps.first, -1], now.steps.second.T[:, :, None], axis=2).sum(axis=(1, 2))
    gain = value[each, first, size] - held - early[each, now.steps.first, -1]
    return PriceSteps(first, late[each, first, size].argmax(axis=2).T), gain
