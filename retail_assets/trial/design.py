"""Who takes which turn: matched sets of units, each of which goes through the arms in a random order.

A unit is a store or a category. Arms are numbered: 0 keeps its old prices, 1 follows the plan, and 2 moves the level.
"""

from dataclasses import dataclass
from math import factorial

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices

MATCHED_WEEKS = 52
# In a distance between units, the weight of their squared log ratio of size against that of their weekly swings.
SIZE_WEIGHT = 0.02


@dataclass(frozen=True, eq=False)
class Crossover:
    """Units in matched order, so that each run of `arms` units is a set, and `weeks` that fall into `turns`."""

    units: tuple[str, ...]
    weeks: int
    turns: int
    arms: int = 2

    def draw(self, rng: np.random.Generator, count: int = 1) -> Indices:
        """(count, units, weeks) arms. A set has every arm in every week, and each unit has each about as often."""
        group, place = np.divmod(np.arange(len(self.units)), self.arms)
        evenly = np.arange(self.turns) + rng.integers(self.arms, size=(count, group[-1] + 1, 1))
        by_turn = (rng.permuted(evenly, axis=2)[:, group] + place[:, None]) % self.arms
        return by_turn.astype(np.int8)[..., np.arange(self.weeks) * self.turns // self.weeks]

    @property
    def possible_draws(self) -> int:
        """How many draws there are, each as likely as any other."""
        most, longer = divmod(self.turns, self.arms)
        orders = factorial(self.turns) // (factorial(most + 1) ** longer * factorial(most) ** (self.arms - longer))
        return int((orders * (self.arms if longer else 1)) ** -(-len(self.units) // self.arms))


def matched(totals: pd.DataFrame, size: int) -> tuple[str, ...]:
    """The units in sets of `size` whose sales have swung most alike, the closest first and any left over last.

    `totals` has a row for each unit and a column for each week, with NaN where the week was not recorded.
    """
    distance, order = _distances(totals), []
    np.fill_diagonal(distance, np.inf)
    free = np.ones(len(totals), dtype=bool)
    for first, second in zip(*np.divmod(np.argsort(distance, axis=None, kind="stable"), len(free)), strict=True):
        if free[first] and free[second] and free.sum() >= size:
            members = [first, second]
            free[members] = False
            if size > 2:
                members.append(np.where(free, distance[members].sum(axis=0), np.inf).argmin())
                free[members] = False
            order += members
    return tuple(totals.index[[*order, *np.flatnonzero(free)]])


def _distances(totals: pd.DataFrame) -> Floats:
    from scipy.spatial.distance import pdist, squareform  # Every report loads this module, and few draw a trial.

    logs = np.log(totals.where(totals > 0).iloc[:, -MATCHED_WEEKS:])
    level = logs.mean(axis=1).fillna(0.0)
    swings = logs.sub(level, axis=0)
    swings = (swings - swings.mean()).fillna(0.0) / np.sqrt(swings.shape[1])
    return squareform(pdist(np.column_stack([swings, np.sqrt(SIZE_WEIGHT) * level]), "sqeuclidean"))
