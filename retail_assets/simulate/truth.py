"""True expected demand.

Even under constant elasticity it is no log-linear regression: stores differ in how much they mind prices, each pair
of products has its own cross effect, the dip depends on the deal's depth, and facings saturate.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.simulate.forms import PriceForm, diversions, price_form
from retail_assets.simulate.spec import Spec

TYPICAL_DEPTH = 0.225


@dataclass(frozen=True)
class TrueCategory:
    """The true demand of a category: its `members` (n,) among all products, the `form` of their response to prices,
    and the share (n,n) of the column's lost units that the row gains.
    """

    members: np.ndarray
    form: PriceForm
    diverted: np.ndarray


@dataclass(frozen=True)
class Truth:
    """The true demand of a chain, apart from time. Arrays are (products,) unless they say otherwise."""

    categories: tuple[TrueCategory, ...]
    usual_price: np.ndarray
    usual_units: np.ndarray
    """(stores, products)."""
    usual_facings: np.ndarray
    sensitivity: np.ndarray
    """(stores, 1): how much each store's shoppers mind prices, about 1."""
    advertising: np.ndarray
    half_facings: np.ndarray
    """The facings at which a product would sell half of what endless space would sell."""
    deal_traffic: np.ndarray | float = 0.0
    """The further elasticity of a temporary cut, which rivals do not feel."""

    def category_factor(self, category: TrueCategory, felt: np.ndarray) -> np.ndarray:
        """The factor on units (..., stores, n) at the prices that shoppers feel, (..., stores or 1, n)."""
        return category.form((felt / self.usual_price[category.members]) ** self.sensitivity)

    def price_factor(self, felt: np.ndarray) -> np.ndarray:
        factor = np.empty(self.usual_units.shape)
        for category in self.categories:
            factor[:, category.members] = self.category_factor(category, felt[..., category.members])
        return factor

    def on_shelf(self, units: np.ndarray, facings: np.ndarray) -> np.ndarray:
        """Units at these facings. A product with none hands part of its units to those of its category that stay."""
        stocked = facings > 0
        handed = np.zeros_like(units)
        for category in self.categories:
            handed[:, category.members] = (units * ~stocked)[:, category.members] @ category.diverted.T
        seen = facings / (facings + self.half_facings)
        return (units + handed) * seen / (self.usual_facings / (self.usual_facings + self.half_facings))


def draw_truth(spec: Spec, products: pd.DataFrame, rng: np.random.Generator) -> Truth:
    """Random true demand for these products."""
    count = len(products)
    units, own, brands = (products[name].to_numpy() for name in ("units", "elasticity", "brand"))
    usual_units = units * rng.lognormal(0, 0.3, (spec.stores, 1)) * rng.lognormal(0, 0.2, (spec.stores, count))
    minding = rng.normal(0, 0.1, (spec.stores, 1))
    categories = []
    for members in products.groupby("category", sort=False).indices.values():
        diverted = diversions(units[members], brands[members], spec.diversion, rng)
        form = price_form(spec.form, own[members], units[members], brands[members], diverted)
        categories.append(TrueCategory(members, form, diverted))
    return Truth(
        categories=tuple(categories),
        usual_price=products["price"].to_numpy(),
        usual_units=usual_units,
        # Good sellers get more space, which is what misleads a plain regression on facings.
        usual_facings=np.clip(np.round(3 * (usual_units / np.median(usual_units)) ** 0.6), 1, 8),
        sensitivity=np.exp(minding - minding.mean()) * spec.price_effect,
        advertising=spec.advertising * rng.uniform(0.5, 1.5, count),
        half_facings=rng.uniform(0.3, 0.9, count),
        deal_traffic=spec.deal_traffic * rng.uniform(0.5, 1.5, count) * spec.price_effect,
    )


def dip_after(strength: float, last_deal: np.ndarray, deal_before: np.ndarray) -> np.ndarray:
    """The factor on units while shoppers use up what they bought on the last two weeks' deals."""
    return (1 - strength) ** ((last_deal + deal_before / 3) / TYPICAL_DEPTH)
