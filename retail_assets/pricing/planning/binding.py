"""Which rule stopped each price, and which made it move: found by trying one step more, and one step back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.choosing import Chooser
from retail_assets.pricing.planning.outlook import Measure, Outlook
from retail_assets.pricing.planning.rules.book import Book
from retail_assets.pricing.planning.rules.relations import Relation
from retail_assets.pricing.planning.rules.single import TOLERANCE, SamePrice, Single, SmallestChange
from retail_assets.pricing.problem import Floats

NUDGE = 0.01
COARSE = 0.03  # an ending further off than this is what keeps a price from its best
UNCERTAINTY = "uncertainty"


@dataclass(frozen=True, eq=False)
class Causes:
    """For each listing: the rule that `stopped` or `forced` it, or ""; whether it `wants` up (1) or down (-1); and the
    `gain` from its own move."""

    stopped: np.ndarray
    forced: np.ndarray
    wants: Floats
    gain: Floats


def causes(
    listings: pd.DataFrame, book: Book, chooser: Chooser, planned: Outlook, measure: Measure, caution: Floats
) -> Causes:
    decision, prices, regular = chooser.decision, planned.prices, chooser.ladders[:, 0]
    endings = book.endings(decision, soft_too=False).take(decision)
    nudged = prices[:, None] * [1 - NUDGE, 1 + NUDGE]
    steps = np.column_stack([endings.down(nudged[:, 0]), endings.up(nudged[:, 1])]).clip(
        prices[:, None] / 2, prices[:, None] * 2
    )
    changes = planned.changes(measure, np.column_stack([nudged, steps, regular]))
    gains = chooser.by_decision(changes)[decision]
    up, each = gains[:, 1] > gains[:, 0], np.arange(len(prices))
    step, step_gain = steps[each, up.astype(int)], gains[each, 2 + up]
    eager = gains[:, :2].max(axis=1) > 0
    blocked = _objections(book, chooser, planned, step, moving=True)
    blocked = np.where(
        (blocked == "") & (step_gain > 0), _full_totals(chooser, planned, step, measure, caution), blocked
    )
    coarse = (step_gain <= 0) & (np.abs(step / prices - 1) > COARSE)
    stopped = np.select([~eager, coarse, step_gain <= 0], ["", "endings", ""], blocked)
    forced = np.where(prices != regular, _objections(book, chooser, planned, regular, moving=False), "")
    return Causes(stopped, forced, np.where(up, 1, -1) * eager, -changes[:, 4])


def _objections(book: Book, chooser: Chooser, planned: Outlook, trial: Floats, *, moving: bool) -> np.ndarray:
    """The weightiest rule that is worse off when a decision alone takes its `trial` prices."""
    prices, decision = planned.prices, chooser.decision
    names = np.full(len(chooser.allowed), "", dtype=object)
    rules: list[Single | Relation] = [*book.singles, *book.relations]
    for rule in sorted(rules, key=lambda rule: (-rule.priority, isinstance(rule, SmallestChange))):
        if not isinstance(rule, Relation):
            if not (moving and isinstance(rule, SamePrice)):
                breach = rule.breach(np.column_stack([prices, trial]))
                names[decision[rule.rows[breach[:, 1] > breach[:, 0] + TOLERANCE]]] = rule.name
            continue
        now = rule.breach_at(prices) + TOLERANCE
        names[decision[rule.cheaper[rule.breach(trial[rule.cheaper], prices[rule.dearer]) > now]]] = rule.name
        names[decision[rule.dearer[rule.breach(prices[rule.cheaper], trial[rule.dearer]) > now]]] = rule.name
    for total, goal in chooser.goals.items() if not moving else ():
        added = chooser.by_decision(total.changes(planned, trial[:, None]))[:, 0]
        names[(names == "") & (added > max(goal - total.load(planned), 0) + TOLERANCE)] = total.name
    return names[decision]


def _full_totals(chooser: Chooser, planned: Outlook, step: Floats, measure: Measure, caution: Floats) -> np.ndarray:
    """For a price that no rule of its own stops: a total with no room for a better level, or else the model's doubt."""
    each = np.arange(len(chooser.choice))
    gains = np.where(chooser.allowed, chooser.by_decision(planned.changes(measure, chooser.ladders)), -np.inf)
    net = gains - caution + caution[each, chooser.choice, None]
    names = np.where(gains.max(axis=1) > 0, UNCERTAINTY, "").astype(object)
    for total, goal in chooser.goals.items():
        added = chooser.by_decision(total.changes(planned, chooser.ladders))
        full = ((net > 0) & (added > max(goal - total.load(planned), 0) + TOLERANCE)).any(axis=1)
        names[full] = total.name
    return names[chooser.decision]
