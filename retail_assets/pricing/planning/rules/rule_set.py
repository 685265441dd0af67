"""All the rules of some listings, as arrays."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from retail_assets.catalogue.endings import Endings, cents_allowed
from retail_assets.owner import Owner
from retail_assets.pricing.planning.listings import numbered
from retail_assets.pricing.planning.rules import clauses, single, totals
from retail_assets.pricing.planning.rules.clauses import HARD
from retail_assets.pricing.planning.rules.relations import PriceRelation, relation
from retail_assets.pricing.planning.rules.single import PriceBound, PriceEnding, SamePrice, SinglePriceRule
from retail_assets.pricing.planning.rules.totals import TotalRule
from retail_assets.pricing.planning.scenario import PriceScenario
from retail_assets.pricing.problem import Flags, Ints
from retail_assets.settings.pricing import PricingSettings, RuleForm


@dataclass(frozen=True)
class RuleSet:
    """The rules of some listings as constraints: on single prices, between two prices, and on totals."""

    singles: list[SinglePriceRule] = field(default_factory=list)
    relations: list[PriceRelation] = field(default_factory=list)
    totals: list[TotalRule] = field(default_factory=list)

    @property
    def bounds(self) -> list[PriceBound]:
        """The rules that give prices a range."""
        return [rule for rule in self.singles if isinstance(rule, PriceBound)]

    @property
    def priorities(self) -> list[int]:
        """The priorities in use, from hard to weakest."""
        return sorted(
            {HARD, *(rule.priority for rules in (self.singles, self.relations, self.totals) for rule in rules)}
        )

    def endings(self, decision: Ints, *, soft_too: bool) -> Endings:
        """For each decision, the endings that all its listings allow."""
        endings = Endings.any_cent(int(decision.max()) + 1)
        for rule in self.singles:
            if isinstance(rule, PriceEnding) and (soft_too or rule.priority == HARD):
                endings = endings.narrowed(decision[rule.rows], rule.cents)
        return endings


def compile_rules(
    listings: pd.DataFrame, settings: PricingSettings, usual: tuple[float, ...], today: PriceScenario
) -> RuleSet:
    """The constraints that the settings put on these listings. `usual` endings hold wherever they name none."""
    rule_set, current = RuleSet(), listings["price"].to_numpy()
    ruled = listings["owner"].isin([Owner.PRICING, Owner.OVERRIDE]).to_numpy()
    planned = (listings["owner"] == Owner.PRICING).to_numpy()
    without_endings = planned.copy()
    for clause, covered in clauses.coverage(clauses.read(settings), listings):
        if clause.kind.form is RuleForm.RELATION:
            rule_set.relations.append(relation(clause, listings, covered))
        elif clause.kind.on_total:
            counted = covered & (listings["owner"] != Owner.CONTROL).to_numpy()
            if (total := totals.CONSTRAINTS[clause.key](clause, listings, counted, today)) is not None:
                rule_set.totals.append(total)
        elif clause.kind.on_single_prices:
            rows = np.flatnonzero(covered & (ruled if clause.kind.checks_overrides else planned))
            rule_set.singles.append(single.CONSTRAINTS[clause.key](clause, listings, rows))
            without_endings &= ~covered | (clause.key != "endings")
    rows = np.flatnonzero(without_endings)
    rule_set.singles.append(PriceEnding("endings", HARD, rows, current[rows], cents_allowed(usual)))
    rule_set.singles.extend(_same_prices(listings))
    return rule_set


def _same_prices(listings: pd.DataFrame) -> list[SamePrice]:
    """One price for a price group in a store, and for a product across the stores of its decision."""
    rules = []
    for name, key in (("price_group", "store"), ("level", "sku")):
        group = numbered(listings["decision"], listings[key])
        shared: Flags = (np.bincount(group)[group] > 1) & (listings["owner"] != Owner.CONTROL).to_numpy()
        if shared.any():
            rules.append(SamePrice(name, HARD, np.flatnonzero(shared), group[shared]))
    return rules
