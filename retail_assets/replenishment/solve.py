"""From a problem to its orders: the fill rate first, then each row's ceilings, then what ties the rows together."""

import time
from dataclasses import dataclass

import numpy as np

from retail_assets.replenishment.methods.allocation import allocate
from retail_assets.replenishment.methods.ceilings import Ceilings, ceilings_of
from retail_assets.replenishment.methods.minimums import under_minimum, with_minimums
from retail_assets.replenishment.methods.paths import Needs, needs_of
from retail_assets.replenishment.methods.service import for_fill_rate
from retail_assets.replenishment.problem import Floats, ReplenishmentProblem
from retail_assets.solving import Result


@dataclass(frozen=True, kw_only=True, eq=False)
class ReplenishmentResult(Result):
    """The `quantity` (N,) to order. `objective` is the margin expected in the covers.

    `for_service` is what the fill rate alone asks for, and `wanted` the same under the `ceilings` and the suppliers'
    minimums. `bound` holds for every way to share the budget and the supplies among orders of at most `wanted`.
    """

    quantity: Floats
    for_service: Floats
    wanted: Floats
    needs: Needs
    ceilings: Ceilings


def solve(problem: ReplenishmentProblem) -> ReplenishmentResult:
    """This week's orders."""
    started = time.perf_counter()
    needs = needs_of(problem)
    ceilings, for_service = ceilings_of(problem, needs), for_fill_rate(problem, needs)
    wanted = with_minimums(problem, needs, ceilings, np.minimum(for_service, ceilings.most))

    def earned(quantity: Floats) -> float:
        return float(problem.margin @ (needs.demand - needs.lost(quantity)))

    quantity, doubt = allocate(problem, needs, wanted)
    bound, still_open = earned(quantity) + doubt, np.ones(len(problem), bool)
    # The smallest of the orders that fell under their minimum give up their share, which may lift the others over it.
    while (under := under_minimum(problem, quantity)).any():
        supplier, minimum = problem.limits.supplier, problem.limits.supplier_minimum
        reached = np.bincount(supplier[under], (problem.cost * quantity)[under], len(minimum)) / minimum.clip(1e-9)
        still_open &= ~(under & (reached[supplier] <= np.median(reached[reached > 0])))
        quantity = allocate(problem, needs, wanted * still_open)[0]
    return ReplenishmentResult.of(
        earned(quantity),
        bound,
        scale=float(problem.margin @ needs.demand),
        seconds=time.perf_counter() - started,
        method="fractile" if np.array_equal(quantity, wanted) else "fractile, lagrangian",
        quantity=quantity,
        for_service=for_service,
        wanted=wanted,
        needs=needs,
        ceilings=ceilings,
    )
