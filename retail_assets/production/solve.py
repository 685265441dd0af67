"""Finds a decision, its guaranteed profit, and a bound.

Every method starts from a local search on scenarios. The paper's models then value that decision, and their worst
cases bound and prune all the others. What survives goes to the model's mixed-integer program.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from retail_assets import progress
from retail_assets.production.methods import bounding_distribution, box, milp
from retail_assets.production.methods.adversary import Adversary, program_size
from retail_assets.production.methods.bound import OpenRegion, narrow
from retail_assets.production.methods.ladders import LadderDemand, PriceSteps
from retail_assets.production.methods.scenarios import ErrorScenarios, ScenarioRevenue, blend, sample_paths
from retail_assets.production.methods.search import CandidateBuy, best_order_at, search, search_from_scratch
from retail_assets.production.problem import Floats, ProductionProblem
from retail_assets.solving import OPTIMAL_GAP, Deadline, MethodResult, Result
from retail_assets.solving.checks import known_method
from retail_assets.solving.workers import one_blas_thread

METHODS = ("auto", "affine", "exact", "fixed", "empirical", "box")

# Sizes of the adversary's program, in variables: what `auto` takes on, and what is tried at all.
AUTO_EXACT, AUTO_AFFINE, LARGEST = 8_000, 40_000, 400_000
# `auto` branches only where the program's size, and that times the pairs of prices left open, are this small.
AUTO_BRANCHED, AUTO_WORK, AUTO_NODES = 8_000, 300_000, 200
ROUNDS = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class ProductionResult(Result):
    """The best buy that `solve` found, with its value and its bound.

    `quantity` (I,), `first_price` (I,), and `second_price` (K1, I) for each first-period cluster.

    `objective` is a guaranteed expected profit, except that of "empirical", which is the mean over the paths. `bound`
    is on the method's own model; that of "box" is on the exact model.
    """

    quantity: Floats | None = None
    first_price: Floats | None = None
    second_price: Floats | None = None


def solve(
    problem: ProductionProblem,
    method: str = "auto",
    time_limit: float = 60.0,
    seed: int = 0,
    *,
    gap: float = OPTIMAL_GAP / 2,
) -> ProductionResult:
    """The best orders, first prices and markdown policy in the model `method`, to a proven relative `gap`.

    Where a model is too large to build, or time runs out before it has valued a decision, the result is the box's and
    its `method` says so. After "fixed" it still has one markdown for all clusters.
    """
    known_method(method, METHODS)
    deadline = Deadline(time_limit)
    if not gap >= 0:
        raise ValueError(f"gap must be zero or more, not {gap}")
    if not problem.markdowns.any(axis=(1, 2)).all():
        return ProductionResult.of(None, None, infeasible=True, seconds=deadline.elapsed, method=method)
    progress.report("searching for quantities and prices (compiling, the first time)")
    model = _model(problem, method)
    groups = 1 if method in ("fixed", "empirical") else problem.clusters
    # The matrices are small, and threads would make their sums depend on the machine.
    with one_blas_thread():
        if model == "empirical":
            incumbent = _empirical(LadderDemand(problem), deadline, gap, seed)
        else:
            incumbent = _robust(
                LadderDemand(problem), model, groups, deadline, gap, seed, always_branch=method != "auto"
            )
    first_price, second_price = incumbent.ladders.prices(incumbent.steps)
    first_demand = problem.demand(first_price, second_price)[0] + problem.ambiguity.e1
    return ProductionResult.of(
        incumbent.profit,
        incumbent.bound,
        scale=float(first_price @ np.abs(first_demand).mean(axis=0)),
        seconds=deadline.elapsed,
        method=incumbent.method,
        quantity=incumbent.quantity,
        first_price=first_price,
        second_price=np.repeat(second_price, problem.clusters // groups, axis=0),
    )


def _model(problem: ProductionProblem, method: str) -> str:
    exact, affine = (program_size(problem, exact=kind) for kind in (True, False))
    if method == "auto":
        return "exact" if exact <= AUTO_EXACT else "affine" if affine <= AUTO_AFFINE else "box"
    if method in ("box", "empirical") or (exact if method == "exact" else affine) <= LARGEST:
        return method
    return "affine" if affine <= LARGEST else "box"


class BuyIncumbent:
    """The best decision so far, the lowest bound, and the region where a better decision could still be."""

    def __init__(self, ladders: LadderDemand, start: CandidateBuy, method: str, deadline: Deadline) -> None:
        self.ladders, self.method, self.deadline = ladders, method, deadline
        self.steps, self.quantity, self.profit = start.steps, start.decision.quantity, start.profit
        self.multipliers, self.bound = start.multipliers, math.inf
        self.region = OpenRegion.whole(ladders, len(start.steps.second))

    def offer(self, steps: PriceSteps, quantity: Floats, profit: float) -> None:
        """Keeps this decision if it is worth more than the incumbent."""
        if profit > self.profit:
            self.steps, self.quantity, self.profit = steps, quantity, profit

    def tighten(self, scenarios: ErrorScenarios) -> PriceSteps:
        """Bounds by scenarios on which no decision earns less than it is worth. Returns the relaxation's prices."""
        if self.deadline.expired:
            return self.steps
        self.region, relaxed = narrow(
            self.ladders, scenarios, self.region, self.multipliers, self.profit, self.deadline
        )
        self.bound = min(self.bound, relaxed.bound)
        return relaxed.steps

    def branch(
        self, objective: Any, gap: float, seed: int, nodes: int | None = None
    ) -> MethodResult[tuple[PriceSteps, Floats]]:
        """Solves the MILP with this objective over the open region, and takes its bound."""
        progress.report(f"solving the {self.method} production model")
        found = milp.branch(
            self.ladders, self.region, objective, self.deadline.share(0.9), gap=gap, seed=seed, nodes=nodes
        )
        self.bound = min(self.bound, math.inf if found.bound is None else found.bound)
        return found

    def done(self, gap: float) -> bool:
        """Whether the relative `gap` is proven, or time has run out."""
        return self.bound - self.profit <= gap * abs(self.profit) + 1e-9 or self.deadline.expired


def _empirical(ladders: LadderDemand, deadline: Deadline, gap: float, seed: int) -> BuyIncumbent:
    """As in the paper, the empirical model has one markdown for all paths."""
    paths = sample_paths(ladders.problem.ambiguity).grouped(1)
    incumbent = BuyIncumbent(ladders, search_from_scratch(ladders, paths, deadline), "empirical", deadline)
    found = search(ladders, paths, incumbent.tighten(paths), deadline)
    incumbent.offer(found.steps, found.decision.quantity, found.profit)
    if not incumbent.done(gap):
        from retail_assets.production.methods import recourse

        branched = incumbent.branch(partial(recourse.expected, scenarios=paths), gap, seed)
        if branched.solution is not None:
            steps, quantity = branched.solution
            selling = ScenarioRevenue(ladders.problem, paths, *ladders.prices(steps))
            incumbent.offer(steps, quantity, float(selling.profit(quantity).sum()))
    return incumbent


def _robust(
    ladders: LadderDemand, model: str, groups: int, deadline: Deadline, gap: float, seed: int, *, always_branch: bool
) -> BuyIncumbent:
    problem = ladders.problem
    incumbent, bounding = _on_the_box(ladders, groups, deadline)
    if model == "box" or deadline.expired:
        return incumbent
    progress.report(f"valuing the buy in the {model} production model")
    adversary = Adversary(problem, exact=model == "exact")
    if model != "exact":
        bounding = bounding_distribution.one_at_a_time(problem.ambiguity).grouped(groups)
    _against_adversary(incumbent, adversary, model, bounding, gap)
    size = program_size(problem, exact=model == "exact")
    quick = size <= AUTO_BRANCHED and size * incumbent.region.allowed.sum() <= AUTO_WORK
    if incumbent.method == model and not incumbent.done(gap) and (always_branch or quick):
        from retail_assets.production.methods import recourse

        objective = partial(recourse.exact if model == "exact" else recourse.affine, ambiguity=problem.ambiguity)
        branched = incumbent.branch(objective, gap, seed, None if always_branch else AUTO_NODES)
        if branched.solution is not None:
            steps, quantity = branched.solution
            worst = adversary.against(*ladders.prices(steps), quantity, deadline)
            if worst is not None:
                incumbent.offer(steps, worst.quantity, worst.profit)
    return incumbent


def _on_the_box(ladders: LadderDemand, groups: int, deadline: Deadline) -> tuple[BuyIncumbent, ErrorScenarios]:
    """The box's best decision, and the worse of two distributions known to be in the ambiguity set."""
    ambiguity = ladders.problem.ambiguity
    worst = box.worst_case(ambiguity).grouped(groups)
    start = search_from_scratch(ladders, worst, deadline)
    incumbent = BuyIncumbent(ladders, start, "box", deadline)
    if not deadline.expired:
        # The box's own relaxation proposes prices that a local search can miss. It bounds only the box.
        _, relaxed = narrow(ladders, worst, incumbent.region, start.multipliers, start.profit, deadline)
        found = search(ladders, worst, relaxed.steps, deadline)
        incumbent.offer(found.steps, found.decision.quantity, found.profit)
    members = [
        bounding_distribution.near_worst_case(ambiguity, deadline).grouped(groups),
        sample_paths(ambiguity).grouped(groups),
    ]
    bounding = min(members, key=lambda scenarios: best_order_at(ladders, scenarios, incumbent.steps).profit)
    incumbent.tighten(bounding)
    return incumbent, bounding


def _against_adversary(
    incumbent: BuyIncumbent, adversary: Adversary, model: str, bounding: ErrorScenarios, gap: float
) -> None:
    """Values a decision, bounds by its worst case, and moves to what does best on the worst cases met so far."""
    ladders, deadline = incumbent.ladders, incumbent.deadline
    steps, quantity, met, tried = incumbent.steps, incumbent.quantity, [], set()
    for _ in range(ROUNDS):
        worst = adversary.against(*ladders.prices(steps), quantity if ladders.problem.lumpy else None, deadline)
        if worst is None:
            return
        # What the box guarantees for the first decision, this model does too.
        incumbent.method = model
        incumbent.offer(steps, worst.quantity, worst.profit)
        tried.add(_key(ladders.problem, steps, quantity))
        met.append(worst.scenarios.grouped(bounding.groups))
        for scenarios in (bounding, met[-1], blend([bounding, blend(met)]), blend(met)):
            if incumbent.done(gap):
                return
            steps = incumbent.tighten(scenarios)
        found = search(ladders, blend(met), steps, deadline)
        steps, quantity = found.steps, found.decision.quantity
        if incumbent.done(gap) or _key(ladders.problem, steps, quantity) in tried:
            return


def _key(problem: ProductionProblem, steps: PriceSteps, quantity: Floats) -> bytes:
    return steps.first.tobytes() + steps.second.tobytes() + (quantity.tobytes() if problem.lumpy else b"")
