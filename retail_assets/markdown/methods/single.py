"""The paper's single-article problems at given unit values: runs the kernel, and branches where its bound is loose.

Targets reward a deep first-week discount out of proportion, so the kernel's bound can mix a deep plan with a shallow
one. Many markets even that out. With few, each first-week rung of the largest market is solved on its own.
An article with deliveries, returns or scenarios starts from its plan without them, and goes on to `flow_kernel`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from retail_assets.markdown.articles import Articles, DiscountLadder, Floats, Levels

Rungs = NDArray[np.int64]

FREE = -1
_FEW_MARKETS = 4
_LOOSE = 2e-4


class ArticlePlans(NamedTuple):
    """Each article's plan `level (N, C, T)`, the `value (N,)` that it reaches, and a `bound (N,)` on every plan."""

    level: Levels
    value: Floats
    bound: Floats


class _ArticleSales(NamedTuple):
    demand: Floats
    lift: Floats
    first: Floats
    later: Floats
    stock: Floats
    weeks: NDArray[np.int64]
    span: Floats


class _StepRules(NamedTuple):
    allowed: NDArray[np.bool_]
    start: NDArray[np.int64]
    first_step: NDArray[np.int64]
    reach: NDArray[np.int64]
    wait: NDArray[np.int64]


def solve_each(
    block: Articles, ladder: DiscountLadder, first: Floats, later: Floats, opening: Rungs | None
) -> ArticlePlans:
    """Solves the single-article problems.

    `first` and `later` (N, C, D) are the money that one unit sold is worth in the first week and after it.

    `opening (C,)` fixes first-week rungs wherever the rules allow, and the bound then holds only for such plans.
    """
    span = 4 * np.maximum(np.abs(first), np.abs(later)).max(axis=(1, 2))
    sales = _ArticleSales(block.demand, ladder.lift, first, later, block.supply, block.weeks, span)
    rules = _StepRules(ladder.allowed, ladder.start, block.first_step(), block.reach(), block.step_weeks)
    on_sale = (block.supply > 0) & (block.weeks > 0)
    if opening is not None:
        rules = _opened(rules, np.where(on_sale[:, None], opening, FREE))[0]
    solved = _run(sales, rules)
    if opening is None and block.price.shape[1] <= _FEW_MARKETS:
        _branch(sales, rules, solved)
    if len(some := np.flatnonzero(block.flows & on_sale)):
        flowing = _run_flows(block.take(some), _take(sales, some), _take(rules, some), solved.level[some])
        solved.level[some], solved.value[some], solved.bound[some] = flowing
    return solved


def _branch(sales: _ArticleSales, rules: _StepRules, solved: ArticlePlans) -> None:
    """Improves `solved` in place."""
    loose = solved.bound - solved.value > _LOOSE * np.abs(solved.value)
    largest = sales.demand.sum(axis=2).argmax(axis=1)[:, None] == np.arange(sales.demand.shape[1])
    bound = np.where(loose, -np.inf, np.inf)
    for rung in range(rules.allowed.shape[2]):
        opened, able = _opened(rules, np.where(largest, rung, FREE))
        some = np.flatnonzero(loose & able.any(axis=1))
        branch = _run(_take(sales, some), _take(opened, some))
        better = branch.value > solved.value[some] + 1e-9 * np.abs(branch.value)
        solved.level[some[better]], solved.value[some[better]] = branch.level[better], branch.value[better]
        bound[some] = np.maximum(bound[some], branch.bound)
    np.minimum(solved.bound, bound, out=solved.bound)


def _opened(rules: _StepRules, rung: Rungs) -> tuple[_StepRules, NDArray[np.bool_]]:
    """Rules that put the first week on `rung (N, C)`, as if that step had just been taken, and where they can."""
    allowed = np.take_along_axis(rules.allowed, rung[:, :, None], axis=2)[:, :, 0] & (rung != FREE)
    stays = rung == rules.start
    steps = allowed & ~stays & (rules.first_step == 0) & (rules.start >= np.take_along_axis(rules.reach, rung, axis=1))
    start = np.where(steps, rung, rules.start)
    first_step = np.where(steps, rules.wait[:, None], np.maximum(rules.first_step, stays))
    left = rules.allowed & (np.arange(rules.allowed.shape[2]) >= start[:, :, None])
    return rules._replace(allowed=left, start=start, first_step=first_step), stays | steps


def _run(sales: _ArticleSales, rules: _StepRules) -> ArticlePlans:
    from retail_assets.markdown.methods.kernel import SWEEPS, plan_articles

    count, markets, weeks = sales.demand.shape
    table, lines, line = (markets, sales.lift.shape[2], weeks + 1), (SWEEPS + 1, weeks + 1), weeks + 1
    scratch = (*map(np.zeros, (table, table, line, lines, lines)), np.zeros((markets, weeks), np.int8))
    work = (np.zeros(table), np.zeros(markets, np.int64), *map(np.zeros, (table[1:], line, line, line)))
    held = np.repeat(rules.start.astype(np.int8)[:, :, None], weeks, axis=2)
    solved = ArticlePlans(held, np.zeros(count), np.zeros(count))
    plan_articles(_plain(sales), _plain(rules), scratch, work, *solved)
    return solved


def _run_flows(block: Articles, sales: _ArticleSales, rules: _StepRules, level: Levels) -> ArticlePlans:
    from retail_assets.markdown.methods.flow_kernel import plan_flows

    count, _, weeks = level.shape
    deliveries = block.deliveries if block.deliveries.size else np.zeros((count, weeks))
    scenarios = np.broadcast_to(block.scenarios, (count, len(block.weights), weeks))
    flows = _plain((block.stock, deliveries, block.return_rate, block.return_weeks, scenarios))
    solved = ArticlePlans(level, np.zeros(count), np.zeros(count))
    plan_flows(_plain(sales), _plain(rules), flows, block.weights, *solved)
    return solved


def _take(arrays: Any, articles: Rungs) -> Any:
    return arrays._make(array[articles] for array in arrays)


def _plain(arrays: tuple[Any, ...]) -> tuple[Any, ...]:
    """numba compiles again for each mix of read-only and strided arrays."""
    return tuple(np.require(array, requirements=["C", "W"]) for array in arrays)
