"""The paper's single-article problems at given unit values: runs the kernel, and branches where its bound is loose.

Targets reward a deep first-week discount out of proportion, so the kernel's bound can mix a deep plan with a shallow
one. Each first-week rung of one market is then solved on its own: with few markets the largest, and with many the
one that the two plans differ in. There a few articles hold most of the gap, and only those are branched.
An article with deliveries, returns or scenarios starts from its plan without them, and goes on to `flow_kernel`.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from retail_assets.markdown.articles import Articles, DiscountLadder, Floats, Levels

Rungs = NDArray[np.int64]

FREE = -1
_FEW_MARKETS = 4
_LOOSE, _LOOSE_IN_MANY_MARKETS = 2e-4, 4e-3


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
    demand = block.demand.astype(np.float64, copy=False)
    sales = _ArticleSales(demand, ladder.lift, first, later, block.supply, block.weeks, span)
    rules = _StepRules(ladder.allowed, ladder.start, block.first_step(), block.reach(), block.step_weeks)
    on_sale = (block.supply > 0) & (block.weeks > 0)
    if opening is not None:
        rules = _opened(rules, np.where(on_sale[:, None], opening, FREE))[0]
    solved, market = _run(sales, rules, np.full(len(block), -np.inf))
    if opening is None:
        gap, size = solved.bound - solved.value, np.abs(solved.value)
        if block.price.shape[1] <= _FEW_MARKETS:
            loose, market = gap > _LOOSE * size, sales.demand.sum(axis=2).argmax(axis=1)
        else:
            loose = (gap > _LOOSE_IN_MANY_MARKETS * size) & ~block.flows
        _branch(sales, rules, solved, np.flatnonzero(loose), market)
    if len(some := np.flatnonzero(block.flows & on_sale)):
        flowing = _run_flows(block.take(some), _take(sales, some), _take(rules, some), solved.level[some])
        solved.level[some], solved.value[some], solved.bound[some] = flowing
    return solved


def _branch(sales: _ArticleSales, rules: _StepRules, solved: ArticlePlans, loose: Rungs, market: Rungs) -> None:
    """Improves the `loose` articles of `solved` in place, by each first-week rung of their `market (N,)`."""
    sales, rules, bound = _take(sales, loose), _take(rules, loose), np.full(len(loose), -np.inf)
    chosen = market[loose, None] == np.arange(sales.demand.shape[1])
    for rung in range(rules.allowed.shape[2] if len(loose) else 0):
        opened, able = _opened(rules, np.where(chosen, rung, FREE))
        places = np.flatnonzero(able.any(axis=1))
        some = loose[places]
        branch, _ = _run(_take(sales, places), _take(opened, places), solved.value[some])
        better = branch.value > solved.value[some] + 1e-9 * np.abs(branch.value)
        solved.level[some[better]], solved.value[some[better]] = branch.level[better], branch.value[better]
        bound[places] = np.maximum(bound[places], branch.bound)
    solved.bound[loose] = np.minimum(solved.bound[loose], bound)


def _opened(rules: _StepRules, rung: Rungs) -> tuple[_StepRules, NDArray[np.bool_]]:
    """Rules that put the first week on `rung (N, C)`, as if that step had just been taken, and where they can."""
    allowed = np.take_along_axis(rules.allowed, rung[:, :, None], axis=2)[:, :, 0] & (rung != FREE)
    stays = rung == rules.start
    steps = allowed & ~stays & (rules.first_step == 0) & (rules.start >= np.take_along_axis(rules.reach, rung, axis=1))
    start = np.where(steps, rung, rules.start)
    first_step = np.where(steps, rules.wait[:, None], np.maximum(rules.first_step, stays))
    left = rules.allowed & (np.arange(rules.allowed.shape[2]) >= start[:, :, None])
    return rules._replace(allowed=left, start=start, first_step=first_step), stays | steps


def _run(sales: _ArticleSales, rules: _StepRules, to_beat: Floats) -> tuple[ArticlePlans, Rungs]:
    """The plans, and each article's market to branch on."""
    from retail_assets.markdown.methods.kernel import SWEEPS, plan_articles

    count, markets, weeks = sales.demand.shape
    table, lines, line = (markets, sales.lift.shape[2], weeks + 1), (SWEEPS + 1, weeks + 1), weeks + 1
    scratch = (
        *map(np.zeros, (table, table, line, lines, lines)),
        *(np.zeros(shape, np.int8) for shape in ((markets, weeks), (2, markets))),
    )
    work = (np.zeros(table), np.zeros(markets, np.int64), *map(np.zeros, (table[1:], line, line, line)))
    held = np.repeat(rules.start.astype(np.int8)[:, :, None], weeks, axis=2)
    solved, torn = ArticlePlans(held, np.zeros(count), np.zeros(count)), np.zeros(count, np.int64)
    plan_articles(_plain(sales), _plain(rules), scratch, work, tuple(solved), to_beat, torn)
    return solved, torn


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
