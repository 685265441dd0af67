"""The default method: search for a plan, then close the gap with ever dearer bounds until one is enough."""

from dataclasses import dataclass

import numpy as np

from retail_assets.pricing.methods import linear_bound, local_search, multipliers
from retail_assets.pricing.methods.relaxation import PricingRelaxation
from retail_assets.pricing.problem import Flags, Floats, Ints, PricingProblem, best_of, evaluate, simplified
from retail_assets.solving import Deadline, MethodResult, checked_bound, relative_gap

MOST_JOINTS = 30_000  # past this the MILP's root alone takes longer than a planner would wait
FEW_JOINTS, WEAK_LP = 6000, 0.01  # nor can it close a linear bound this weak, unless it is this small
WORTH_REPEATING = 0.85
ROUNDINGS = 3
SEARCH_JOINTS = 2e6  # nodes times joints


@dataclass
class Incumbent:
    """The best plan and bound so far. `promising` (M,K) marks the levels that a better plan could still use."""

    problem: PricingProblem
    gap: float
    choice: Ints | None
    promising: Flags
    bound: float = np.inf
    method: str = "local_search"
    multipliers: Floats | None = None

    @property
    def objective(self) -> float:
        """The value of the best plan, or -inf with none."""
        return -np.inf if self.choice is None else evaluate(self.problem, self.choice)

    @property
    def closed(self) -> bool:
        """Whether the bound is within `gap` of the plan."""
        return np.isfinite(self.bound) and (relative_gap(self.objective, self.bound) or 0) <= self.gap

    def tighten(self, relaxed: PricingRelaxation | None, method: str) -> None:
        """Takes a relaxation's plan and bound where they are better, and rules out levels by their reduced costs."""
        if relaxed is None:
            return
        self.choice = best_of(self.problem, self.choice, relaxed.shares.argmax(axis=1))
        # Checked at once, since a false bound would rule out every level and never close the gap.
        checked_bound(self.objective, relaxed.bound, scale=self.problem.scale)
        self.promising &= relaxed.reduced_cost <= relaxed.bound - self.objective + 1e-9 * abs(relaxed.bound)
        if relaxed.bound < self.bound:
            self.bound, self.method = relaxed.bound, method

    def narrowed(self) -> PricingProblem:
        """The problem on the promising levels and the plan's own, which has the same optimum."""
        return simplified(self.problem, self.promising | (np.arange(self.promising.shape[1]) == self.plan[:, None]))

    @property
    def plan(self) -> Ints:
        """The best choice (M,), which must exist."""
        assert self.choice is not None
        return self.choice


def solve_auto(
    problem: PricingProblem, deadline: Deadline, seed: int, start: Ints | None, gap: float
) -> tuple[MethodResult[Ints], str]:
    """The best plan and bound for a simplified problem, and the name of the method that gave the bound."""
    choice = local_search.search(problem, deadline, seed, start, local_search.QUICK)
    if choice is None:
        choice = local_search.search(problem, deadline.share(0.3), seed)
    if choice is None:
        found = _any_plan(problem, deadline, seed)
        if found.solution is None:
            return found, "milp"
        choice = found.solution
    state = Incumbent(problem, gap, choice, problem.allowed.copy())
    for step in (_share_out_limits, _bound_linearly, _search_thoroughly, _bound_by_sdp, _branch):
        if not state.closed and not deadline.expired:
            step(state, deadline, seed)
    if not np.isfinite(state.bound):
        # Out of time, one round of the linear bound still says how much may have been missed.
        state.tighten(linear_bound.relax(problem, deadline, state.objective, state.multipliers), "local_search+lp")
    return MethodResult(state.choice, state.bound if np.isfinite(state.bound) else None), state.method


def _any_plan(problem: PricingProblem, deadline: Deadline, seed: int) -> MethodResult[Ints]:
    """Without its objective the MILP is small, and either finds a plan or proves that there is none."""
    from retail_assets.pricing.methods import milp

    binding = np.isinf(problem.tables).any(axis=(1, 2))
    single, tables = (np.where(np.isinf(values), -np.inf, 0) for values in (problem.single, problem.tables[binding]))
    bare = PricingProblem(single, problem.pairs[binding], tables, problem.limits)
    found = milp.solve_milp(bare, deadline, seed, None, milp.marginals)
    return found if found.infeasible else MethodResult(found.solution)


def _share_out_limits(state: Incumbent, deadline: Deadline, seed: int) -> None:
    """Moving one price at a time seldom finds the trades that tight limits call for, and multipliers do."""
    problem = state.problem
    for _ in range(ROUNDINGS if problem.limits else 0):
        before, (values, conflicts) = state.objective, local_search.marginal_values(problem, state.plan)
        values[conflicts > 0] = -np.inf
        state.multipliers, near = multipliers.best_multipliers(problem, values, state.plan)
        found = multipliers.rounded(problem, values, state.multipliers, near, deadline)
        state.choice = best_of(problem, state.choice, found)
        if state.objective - before <= state.gap / 10 * abs(before) or deadline.expired:
            return


def _bound_linearly(state: Incumbent, deadline: Deadline, seed: int) -> None:
    target = state.objective + min(state.gap, 5e-5) * abs(state.objective)
    relaxed = linear_bound.relax(state.problem, deadline.share(0.5), target, state.multipliers)
    state.tighten(relaxed, "local_search+lp")
    if not state.closed:
        hinted = local_search.search(state.problem, deadline, seed, relaxed.shares.argmax(axis=1), local_search.QUICK)
        state.choice = best_of(state.problem, state.choice, hinted)
        state.tighten(relaxed, "local_search+lp")


def _search_thoroughly(state: Incumbent, deadline: Deadline, seed: int) -> None:
    state.choice = local_search.search(state.narrowed(), deadline.share(0.4), seed + 1, state.choice)


def _bound_by_sdp(state: Incumbent, deadline: Deadline, seed: int) -> None:
    from retail_assets.pricing.methods import low_rank

    # A bound rules out levels, and fewer levels give a tighter bound.
    while not state.closed and not deadline.expired:
        before = state.promising.sum()
        state.tighten(low_rank.relax(state.narrowed(), deadline.share(0.8), state.plan), "local_search+sdp_low_rank")
        if state.promising.sum() > WORTH_REPEATING * before:
            return


def _branch(state: Incumbent, deadline: Deadline, seed: int) -> None:
    narrowed = state.narrowed()
    joints = narrowed.joints + narrowed.allowed.sum()
    if joints > MOST_JOINTS:
        return
    reachable = state.objective + WEAK_LP * abs(state.objective)
    if joints > FEW_JOINTS and linear_bound.relax(narrowed, deadline, reachable, state.multipliers).bound > reachable:
        return
    from retail_assets.pricing.methods import milp

    found = milp.solve_milp(narrowed, deadline, seed, state.choice, milp.marginals, int(SEARCH_JOINTS / joints))
    state.choice = found.solution
    if found.bound is not None and found.bound < state.bound:
        state.bound, state.method = found.bound, "milp"
