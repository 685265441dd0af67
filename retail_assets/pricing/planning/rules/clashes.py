"""Finds hard rules that no prices could ever meet together, however many weeks they were given.

Bounds, relations and shared prices all say that one price pushes another up. Pushing every price up from its floor
therefore gives the least prices that could do, and the rules clash exactly when one of those is over its ceiling.
"""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from retail_assets.catalogue.endings import Endings
from retail_assets.pricing.planning.rules.book import Book
from retail_assets.pricing.planning.rules.clauses import HARD
from retail_assets.pricing.planning.rules.relations import Relation
from retail_assets.pricing.planning.rules.single import TOLERANCE, Bound, Ending, SamePrice
from retail_assets.pricing.problem import Flags, Floats, Ints

MOST_PUSHES = 300  # longer than any chain of relations; what still moves then is going round a cycle
MOST_SUBSETS = 200


@dataclass(frozen=True, eq=False)
class Clash:
    rules: tuple[str, ...]
    rows: Ints


@dataclass(frozen=True, eq=False)
class Demands:
    """Rules that push prices. A price may also stay at `current`, whatever it ends in."""

    bounds: list[Bound]
    relations: list[Relation]
    endings: list[Ending]
    current: Floats

    def only(self, names: Collection[str] | None, rows: Flags) -> "Demands":
        """These rules, or with None all, on these rows."""

        def kept(rule: Bound | Relation | Ending) -> bool:
            return names is None or rule.name in names

        bounds = [_on_rows(rule, rows[rule.rows]) for rule in self.bounds if kept(rule)]
        relations = [rule.take(rows[rule.cheaper] & rows[rule.dearer]) for rule in self.relations if kept(rule)]
        return Demands(
            [rule for rule in bounds if len(rule.rows)],
            [rule for rule in relations if len(rule.ratio)],
            [rule for rule in self.endings if kept(rule) and rows[rule.rows].any()],
            self.current,
        )

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(rule.name for rules in (self.bounds, self.relations, self.endings) for rule in rules))

    def pairs(self) -> tuple[Ints, Ints, Floats]:
        none = np.empty(0, dtype=np.int64)
        cheaper, dearer, ratio = (
            np.concatenate([none, *(getattr(rule, end) for rule in self.relations)])
            for end in ("cheaper", "dearer", "ratio")
        )
        return cheaper, dearer, ratio.astype(float, copy=False)

    def least_prices(self) -> tuple[Floats, Flags]:
        """The least prices that meet every floor and relation, and the rows whose rules cannot be met."""
        count = len(self.current)
        low, high, endings = np.zeros(count), np.full(count, np.inf), Endings.any_cent(count)
        for rule in self.bounds:
            low[rule.rows], high[rule.rows] = (
                np.maximum(low[rule.rows], rule.low),
                np.minimum(high[rule.rows], rule.high),
            )
        for ending in self.endings:
            endings = endings.narrowed(ending.rows, ending.cents)
        cheaper, dearer, ratio = self.pairs()
        pushed_by, low = np.arange(count), self._payable(low, np.arange(count), endings)
        over = rising = np.zeros(count, dtype=bool)
        for _ in range(MOST_PUSHES):
            over = (low > high * (1 + TOLERANCE)) | np.isinf(low)
            needed = low[cheaper] / ratio
            pushes = np.flatnonzero((needed > low[dearer] * (1 + TOLERANCE)) & ~over[cheaper] & ~over[dearer])
            rising = np.bincount(dearer[pushes], minlength=count) > 0
            if not len(pushes):
                break
            pushes = pushes[np.argsort(needed[pushes], kind="stable")]  # so that the strongest is written last
            rows = dearer[pushes]
            low[rows], pushed_by[rows] = self._payable(needed[pushes], rows, endings), cheaper[pushes]
        return low, _with_causes(over | rising, pushed_by)

    def _payable(self, prices: Floats, rows: Ints, endings: Endings) -> Floats:
        current = self.current[rows]
        stays = np.where(current * (1 + TOLERANCE) >= prices, current, np.inf)
        return np.where(prices < 1e12, np.minimum(endings.take(rows).up(prices), stays), np.inf)


def hard_demands(book: Book, listings: pd.DataFrame, *, pace_too: bool = False) -> Demands:
    """An override is a bound of its own, and no other bound holds for it."""
    regular, planned = listings["regular"].to_numpy(), (listings["owner"] == "pricing").to_numpy()
    bounds = [
        _on_rows(rule, planned[rule.rows])
        for rule in book.bounds
        if rule.priority == HARD and (pace_too or not rule.pace)
    ]
    fixed = np.flatnonzero(~planned if pace_too else listings["owner"] == "override")
    bounds.append(Bound("override", HARD, fixed, regular[fixed], regular[fixed], regular[fixed]))
    relations = [rule for rule in book.relations if rule.priority == HARD]
    relations += [_both_ways(rule) for rule in book.singles if isinstance(rule, SamePrice)]
    endings = [rule for rule in book.singles if isinstance(rule, Ending) and rule.priority == HARD]
    return Demands(bounds, relations, endings, regular)


def find(demands: Demands) -> Iterator[Clash]:
    """Each smallest set of clashing rules, with all the rows on which that set clashes."""
    count = len(demands.current)
    open_rows = np.ones(count, dtype=bool)
    while (troubled := demands.least_prices()[1]).any():
        cheaper, dearer, _ = demands.pairs()
        island = connected_components(coo_array((np.ones(len(cheaper)), (cheaper, dearer)), shape=(count, count)))[1]
        nearby = demands.only(None, open_rows & (island == island[troubled.argmax()]))
        rules = smallest(nearby.names, _clashing(nearby, open_rows))
        rows = demands.only(rules, open_rows).least_prices()[1]
        yield Clash(rules, np.flatnonzero(rows))
        open_rows &= ~rows
        demands = demands.only(None, open_rows)


def _clashing(demands: Demands, rows: Flags) -> Callable[[Collection[str]], bool]:
    return lambda names: bool((demands.only(names, rows).least_prices()[1] & rows).any())


def smallest(names: Sequence[str], clashing: Callable[[Collection[str]], bool]) -> tuple[str, ...]:
    """Tries sets by size. Among very many rules it settles for a set from which none can be dropped."""
    by_size = (subset for size in range(1, len(names) + 1) for subset in itertools.combinations(names, size))
    for subset in itertools.islice(by_size, MOST_SUBSETS):
        if clashing(subset):
            return subset
    needed = tuple(names)
    for name in names:
        if clashing(rest := tuple(other for other in needed if other != name)):
            needed = rest
    return needed


def _on_rows(rule: Bound, kept: Flags) -> Bound:
    return Bound(
        rule.name, rule.priority, rule.rows[kept], rule.current[kept], rule.low[kept], rule.high[kept], rule.pace
    )


def _both_ways(rule: SamePrice) -> Relation:
    _, first, member_of = np.unique(rule.group, return_index=True, return_inverse=True)
    ends = np.array([rule.rows, rule.rows[first][member_of]])
    return Relation(rule.name, HARD, ends.ravel(), ends[::-1].ravel(), np.ones(ends.size))


def _with_causes(troubled: Flags, pushed_by: Ints) -> Flags:
    while not troubled[causes := pushed_by[troubled]].all():
        troubled[causes] = True
    return troubled
