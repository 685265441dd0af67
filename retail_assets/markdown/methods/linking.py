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
from retail_assets.markdown.targets import Standing, Target, Totals

TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Scope:
    """Which articles (by `number`) and markets each of K targets counts: (N, K) and (M, K)."""

    articles: NDArray[np.bool_]
    markets: NDArray[np.bool_]

    @classmethod
    def of(cls, targets: Sequence[Target], articles: Articles) -> "Scope":
        markets = int(articles.market.max(initial=articles.market.shape[1] - 1)) + 1
        count = int(articles.number.max(initial=-1)) + 1
        return cls(_members([t.articles for t in targets], count), _members([t.market for t in targets], markets))

    def covers(self, articles: Articles) -> NDArray[np.bool_]:
        """(N, C, K)"""
        return self.articles[articles.number][:, None, :] & self.markets[articles.market]

    def tally(self, articles: Articles, level: Levels) -> tuple[float, Floats, Floats]:
        """The plan's objective, each target's `Totals` (K, 5), and the stock that each target covers (K,)."""
        count = self.markets.shape[1]
        objective, totals, stock = 0.0, np.zeros((count, len(Totals()))), np.zeros(count)
        for where, block in articles.blocks():
            profit, sales = block.outcome(level[where])
            covers = self.covers(block)
            objective += profit.sum()
            totals += covers.reshape(block.price.size, count).T.astype(float) @ sales.reshape(block.price.size, -1)
            stock += block.stock @ covers.any(axis=1)
        return float(objective), totals, stock


def _members(groups: Sequence[Any], count: int) -> NDArray[np.bool_]:
    inside = np.zeros((count, len(groups)), bool)
    for column, group in enumerate(groups):
        given = np.arange(count) if group is None else np.atleast_1d(group)
        inside[given if given.dtype == bool else given.astype(int), column] = True
    return inside


@dataclass(frozen=True, eq=False)
class Linking:
    """L rows. `target` is the target each comes from, and `size` the money that it covers if prices are held.

    `money` is the size of the objective, against which tolerances are set.
    """

    targets: Sequence[Target]
    scope: Scope
    target: NDArray[np.int64]
    weights: Floats
    limit: Floats
    size: Floats
    money: float

    @classmethod
    def of(cls, targets: Sequence[Target], articles: Articles, near: Floats | None = None) -> "Linking":
        """`near (K, 5)` are the totals of a plan that misses some targets, for rows that lead closer to them."""
        scope = Scope.of(targets, articles)
        objective, held, stock = scope.tally(articles, articles.held())
        rows = [
            (number, row)
            for number, target in enumerate(targets)
            for row in target.rows(stock[number], None if near is None else Totals(*near[number]))
        ]
        target = np.array([number for number, _ in rows], np.int64)
        weights = np.array([row.weights for _, row in rows], float).reshape(len(rows), len(Totals()))
        _, first_value, _, value, units = held[target].T
        to_money = np.where((weights[:, -1] != 0) & (value > 0), value / np.where(units > 0, units, 1), 1)
        limit = np.array([row.limit for _, row in rows], float) * to_money
        size = np.where(weights[:, :2].any(axis=1), first_value, value)
        money = max(abs(objective), float(np.abs(articles.salvage) @ articles.stock)) or 1.0
        return cls(targets, scope, target, weights * to_money[:, None], limit, np.where(size > 0, size, 1.0), money)

    def __len__(self) -> int:
        return len(self.limit)

    def scaled_to(self, sample: Articles) -> "Linking":
        """The same rows for a sample of the articles, with limits in proportion to its sales."""
        objective, held, _ = self.scope.tally(sample, sample.held())
        size = np.where(self.weights[:, :2].any(axis=1), held[self.target, 1], held[self.target, 3])
        limit = self.limit * size / self.size
        return replace(self, limit=limit, size=np.where(size > 0, size, 1.0), money=abs(objective) or 1.0)

    def usage(self, articles: Articles, totals: Floats) -> Floats:
        """(N, L) what each article puts into each row, from its markets' totals."""
        covers = self.scope.covers(articles).astype(float)
        by_target = covers.transpose(0, 2, 1) @ totals
        return np.einsum("nlf,lf->nl", by_target[:, self.target], self.weights)

    def charges(self, articles: Articles, multipliers: Floats) -> Floats:
        """(N, C, 5) what the multipliers charge for one more of each total."""
        by_target = np.zeros((len(self.targets), len(Totals())))
        np.add.at(by_target, self.target, multipliers[:, None] * self.weights)
        return self.scope.covers(articles).astype(float) @ by_target

    def broken(self, usage: Floats) -> NDArray[np.bool_]:
        """(L,) the rows that this total usage breaks."""
        return usage - self.limit > TOLERANCE * self.size

    def judge(self, articles: Articles, level: Levels) -> "Judged":
        objective, totals, stock = self.scope.tally(articles, level)
        missed = self.target[self.broken((totals[self.target] * self.weights).sum(axis=1))]
        standings = tuple(
            Standing(
                target, target.reached(Totals(*totals[number].tolist()), float(stock[number])), number not in missed
            )
            for number, target in enumerate(self.targets)
        )
        return Judged(level, objective, totals, standings)


@dataclass(frozen=True, eq=False)
class Judged:
    """A plan, with its objective and how it does on the targets."""

    level: Levels
    objective: float
    totals: Floats
    standings: tuple[Standing, ...]

    @property
    def met(self) -> bool:
        return all(standing.met for standing in self.standings)

    @property
    def miss(self) -> float:
        return sum(standing.miss for standing in self.standings)
