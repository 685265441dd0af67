"""Some articles of a checked problem: their price ladders, their rules, and what a plan sells.

Inside the package a plan is `level (N, C, T)`: the rung of its ladder that each market stands on in each week.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from retail_assets.catalogue.endings import Endings

Floats = NDArray[np.float64]
Levels = NDArray[np.int8]

_BLOCK_CELLS = 200_000
_SLACK = 1e-9
_STRAIGHT = 1e-100


class DiscountLadder(NamedTuple):
    """The discounts that each article and market can stand on.

    `depth`, `lift` and `allowed` (N, C, D) are each rung's true discount, its factor on demand, and whether it may be
    used. `start (N, C)` is today's rung.
    """

    depth: Floats
    lift: Floats
    allowed: NDArray[np.bool_]
    start: NDArray[np.int64]


@dataclass(frozen=True, kw_only=True, eq=False)
class Articles:
    """Some articles of a `MarkdownProblem`, with its fields and shapes, and one `stock (N,)` each.

    `shelf_price (N, C)` is the full price that endings and floors apply to, and `price` is that net of tax. `number
    (N,)` is the article's index in the problem. Without deliveries, `deliveries` is (N, 0); without scenarios,
    `scenarios` is (N, 1, 1). `weights (S,)` add up to 1.
    """

    demand: Floats
    elasticity: Floats
    curvature: Floats
    shelf_price: Floats
    price: Floats
    stock: Floats
    salvage: Floats
    weeks: NDArray[np.int64]
    current: Floats
    max_step: Floats
    step_weeks: NDArray[np.int64]
    weeks_since_step: NDArray[np.int64]
    floor: Floats
    market: NDArray[np.int64]
    number: NDArray[np.int64]
    deliveries: Floats
    return_rate: Floats
    return_weeks: NDArray[np.int64]
    scenarios: Floats
    weights: Floats
    discounts: Floats
    endings: Sequence[float] | None

    def __len__(self) -> int:
        return len(self.stock)

    @property
    def supply(self) -> Floats:
        """(N,) the stock and all its deliveries."""
        return self.stock + self.deliveries.sum(axis=1)

    @property
    def kept(self) -> Floats:
        """(N, 1, 1) the share of units sold that is not returned."""
        return 1 - self.return_rate[:, None, None]

    @property
    def flows(self) -> NDArray[np.bool_]:
        """(N,) whether an article has deliveries, returns or scenarios, so that no one week is when it runs out."""
        return self.deliveries.any(axis=1) | (self.return_rate > 0) | (self.scenarios != 1).any(axis=(1, 2))

    def take(self, which: Any) -> "Articles":
        """The articles at this index, slice or mask."""
        own = (field.name for field in fields(self) if field.name not in ("weights", "discounts", "endings"))
        return replace(self, **{name: getattr(self, name)[which] for name in own})

    def blocks(self) -> Iterator[tuple[slice, "Articles"]]:
        """The articles in slices that fit the processor's cache, and take a fraction of a second each."""
        _, markets, weeks = self.demand.shape
        size = max(1, _BLOCK_CELLS // (markets * len(self.weights) * max(weeks, len(self.discounts))))
        for first in range(0, len(self), size):
            yield slice(first, first + size), self.take(slice(first, first + size))

    def ladder(self) -> DiscountLadder:
        """The rungs after endings and floors. One is dropped where its ending would put it nearer to another."""
        rungs, full = np.arange(len(self.discounts)), self.shelf_price[:, :, None]
        depth = np.broadcast_to(self.discounts, (*self.price.shape, len(rungs)))
        allowed = np.ones(depth.shape, bool)
        if self.endings is not None:
            price = Endings.for_all(self.endings).nearest(full * (1 - depth))
            allowed = (price > 0) & (price < full)
            depth = np.where(allowed, 1 - price / np.where(full > 0, full, 1), depth)
            allowed &= nearest_rung(self.discounts, depth) == rungs
        start = nearest_rung(self.discounts, self.current)
        held = rungs == start[:, :, None]
        allowed &= (rungs > start[:, :, None]) & (full * (1 - depth) >= self.floor[:, :, None] - _SLACK)
        depth = np.where(held, self.current[:, :, None], depth)
        return DiscountLadder(depth, self.lift(1 - depth), allowed | held, start)

    def lift(self, paid: Floats) -> Floats:
        """(N, C, K) the factors on demand where these shares of the full price are paid."""
        return lift(paid, self.elasticity[:, :, None], self.curvature[:, :, None])

    def reach(self) -> NDArray[np.int64]:
        """(N, D) the shallowest rung from which one step gets to each rung."""
        return np.searchsorted(self.discounts, self.discounts - self.max_step[:, None] - _SLACK)

    def first_step(self) -> NDArray[np.int64]:
        """(N, C) the first week in which a step may be taken."""
        return np.maximum(self.step_weeks[:, None] - self.weeks_since_step, 0)

    def unchanged(self) -> Levels:
        """(N, C, T) the plan that changes no price."""
        return np.repeat(
            nearest_rung(self.discounts, self.current).astype(np.int8)[:, :, None], self.demand.shape[2], axis=2
        )

    def sell(self, lift: Floats) -> Floats:
        """(N, C, T) expected units sold where demand is multiplied by `lift`. One article may be given many plans."""
        wanted = self.demand * lift
        weekly = wanted.sum(axis=1)
        sold = np.einsum("nst,s->nt", self.serve(weekly[:, None, :] * self.scenarios), self.weights)
        return wanted * (sold / np.where(weekly > 0, weekly, 1))[:, None, :]

    def serve(self, wanted: Floats) -> Floats:
        """(N, S, T) the units that the stock meets of the demand `wanted (N, S, T)`, up to the exit."""
        weeks = wanted.shape[2]
        wanted = wanted * (np.arange(weeks) < self.weeks[:, None, None])
        if not (self.deliveries.any() or self.return_rate.any()):
            before = np.concatenate([np.zeros_like(wanted[..., :1]), wanted[..., :-1].cumsum(axis=2)], axis=2)
            return np.clip(self.stock[:, None, None] - before, 0, wanted)
        sold, left = np.zeros(wanted.shape), self.stock[:, None]
        for week in range(weeks):
            left = left + self.arrivals(sold, week)
            sold[..., week] = np.minimum(wanted[..., week], left)
            left = left - sold[..., week]
        return sold

    def arrivals(self, sold: Floats, week: int) -> Floats:
        """(N, S) the deliveries and returns that go on sale in this week, after the sales `sold (N, S, T)`."""
        bought = (week - self.return_weeks)[:, None]
        returned = np.take_along_axis(sold, np.maximum(bought, 0)[:, :, None], axis=2)[..., 0] * (bought >= 0)
        return self.deliveries[:, week : week + 1].sum(axis=1, keepdims=True) + self.return_rate[:, None] * returned

    def earn(self, units: Floats, paid: Floats) -> float:
        """Revenue plus salvage, where `paid` is the share of the full price that these units fetch."""
        over_salvage = self.price[:, :, None] * paid - self.salvage[:, None, None]
        return float((units * self.kept * over_salvage).sum() + self.supply @ self.salvage)

    def outcome(self, level: Levels, ladder: DiscountLadder | None = None) -> tuple[Floats, Floats]:
        """(N,) revenue plus salvage, and (N, C, 5) the `SalesTotals` of each market."""
        ladder = ladder or self.ladder()
        cells = level + len(self.discounts) * np.arange(self.price.size).reshape(*self.price.shape, 1)
        units, paid = self.sell(ladder.lift.take(cells)), (1 - ladder.depth).take(cells)
        units *= self.kept
        sold, first = units.sum(axis=2), units[:, :, 0] * self.price
        revenue = np.einsum("nct,nct->nc", units, paid) * self.price
        totals = np.stack([first * paid[:, :, 0], first, revenue, sold * self.price, sold], axis=2)
        return revenue.sum(axis=1) + self.salvage * (self.supply - sold.sum(axis=1)), totals

    def discount(self, level: Levels) -> Floats:
        """(N, C, T) the shares off the full price that these rungs stand for."""
        depth = np.empty(level.shape)
        for where, block in self.blocks():
            depth[where] = np.take_along_axis(block.ladder().depth, level[where], axis=2)
        return depth


def lift(paid: Floats | float, elasticity: Floats | float, curvature: Floats) -> Floats:
    """The factor on demand where this share of the full price is paid. `MarkdownProblem` defines the curvature."""
    if not curvature.any():
        return np.power(paid, elasticity)
    bent = np.where(np.abs(curvature) < _STRAIGHT, _STRAIGHT, curvature)
    return np.exp(elasticity / bent * np.expm1(bent * np.log(paid)))


def nearest_rung(discounts: Floats, depth: Floats) -> NDArray[np.int64]:
    """The index in `discounts (D,)` nearest to each depth. Half way between two counts as the shallower."""
    return np.searchsorted((discounts[1:] + discounts[:-1]) / 2 + _SLACK, depth)
