"""The rules that prices break once a merchant has changed some by hand, by the audit's own checks."""

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.owner import Owner
from retail_assets.pricing.audit import TOLERANCE, _breaches, _total_faults, _with_rows
from retail_assets.pricing.planning.listings import described
from retail_assets.pricing.planning.rules import clauses
from retail_assets.pricing.planning.rules.relations import relation
from retail_assets.pricing.problem import Floats, Ints
from retail_assets.pricing.words import in_words
from retail_assets.settings.pricing import PricingSettings, RuleForm
from retail_assets.warehouse.tables.pricing import PRICE_EXCEPTIONS


class RuleCheck:
    """Checks other prices (n,) for the n `proposed` rows of `prices.csv` against the rules of `[pricing]`.

    `row` (R,) is each listing's position among those rows, or -1. `planned` is the week's `price_plan`, if it was made.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        settings: PricingSettings,
        competitors: pd.DataFrame,
        proposed: pd.DataFrame,
        row: Ints,
        planned: pd.DataFrame | None,
    ) -> None:
        listings = described(catalogue, settings, competitors, {})
        written = None if planned is None else _with_rows(listings, planned)
        if written is not None:
            listings = listings.assign(key_item=written["key_item"])
        owner = proposed["owner"].reindex(row).fillna(Owner.CONTROL.value).set_axis(listings.index)
        self._regular = owner.isin([Owner.PRICING, Owner.OVERRIDE]).to_numpy()
        self._listings = listings.assign(
            owner=owner.mask(self._regular, Owner.PRICING.value), regular=listings["price"]
        )
        self._settings, self._endings, self._row, self._planned = settings, catalogue.endings, row, planned
        covering = list(clauses.coverage(clauses.read(settings), self._listings))
        self._relations = [
            relation(clause, self._listings, covered)
            for clause, covered in covering
            if clause.kind.form is RuleForm.RELATION
        ]
        self._totals = [clause.name for clause, _ in covering if clause.kind.on_total]
        self._summed = written if self._totals else None

    def broken(self, prices: Floats, touched: Ints) -> pd.Series:
        """The rules broken, in words and by position, for the `touched` rows and those that a rule ties to them."""
        listings, new = self._listings, self._new(prices)
        near = np.isin(self._row, touched)
        for pairs in self._relations:
            tied = near[pairs.cheaper] | near[pairs.dearer]
            near[pairs.cheaper[tied]] = near[pairs.dearer[tied]] = True
        near = np.isin(listings["family"], listings["family"][near]) & (self._row >= 0)
        some = listings[near].assign(new=new[near]).reset_index(drop=True)
        breaking = _breaches_by_name(some, self._settings, self._endings)
        for pairs in self._relations:
            wrong = pairs.take(pairs.breach_at(new) > TOLERANCE)
            breaking[pairs.name] = np.isin(np.flatnonzero(near), [wrong.cheaper, wrong.dearer])
        by_row = pd.DataFrame(breaking).groupby(self._row[near]).any()
        names = np.full(len(by_row), "", dtype=object)
        for name, breaks in by_row.items():
            names[breaks.to_numpy()] += f"{in_words(name)}; "
        return pd.Series(names, index=by_row.index, dtype="str").str.removesuffix("; ")

    def totals(self, prices: Floats) -> list[str]:
        """The rules on totals that the prices break, in words. Units follow each product's own elasticity."""
        if self._summed is None or self._planned is None:
            return []
        planned, at = self._planned, self._summed["row"].to_numpy()
        price, regular = planned["price"].to_numpy(copy=True), self._regular & (at >= 0)
        price[at[regular]] = self._new(prices)[regular]
        ratio = price / planned["price"]
        units = ratio ** planned["elasticity"].fillna(0)
        rows = planned.assign(
            price=price, plan_units=planned["plan_units"] * units, plan_revenue=planned["plan_revenue"] * units * ratio
        )
        faults = " ".join(_total_faults(self._summed, rows, PRICE_EXCEPTIONS.empty(), self._settings))
        return [in_words(name) for name in self._totals if f"breaks {name} by" in faults]

    def _new(self, prices: Floats) -> Floats:
        return np.where(self._regular, prices[self._row], self._listings["price"])


def _breaches_by_name(
    listings: pd.DataFrame, settings: PricingSettings, endings: tuple[float, ...]
) -> dict[str, np.ndarray]:
    """Whether each listing breaks each rule. One name may stand for two checks, as max_change does."""
    breaking: dict[str, np.ndarray] = {}
    for name, _, _, after in _breaches(listings, settings, endings):
        breaking[name] = breaking.get(name, False) | (after > TOLERANCE)
    return breaking
