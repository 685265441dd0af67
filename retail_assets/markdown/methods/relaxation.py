"""One pass over the articles: LR(λ) of the paper's §3, block by block, here or on a cluster."""

import time
from dataclasses import dataclass, replace

import numpy as np

from retail_assets import progress
from retail_assets.markdown.articles import Articles, Floats, Ladder, Levels
from retail_assets.markdown.methods.linking import Linking, Scope
from retail_assets.markdown.methods.single import Rungs, solve_each
from retail_assets.solving import Deadline
from retail_assets.solving.workers import Resident


@dataclass(frozen=True, eq=False)
class Offers:
    """A plan for each article, with its profit f_i (N,) and usage A_i x_i (N, L)."""

    level: Levels
    profit: Floats
    usage: Floats


@dataclass(frozen=True, eq=False)
class Pass:
    """`bound` is proven to be at least LR(λ), and is infinite if time ran out."""

    offers: Offers
    bound: float


class Relaxation:
    """Holds the blocks of articles where they are computed; only multipliers travel to them."""

    def __init__(self, articles: Articles, linking: Linking) -> None:
        self.linking = linking
        self._blocks = Resident(_with_own_rows(block, linking) for _, block in articles.blocks())

    def solve(
        self, multipliers: Floats, deadline: Deadline, *, profit_counts: bool = True, opening: Rungs | None = None
    ) -> Pass:
        """Without profit, a bound below zero proves that no plan meets the targets. For `opening` see `solve_each`."""
        from retail_assets.markdown.methods.kernel import plan_articles

        if not plan_articles.signatures:
            progress.report("compiling the markdown kernel")
        # The calendar's clock, because a worker on another machine does not share the deadline's.
        answers = self._blocks.map(
            _solve_block, multipliers, float(profit_counts), opening, time.time() + deadline.remaining
        )
        level, profit, usage, bound = (np.concatenate(part) for part in zip(*answers, strict=True))
        return Pass(Offers(level, profit, usage), float(bound.sum() + multipliers @ self.linking.limit))


def _with_own_rows(block: Articles, linking: Linking) -> tuple[Articles, Linking]:
    """Leaves behind what concerns other blocks, so that a piece is small to send."""
    scope = Scope(linking.scope.articles[block.number], linking.scope.markets)
    targets = [replace(target, articles=None) for target in linking.targets]
    return replace(block, number=np.arange(len(block))), replace(linking, scope=scope, targets=targets)


def _solve_block(
    piece: tuple[Articles, Linking], multipliers: Floats, weight: float, opening: Rungs | None, stop_at: float
) -> tuple[Levels, Floats, Floats, Floats]:
    block, linking = piece
    ladder, level, bound = block.ladder(), block.held(), np.full(len(block), np.inf)
    if time.time() < stop_at:
        first, later = _unit_values(block, ladder, linking.charges(block, multipliers), weight)
        level, _, bound = solve_each(block, ladder, first, later, opening)
    profit, totals = block.outcome(level, ladder)
    return level, profit, linking.usage(block, totals), bound + weight * block.salvage * block.stock


def _unit_values(block: Articles, ladder: Ladder, charges: Floats, weight: float) -> tuple[Floats, Floats]:
    """(N, C, D) what selling one unit adds to the Lagrangian in the first week, and in a later one."""
    first_revenue, first_value, revenue, value, units = np.moveaxis(charges, 2, 0)[..., None]
    full = block.price[:, :, None]
    paid = full * (1 - ladder.depth)
    later = (weight - revenue) * paid - (value * full + units + weight * block.salvage[:, None, None])
    return later - first_revenue * paid - first_value * full, later
