"""One price level for each product, valued singly and in pairs: the binary quadratic programme (20) of the paper.

Throughout the solver there are M products, K levels for each, E pairs of products and L limits. A choice (M,) gives
each product's level. Values are in any one unit of money.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from retail_assets.solving.checks import checked

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

LIMIT_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Limit:
    """A linear constraint of (20): Σ_i weights[i, choice[i]] ≤ upper, with `weights` (M,K).

    Negate both for a floor; give both for an equality.
    """

    weights: Floats
    upper: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "weights", checked("a limit's weights", self.weights, (None, None)))
        object.__setattr__(self, "upper", float(checked("a limit's upper", self.upper, ())))


@dataclass(frozen=True, eq=False)
class PricingProblem:
    """The choice of one level for each product that earns most within `limits`.

    It earns Σ single[i, choice[i]] + Σ tables[e, choice[i], choice[j]] over the `pairs` (E,2) e = (i, j). `single`
    (M,K) is the paper's r, and `tables` (E,K,K) are the blocks of its Q. -inf forbids a level or a combination.
    """

    single: Floats
    pairs: Ints = ()  # type: ignore[assignment]
    tables: Floats = ()  # type: ignore[assignment]
    limits: Sequence[Limit] = ()

    def __post_init__(self) -> None:
        single = checked("single", self.single, (None, None), allow_forbidden=True)
        products, levels = single.shape
        if not products or not levels:
            raise ValueError(f"single must have at least one product and one level, not shape {single.shape}")
        pairs = checked("pairs", self.pairs, (None, 2), np.int64, at_least=0)
        if (pairs >= products).any():
            raise ValueError(f"pairs names product {pairs.max()}, but single has only {products} products")
        tables = checked("tables", self.tables, (len(pairs), levels, levels), allow_forbidden=True)
        limits = tuple(self.limits)
        for limit in limits:
            if not isinstance(limit, Limit) or limit.weights.shape != single.shape:
                raise ValueError(f"each of limits must be a Limit whose weights have shape {single.shape}")
        for name, value in {"single": single, "pairs": pairs, "tables": tables, "limits": limits}.items():
            object.__setattr__(self, name, value)

    @cached_property
    def allowed(self) -> Flags:
        """The levels that are not forbidden, (M,K)."""
        return np.isfinite(self.single)

    @property
    def joints(self) -> int:
        """How many combinations of two allowed levels the pairs have: the size of the MILP."""
        return int(self.allowed.sum(axis=1)[self.pairs].prod(axis=1).sum())

    @cached_property
    def scale(self) -> float:
        """The largest term of the objective, in size."""
        terms = (self.single, self.tables)
        return float(max(np.abs(values).max(initial=0, where=np.isfinite(values)) for values in terms))

    @cached_property
    def weights(self) -> Floats:
        """The limits' weights, (L,M,K)."""
        return np.array([limit.weights for limit in self.limits]).reshape(-1, *self.single.shape)

    @cached_property
    def uppers(self) -> Floats:
        """The limits' right-hand sides (L,), with room for rounding in the sums."""
        uppers = np.array([limit.upper for limit in self.limits])
        return uppers + LIMIT_TOLERANCE * (np.abs(uppers) + self.limit_scales)

    @cached_property
    def limit_scales(self) -> Floats:
        """The largest weight of each limit, in size, (L,)."""
        largest = np.abs(self.weights).max(axis=(1, 2))
        return np.where(largest > 0, largest, 1.0)


def evaluate(problem: PricingProblem, choice: ArrayLike) -> float:
    """The objective of `choice` (M,), or -inf if it is forbidden or breaks a limit."""
    levels = checked("choice", choice, (len(problem.single),), np.int64, at_least=0)
    if (levels >= problem.single.shape[1]).any():
        raise ValueError(f"choice must be below the number of levels, {problem.single.shape[1]}")
    products = np.arange(len(levels))
    if (problem.weights[:, products, levels].sum(axis=1) > problem.uppers).any():
        return -np.inf
    first, second = levels[problem.pairs.T]
    return float(problem.single[products, levels].sum() + problem.tables[np.arange(len(first)), first, second].sum())


def best_of(problem: PricingProblem, *choices: Ints | None) -> Ints | None:
    """The earliest of the best feasible choices, or None if there is none."""
    values = [-np.inf if choice is None else evaluate(problem, choice) for choice in choices]
    return choices[int(np.argmax(values))] if max(values) > -np.inf else None


def simplified(problem: PricingProblem, keep: Flags | bool = True) -> PricingProblem:
    """The same problem on the levels in `keep`, as the methods expect it.

    Each pair stands once, with i < j. A pair with a product that has one level left becomes the other's single value.
    """
    single = np.where(keep, problem.single, -np.inf)
    (first, second), tables = problem.pairs.T, problem.tables
    only = single.argmax(axis=1)
    settled = np.isfinite(single).sum(axis=1) <= 1
    own = first == second
    left = settled[first] & ~own
    right = settled[second] & ~own & ~left
    np.add.at(single, first[own], np.diagonal(tables[own], axis1=1, axis2=2))
    np.add.at(single, second[left], tables[np.flatnonzero(left), only[first[left]]])
    np.add.at(single, first[right], tables[np.flatnonzero(right), :, only[second[right]]])
    rest = ~(own | left | right)
    pairs, tables = _merged(problem.pairs[rest], tables[rest], len(single))
    return replace(problem, single=single, pairs=pairs, tables=tables)


def _merged(pairs: Ints, tables: Floats, products: int) -> tuple[Ints, Floats]:
    flipped = pairs[:, 0] > pairs[:, 1]
    tables[flipped] = tables[flipped].transpose(0, 2, 1)
    keys, group = np.unique(pairs.min(axis=1) * products + pairs.max(axis=1), return_inverse=True)
    return np.column_stack(np.divmod(keys, products)), sum_by(group, tables, len(keys))


def sum_by(group: Ints, values: Floats, groups: int) -> Floats:
    """The sums of the rows of `values` in each of `groups` groups."""
    width = math.prod(values.shape[1:])
    sums = np.bincount((group[:, None] * width + np.arange(width)).ravel(), values.ravel(), groups * width)
    return sums.astype(float, copy=False).reshape(groups, *values.shape[1:])
