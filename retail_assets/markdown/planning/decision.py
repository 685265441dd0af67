"""The plan to write, also where the targets cannot all be met."""

from dataclasses import dataclass, replace

import numpy as np

from retail_assets.markdown.articles import Floats, nearest_rung
from retail_assets.markdown.methods.linking import Linking
from retail_assets.markdown.planning.baselines import holding
from retail_assets.markdown.problem import Problem, evaluate
from retail_assets.markdown.solve import Result, solve
from retail_assets.markdown.targets import Standing


@dataclass(frozen=True, eq=False)
class Decision:
    """`result` is for all the targets. `standings` are those of `discount`, and `cost` is what targets take from it."""

    result: Result
    discount: Floats
    standings: tuple[Standing, ...]
    cost: float
    warnings: tuple[str, ...] = ()


def decide(problem: Problem, time_limit: float) -> Decision:
    """Misses get the closest plan, unless that earns less than holding prices: a markdown cannot be taken back."""
    result = solve(problem, time_limit=time_limit)
    discount = _nearest(result)
    if not problem.targets:
        return Decision(result, discount, (), 0.0)
    free, earned = solve(replace(problem, targets=()), time_limit=time_limit), evaluate(problem, discount)
    cost = max(evaluate(problem, _nearest(free)) - earned, 0.0)
    if not result.unmet:
        return Decision(result, discount, result.targets, cost)
    misses = tuple(f"A markdown target is missed: {standing}." for standing in result.unmet)
    verdict = f"No plan {'meets' if result.status == 'infeasible' else 'was found that meets'} all the markdown targets"
    held = evaluate(problem, holding(problem))
    if earned >= held - 1e-9 * abs(held):
        told = f"{verdict}. The closest is written, and earns {cost:,.2f} less than a plan with no targets."
        return Decision(result, discount, result.targets, cost, (*misses, told))
    kept = replace(problem, targets=[standing.target for standing in result.targets if standing.met])
    discount = _nearest(solve(kept, time_limit=time_limit) if kept.targets else free)
    told = (
        f"{verdict}, and the closest earns {held - earned:,.2f} less than holding prices. The plan written leaves "
        "out the targets missed. To pursue one, set it to what can be reached."
    )
    cost = max(evaluate(problem, _nearest(free)) - evaluate(problem, discount), 0.0)
    return Decision(result, discount, _standings(problem, discount), cost, (*misses, told))


def _nearest(result: Result) -> Floats:
    discount = result.closest if result.discount is None else result.discount
    assert discount is not None
    return discount


def _standings(problem: Problem, discount: Floats) -> tuple[Standing, ...]:
    articles, level = problem.articles(), nearest_rung(problem.discounts, discount).astype(np.int8)
    return Linking.of(problem.targets, articles).judge(articles, level).standings
