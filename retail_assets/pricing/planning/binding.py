"""Which rule stopped each price, and which made it move: found by trying one step more, and one step back."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.pricing.planning.charges import MoveCharges
from retail_assets.pricing.planning.rules.relations import PriceRelation
from retail_assets.pricing.planning.rules.rule_set import RuleSet
from retail_assets.pricing.planning.rules.single import TOLERANCE, MinimumChange, SamePrice, SinglePriceRule
from retail_assets.pricing.planning.scenario import Measure, PriceScenario
from retail_assets.pricing.planning.search import PriceSearch
from retail_assets.pricing.problem import Floats

NUDGE = 0.01
COARSE = 0.03  # an ending further off than this is what keeps a price from its best


@dataclass(frozen=True, eq=False)
class BindingRules:
    """The rules that decided each listing's price. Every array is (R,).

    `stopped` names the rule that kept it from going further, and `forced` the one that made it move, or is "". `wants`
    is 1 where a higher price would earn more and -1 where a lower one would. `gain` is the money from its own move.
    """

    stopped: np.ndarray
    forced: np.ndarray
    wants: Floats
    gain: Floats


def find(
    listings: pd.DataFrame,
    rule_set: RuleSet,
    search: PriceSearch,
    planned: PriceScenario,
    measure: Measure,
    charges: MoveCharges,
) -> BindingRules:
    """The binding rules of a finished search."""
    decision, prices, regular = search.decision, planned.prices, search.ladders[:, 0]
    endings = rule_set.endings(decision, soft_too=False).take(decision)
    nudged = prices[:, None] * [1 - NUDGE, 1 + NUDGE]
    steps = np.column_stack([endings.down(nudged[:, 0]), endings.up(nudged[:, 1])]).clip(
        prices[:, None] / 2, prices[:, None] * 2
    )
    changes = planned.changes(measure, np.column_stack([nudged, steps, regular]))
    gains = search.by_decision(changes)[decision]
    up, each = gains[:, 1] > gains[:, 0], np.arange(len(prices))
    step, step_gain = steps[each, up.astype(int)], gains[each, 2 + up]
    eager = gains[:, :2].max(axis=1) > 0
    blocked = _objections(rule_set, search, planned, step, moving=True)
    blocked = np.where((blocked == "") & (step_gain > 0), _full_totals(search, planned, measure, charges), blocked)
    coarse = (step_gain <= 0) & (np.abs(step / prices - 1) > COARSE)
    stopped = np.select([~eager, coarse, step_gain <= 0], ["", "endings", ""], blocked)
    forced = np.where(prices != regular, _objections(rule_set, search, planned, regular, moving=False), "")
    return BindingRules(stopped, forced, np.where(up, 1, -1) * eager, -changes[:, 4])


def _objections(
    rule_set: RuleSet, search: PriceSearch, planned: PriceScenario, trial: Floats, *, moving: bool
) -> np.ndarray:
    """The weightiest rule that is worse off when a decision alone takes its `trial` prices."""
    prices, decision = planned.prices, search.decision
    names = np.full(len(search.allowed), "", dtype=object)
    rules: list[SinglePriceRule | PriceRelation] = [*rule_set.singles, *rule_set.relations]
    for rule in sorted(rules, key=lambda rule: (-rule.priority, isinstance(rule, MinimumChange))):
        if not isinstance(rule, PriceRelation):
            if not (moving and isinstance(rule, SamePrice)):
                breach = rule.breach(np.column_stack([prices, trial]))
                names[decision[rule.rows[breach[:, 1] > breach[:, 0] + TOLERANCE]]] = rule.name
            continue
        now = rule.breach_at(prices) + TOLERANCE
        names[decision[rule.cheaper[rule.breach(trial[rule.cheaper], prices[rule.dearer]) > now]]] = rule.name
        names[decision[rule.dearer[rule.breach(prices[rule.cheaper], trial[rule.dearer]) > now]]] = rule.name
    for total, upper in search.uppers.items() if not moving else ():
        added = search.by_decision(total.changes(planned, trial[:, None]))[:, 0]
        names[(names == "") & (added > max(upper - total.load(planned), 0) + TOLERANCE)] = total.name
    return names[decision]


def _full_totals(search: PriceSearch, planned: PriceScenario, measure: Measure, charges: MoveCharges) -> np.ndarray:
    """For a price that no own rule stops: a total with no room for a better level, or else its largest charge."""
    each = np.arange(len(search.choice))
    gains = np.where(search.allowed, search.by_decision(planned.changes(measure, search.ladders)), -np.inf)
    net = gains - charges.total + charges.total[each, search.choice, None]
    more = [charge[each, gains.argmax(axis=1)] - charge[each, search.choice] for charge in charges.by_name.values()]
    names = np.where(gains.max(axis=1) > 0, np.array(list(charges.by_name))[np.argmax(more, axis=0)], "").astype(object)
    for total, upper in search.uppers.items():
        added = search.by_decision(total.changes(planned, search.ladders))
        full = ((net > 0) & (added > max(upper - total.load(planned), 0) + TOLERANCE)).any(axis=1)
        names[full] = total.name
    return names[search.decision]
