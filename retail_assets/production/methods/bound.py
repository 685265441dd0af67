"""An upper bound on what any decision earns on given scenarios, and the decisions that it rules out.

Products are tied only by the lifts they give each other and by the budget. With a multiplier on each of those (a
Lagrangian relaxation) every product is maximised alone. Revenue is concave in net supply and lift, so its tangents on a
grid bound it between the grid's points too. A step or a range of net supply whose bound falls short of a known plan is
dropped, which narrows the lifts, refines the grid, and leaves the MILP small big-Ms. This is not in the paper.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retail_assets.production.methods.ladders import LadderDemand, PriceSteps
from retail_assets.production.methods.scenarios import ErrorScenarios
from retail_assets.production.methods.search import BuyMultipliers
from retail_assets.production.problem import Floats
from retail_assets.solving import Deadline

SUPPLY_CELLS = 24
LIFT_CELLS = 4
SUBGRADIENT_STEPS = 40
PASSES = 8


@dataclass(frozen=True, eq=False)
class OpenRegion:
    """The decisions that no bound has ruled out.

    `allowed` (I, L1, G, L2) marks pairs of steps. At each first step, net supply is from `least` to `most` (I, L1)
    units.
    """

    allowed: NDArray[np.bool_]
    least: Floats
    most: Floats

    @classmethod
    def whole(cls, ladders: LadderDemand, groups: int) -> "OpenRegion":
        """Every decision, but for orders that could never be sold."""
        problem, paths = ladders.problem, ladders.problem.ambiguity
        allowed = np.repeat(problem.markdowns[:, :, None, :], groups, axis=2)
        (low, high), (_, late_high) = cls(allowed, ladders.first_net, ladders.first_net).lifts(ladders)
        peak = ErrorScenarios(*(part.max(axis=0)[:, None, None] for part in (paths.e1, paths.e1, paths.e2)))
        saleable = ladders.useful_supply(peak, late_high.max(axis=0))[1].T + high - problem.stock
        most = np.minimum(problem.round_up(saleable), problem.round_down(problem.capacity)) + problem.stock - low
        return cls(allowed, np.broadcast_to(problem.stock - high, most.shape).T, most.T)

    def lifts(self, ladders: LadderDemand) -> tuple[Floats, Floats]:
        """The least and the most that rivals can shift demand: (2, I) at first, and (2, G, I) later."""
        problem = ladders.problem
        first = _extent(problem.first_prices, self.allowed.any(axis=(2, 3)))
        second = _extent(problem.second_prices[None], np.swapaxes(self.allowed.any(axis=1), 0, 1))
        return _shift(ladders.cross1, first), _shift(ladders.cross2, second) + _shift(ladders.cross21, first)[:, None]

    @property
    def size(self) -> float:
        """A measure of what is open: the ranges of net supply, summed over the pairs of steps."""
        return float((self.allowed.sum(axis=(2, 3)) * (self.most - self.least)).sum())


def _extent(prices: Floats, allowed: ArrayLike) -> Floats:
    return np.stack([np.where(allowed, prices, np.inf).min(axis=-1), np.where(allowed, prices, -np.inf).max(axis=-1)])


def _shift(slopes: Floats, extent: Floats) -> Floats:
    return extent @ np.maximum(slopes, 0).T + extent[::-1] @ np.minimum(slopes, 0).T


@dataclass(frozen=True, eq=False)
class RelaxedBuy:
    """The solution of the Lagrangian relaxation at one set of multipliers.

    `slack` is what it leaves of each relaxed constraint, which is a subgradient. `by_supply` (I, L1, N) is each
    product's value at each first step and net supply; `by_markdown` (I, L1, N, G, L2) is the part of it that each
    markdown would bring.
    """

    bound: float
    multipliers: BuyMultipliers
    steps: PriceSteps
    slack: BuyMultipliers
    by_supply: Floats
    by_markdown: Floats


class BuyRelaxation:
    """The Lagrangian relaxation over a region, on a grid of N net supplies and H late lifts."""

    def __init__(self, ladders: LadderDemand, scenarios: ErrorScenarios, region: OpenRegion) -> None:
        self.ladders, self.region, problem = ladders, region, ladders.problem
        self.lift, late = region.lifts(ladders)
        self.late_lift = np.linspace(late[0].T, late[1].T, 1 + LIFT_CELLS * bool((late[1] > late[0]).any()), axis=2)
        self.supply = np.stack([problem.stock, problem.stock + problem.round_down(problem.capacity)])
        # The best lift changes slope where the limits on supply and on lift meet, so those are points too.
        corners = (self.supply - self.lift).T[:, None, :].clip(region.least[:, :, None], region.most[:, :, None])
        evenly = np.linspace(region.least, region.most, SUPPLY_CELLS + 1, axis=2)
        self.net_supply = np.sort(np.concatenate([evenly, corners], axis=2), axis=2)
        self.revenue = self._tangents(scenarios)
        self.orderable = self._orderable()

    def _tangents(self, scenarios: ErrorScenarios) -> Floats:
        """(H, I, L1, N, G, L2): at each point, the highest of the tangents from the middles of the cells around it."""
        net_supply, supply_half = _middles(self.net_supply)
        lift, lift_half = _middles(self.late_lift)
        revenue, supply_slope, lift_slope = self.ladders.revenue(scenarios, self.region.allowed, net_supply, lift)
        along, across = (
            supply_slope * supply_half[..., None, None, None],
            lift_slope * lift_half[:, None, None, :, None],
        )
        if self.late_lift.shape[2] == 1:
            return np.moveaxis(_at_points(revenue - along, revenue + along, 2), 5, 0).copy()
        sides = (_at_points(revenue + side - along, revenue + side + along, 2) for side in (-across, across))
        return np.moveaxis(_at_points(next(sides), next(sides), 5), 5, 0).copy()

    def _orderable(self) -> NDArray[np.bool_]:
        """(I, L1, N): the points next to a cell that some order in whole cases and minimums can fall in."""
        problem, net_supply = self.ladders.problem, self.net_supply.T
        margin = 1e-9 * (1 + np.abs(net_supply[1:]))
        fewest = problem.round_up(net_supply[:-1] + self.lift[0] - problem.stock - margin)
        cells = (fewest <= net_supply[1:] + self.lift[1] - problem.stock + margin).T
        return _at_points(cells, cells, 2) > 0

    def at(self, multipliers: BuyMultipliers) -> RelaxedBuy:
        """The relaxation's solution and bound at these multipliers."""
        ladders, problem = self.ladders, self.ladders.problem
        each, groups = np.arange(problem.products), np.arange(len(multipliers.late_lift))[:, None]
        first_cross, second_cross = ladders.cross_value(multipliers.lift, multipliers.late_lift)
        late_cost = multipliers.late_lift.T[:, :, None] * self.late_lift
        charged = self.revenue - np.moveaxis(late_cost, 2, 0)[:, :, None, None, :, None]
        by_markdown = charged.max(axis=0) + second_cross[:, None, None]

        unit_cost = problem.net_cost + multipliers.budget * problem.cost
        margin = (ladders.first_net - (unit_cost + multipliers.lift)[:, None])[:, :, None]
        low, high = (self.supply[:, :, None, None] - self.net_supply).clip(*self.lift[:, :, None, None])
        lift = np.where(margin > 0, high, low)
        value = margin * lift + unit_cost[:, None, None] * (problem.stock[:, None, None] - self.net_supply)
        value = np.where(self.orderable, value + first_cross[:, :, None] + by_markdown.max(axis=4).sum(axis=3), -np.inf)

        first, size = np.unravel_index(value.reshape(len(each), -1).argmax(axis=1), value.shape[1:])
        steps = PriceSteps(first, by_markdown[each, first, size].argmax(axis=2).T)
        late_taken = self.late_lift[each, groups, charged[:, each, first, size, groups, steps.second].argmax(axis=0)]
        given, late_given = ladders.lifts(*ladders.prices(steps))
        spent = problem.cost @ ((self.net_supply + lift)[each, first, size] - problem.stock)
        unspent = 0.0 if problem.budget is None else problem.budget - spent
        bound = value[each, first, size].sum() + multipliers.budget * (problem.budget or 0) + problem.stock_value
        slack = BuyMultipliers(given - lift[each, first, size], late_given - late_taken, unspent)
        return RelaxedBuy(float(bound), multipliers, steps, slack, value, by_markdown)

    def lowest(self, multipliers: BuyMultipliers, floor: float, deadline: Deadline) -> RelaxedBuy:
        """The lowest bound met in subgradient steps of Polyak's length, which aim at `floor`."""
        problem = self.ladders.problem
        price = problem.first_prices.max(axis=1)
        # Each multiplier steps in the units of its own product.
        lift_rate = _ratio(price, np.ptp(self.lift, axis=0))
        late_rate = _ratio(price / len(multipliers.late_lift), np.ptp(self.late_lift, axis=2).T)
        budget_rate = 1 / (problem.budget or 1)
        best = now = self.at(multipliers)
        pace = 1.0
        for _ in range(SUBGRADIENT_STEPS):
            slack, multipliers = now.slack, now.multipliers
            unspent = slack.budget if multipliers.budget > 0 else min(slack.budget, 0)
            length = lift_rate @ slack.lift**2 + (late_rate * slack.late_lift**2).sum() + budget_rate * unspent**2
            if length <= 1e-12 * abs(floor) or length == 0 or best.bound <= floor or deadline.expired:
                break
            step = pace * (now.bound - floor) / length
            lift, late = (
                multipliers.lift - step * lift_rate * slack.lift,
                multipliers.late_lift - step * late_rate * slack.late_lift,
            )
            now = self.at(BuyMultipliers(lift, late, max(0.0, multipliers.budget - step * budget_rate * unspent)))
            best, pace = (now, pace) if now.bound < best.bound else (best, pace * 0.8)
        return best

    def surviving(self, relaxed: RelaxedBuy, floor: float) -> OpenRegion:
        """The part of the region where the bound reaches `floor`."""
        spare = max(relaxed.bound - floor, 0) + 1e-9 * (1 + abs(floor))
        room = spare + relaxed.by_supply - relaxed.by_supply.max(axis=(1, 2), keepdims=True)
        best_markdown = np.nan_to_num(relaxed.by_markdown.max(axis=4, keepdims=True), neginf=0)
        allowed = (room[..., None, None] + relaxed.by_markdown - best_markdown >= 0).any(axis=2)
        cells = (room[:, :, 1:] >= 0) | (room[:, :, :-1] >= 0)
        least = np.where(cells, self.net_supply[:, :, :-1], self.net_supply[:, :, -1:]).min(axis=2)
        return OpenRegion(allowed, least, np.where(cells, self.net_supply[:, :, 1:], least[:, :, None]).max(axis=2))


def _middles(points: Floats) -> tuple[Floats, Floats]:
    if points.shape[2] == 1:
        return points, np.zeros_like(points)
    half = np.diff(points, axis=2) / 2
    return points[:, :, :-1] + half, half


def _at_points(starts: NDArray[np.generic], ends: NDArray[np.generic], axis: int) -> Floats:
    """From values at the two ends of each cell along an axis, the larger one at each point."""
    first, last = np.take(starts, [0], axis), np.take(ends, [-1], axis)
    return np.maximum(np.concatenate([starts, last], axis), np.concatenate([first, ends], axis))


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return np.where(bottom > 1e-9, top / np.maximum(bottom, 1e-9), 0)


def narrow(
    ladders: LadderDemand,
    scenarios: ErrorScenarios,
    region: OpenRegion,
    multipliers: BuyMultipliers,
    floor: float,
    deadline: Deadline,
) -> tuple[OpenRegion, RelaxedBuy]:
    """The region that is left, and the lowest bound, after bounding and pruning until little more is gained.

    `floor` is the value of a known decision.
    """
    best = None
    for _ in range(PASSES):
        relaxation = BuyRelaxation(ladders, scenarios, region)
        relaxed = relaxation.lowest(multipliers, floor, deadline)
        best = relaxed if best is None or relaxed.bound < best.bound else best
        multipliers, size = relaxed.multipliers, region.size
        region = relaxation.surviving(relaxed, floor)
        if region.size >= 0.8 * size or best.bound <= floor + 1e-7 * abs(floor) or deadline.expired:
            break
    assert best is not None
    return region, best
