"""The choice of a calendar among N possible deals, each of one product in one week.

A category's profit in a week is `(base + lifts − dips + overlaps) × exp(−pushes)`, summed over the deals chosen. A deal
lifts its product, pushes down all its rivals, whether they are on a deal or not, and leaves a dip in later weeks. An
overlap is what a deal loses by running in the dip of an earlier one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from retail_assets.solving.checks import checked

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

SLACK = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class PromotionProblem:
    """N deals in G categories and T weeks, whose dips last L weeks. A calendar is a flag (N,) for each.

    base        (G, T + L) each category's profit with none of these deals
    at_once     (G, T) the most deals in each category and week; a product has at most one
    category, product, week   (N,) where each deal runs
    stake       (N,) its product's profit in that week without it
    own         (N,) what it adds to that profit
    push        (N,) the log of the factor by which it divides its rivals' sales
    dip         (N, L) the profit that its product loses in each later week
    overlap     (N, N) what deal i's lift changes by if deal j, of an earlier week, also runs
    optimism    (N,) money taken off for the model's errors
    rules, most   (R, N) and (R,): a calendar must have `rules @ chosen ≤ most`
    """

    base: Floats
    at_once: Ints
    category: Ints
    product: Ints
    week: Ints
    stake: Floats
    own: Floats
    push: Floats
    dip: Floats
    overlap: sparse.csr_array
    optimism: Floats
    rules: sparse.csr_array
    most: Floats

    def __post_init__(self) -> None:
        at_once = checked("at_once", self.at_once, (None, None), np.int64, at_least=0)
        size, (categories, weeks) = len(self.own), at_once.shape
        dip = checked("dip", self.dip, (size, None), at_least=0)
        values = {
            "at_once": at_once,
            "dip": dip,
            "base": checked("base", self.base, (categories, weeks + dip.shape[1])),
            "push": checked("push", self.push, (size,), at_least=0),
            "most": checked("most", self.most, (None,)),
            "overlap": sparse.csr_array(self.overlap),
            "rules": sparse.csr_array(self.rules),
        }
        for name in ("category", "product", "week"):
            values[name] = checked(name, getattr(self, name), (size,), np.int64, at_least=0)
        for name in ("stake", "own", "optimism"):
            values[name] = checked(name, getattr(self, name), (size,))
        for name, value in values.items():
            object.__setattr__(self, name, value)
        if (self.category >= categories).any() or (self.week >= weeks).any():
            raise ValueError(f"every deal must lie within at_once's {categories} categories and {weeks} weeks")
        if self.overlap.shape != (size, size) or self.rules.shape != (len(self.most), size):
            raise ValueError(f"overlap must have shape ({size}, {size}), and rules ({len(self.most)}, {size})")
        later, earlier = self.overlap.nonzero()
        if (self.week[later] <= self.week[earlier]).any():
            raise ValueError("overlap may only join a deal to one of an earlier week")
        if (self.base.ravel()[self.cell[self.push > 0]] < 0).any():
            raise ValueError("a deal in a category whose base is below zero must have no push")

    @cached_property
    def cell(self) -> Ints:
        """(N,) each deal's place in the flattened `base`."""
        return self.category * self.base.shape[1] + self.week

    @cached_property
    def listing_week(self) -> Ints:
        """(N,) the same number for the deals of one product and week."""
        return np.unique(self.product * self.base.shape[1] + self.week, return_inverse=True)[1]

    @cached_property
    def lift(self) -> Floats:
        """(N,) what a deal adds inside the bracket. It undoes its own push, which its product does not feel."""
        return (self.stake + self.own) * np.exp(self.push) - self.stake

    @cached_property
    def dips(self) -> sparse.csr_array:
        """(N, cells) each deal's dip in each category and week."""
        size, lags = self.dip.shape
        cells = self.cell[:, None] + 1 + np.arange(lags)
        return sparse.csr_array(
            (self.dip.ravel(), (np.arange(size).repeat(lags), cells.ravel())), (size, self.base.size)
        )

    @cached_property
    def limits(self) -> tuple[sparse.csr_array, Floats]:
        """Every constraint as `rows @ chosen ≤ most`: the rules, the deals at once, and one deal for a product."""
        at_once = np.pad(self.at_once, ((0, 0), (0, self.dip.shape[1]))).ravel()
        one_each = members(self.listing_week)
        rows = sparse.vstack([self.rules, members(self.cell, self.base.size), one_each], format="csr")
        return rows, np.concatenate([self.most, at_once, np.ones(one_each.shape[0])])

    def allows(self, chosen: Flags) -> bool:
        """Whether the calendar keeps every constraint."""
        rows, most = self.limits
        return bool((rows @ chosen.astype(float) <= most + SLACK).all())

    def weekly(self, chosen: Flags) -> tuple[Floats, Floats]:
        """(cells,) each: the bracket, and the factor that the pushes put on it."""
        taken = chosen.astype(float)
        lifts = np.bincount(self.cell, taken * (self.lift + self.overlap @ taken), self.base.size)
        pushes = np.bincount(self.cell, taken * self.push, self.base.size)
        return self.base.ravel() + lifts - taken @ self.dips, np.exp(-pushes)

    def evaluate(self, chosen: Flags) -> float:
        """What the calendar adds to profit over no deals, less its optimism."""
        bracket, factor = self.weekly(chosen)
        return float((bracket * factor - self.base.ravel()).sum() - self.optimism[chosen].sum())

    def additions(self, chosen: Flags) -> Floats:
        """(N,) what each deal that is not in the calendar would add to it."""
        taken, (bracket, factor) = chosen.astype(float), self.weekly(chosen)
        before, here = bracket[self.cell], factor[self.cell]
        in_its_week = here * ((before + self.lift + self.overlap @ taken) * np.exp(-self.push) - before)
        return in_its_week - self.dips @ factor + (taken * here) @ self.overlap - self.optimism


def members(group: Ints, groups: int | None = None, weights: Floats | None = None) -> sparse.csr_array:
    """(groups, N) a row for each group, which adds up its members' `weights`, or counts them."""
    size = len(group)
    shape = (int(group.max(initial=-1)) + 1 if groups is None else groups, size)
    return sparse.csr_array((np.ones(size) if weights is None else weights, (group, np.arange(size))), shape)
