"""The continuous relaxation of one shelf (the paper's §4.2.1).

The paper maximises a convex function, so a local solver's answer there bounds nothing. We relax each product's values
to their concave envelope instead. That is a linear programme: its value is a true bound, and its solution has the
shape that Theorem 1 describes, with at most one product between two counts.
"""

from dataclasses import dataclass

import numpy as np

from retail_assets.assortment.problem import Counts, ShelfProblem


@dataclass(frozen=True, eq=False)
class ShelfRelaxation:
    """The solution of one shelf's linear relaxation.

    `facings` (N,) has its one fractional product rounded down. `multiplier` is that of (8c), in profit per unit of
    length.
    """

    facings: Counts
    multiplier: float
    bound: float


def relax(problem: ShelfProblem) -> ShelfRelaxation:
    """The relaxation, solved by finding the multiplier at which the products' own choices just fill the shelf."""
    over, under = problem.profit.argmax(axis=1), problem.fewest
    if problem.width @ over <= problem.room:
        return ShelfRelaxation(over, 0.0, float(problem.earned(over).sum()))
    while True:
        # The two plans earn the same at this multiplier. Any plan that beats them there replaces the one on its side.
        multiplier = float((problem.earned(over) - problem.earned(under)).sum() / (problem.width @ (over - under)))
        net = problem.profit - multiplier * problem.space
        best = net.argmax(axis=1)
        products = np.arange(len(best))
        lead = min((net[products, best] - net[products, plan]).sum() for plan in (over, under))
        if lead <= 1e-14 * np.abs(problem.earned(best)).sum():
            bound = net[products, best].sum() + multiplier * problem.room
            return ShelfRelaxation(_fill(problem, under, over), multiplier, float(bound))
        if problem.width @ best > problem.room:
            over = best
        else:
            under = best


def _fill(problem: ShelfProblem, under: Counts, over: Counts) -> Counts:
    """Products that are indifferent between the two plans take their wider count while it fits."""
    narrow, wide = np.minimum(under, over), np.maximum(under, over)
    fits = np.cumsum(problem.width * (wide - narrow)) <= problem.length - problem.width @ narrow
    return np.where(fits | (problem.width == 0), np.where(problem.width == 0, over, wide), narrow)
