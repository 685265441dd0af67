"""The baseline: Cohen, Leung, Panchamgam, Perakis and Smith, "The Impact of Linear Optimization on Promotion Planning".

It values each deal as if it were its product's only one: what it adds in its week, less its dip in the weeks after. A
calendar is then taken to earn the sum of its deals, which leaves a linear problem under the limits on their number
and spacing. The paper plans one product, where that problem's relaxation has whole solutions. Here products share
limits, so it is solved as an integer program. Rivals and other deals are ignored, so it proves no bound.
"""

import numpy as np

from retail_assets.promotions.problem import Flags, Floats, PromotionProblem
from retail_assets.solving import Deadline, MethodResult
from retail_assets.solving.highs import LinearProgram

NODES = 500


def search(problem: PromotionProblem, deadline: Deadline, gap: float) -> MethodResult[Flags]:
    """The calendar with the greatest sum of single deals."""
    return best_sum(problem, problem.own - problem.dip.sum(axis=1), deadline, gap)


def best_sum(problem: PromotionProblem, worth: Floats, deadline: Deadline, gap: float) -> MethodResult[Flags]:
    """The calendar whose deals have the greatest sum of `worth` (N,)."""
    program, (rows, most) = LinearProgram("the sum of single deals", maximise=True), problem.limits
    program.add_columns(worth / (np.abs(worth).max() or 1), high=1)
    program.add_rows(rows, high=most)
    program.make_integer(np.arange(len(worth)))
    found = program.solve(deadline, mip_rel_gap=gap, mip_max_nodes=NODES)
    return MethodResult(None if found.values is None else found.values > 0.5, infeasible=found.infeasible)
