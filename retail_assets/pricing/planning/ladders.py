"""The prices tried for each listing. Level 0 leaves every price as it is."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from retail_assets.catalogue.endings import Endings
from retail_assets.pricing.planning.rules import clashes
from retail_assets.pricing.planning.rules.clauses import HARD
from retail_assets.pricing.planning.rules.rule_set import RuleSet
from retail_assets.pricing.planning.rules.single import MinimumChange, PriceBound
from retail_assets.pricing.problem import Flags, Floats, Ints

Range = tuple[Floats, Floats]


def build(listings: pd.DataFrame, rule_set: RuleSet, free: Flags, steps: int) -> tuple[Floats, Flags]:
    """The ladders (R,K), and which levels each decision really has (D,K).

    A level is one target price for the decision. A listing that may not move that far goes as near to it as it may,
    which is how stores or products with different prices today come together over several weeks.
    """
    decision, regular = listings["decision"].to_numpy(), listings["regular"].to_numpy()
    strict, liked = (rule_set.endings(decision, soft_too=soft_too) for soft_too in (False, True))
    low, high = _reach(listings, rule_set, free)
    ranges = list(_ranges(rule_set, decision, low, high))
    grid = np.linspace(*ranges[-1], steps, axis=1)
    inside = np.clip(liked.nearest(grid), liked.up(ranges[-1][0])[:, None], liked.down(ranges[-1][1])[:, None])
    edges = [snap(edge) for bottom, top in ranges for snap, edge in ((strict.up, bottom), (strict.down, top))]
    targets = np.column_stack([inside, *edges, *_special(listings, rule_set, strict)])

    own = strict.take(decision)
    lowest, highest = np.minimum(own.up(low), regular), own.down(high).clip(min=regular)
    ladders = np.clip(np.where(targets > 0, targets, np.inf)[decision], lowest[:, None], highest[:, None])
    return _distinct(np.column_stack([regular, ladders]), decision)


def _reach(listings: pd.DataFrame, rule_set: RuleSet, free: Flags) -> Range:
    """How far each listing may move this week. The listings of a written row have one reach."""
    regular, line = listings["regular"].to_numpy(), listings["line"].to_numpy()
    low, high = _tightest(
        [rule for rule in rule_set.bounds if rule.pace and rule.priority == HARD], np.arange(len(line))
    )
    low, high = np.where(free, low, regular), np.where(free, high, regular)
    return _most(low, line)[line], _least(high, line)[line]


def _ranges(rule_set: RuleSet, decision: Ints, low: Floats, high: Floats) -> Iterator[Range]:
    """Each decision's reach, and then what is left of it as the bounds of each priority close in."""
    bottom, top = np.sort([_most(low, decision), _least(high, decision)], axis=0)
    yield bottom, top
    for priority in rule_set.priorities:
        floor, ceiling = _tightest([rule for rule in rule_set.bounds if rule.priority == priority], decision)
        bottom, top = np.sort([np.clip(floor, bottom, top), np.clip(ceiling, bottom, top)], axis=0)
        yield bottom, top


def _special(listings: pd.DataFrame, rule_set: RuleSet, endings: Endings) -> Iterator[Floats]:
    """Prices at which a rule is only just met, which a grid would miss."""
    decision, regular = listings["decision"].to_numpy(), listings["regular"].to_numpy()
    cheapest, dearest = _least(regular, decision), _most(regular, decision)
    for price in (cheapest, dearest):
        yield np.where(cheapest < dearest, endings.nearest(price), price)
    least = np.zeros(len(cheapest))
    for rule in rule_set.singles:
        if isinstance(rule, MinimumChange):
            np.maximum.at(least, decision[rule.rows], rule.least)
    yield np.where(least > 0, endings.up(dearest * (1 + least)), dearest)
    yield np.where(least > 0, endings.down(cheapest * (1 - least)), cheapest)
    if rule_set.relations:
        under, over = np.full(len(regular), np.inf), np.zeros(len(regular))
        for relation in rule_set.relations:
            np.minimum.at(under, relation.cheaper, relation.ratio * regular[relation.dearer])
            np.maximum.at(over, relation.dearer, regular[relation.cheaper] / relation.ratio)
        yield endings.down(_least(under, decision))
        yield endings.up(_most(over, decision))
        yield _most(clashes.hard_constraints(rule_set, listings, pace_too=True).least_prices()[0], decision)


def _distinct(ladders: Floats, decision: Ints) -> tuple[Floats, Flags]:
    """Drops repeated levels, and sorts the rest after level 0. A level is known by the sum of its prices."""
    sums = np.stack([np.bincount(decision, column) for column in ladders.T], axis=1)
    order = np.argsort(sums, axis=1, kind="stable")
    first = np.diff(np.take_along_axis(sums, order, axis=1), axis=1, prepend=-1) > 0
    rank = np.where(order == 0, 0, np.where(first, 1, 2))
    kept = np.argsort(rank, axis=1, kind="stable")[:, : first.sum(axis=1).max()]
    real = np.take_along_axis(rank, kept, axis=1) < 2
    levels = np.where(real, np.take_along_axis(order, kept, axis=1), 0)
    return np.take_along_axis(ladders, levels[decision], axis=1), real


def _tightest(bounds: list[PriceBound], group: Ints) -> Range:
    low, high = np.zeros(group.max() + 1), np.full(group.max() + 1, np.inf)
    for rule in bounds:
        np.maximum.at(low, group[rule.rows], rule.low)
        np.minimum.at(high, group[rule.rows], rule.high)
    return low, high


def _most(values: Floats, group: Ints) -> Floats:
    most = np.full(group.max() + 1, -np.inf)
    np.maximum.at(most, group, values)
    return most


def _least(values: Floats, group: Ints) -> Floats:
    return -_most(-values, group)
