"""One shelf shared among products: a multiple-choice knapsack.

Hekimoğlu and others state it as the nonlinear programme (8a)-(8h). Each product's term depends on its own facings
alone, so the terms can be tabulated, and only the length constraint (8c) ties the products together.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retail_assets.solving import Result
from retail_assets.solving.checks import checked

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]

# Three packs of 0.1 fill a shelf of 0.3, although their sum in floating point is a little more.
ROUNDING = 1e-12


@dataclass(frozen=True, init=False, eq=False)
class ShelfProblem:
    """One shelf to share out: maximise Σ profit[i, facings[i]] with width @ facings ≤ length.

    `profit` (N, F+1) is each product's value at 0 to F facings, where -inf forbids a count. `width` (N,) is the paper's
    w, `length` its LSL and F its ULF. `min_facings` and `max_facings` (N,) forbid the counts outside them, so a product
    with a least count of 1 must be stocked.
    """

    profit: Floats
    width: Floats
    length: float

    def __init__(
        self,
        profit: ArrayLike,
        width: ArrayLike,
        length: float,
        min_facings: ArrayLike | None = None,
        max_facings: ArrayLike | None = None,
    ) -> None:
        table = checked("profit", profit, (None, None), allow_forbidden=True)
        products, counts = len(table), np.arange(table.shape[1])
        if products and not len(counts):
            raise ValueError("profit needs a column for each count of facings, starting with 0")
        for name, limit, breaks in ("min_facings", min_facings, np.less), ("max_facings", max_facings, np.greater):
            if limit is not None:
                limits = checked(name, limit, (products,), np.int64, at_least=0)
                table = np.where(breaks(counts, limits[:, None]), -np.inf, table)
        table = table if products else np.zeros((0, 1))
        table.flags.writeable = False
        object.__setattr__(self, "profit", table)
        object.__setattr__(self, "width", checked("width", width, (products,), at_least=0))
        object.__setattr__(self, "length", float(checked("length", length, (), at_least=0)))

    @property
    def room(self) -> float:
        """The length, with an allowance for rounding."""
        return self.length * (1 + ROUNDING)

    @cached_property
    def space(self) -> Floats:
        """(N, F+1): the length that each count takes."""
        return self.width[:, None] * np.arange(self.profit.shape[1])

    @cached_property
    def allowed(self) -> NDArray[np.bool_]:
        """(N, F+1): whether each product may have each count."""
        return np.isfinite(self.profit)

    @cached_property
    def fewest(self) -> Counts:
        """(N,): each product's least allowed count."""
        return self.allowed.argmax(axis=1)

    @property
    def feasible(self) -> bool:
        """Whether the shelf holds every product's least count."""
        return evaluate(self, self.fewest) > -np.inf

    def earned(self, facings: Counts) -> Floats:
        """Each product's profit, for one plan (N,) or many (P, N)."""
        return self.profit[np.arange(len(self.width)), facings]


@dataclass(frozen=True, kw_only=True, eq=False)
class Allocation(Result):
    """The `facings` (N,) that `solve` found for one shelf, with their profit and its bound.

    `length_worth` is the multiplier of (8c) in the continuous relaxation: what one more unit of length earns.
    """

    facings: Counts | None
    length_worth: float | None = None


def evaluate(problem: ShelfProblem, facings: ArrayLike) -> float:
    """The profit of these facings (N,), or -inf where they break a rule."""
    counts = checked("facings", facings, problem.width.shape, np.int64, at_least=0)
    if (counts >= problem.profit.shape[1]).any() or problem.width @ counts > problem.room:
        return -np.inf
    return float(problem.earned(counts).sum())
