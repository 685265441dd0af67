"""Chooses a method, and says what its plan is worth or which targets stand in the way."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from retail_assets import solving
from retail_assets.markdown.articles import Articles, Floats
from retail_assets.markdown.methods import enumeration
from retail_assets.markdown.methods.decomposition import decompose
from retail_assets.markdown.methods.found import Found, Iteration
from retail_assets.markdown.methods.linking import Judged, Linking
from retail_assets.markdown.methods.search import SEARCHES, Search
from retail_assets.markdown.problem import Problem
from retail_assets.markdown.targets import DiscountRate, Standing
from retail_assets.solving import Deadline, verdict
from retail_assets.solving.checks import known_method

METHODS = ("auto", "enumeration", "mip", *SEARCHES)

_TANGENTS = 4
_MOST_BINARIES = 3_000
_NODES = 2_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(solving.Result):
    """`discount (N, C, T)` meets every target. Where no such plan was found it is None, and `closest` is the nearest.

    `targets` tells how that plan or this one does on each target. `iterations` are the decomposition's passes.
    """

    discount: Floats | None
    closest: Floats | None
    targets: tuple[Standing, ...]
    iterations: tuple[Iteration, ...]

    @property
    def unmet(self) -> tuple[Standing, ...]:
        return tuple(standing for standing in self.targets if not standing.met)


def solve(
    problem: Problem, method: str = "auto", time_limit: float = 60.0, seed: int = 0, *, search: Search | None = None
) -> Result:
    """`auto` is "enumeration" on tiny problems and "decomposition" on the rest. `search` replaces a method's own."""
    known_method(method, METHODS)
    deadline, articles = Deadline(time_limit), problem.articles()
    linking = Linking.of(problem.targets, articles)
    automatic = method == "auto" and search is None
    if method == "auto":
        method = "enumeration" if automatic and enumeration.is_tiny(articles, linking) else "decomposition"
    attempt = _attempt(method, articles, search, deadline, seed % 2**32)
    found = attempt(linking)
    plan = _approach(linking.judge(articles, found.level), attempt, articles, linking, deadline)
    if automatic and method == "decomposition" and not (plan.met or found.impossible):
        method, found, plan = _settle(found, plan, articles, linking, deadline, seed)
    objective = plan.objective if plan.met else None
    bound = None if found.impossible or not math.isfinite(found.bound) else float(found.bound)
    if objective is not None and bound is not None and math.isclose(bound, objective, rel_tol=1e-7):
        bound = max(bound, objective)
    discount = articles.discount(plan.level).reshape(problem.demand.shape)
    return Result(
        status=verdict(objective, bound, infeasible=found.impossible),
        objective=objective,
        bound=bound,
        seconds=deadline.elapsed,
        method=method,
        discount=discount if plan.met else None,
        closest=None if plan.met else discount,
        targets=plan.standings,
        iterations=found.iterations,
    )


def _attempt(
    method: str, articles: Articles, search: Search | None, deadline: Deadline, seed: int
) -> Callable[[Linking], Found]:
    if not (articles.weeks * articles.stock).any():
        return lambda linking: _nothing_to_sell(articles, linking)
    if method == "mip":
        from retail_assets.markdown.methods.milp import solve_whole

        return lambda linking: solve_whole(articles, linking, deadline, seed)
    if method != "enumeration":
        return lambda linking: decompose(articles, linking, search or SEARCHES[method], deadline, seed)
    if enumeration.cells(articles) > enumeration.MOST_ARTICLE_CELLS:
        raise ValueError('an article has too many plans to enumerate; use method="auto"')
    return lambda linking: enumeration.enumerate_plans(articles, linking, deadline, seed)


def _nothing_to_sell(articles: Articles, linking: Linking) -> Found:
    plan = linking.judge(articles, articles.held())
    return Found(plan.level, plan.objective, impossible=not plan.met)


def _settle(
    found: Found, plan: Judged, articles: Articles, linking: Linking, deadline: Deadline, seed: int
) -> tuple[str, Found, Judged]:
    """Where the decomposition has neither a plan nor a proof that there is none, a small problem goes to the MIP."""
    if articles.demand.size * len(articles.discounts) <= _MOST_BINARIES and not deadline.expired:
        from retail_assets.markdown.methods.milp import solve_whole

        whole = solve_whole(articles, linking, deadline, seed, _NODES)
        other = linking.judge(articles, whole.level)
        if other.met or whole.impossible:
            settled = replace(found, bound=min(found.bound, whole.bound), impossible=whole.impossible)
            return "mip", settled, other if other.met else plan
    return "decomposition", found, plan


def _approach(
    plan: Judged, attempt: Callable[[Linking], Found], articles: Articles, linking: Linking, deadline: Deadline
) -> Judged:
    """Brings a missed discount rate nearer, by solving again with its row drawn at the rate reached."""
    for _ in range(_TANGENTS):
        if deadline.expired or all(s.met or not isinstance(s.target, DiscountRate) for s in plan.standings):
            break
        nearer = linking.judge(articles, attempt(Linking.of(linking.targets, articles, plan.totals)).level)
        if not nearer.met and nearer.miss > plan.miss - 1e-4:
            return nearer if nearer.miss < plan.miss else plan
        plan = nearer
    return plan
