"""All the rules of some listings, as arrays."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from retail_assets.catalogue.endings import Endings, cents_allowed
from retail_assets.pricing.planning.outlook import Outlook
from retail_assets.pricing.planning.rules import clauses, totals
from retail_assets.pricing.planning.rules.clauses import HARD, RELATIONS, TOTALS, Clause
from retail_assets.pricing.planning.rules.relations import Relation, relation
from retail_assets.pricing.planning.rules.single import Bound, Ending, SamePrice, Single, SmallestChange, bound
from retail_assets.pricing.planning.rules.totals import Total
from retail_assets.pricing.problem import Flags, Ints
from retail_assets.settings.pricing import PricingSettings


@dataclass(frozen=True)
class Book:
    singles: list[Single] = field(default_factory=list)
    relations: list[Relation] = field(default_factory=list)
    totals: list[Total] = field(default_factory=list)

    @property
    def bounds(self) -> list[Bound]:
        return [rule for rule in self.singles if isinstance(rule, Bound)]

    @property
    def priorities(self) -> list[int]:
        return sorted(
            {HARD, *(rule.priority for rules in (self.singles, self.relations, self.totals) for rule in rules)}
        )

    def endings(self, decision: Ints, *, soft_too: bool) -> Endings:
        """For each decision, the endings that all its listings allow."""
        endings = Endings.any_cent(int(decision.max()) + 1)
        for rule in self.singles:
            if isinstance(rule, Ending) and (soft_too or rule.priority == HARD):
                endings = endings.narrowed(decision[rule.rows], rule.cents)
        return endings


def compile_rules(listings: pd.DataFrame, settings: PricingSettings, usual: tuple[float, ...], today: Outlook) -> Book:
    """`usual` are the history's endings, which hold wherever the settings name none."""
    book, current = Book(), listings["price"].to_numpy()
    ruled = listings["owner"].isin(["pricing", "override"]).to_numpy()
    planned = (listings["owner"] == "pricing").to_numpy()
    without_endings = planned.copy()
    for clause, covered in clauses.coverage(clauses.read(settings), listings):
        if clause.key in RELATIONS:
            book.relations.append(relation(clause, listings, covered))
        elif clause.key in TOTALS:
            if (total := totals.total(clause, listings, covered, today)) is not None:
                book.totals.append(total)
        else:
            # An override is reported when it breaks a bound of the merchant's, but not for its cents or its size.
            advisory = clause.key in ("endings", "min_change", "beyond_seen")
            book.singles.append(_single(clause, listings, np.flatnonzero(covered & (planned if advisory else ruled))))
            without_endings &= ~covered | (clause.key != "endings")
    rows = np.flatnonzero(without_endings)
    book.singles.append(Ending("endings", HARD, rows, current[rows], cents_allowed(usual)))
    book.singles.extend(_same_prices(listings))
    return book


def _single(clause: Clause, listings: pd.DataFrame, rows: Ints) -> Single:
    current = listings["price"].to_numpy()[rows]
    if clause.key == "endings":
        return Ending(clause.name, clause.priority, rows, current, cents_allowed(clause.value))
    if clause.key == "min_change":
        return SmallestChange(clause.name, clause.priority, rows, current, clause.value)
    return bound(clause, listings, rows)


def _same_prices(listings: pd.DataFrame) -> list[SamePrice]:
    """One price for a price group in a store, and for a product across the stores of its decision."""
    rules = []
    for name, keys in (("price_group", ["decision", "store"]), ("level", ["decision", "sku"])):
        group = listings.groupby(keys, sort=False).ngroup().to_numpy()
        shared: Flags = (np.bincount(group)[group] > 1) & (listings["owner"] != "control").to_numpy()
        if shared.any():
            rules.append(SamePrice(name, HARD, np.flatnonzero(shared), group[shared]))
    return rules
