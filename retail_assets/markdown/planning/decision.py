"""The plan to write, also where the targets cannot all be met."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from retail_assets.errors import InputError
from retail_assets.markdown.articles import Floats, nearest_rung
from retail_assets.markdown.methods import enumeration
from retail_assets.markdown.methods.linking import LinkingConstraints
from retail_assets.markdown.planning.baselines import holding
from retail_assets.markdown.problem import MarkdownProblem, evaluate
from retail_assets.markdown.solve import MarkdownResult, solve
from retail_assets.markdown.targets import TargetStatus
from retail_assets.settings.markdown import MarkdownSettings
from retail_assets.wording import money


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


def decide(problem: MarkdownProblem, settings: MarkdownSettings, currency: str | None = None) -> MarkdownDecision:
    """The best plan under the targets that the settings' method finds.

    If some are missed it is the closest plan, unless that earns less than holding prices: a markdown cannot be taken
    back.
    """
    if settings.method == "enumeration" and enumeration.cells(problem.articles()) > enumeration.MOST_ARTICLE_CELLS:
        raise InputError(
            'retail.toml: markdown.method = "enumeration" cannot try every plan of so many weeks and discounts. '
            "List fewer discounts, or remove the method."
        )
    run = partial(solve, method=settings.method, time_limit=settings.time_limit)
    result = run(problem)
    discount = _nearest(result)
    if not problem.targets:
        return MarkdownDecision(result, discount, (), 0.0)
    free, earned = run(replace(problem, targets=())), evaluate(problem, discount)
    cost = max(evaluate(problem, _nearest(free)) - earned, 0.0)
    if not result.unmet:
        return MarkdownDecision(result, discount, result.targets, cost)
    misses = tuple(f"A markdown target is missed: {status}." for status in result.unmet)
    verdict = f"No plan {'meets' if result.status == 'infeasible' else 'was found that meets'} all the markdown targets"
    held = evaluate(problem, holding(problem))
    if earned >= held - 1e-9 * abs(held):
        told = f"{verdict}. The closest is written, and earns {money(cost, currency)} less than a plan with no targets."
        return MarkdownDecision(result, discount, result.targets, cost, (*misses, told))
    kept = replace(problem, targets=[status.target for status in result.targets if status.met])
    discount = _nearest(run(kept) if kept.targets else free)
    told = (
        f"{verdict}, and the closest earns {money(held - earned, currency)} less than holding prices. The plan "
        "written leaves out the targets missed. To pursue one, set it to what can be reached."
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
