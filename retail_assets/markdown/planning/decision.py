"""The plan to write, also where the targets cannot all be met."""

from dataclasses import dataclass, replace
from functools import partial

from retail_assets.errors import InputError
from retail_assets.markdown.articles import Levels
from retail_assets.markdown.methods import enumeration
from retail_assets.markdown.methods.linking import LinkingConstraints
from retail_assets.markdown.problem import MarkdownProblem
from retail_assets.markdown.solve import MarkdownResult, solve_for_rungs
from retail_assets.markdown.targets import TargetStatus
from retail_assets.settings.markdown import MarkdownSettings
from retail_assets.wording import money


@dataclass(frozen=True, eq=False)
class MarkdownDecision:
    """The rungs `level (N, C, T)` to write, its `statuses` on the targets, and the money that targets `cost` it.

    `result` is the solve under all the targets, whose plan may be another.
    """

    result: MarkdownResult
    level: Levels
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
    run = partial(solve_for_rungs, method=settings.method, time_limit=settings.time_limit)
    result, plan = run(problem)
    if not problem.targets:
        return MarkdownDecision(result, plan.level, (), 0.0)
    _, free = run(replace(problem, targets=()))
    cost = max(free.objective - plan.objective, 0.0)
    if not result.unmet:
        return MarkdownDecision(result, plan.level, result.targets, cost)
    misses = tuple(f"A markdown target is missed: {status}." for status in result.unmet)
    verdict = f"No plan {'meets' if result.status == 'infeasible' else 'was found that meets'} all the markdown targets"
    articles = problem.articles()
    linking = LinkingConstraints.of(problem.targets, articles)
    held = linking.evaluate(articles, articles.unchanged()).objective
    if plan.objective >= held - 1e-9 * abs(held):
        told = f"{verdict}. The closest is written, and earns {money(cost, currency)} less than a plan with no targets."
        return MarkdownDecision(result, plan.level, result.targets, cost, (*misses, told))
    kept = [status.target for status in result.targets if status.met]
    written = linking.evaluate(articles, (run(replace(problem, targets=kept))[1] if kept else free).level)
    told = (
        f"{verdict}, and the closest earns {money(held - plan.objective, currency)} less than holding prices. The plan "
        "written leaves out the targets missed. To pursue one, set it to what can be reached."
    )
    cost = max(free.objective - written.objective, 0.0)
    return MarkdownDecision(result, written.level, written.statuses, cost, (*misses, told))
