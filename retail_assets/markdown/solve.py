"""Chooses a method, and says what its plan is worth or which targets stand in the way."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import get_args

from retail_assets import solving
from retail_assets.markdown.articles import Articles, Floats
from retail_assets.markdown.methods import enumeration
from retail_assets.markdown.methods.decomposition import decompose
from retail_assets.markdown.methods.linking import EvaluatedPlan, LinkingConstraints
from retail_assets.markdown.methods.result import Iteration, MarkdownMethodResult
from retail_assets.markdown.methods.search import SEARCHES, DecompositionOptions
from retail_assets.markdown.problem import MarkdownProblem
from retail_assets.markdown.targets import DiscountRate, TargetStatus
from retail_assets.settings.markdown import Method
from retail_assets.solving import Deadline
from retail_assets.solving.checks import known_method

METHODS: tuple[str, ...] = get_args(Method)

_TANGENTS = 4
_MOST_BINARIES = 3_000
_NODES = 2_000


@dataclass(frozen=True, kw_only=True, eq=False)
class MarkdownResult(solving.Result):
    """A markdown plan with its objective and bound, in money net of tax.

    `discount (N, C, T)` meets every target. Where no such plan was found it is None, and `closest` is the nearest.
    `targets` tells how that plan or this one does on each target. `iterations` are the decomposition's passes.
    """

    discount: Floats | None
    closest: Floats | None
    targets: tuple[TargetStatus, ...]
    iterations: tuple[Iteration, ...]

    @property
    def unmet(self) -> tuple[TargetStatus, ...]:
        """The targets that the plan misses."""
        return tuple(status for status in self.targets if not status.met)


def solve(
    problem: MarkdownProblem,
    method: str = "auto",
    time_limit: float = 60.0,
    seed: int = 0,
    *,
    search: DecompositionOptions | None = None,
) -> MarkdownResult:
    """The best discounts that `method` finds in `time_limit` seconds, with a proven bound.

    `auto` is "enumeration" on tiny problems and "decomposition" on the rest. `search` replaces a method's own.
    """
    result, plan = solve_for_rungs(problem, method, time_limit, seed, search=search)
    discount = problem.articles().discount(plan.level).reshape(problem.demand.shape)
    return replace(result, discount=discount) if plan.met else replace(result, closest=discount)


def solve_for_rungs(
    problem: MarkdownProblem,
    method: str = "auto",
    time_limit: float = 60.0,
    seed: int = 0,
    *,
    search: DecompositionOptions | None = None,
) -> tuple[MarkdownResult, EvaluatedPlan]:
    """`solve`'s result without its discounts, and the plan or the closest one as rungs, a byte for each."""
    known_method(method, METHODS)
    deadline, articles = Deadline(time_limit), problem.articles()
    linking = LinkingConstraints.of(problem.targets, articles)
    automatic = method == "auto" and search is None
    if method == "auto":
        method = "enumeration" if automatic and enumeration.is_tiny(articles, linking) else "decomposition"
    attempt = _attempt(method, articles, search, deadline, seed % 2**32)
    found = attempt(linking)
    plan = _approach(linking.evaluate(articles, found.solution), attempt, articles, linking, deadline)
    if automatic and method == "decomposition" and not (plan.met or found.infeasible):
        method, found, plan = _settle(found, plan, articles, linking, deadline, seed)
    result = MarkdownResult.of(
        plan.objective if plan.met else None,
        None if found.infeasible else found.bound,
        # A target counts as met within a tolerance, so one that is a hair out of reach has both a plan and a proof.
        infeasible=found.infeasible and not plan.met,
        scale=linking.money,
        seconds=deadline.elapsed,
        method=method,
        discount=None,
        closest=None,
        targets=plan.statuses,
        iterations=found.iterations,
    )
    return result, plan


def _attempt(
    method: str, articles: Articles, search: DecompositionOptions | None, deadline: Deadline, seed: int
) -> Callable[[LinkingConstraints], MarkdownMethodResult]:
    if not (articles.weeks * articles.supply).any():
        return lambda linking: _nothing_to_sell(articles, linking)
    if method == "mip":
        from retail_assets.markdown.methods.milp import solve_whole

        return lambda linking: solve_whole(articles, linking, deadline, seed)
    if method != "enumeration":
        return lambda linking: decompose(articles, linking, search or SEARCHES[method], deadline, seed)
    if enumeration.cells(articles) > enumeration.MOST_ARTICLE_CELLS:
        raise ValueError('an article has too many plans to enumerate; use method="auto"')
    return lambda linking: enumeration.enumerate_plans(articles, linking, deadline, seed)


def _nothing_to_sell(articles: Articles, linking: LinkingConstraints) -> MarkdownMethodResult:
    plan = linking.evaluate(articles, articles.unchanged())
    return MarkdownMethodResult(plan.level, plan.objective, infeasible=not plan.met)


def _settle(
    found: MarkdownMethodResult,
    plan: EvaluatedPlan,
    articles: Articles,
    linking: LinkingConstraints,
    deadline: Deadline,
    seed: int,
) -> tuple[str, MarkdownMethodResult, EvaluatedPlan]:
    """Where the decomposition has neither a plan nor a proof that there is none, a small problem goes to the MIP."""
    if (
        articles.demand.size * len(articles.discounts) * len(articles.weights) <= _MOST_BINARIES
        and not deadline.expired
    ):
        from retail_assets.markdown.methods.milp import solve_whole

        whole = solve_whole(articles, linking, deadline, seed, _NODES)
        other = linking.evaluate(articles, whole.solution)
        if other.met or whole.infeasible:
            settled = replace(found, bound=min(found.bound, whole.bound), infeasible=whole.infeasible)
            return "mip", settled, other if other.met else plan
    return "decomposition", found, plan


def _approach(
    plan: EvaluatedPlan,
    attempt: Callable[[LinkingConstraints], MarkdownMethodResult],
    articles: Articles,
    linking: LinkingConstraints,
    deadline: Deadline,
) -> EvaluatedPlan:
    """Brings a missed discount rate nearer, by solving again with its row drawn at the rate reached."""
    for _ in range(_TANGENTS):
        if deadline.expired or all(s.met or not isinstance(s.target, DiscountRate) for s in plan.statuses):
            break
        nearer = linking.evaluate(
            articles, attempt(LinkingConstraints.of(linking.targets, articles, plan.totals)).solution
        )
        if not nearer.met and nearer.miss > plan.miss - 1e-4:
            return nearer if nearer.miss < plan.miss else plan
        plan = nearer
    return plan
