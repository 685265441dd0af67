"""The plan to write, also where the targets cannot all be met."""

from dataclasses import dataclass, replace

import numpy as np

from retail_assets.markdown.articles import Floats, nearest_rung
from retail_assets.markdown.methods.linking import LinkingConstraints
from retail_assets.markdown.planning.baselines import holding
from retail_assets.markdown.problem import MarkdownProblem, evaluate
from retail_assets.markdown.solve import MarkdownResult, solve
from retail_assets.markdown.targets import TargetStatus


@dataclass(frozen=True, eq=False)
class MarkdownDecision:
    """The `discount (N, C, T)` to write, its `statuses` on the targets, and the money that targets `cost` it.

    `result` is the solve under all the targets, whose plan may be another.
    """

    result: MarkdownResult
    discount: Floats
    statuses: tuple[TargetStatus, ...]
    cost: float
    warnings: tuple[str, ...] = ()


def decide(problem: MarkdownProblem, time_limit: float) -> MarkdownDecision:
    """The best plan under the targets.

    If some are missed it is the closest plan, unless that earns less than holding prices: a markdown cannot be taken
    back.
    """
    result = solve(problem, time_limit=time_limit)
    discount = _nearest(result)
    if not problem.targets:
        return MarkdownDecision(result, discount, (), 0.0)
    free, earned = solve(replace(problem, targets=()), time_limit=time_limit), evaluate(problem, discount)
    cost = max(evaluate(problem, _nearest(free)) - earned, 0.0)
    if not result.unmet:
        return MarkdownDecision(result, discount, result.targets, cost)
    misses = tuple(f"A markdown target is missed: {status}." for status in result.unmet)
    verdict = f"No plan {'meets' if result.status == 'infeasible' else 'was found that meets'} all the markdown targets"
    held = evaluate(problem, holding(problem))
    if earned >= held - 1e-9 * abs(held):
        told = f"{verdict}. The closest is written, and earns {cost:,.2f} less than a plan with no targets."
        return MarkdownDecision(result, discount, result.targets, cost, (*misses, told))
    kept = replace(problem, targets=[status.target for status in result.targets if status.met])
    discount = _nearest(solve(kept, time_limit=time_limit) if kept.targets else free)
    told = (
        f"{verdict}, and the closest earns {held - earned:,.2f} less than holding prices. The plan written leaves "
        "out the targets missed. To pursue one, set it to what can be reached."
    )
    cost = max(evaluate(problem, _nearest(free)) - evaluate(problem, discount), 0.0)
    return MarkdownDecision(result, discount, _statuses(problem, discount), cost, (*misses, told))


def _nearest(result: MarkdownResult) -> Floats:
    discount = result.closest if result.discount is None else result.discount
    assert discount is not None
    return discount


def _statuses(problem: MarkdownProblem, discount: Floats) -> tuple[TargetStatus, ...]:
    articles, level = problem.articles(), nearest_rung(problem.discounts, discount).astype(np.int8)
    return LinkingConstraints.of(problem.targets, articles).evaluate(articles, level).statuses
