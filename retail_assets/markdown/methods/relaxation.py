"""One pass over the articles: LR(λ) of the paper's §3, block by block, here or on a cluster."""

import time
from dataclasses import dataclass, replace

import numpy as np

from retail_assets import progress
from retail_assets.markdown.articles import Articles, DiscountLadder, Floats, Levels
from retail_assets.markdown.methods.linking import LinkingConstraints, TargetScope
from retail_assets.markdown.methods.single import Rungs, solve_each
from retail_assets.solving import Deadline
from retail_assets.solving.workers import Resident


@dataclass(frozen=True, eq=False)
class Offers:
    """A plan `level (N, C, T)` for the articles, with their profit f_i (N,) and usage A_i x_i (N, L), in money."""

    level: Levels
    profit: Floats
    usage: Floats


@dataclass(frozen=True, eq=False)
class RelaxationPass:
    """The articles' plans at some multipliers, and a proven `bound` on LR(λ), infinite if time ran out.

    `gaps (N,)` are what each article's own bound exceeds its plan by.
    """

    offers: Offers
    bound: float
    gaps: Floats


class ArticleRelaxation:
    """The Lagrangian relaxation. Blocks of articles stay where they are computed, and only multipliers travel."""

    def __init__(self, articles: Articles, linking: LinkingConstraints) -> None:
        self.linking = linking
        self._blocks = Resident(_with_own_rows(block, linking) for _, block in articles.blocks())

    def solve(
        self, multipliers: Floats, deadline: Deadline, *, profit_counts: bool = True, opening: Rungs | None = None
    ) -> RelaxationPass:
        """Solves every article at `multipliers (L,)`.

        Without profit, a bound below zero proves that no plan meets the targets. For `opening` see `solve_each`.
        """
        from retail_assets.markdown.methods.kernel import plan_articles

        if not plan_articles.signatures:
            progress.report("compiling the markdown kernel")
        # The calendar's clock, because a worker on another machine does not share the deadline's.
        answers = self._blocks.map(
            _solve_block, multipliers, float(profit_counts), opening, time.time() + deadline.remaining
        )
        level, profit, usage, bound = (np.concatenate(part) for part in zip(*answers, strict=True))
        gaps = bound - (profit_counts * profit - usage @ multipliers)
        return RelaxationPass(Offers(level, profit, usage), float(bound.sum() + multipliers @ self.linking.limit), gaps)


def _with_own_rows(block: Articles, linking: LinkingConstraints) -> tuple[Articles, LinkingConstraints]:
    """Leaves behind what concerns other blocks, so that a piece is small to send."""
    scope = TargetScope(linking.scope.articles[block.number], linking.scope.markets)
    targets = [replace(target, articles=None) for target in linking.targets]
    return replace(block, number=np.arange(len(block))), replace(linking, scope=scope, targets=targets)


def _solve_block(
    piece: tuple[Articles, LinkingConstraints],
    multipliers: Floats,
    weight: float,
    opening: Rungs | None,
    stop_at: float,
) -> tuple[Levels, Floats, Floats, Floats]:
    block, linking = piece
    ladder, level, bound = block.ladder(), block.unchanged(), np.full(len(block), np.inf)
    if time.time() < stop_at:
        first, later = _unit_values(block, ladder, linking.penalties(block, multipliers), weight)
        level, _, bound = solve_each(block, ladder, first, later, opening)
    profit, totals = block.outcome(level, ladder)
    return level, profit, linking.usage(block, totals), bound + weight * block.salvage * block.supply


def _unit_values(block: Articles, ladder: DiscountLadder, penalties: Floats, weight: float) -> tuple[Floats, Floats]:
    """(N, C, D) what selling one unit adds to the Lagrangian in the first week, and in a later one."""
    first_revenue, first_value, revenue, value, units = np.moveaxis(penalties, 2, 0)[..., None]
    full = block.price[:, :, None]
    paid = full * (1 - ladder.depth)
    later = (weight - revenue) * paid - (value * full + units + weight * block.salvage[:, None, None])
    return block.kept * (later - first_revenue * paid - first_value * full), block.kept * later
