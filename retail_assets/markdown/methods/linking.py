"""The targets as the linking constraints Ax ≤ b of the paper's (1).

The paper changes its signs between sections. Here multipliers are never negative, and
LR(λ) = Σ_i max (f_i(x_i) − λ·A_i x_i) + λ·b. `usage` is A_i x_i and `limit` is b. Every row is in money.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retail_assets.markdown.articles import Articles, Floats, Levels
from retail_assets.markdown.targets import SalesTotals, Target, TargetStatus
from retail_assets.solving.workers import one_blas_thread
from retail_assets.warehouse.parts import in_turn

TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class TargetScope:
    """What each of K targets counts: masks of `articles (N, K)`, by `number`, and of `markets (M, K)`."""

    articles: NDArray[np.bool_]
    markets: NDArray[np.bool_]

    @classmethod
    def of(cls, targets: Sequence[Target], articles: Articles) -> "TargetScope":
        """The scope of these targets."""
        markets = int(articles.market.max(initial=articles.market.shape[1] - 1)) + 1
        count = int(articles.number.max(initial=-1)) + 1
        return cls(_members([t.articles for t in targets], count), _members([t.market for t in targets], markets))

    def covers(self, articles: Articles) -> NDArray[np.bool_]:
        """(N, C, K) whether each target counts each article in each market."""
        return self.articles[articles.number][:, None, :] & self.markets[articles.market]

    def tally(self, articles: Articles, level: Levels) -> tuple[float, Floats, Floats]:
        """The plan's objective, each target's `SalesTotals` (K, 5), and the stock that each target covers (K,)."""
        count = self.markets.shape[1]
        objective, totals, stock = 0.0, np.zeros((count, len(SalesTotals()))), np.zeros(count)

        def of_block(piece: tuple[slice, Articles]) -> tuple[float, Floats, Floats]:
            where, block = piece
            (profit, sales), covers = block.outcome(level[where]), self.covers(block)
            by_target = covers.reshape(block.price.size, count).T.astype(float) @ sales.reshape(block.price.size, -1)
            return profit.sum(), by_target, block.supply @ covers.any(axis=1)

        with one_blas_thread():
            for earned, sold, supply in in_turn(of_block, articles.blocks()):
                objective, totals, stock = objective + earned, totals + sold, stock + supply
        return float(objective), totals, stock


def _members(groups: Sequence[Any], count: int) -> NDArray[np.bool_]:
    inside = np.zeros((count, len(groups)), bool)
    for column, group in enumerate(groups):
        given = np.arange(count) if group is None else np.atleast_1d(group)
        inside[given if given.dtype == bool else given.astype(int), column] = True
    return inside


@dataclass(frozen=True, eq=False)
class LinkingConstraints:
    """The L rows of Ax ≤ b: `weights (L, 5)` · a target's `SalesTotals` ≤ `limit (L,)`, in money.

    `target (L,)` is the target that each comes from, and `size (L,)` the money that it covers if prices are held.
    `money` is the size of the objective, against which tolerances are set.
    """

    targets: Sequence[Target]
    scope: TargetScope
    target: NDArray[np.int64]
    weights: Floats
    limit: Floats
    size: Floats
    money: float

    @classmethod
    def of(cls, targets: Sequence[Target], articles: Articles, near: Floats | None = None) -> "LinkingConstraints":
        """The targets' rows. `near (K, 5)` are the totals of a plan that misses some, for rows that lead closer."""
        scope = TargetScope.of(targets, articles)
        objective, held, stock = scope.tally(articles, articles.unchanged())
        rows = [
            (number, row)
            for number, target in enumerate(targets)
            for row in target.rows(stock[number], None if near is None else SalesTotals(*near[number]))
        ]
        target = np.array([number for number, _ in rows], np.int64)
        weights = np.array([row.weights for _, row in rows], float).reshape(len(rows), len(SalesTotals()))
        _, first_value, _, value, units = held[target].T
        to_money = np.where((weights[:, -1] != 0) & (value > 0), value / np.where(units > 0, units, 1), 1)
        limit = np.array([row.limit for _, row in rows], float) * to_money
        size = np.where(weights[:, :2].any(axis=1), first_value, value)
        money = max(abs(objective), float(np.abs(articles.salvage) @ articles.supply)) or 1.0
        return cls(targets, scope, target, weights * to_money[:, None], limit, np.where(size > 0, size, 1.0), money)

    def __len__(self) -> int:
        return len(self.limit)

    def scaled_to(self, sample: Articles) -> "LinkingConstraints":
        """The same rows for a sample of the articles, with limits in proportion to its sales."""
        objective, held, _ = self.scope.tally(sample, sample.unchanged())
        size = np.where(self.weights[:, :2].any(axis=1), held[self.target, 1], held[self.target, 3])
        limit = self.limit * size / self.size
        return replace(self, limit=limit, size=np.where(size > 0, size, 1.0), money=abs(objective) or 1.0)

    def usage(self, articles: Articles, totals: Floats) -> Floats:
        """(N, L) what each article puts into each row, from its markets' totals."""
        covers = self.scope.covers(articles).astype(float)
        by_target = covers.transpose(0, 2, 1) @ totals
        return np.einsum("nlf,lf->nl", by_target[:, self.target], self.weights)

    def penalties(self, articles: Articles, multipliers: Floats) -> Floats:
        """(N, C, 5) what the `multipliers (L,)` take from the Lagrangian for one more of each total."""
        by_target = np.zeros((len(self.targets), len(SalesTotals())))
        np.add.at(by_target, self.target, multipliers[:, None] * self.weights)
        return self.scope.covers(articles).astype(float) @ by_target

    def broken(self, usage: Floats) -> NDArray[np.bool_]:
        """(L,) the rows that this total usage breaks."""
        return usage - self.limit > TOLERANCE * self.size

    def evaluate(self, articles: Articles, level: Levels) -> "EvaluatedPlan":
        """The objective of the plan `level (N, C, T)`, and how it does on each target."""
        objective, totals, stock = self.scope.tally(articles, level)
        missed = self.target[self.broken((totals[self.target] * self.weights).sum(axis=1))]
        statuses = tuple(
            TargetStatus(
                target,
                target.reached(SalesTotals(*totals[number].tolist()), float(stock[number])),
                number not in missed,
            )
            for number, target in enumerate(self.targets)
        )
        return EvaluatedPlan(level, objective, totals, statuses)


@dataclass(frozen=True, eq=False)
class EvaluatedPlan:
    """A plan (N, C, T), with its objective in money, and each target's `totals (K, 5)` and status."""

    level: Levels
    objective: float
    totals: Floats
    statuses: tuple[TargetStatus, ...]

    @property
    def met(self) -> bool:
        """Whether every target is met."""
        return all(status.met for status in self.statuses)

    @property
    def miss(self) -> float:
        """The sum of the distances to the targets."""
        return sum(status.miss for status in self.statuses)
