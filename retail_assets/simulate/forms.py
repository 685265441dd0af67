"""Four ways in which a category's units answer its prices.

Each maps prices (..., n), as multiples of the usual ones, to units as multiples of the usual ones. All have
the products' own elasticities at the usual prices, and differ in curvature and in who gains from a rival's rise.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

SAME_BRAND_CLOSENESS = 2.5
NESTING = 0.3
LINEAR_ROUNDING = 0.05
PROBIT_AT_USUAL = -0.5  # so 31% of a product's shoppers buy at its usual price


@dataclass(frozen=True)
class ConstantElasticity:
    """Own elasticities are constant, and rivals gain in proportion to the share of its units that a product loses.

    Far from the usual prices a rival may gain more units than were lost, so profit need not have a finite peak.
    """

    own: np.ndarray
    handed: np.ndarray
    """(n, n): the row's gain, as a share of its usual units, if the column sold nothing."""

    def __call__(self, prices: np.ndarray) -> np.ndarray:
        alone = prices**self.own
        # A very deep cut finds new buyers more than it empties the rivals' shelves.
        lost = np.where(alone < 1, 1 - alone, 2 * (1 - np.sqrt(alone)))
        return alone * np.exp(lost @ self.handed.T)


@dataclass(frozen=True)
class Linear:
    """A straight line, rounded off just above zero units."""

    elasticities: np.ndarray
    """(n, n): the response of the row's product to the column's price."""

    def __call__(self, prices: np.ndarray) -> np.ndarray:
        line = 1 + (prices - 1) @ self.elasticities.T
        return LINEAR_ROUNDING * np.logaddexp(0, line / LINEAR_ROUNDING)


@dataclass(frozen=True)
class NestedLogit:
    """Shoppers choose a brand or nothing, then a product of that brand. Utility is linear in price."""

    shares: np.ndarray
    """(n,): of all shoppers at the usual prices; the rest buy nothing."""
    same_nest: np.ndarray
    slopes: np.ndarray
    nesting: float

    def __call__(self, prices: np.ndarray) -> np.ndarray:
        appeal = np.exp(np.maximum(self.slopes * (prices - 1) / (1 - self.nesting), -200))
        nest_appeal = (appeal * self.shares) @ self.same_nest / (self.shares @ self.same_nest)
        chosen = appeal * nest_appeal**-self.nesting
        return chosen / (1 - self.shares.sum() + chosen @ self.shares)[..., None]


@dataclass(frozen=True)
class Probit:
    """Each shopper buys up to a lognormal reservation price. Rivals gain a share of the units that a product loses."""

    own: np.ndarray
    handed: np.ndarray
    """(n, n): the row's gain, as a share of its usual units, if the column sold nothing."""

    def __call__(self, prices: np.ndarray) -> np.ndarray:
        buying, density = ndtr(PROBIT_AT_USUAL), np.exp(-(PROBIT_AT_USUAL**2) / 2) / np.sqrt(2 * np.pi)
        alone = ndtr(PROBIT_AT_USUAL + self.own * buying / density * np.log(prices)) / buying
        return alone * np.logaddexp(0, (1 + (1 - alone) @ self.handed.T) / LINEAR_ROUNDING) * LINEAR_ROUNDING


PriceForm = ConstantElasticity | Linear | NestedLogit | Probit


def diversions(units: np.ndarray, brands: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """(n, n): the share of the column's lost units that the row gains. Some pairs are much closer than others."""
    affinity = rng.normal(0, 0.4, (len(units), len(units)))
    closeness = np.exp(affinity + affinity.T) * np.where(brands[:, None] == brands, SAME_BRAND_CLOSENESS, 1.0)
    np.fill_diagonal(closeness, 0)
    pull = closeness * units[:, None]
    return share * pull / np.maximum(pull.sum(axis=0), 1e-300)


def price_form(form: str, own: np.ndarray, units: np.ndarray, brands: np.ndarray, diverted: np.ndarray) -> PriceForm:
    """The named form with these `own` elasticities (n,) and `diverted` shares (n, n) at the usual prices."""
    if form == "logit":
        return _nested_logit(own, units, brands, float(diverted.sum(axis=0).mean()))
    handed = diverted * units / units[:, None]
    if form == "linear":
        return Linear(np.diag(own) - handed * own)
    return ConstantElasticity(own, handed) if form == "constant" else Probit(own, handed)


def _nested_logit(own: np.ndarray, units: np.ndarray, brands: np.ndarray, diversion: float) -> NestedLogit:
    """About half of the diversion stays within the brand, and half goes to the category at large."""
    shares = max(diversion / 2, 1e-9) * units / units.sum()
    nesting = min(NESTING, 0.8 * diversion)
    same_nest = (brands[:, None] == brands).astype(float)
    within = shares / (shares @ same_nest)
    slopes = own / ((1 - nesting * within) / (1 - nesting) - shares)
    return NestedLogit(shares, same_nest, slopes, nesting)
