"""What each row's deal does, taken alone: to its own sales, to its rivals' in that store and week, and to later weeks.

A forecast gives only the sum of all deals. Their effects add in logs, so one pass over the category separates them.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.curves import bend_slope, won
from retail_assets.demand.structured.booster import Booster
from retail_assets.demand.structured.category import Category, CategoryForecast, deal_terms
from retail_assets.demand.structured.terms import FIRST_DRIVER, LAGS, RIVAL_TERMS, Effects, Term, deal_exposure

# The trees see rivals' deals, so a product's own is read with only this fraction of the others running.
TREE_GROUPS = 6


class DealResponse:
    """The change from the R rows of `without` to the same rows `on_deal`, for each row as if it alone changed.

    `own` (R,) is the log change of its units, and `after` (R, LAGS) that in each later week. The trees are left out.
    Given the `rows` that change, every result is for those alone. What is asked of rivals is by row of the whole.
    """

    def __init__(self, without: CategoryForecast, on_deal: CategoryForecast, rows: Indices | None = None) -> None:
        category, whole = without.category, without.layout
        self._category, self._whole, self._rows = category, whole, rows
        self._layout = layout = whole if rows is None else whole.among(rows)
        self._before = before = without.effects
        self._after = after = Effects(
            replace(on_deal.offer, lags=without.offer.lags), before.coefficients, category.reach[layout.products]
        )
        self._coefficients = coefficients = category.coefficients[layout.product]
        self._lift = layout.at_rows(after.lift)
        self._deeper = layout.at_rows(before.offer.cut) - layout.at_rows(after.offer.cut)
        self._drivers = layout.at_rows(after.offer.drivers) - layout.at_rows(before.offer.drivers)
        usual_lift = layout.at_rows(before.lift)
        self.own = (self._lift - usual_lift) * (1 + layout.by_row(category.listings.deal_slope))
        self.own += category.deal_correction * (deal_exposure(self._lift) - deal_exposure(usual_lift))
        self.after = np.repeat((coefficients[:, Term.RECENT_CUTS] * self._deeper / (LAGS - 1))[:, None], LAGS, axis=1)
        self.after[:, 0] = coefficients[:, Term.AFTER_CUT] * self._deeper
        self.after[:, 0] += coefficients[:, Term.AFTER_PROMO] * self._drivers[0]
        self._pushes = layout.at_rows(after.pushes) - layout.at_rows(before.pushes)

    def repeated(self, last_cut: Floats) -> Floats:
        """(R,) the further log change where the week before had a cut of this log depth (R,)."""
        faded = np.expm1(self._coefficients[:, Term.REPEATED] * last_cut.clip(0, 0.5))
        return self._layout.at_rows(self._after.cut) * faded

    def on_rivals(self, values: Floats) -> Floats:
        """(R,) the sum over the row's rivals of their `values` (R,) times the log change that it gives them."""
        layout, before, after = self._layout, self._before, self._after
        shared = before.coefficients[0, RIVAL_TERMS] @ self._pushes * self._exposed(values)
        if not (movers := before.movers):
            return shared
        pairs = before.coefficients[:, before.first_mover :] * (1 - np.eye(len(before.coefficients), movers))
        answering = np.zeros(before.regular.shape)
        answering[:movers] = np.tensordot(pairs.T, self._whole.grid(values), 1)
        yielded = won(before.regular + before.as_regular) - won(after.regular + after.as_regular)
        return shared + layout.at_rows(answering * yielded * (before.offer.share > 0))

    def gradient(self, own: Floats, rivals: Floats, later: Floats) -> Floats:
        """(R, Q) the slopes in the `deal_terms` of own × `self.own` + `on_rivals(rivals)` + later · `self.after`."""
        after, at_rows = self._after, self._layout.at_rows
        slopes = np.zeros((len(own), FIRST_DRIVER + len(self._drivers)))
        cut, strength = at_rows(after.cut), self._coefficients[:, Term.CUT]
        bent = bend_slope(at_rows(after.offer.cut), self._coefficients[:, Term.CUT_BEND])
        advertised = self._drivers[1:][after.offer.promoting[1:]].max(axis=0, initial=0).clip(0, 1)
        slopes[:, Term.CUT], slopes[:, Term.ADVERTISED] = own * cut / strength, own * cut * advertised
        slopes[:, Term.CUT_BEND] = own * strength * bent * at_rows(after.potency)
        slopes[:, FIRST_DRIVER:] = (own * self._drivers).T
        slopes[:, RIVAL_TERMS] = (self._pushes * self._exposed(rivals)).T
        slopes[:, Term.AFTER_CUT] = later[:, 0] * self._deeper
        slopes[:, Term.AFTER_PROMO] = later[:, 0] * self._drivers[0]
        slopes[:, Term.RECENT_CUTS] = later[:, 1:].mean(axis=1) * self._deeper
        return slopes[:, deal_terms(self._category.drivers)]

    def _exposed(self, values: Floats) -> Floats:
        exposure = self._category.coefficients[self._whole.product, Term.EXPOSURE]
        exposed = among_rivals(self._whole.group, values * (1 + exposure))
        return exposed if self._rows is None else exposed[self._rows]


def among_rivals(group: Indices, values: Floats) -> Floats:
    """(R,) the sum of `values` (R,) over the other rows of each row's `group`."""
    return np.bincount(group, values)[group] - values


def error_loadings(category: Category, product: Indices, gradient: Floats) -> tuple[Floats, Floats]:
    """(N, Q) each: how N amounts with this `gradient` move with the category's standard errors, and their product's."""
    posterior = category.deal_posterior
    shared, own = (np.einsum("nq,nqr->nr", gradient, part[product]) for part in (posterior.shared, posterior.own))
    return shared, own


def without_trees(category: Category) -> Category:
    """The category with its structured part alone."""
    return replace(category, booster=Booster.idle())


def tree_factor(category: Category, without: pd.DataFrame, on_deal: pd.DataFrame) -> Floats:
    """(R,) the factor by which the trees correct what each row's deal adds. The rows are of one week."""
    factor = np.ones(len(without))
    if not len(category.booster.roots):
        return factor

    def by_trees(rows: pd.DataFrame) -> Floats:
        return category.forecast(rows)[0] / without_trees(category).forecast(rows)[0]

    group = pd.factorize(without["sku"])[0] % TREE_GROUPS
    for number in np.unique(group):
        factor[group == number] = by_trees(on_deal[group == number])
    return factor / by_trees(without)
