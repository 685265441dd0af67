"""Finds hard rules that no prices could ever meet together, however many weeks they were given.

Bounds, relations and shared prices all say that one price pushes another up. Pushing every price up from its floor
therefore gives the least prices that could do, and the rules clash exactly when one of those is over its ceiling.
"""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from retail_assets.catalogue.endings import Endings
from retail_assets.owner import Owner
from retail_assets.pricing.planning.rules.clauses import HARD
from retail_assets.pricing.planning.rules.relations import PriceRelation
from retail_assets.pricing.planning.rules.rule_set import RuleSet
from retail_assets.pricing.planning.rules.single import TOLERANCE, PriceBound, PriceEnding, SamePrice
from retail_assets.pricing.problem import Flags, Floats, Ints

MOST_PUSHES = 300  # longer than any chain of relations; what still moves then is going round a cycle
MOST_SUBSETS = 200


@dataclass(frozen=True, eq=False)
class RuleClash:
    """The names of hard `rules` that cannot all be met, and the `rows` of the listings on which they clash."""

    rules: tuple[str, ...]
    rows: Ints


@dataclass(frozen=True, eq=False)
class HardConstraints:
    """The hard rules that push prices. A price may also stay at `current` (R,), whatever it ends in."""

    bounds: list[PriceBound]
    relations: list[PriceRelation]
    endings: list[PriceEnding]
    current: Floats

    def only(self, names: Collection[str] | None, rows: Flags) -> "HardConstraints":
        """The rules of these names, or with None all, on the listings marked in `rows` (R,)."""

        def kept(rule: PriceBound | PriceRelation | PriceEnding) -> bool:
            return names is None or rule.name in names

        bounds = [_on_rows(rule, rows[rule.rows]) for rule in self.bounds if kept(rule)]
        relations = [rule.take(rows[rule.cheaper] & rows[rule.dearer]) for rule in self.relations if kept(rule)]
        return HardConstraints(
            [rule for rule in bounds if len(rule.rows)],
            [rule for rule in relations if len(rule.ratio)],
            [rule for rule in self.endings if kept(rule) and rows[rule.rows].any()],
            self.current,
        )

    @property
    def names(self) -> list[str]:
        """The rules' names, each once."""
        return list(dict.fromkeys(rule.name for rules in (self.bounds, self.relations, self.endings) for rule in rules))

    def pairs(self) -> tuple[Ints, Ints, Floats]:
        """The cheaper rows, dearer rows and ratios of all the relations, each (n,)."""
        none = np.empty(0, dtype=np.int64)
        cheaper, dearer, ratio = (
            np.concatenate([none, *(getattr(rule, end) for rule in self.relations)])
            for end in ("cheaper", "dearer", "ratio")
        )
        return cheaper, dearer, ratio.astype(float, copy=False)

    def least_prices(self) -> tuple[Floats, Flags]:
        """The least prices (R,) that meet every floor and relation, and the listings (R,) whose rules cannot be met."""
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


def hard_constraints(rule_set: RuleSet, listings: pd.DataFrame, *, pace_too: bool = False) -> HardConstraints:
    """The hard rules of a set; `pace_too` adds this week's limits on change.

    An override is a bound of its own, and no other bound holds for it.
    """
    regular, planned = listings["regular"].to_numpy(), (listings["owner"] == Owner.PRICING).to_numpy()
    bounds = [
        _on_rows(rule, planned[rule.rows])
        for rule in rule_set.bounds
        if rule.priority == HARD and (pace_too or not rule.pace)
    ]
    fixed = np.flatnonzero(~planned if pace_too else listings["owner"] == Owner.OVERRIDE)
    bounds.append(PriceBound(Owner.OVERRIDE, HARD, fixed, regular[fixed], regular[fixed], regular[fixed]))
    relations = [rule for rule in rule_set.relations if rule.priority == HARD]
    relations += [_both_ways(rule) for rule in rule_set.singles if isinstance(rule, SamePrice)]
    endings = [rule for rule in rule_set.singles if isinstance(rule, PriceEnding) and rule.priority == HARD]
    return HardConstraints(bounds, relations, endings, regular)


def find(constraints: HardConstraints) -> Iterator[RuleClash]:
    """Each smallest set of clashing rules, with all the rows on which that set clashes."""
    count = len(constraints.current)
    open_rows = np.ones(count, dtype=bool)
    while (troubled := constraints.least_prices()[1]).any():
        cheaper, dearer, _ = constraints.pairs()
        island = connected_components(coo_array((np.ones(len(cheaper)), (cheaper, dearer)), shape=(count, count)))[1]
        nearby = constraints.only(None, open_rows & (island == island[troubled.argmax()]))
        rules = smallest(nearby.names, _clashing(nearby, open_rows))
        rows = constraints.only(rules, open_rows).least_prices()[1]
        yield RuleClash(rules, np.flatnonzero(rows))
        open_rows &= ~rows
        constraints = constraints.only(None, open_rows)


def _clashing(constraints: HardConstraints, rows: Flags) -> Callable[[Collection[str]], bool]:
    return lambda names: bool((constraints.only(names, rows).least_prices()[1] & rows).any())


def smallest(names: Sequence[str], clashing: Callable[[Collection[str]], bool]) -> tuple[str, ...]:
    """A smallest subset of `names` that is `clashing`. Among very many, one from which none can be dropped."""
    by_size = (subset for size in range(1, len(names) + 1) for subset in itertools.combinations(names, size))
    for subset in itertools.islice(by_size, MOST_SUBSETS):
        if clashing(subset):
            return subset
    needed = tuple(names)
    for name in names:
        if clashing(rest := tuple(other for other in needed if other != name)):
            needed = rest
    return needed


def _on_rows(rule: PriceBound, kept: Flags) -> PriceBound:
    return replace(rule, rows=rule.rows[kept], current=rule.current[kept], low=rule.low[kept], high=rule.high[kept])


def _both_ways(rule: SamePrice) -> PriceRelation:
    _, first, member_of = np.unique(rule.group, return_index=True, return_inverse=True)
    ends = np.array([rule.rows, rule.rows[first][member_of]])
    return PriceRelation(rule.name, HARD, ends.ravel(), ends[::-1].ravel(), np.ones(ends.size))


def _with_causes(troubled: Flags, pushed_by: Ints) -> Flags:
    while not troubled[causes := pushed_by[troubled]].all():
        troubled[causes] = True
    return troubled
