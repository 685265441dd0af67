"""Reads the settings as a flat list of clauses, each one limit on some listings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from retail_assets.pricing.problem import Flags
from retail_assets.pricing.words import footnote, in_words
from retail_assets.settings.pricing import (
    RULE_KINDS,
    PriceLimits,
    PriceRule,
    PricingSettings,
    ProductFilter,
    RuleKind,
)

HARD = 0
LAST = 10_000


@dataclass(frozen=True, eq=False)
class Clause:
    """One limit as the settings state it: the `value` of one key in one `source` section.

    `written` is the key as the user wrote it: max_change becomes a max_rise and a max_fall of one `name`.
    """

    name: str
    key: str
    written: str
    value: Any
    priority: int
    source: PriceLimits

    @property
    def kind(self) -> RuleKind:
        """This clause's row in the table of rule kinds."""
        return RULE_KINDS[self.key]

    @property
    def rule(self) -> PriceRule | None:
        """The [[pricing.rules]] table that states it, or None for [pricing] itself."""
        return self.source if isinstance(self.source, PriceRule) else None


def read(settings: PricingSettings) -> list[Clause]:
    """Every clause of the settings: the general ones, then each rule's, then the weakest."""
    clauses = list(_clauses_of(settings, "", HARD))
    for name, rule in zip(settings.rule_names, settings.rules, strict=True):
        clauses += _clauses_of(rule, f"{name}: ", rule.priority or HARD)
    return sorted(clauses, key=lambda clause: clause.priority == LAST)


def _clauses_of(source: PriceLimits, prefix: str, priority: int) -> Iterator[Clause]:
    for key, kind in RULE_KINDS.items():
        written = kind.shorthand if kind.shorthand and getattr(source, key) is None else key
        value = getattr(source, written, None)
        if value is not None and value is not False:
            yield Clause(prefix + written, key, written, value, LAST if kind.weakest else priority, source)


def matching(scope: ProductFilter | None, listings: pd.DataFrame) -> Flags:
    """The listings (R,) that a filter selects. With no filter, all."""
    found = np.ones(len(listings), dtype=bool)
    for column in ("category", "brand", "sku", "zone", "store"):
        if (names := getattr(scope, column, None)) is not None:
            found &= listings[column].isin(names).to_numpy()
    if scope is not None and scope.key_item is not None:
        found &= (listings["key_item"] == scope.key_item).to_numpy()
    return found


def coverage(clauses: Sequence[Clause], listings: pd.DataFrame) -> Iterator[tuple[Clause, Flags]]:
    """Each clause that covers any listing, and which. A hard rule takes its listings from the general setting."""
    taken: dict[str, Flags] = {}
    for clause in sorted(clauses, key=lambda clause: clause.rule is None):
        covered = matching(clause.rule, listings)
        if clause.rule is None and clause.key in taken:
            covered &= ~taken[clause.key]
        elif clause.rule is not None and clause.priority == HARD and clause.kind.replaces:
            taken[clause.key] = covered | taken.get(clause.key, False)
        if covered.any():
            yield clause, covered


def idle(settings: PricingSettings, listings: pd.DataFrame) -> list[str]:
    """Warnings for rules that can have no effect, which mostly means a misspelt name or a missing column."""
    warnings = []
    for name, rule in zip(settings.rule_names, settings.rules, strict=True):
        for scope, what in ((rule, "covers"), (rule.below, "compares with")):
            # A shop may have no key items, and that is no slip.
            named = scope and scope.model_copy(update={"key_item": None})
            if not matching(named, listings).any():
                warnings.append(f"The pricing rule '{name}' {what} no product on sale. Check the names in retail.toml.")
    for clause, covered in coverage(read(settings), listings):
        if clause.kind.needs == "competitor" and listings["competitor"][covered].isna().all():
            why = "input/competitors has no recent price for its products"
        elif _needs_sizes(clause) and not (listings["size"][covered] > 0).any():
            why = "the products file gives no size for its products"
        elif clause.key == "larger_packs_cheaper" and clause.rule is None and (listings["brand"] == "").all():
            why = "the products file names no brands to compare packs within"
        else:
            continue
        words = in_words(clause.name)
        warnings.append(f"{words[0].upper()}{words[1:]} has no effect: {why}.{footnote([clause.name])}")
    return warnings


def _needs_sizes(clause: Clause) -> bool:
    return clause.kind.needs == "size" or (clause.key == "below" and bool(clause.rule and clause.rule.per_unit))
