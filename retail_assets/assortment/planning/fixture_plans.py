"""Solves every fixture: a quick search for all, then branch and bound for those with the most left at stake."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from retail_assets.assortment.planning.jobs import FixtureJob
from retail_assets.assortment.shelving.arrange import Arrangement, arrange
from retail_assets.assortment.shelving.fixture import NO_SHELF, Layout
from retail_assets.assortment.shelving.placements import evaluate_layout
from retail_assets.assortment.shelving.today import place
from retail_assets.settings.assortment import AssortmentSettings
from retail_assets.solving import Deadline, checked_bound, verdict
from retail_assets.solving.failure import Failure, attempt
from retail_assets.solving.workers import spread

LOSING = "making room for a case of each product would earn less than today"
NO_LAYOUT = {
    "infeasible": "no layout keeps its rules; add length, or loosen min_facings, the supply or max_changes",
    "unknown": "no layout that keeps its rules was found; add a little length, loosen the rules or raise time_limit",
}


@dataclass(frozen=True, eq=False)
class FixturePlan:
    """What is planned for one fixture. `reason` says why it is left as it is."""

    today: Layout
    arrangement: Arrangement | None
    reason: str | None

    @property
    def layout(self) -> Layout:
        """The layout to set up: the one that was found, or else today's."""
        return self.today if self.arrangement is None or self.arrangement.layout is None else self.arrangement.layout


def solve_all(jobs: list[FixtureJob], settings: AssortmentSettings) -> list[FixturePlan]:
    """The plan of each job, in their order."""
    plans = spread(_search, jobs)
    worth_branching = _most_at_stake(jobs, plans, settings) if settings.method == "auto" else []
    branched = spread(_branch, [(jobs[index], plans[index]) for index in worth_branching])
    for index, better in zip(worth_branching, branched, strict=True):
        plans[index] = better
    return list(map(_unless_losing, jobs, plans))


def _unless_losing(job: FixtureJob, plan: FixturePlan) -> FixturePlan:
    """A change may lose money only to mend a layout that breaks the merchant's rules. `min_cases` is just a default."""
    if plan.reason or plan.arrangement is None or plan.arrangement.objective is None:
        return plan
    lenient = replace(job.fixture, min_cases=0.0)
    today = lenient.profit(plan.today)
    losing = plan.arrangement.objective < today - 1e-9 * abs(today) and evaluate_layout(lenient, plan.today) > -np.inf
    return FixturePlan(plan.today, None, LOSING) if losing else plan


def _search(job: FixtureJob) -> FixturePlan:
    # A copy, so that the tables that a fixture caches do not pile up over the chain.
    fixture, settings = replace(job.fixture), job.settings
    deadline = Deadline(settings.time_limit)
    today = attempt(f"placing today's facings of {job.name}", place, fixture, job.current, deadline, settings.seed)
    if isinstance(today, Failure):
        shelf = np.where(job.current > 0, np.maximum(fixture.products.today_shelf, 0), NO_SHELF)
        return _valued(job, Layout(shelf, job.current), today)
    if job.hold:
        return FixturePlan(today, None, job.hold)
    method = "search" if settings.method == "auto" else settings.method
    search = partial(arrange, fixture, method, deadline.remaining, settings.seed, gap=settings.gap, start=today)
    return _valued(job, today, attempt(f"arranging {job.name}", search))


def _most_at_stake(jobs: list[FixtureJob], plans: list[FixturePlan], settings: AssortmentSettings) -> list[int]:
    stake = {
        index: (found.bound or 0.0) - (found.objective or 0.0)
        for index, found in enumerate(one.arrangement for one in plans)
        if found and found.status == "feasible" and (found.gap or 0.0) > settings.gap
    }
    queue = sorted(stake, key=lambda index: -stake[index])
    before = np.cumsum([0, *(len(jobs[index].current) for index in queue)])
    return [index for index, products in zip(queue, before, strict=False) if products < settings.branch_products]


def _branch(piece: tuple[FixtureJob, FixturePlan]) -> FixturePlan:
    job, plan = piece
    return _valued(job, plan.today, attempt(f"branching on {job.name}", _improved, job, plan))


def _improved(job: FixtureJob, plan: FixturePlan) -> Arrangement:
    """The layout of branch and bound from the search's, under the lower of their two bounds."""
    first, settings = plan.arrangement, job.settings
    assert first is not None
    second = arrange(job.fixture, "milp", settings.time_limit, settings.seed, gap=settings.gap, start=plan.layout)
    bound = checked_bound(second.objective, min(bound for bound in (first.bound, second.bound) if bound is not None))
    status = verdict(second.objective, bound)
    return replace(second, bound=bound, status=status, method=f"{first.method}+{second.method}")


def _valued(job: FixtureJob, today: Layout, found: Arrangement | Failure) -> FixturePlan:
    if isinstance(found, Failure):
        return FixturePlan(today, None, f"planning them failed ({found.cause})")
    if found.layout is None:
        return FixturePlan(today, found, NO_LAYOUT[found.status])
    return FixturePlan(today, found, None)
