"""Plans one part of the chain."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from retail_assets.pricing.planning import charges, ladders
from retail_assets.pricing.planning.charges import MoveCharges
from retail_assets.pricing.planning.listings import free_to_move, with_decisions
from retail_assets.pricing.planning.parts import PartDemand, PricingPart
from retail_assets.pricing.planning.rules import clashes, shortage
from retail_assets.pricing.planning.rules.clashes import RuleClash
from retail_assets.pricing.planning.rules.clauses import HARD
from retail_assets.pricing.planning.rules.rule_set import RuleSet, compile_rules
from retail_assets.pricing.planning.scenario import Measure, PriceScenario, net_value
from retail_assets.pricing.planning.search import BestChoice, PriceSearch
from retail_assets.pricing.problem import Flags
from retail_assets.solving import Deadline

LINK_ENTRIES = 1.5e6  # table entries built in one expansion, unless that leaves a listing too few rivals
FEWEST_RIVALS = 3
MOST_TABLE_ENTRIES = 2e7


@dataclass(frozen=True, eq=False)
class PricedPart:
    """A part's chosen prices, and what went into them."""

    listings: pd.DataFrame
    rule_set: RuleSet
    search: PriceSearch
    clashes: list[RuleClash]
    measure: Measure
    charges: MoveCharges
    best: BestChoice
    planned: PriceScenario


def price(part: PricingPart, *, pairs: bool = True) -> PricedPart:
    """The best prices for a part, within its rules.

    Without `pairs`, prices meet only through the renewed expansions: quicker, and nearly as good.
    """
    settings, deadline = part.settings, Deadline(part.settings.time_limit)
    listings = with_decisions(part.listings, settings)
    today = part.today
    rule_set = compile_rules(listings, settings, part.endings, today)
    rule_set.singles.extend(shortage.bounds(listings, today, net_value(listings, settings.cost_weight)))
    free = free_to_move(listings) & ~listings["category"].isin(list(part.demand.failures)).to_numpy()
    search, found = _within_rules(listings, rule_set, free, today, settings.steps, deadline)
    measure, charged = part.measure, charges.of_levels(listings, search, settings)
    best = search.maximise(measure, charged.total, _rivals(search, settings.weeks) if pairs else 0, settings.method)
    return PricedPart(listings, rule_set, search, found, measure, charged, best, today.at(search.prices(best.choice)))


def _within_rules(
    listings: pd.DataFrame, rule_set: RuleSet, free: Flags, today: PriceScenario, steps: int, deadline: Deadline
) -> tuple[PriceSearch, list[RuleClash]]:
    """Holds the prices on which hard rules clash. A total shows its clash only when tried, so then all starts again."""
    decision = listings["decision"].to_numpy()
    found = [_whole_decisions(clash, decision) for clash in clashes.find(clashes.hard_constraints(rule_set, listings))]
    while True:
        free = free & ~np.isin(np.arange(len(free)), [row for clash in found for row in clash.rows.tolist()])
        levels, real = ladders.build(listings, rule_set, free, steps)
        search = PriceSearch(today, levels, decision, real, deadline, np.zeros(len(real), dtype=np.int64))
        clash = search.keep_rules(rule_set)
        if clash is None:
            return search, found
        found.append(_whole_decisions(clash, decision))
        unmet = clash.rules[0]
        rule_set = replace(
            rule_set, totals=[total for total in rule_set.totals if (total.name, total.priority) != (unmet, HARD)]
        )


def _whole_decisions(clash: RuleClash, decision: np.ndarray) -> RuleClash:
    return RuleClash(clash.rules, np.flatnonzero(np.isin(decision, decision[clash.rows])))


def _rivals(search: PriceSearch, weeks: int) -> int:
    """How many rivals of each listing get a pair table. The others act through the renewed expansions alone."""
    entries = search.ladders.shape[1] ** 2 * weeks
    wanted = max(FEWEST_RIVALS, LINK_ENTRIES / (len(search.ladders) * entries))
    return int(min(wanted, MOST_TABLE_ENTRIES / (len(search.allowed) * entries), len(search.ladders)))


def without(part: PricingPart, failures: dict[str, str]) -> PricingPart:
    """The part with these categories given up. `failures` maps each to its cause."""
    blocks = {name: blocks for name, blocks in part.demand.blocks.items() if name not in failures}
    return replace(part, demand=PartDemand(blocks, part.demand.failures | failures))
