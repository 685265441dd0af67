"""What a decision earns on given paths of errors."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from retail_assets.production.problem import Floats, ProductionProblem
from retail_assets.solving.checks import checked


@dataclass(frozen=True, eq=False)
class PathOutcomes:
    """What a decision sells and earns on H paths of errors. Each array is (H, I), in units but for `profit`."""

    first_sales: Floats
    second_sales: Floats
    leftover: Floats
    profit: Floats

    @property
    def sold_out(self) -> Floats:
        """(H, I): 1 where nothing is left at the end, and otherwise 0."""
        return (self.leftover <= 1e-9).astype(float)


def simulate(
    problem: ProductionProblem,
    quantity: ArrayLike,
    first_price: ArrayLike,
    second_price: ArrayLike,
    e1: ArrayLike,
    e2: ArrayLike,
) -> PathOutcomes:
    """The outcomes of a decision on the paths `e1` and `e2` (H, I), which are errors in units.

    Each path is marked down by its first-period cluster. Demand below zero sells nothing.
    """
    decision = problem.decision(quantity, first_price, second_price)
    early = checked("e1", e1, (None, problem.products))
    late = checked("e2", e2, early.shape)
    cluster = problem.ambiguity.assign(early)
    first_demand, second_demand = problem.demand(decision.first_price, decision.second_price)
    supply = problem.stock + decision.quantity
    first_sales = np.clip(first_demand + early, 0, supply)
    second_sales = np.clip(second_demand[cluster] + late, 0, supply - first_sales)
    leftover = supply - first_sales - second_sales
    revenue = decision.first_price * first_sales + decision.second_price[cluster] * second_sales
    profit = revenue + problem.salvage * leftover - problem.cost * decision.quantity
    return PathOutcomes(first_sales, second_sales, leftover, profit)
