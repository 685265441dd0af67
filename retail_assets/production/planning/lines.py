"""The paper's linear demand, equations (1) and (2), fitted over the ladders to the demand model's forecasts.

The model's curves bend, and a line through all of a wide ladder is wrong at every step. So the line is fitted again
around a first buy's prices, and moved to meet the model's own forecast there.
"""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.production.planning.products import BuyProducts
from retail_assets.production.planning.response import DRAWS, WeekResponse, by_product
from retail_assets.production.problem import Floats
from retail_assets.production.regression import DemandLines
from retail_assets.settings import Settings

# The weight of all other steps of a ladder together, against the steps that a buy uses.
OTHER_STEPS = 0.05
# A large move is forecast worst, and both a glut and a shortage cost money. So a first price that changes log units by
# x is charged CAUTION × x² of them, up to the most. A straight line falls short of a constant elasticity by 0.5 × x².
CAUTION, MOST_CAUTION = 0.4, 0.04


@dataclass(frozen=True, eq=False)
class PricePolicy:
    """Shelf prices `first` (I,) and `second` (K, I), and the `chance` (K,) of each row of second prices."""

    first: Floats
    second: Floats
    chance: Floats

    @classmethod
    def constant(cls, prices: Floats) -> Self:
        """These prices (I,) all season."""
        return cls(prices, prices[None], np.ones(1))


class SeasonDemand(Protocol):
    """What a buy's `products` sell in a season, summed over stores and over each period's weeks."""

    products: BuyProducts
    today: PricePolicy

    def units(self, policy: PricePolicy, /) -> tuple[Floats, Floats]:
        """The expected units (I,) and (K, I) of each period at these prices."""

    def lines(self, around: PricePolicy, /) -> DemandLines:
        """Lines in shelf prices that meet `units` at these."""

    def drawn(self, policy: PricePolicy, /) -> tuple[Floats, Floats]:
        """(D, I) for each period: the factor on those units under other responses to price that the history allows."""


class SeasonForecast:
    """The `SeasonDemand` of the demand model, corrected for optimism.

    A markdown lasts longer than a deal and less long than a regular price, so it is forecast as both, and each product
    counts on the lower of the two.
    """

    def __init__(self, model: DemandModel, catalogue: Catalogue, products: BuyProducts, settings: Settings) -> None:
        listings, weeks = catalogue.listings, settings.production.season_weeks
        listings = listings[listings["category"].isin(products.table["category"])].reset_index(drop=True)
        rows = replace(catalogue, listings=listings).rows(weeks)
        self.model, self.products, self.today = model, products, PricePolicy.constant(products["current_price"])
        self._forecasts: dict[bytes, tuple[Floats, Floats, Floats]] = {}
        self.early, self.late = (
            SellingPeriod(rows.iloc[part], listings, products, settings)
            for part in np.split(np.arange(len(rows)), [settings.production.first_weeks * len(listings)])
        )
        self.response = WeekResponse(model, rows[: len(listings)], self.early.product[: len(listings)], products)

    def units(self, policy: PricePolicy) -> tuple[Floats, Floats]:
        first, as_deal, as_regular = self._forecast(policy)
        prices, kept = np.vstack([policy.first, policy.second]), self._kept(policy.first)
        shrunk = np.exp(np.log(prices / self.today.first) @ self.response.correction.T)
        corrected = kept * shrunk * self.response.to_centre(prices)
        return first * corrected[0], np.minimum(as_deal, as_regular) * corrected[1:]

    def lines(self, around: PricePolicy) -> DemandLines:
        products, response, (first, second) = self.products, self.response, self.units(around)
        second, second_price = around.chance @ second, around.chance @ around.second
        r1, r2 = np.broadcast_arrays(products.first_prices[:, :, None], products.second_prices[:, None, :])
        used = np.isclose(products.first_prices, around.first[:, None])
        used_late = np.einsum("k,kil->il", around.chance, np.isclose(products.second_prices, around.second[:, :, None]))
        own = response.own * self._kept(products.first_prices.T).T
        early = own * self._own_correction(products.first_prices)
        own1 = _slopes(early, [products.first_prices], 1.0 * used, np.ones(used.shape), first)
        cut = np.minimum(r2 / r1, 1) ** np.maximum(response.cut_elasticity, response.elasticity)[:, None, None]
        late = own[:, :, None] * cut * self._own_correction(r2)
        own2 = _slopes(late, [r2, r1], used[:, :, None] * used_late[:, None, :], (r2 <= r1).astype(float), second)
        # A rival's first price is its regular one in the second period too, and has what effect its markdown lacks.
        cross = response.cross + response.correction * (1 - np.eye(len(first))) / self.today.first
        lasting = np.minimum(response.cross - response.cut_cross, 0)
        b1 = first[:, None] * cross + np.diag(own1[:, 0])
        b2 = second[:, None] * (cross - lasting) + np.diag(own2[:, 0])
        b21 = second[:, None] * lasting + np.diag(own2[:, 1])
        return DemandLines(first - b1 @ around.first, b1, second - b2 @ second_price - b21 @ around.first, b2, b21)

    def drawn(self, policy: PricePolicy) -> tuple[Floats, Floats]:
        _, as_deal, as_regular = (np.maximum(units, 1e-9) for units in self._forecast(policy))
        first, depth = self.response.drawn(policy.first), policy.chance @ np.log(policy.second / policy.first)
        leaning = np.random.default_rng(0).permutation(np.linspace(-0.5, 0.5, DRAWS))[:, None]
        between = leaning * (policy.chance @ np.log(as_deal / as_regular))
        return first, first * np.exp(self.response.drawn_cuts() * depth + between)

    def _forecast(self, policy: PricePolicy) -> tuple[Floats, Floats, Floats]:
        """The first period's units (I,), then the second's (K, I) with markdowns as deals, and as regular prices."""
        key = policy.first.tobytes() + policy.second.tobytes()
        if key not in self._forecasts:
            early = self.early.priced(policy.first, policy.first)
            late = [self.late.priced(regular, cut) for cut in policy.second for regular in (policy.first, cut)]
            units = self.model.predict(pd.concat([early, *late], ignore_index=True))
            second = np.array([self.late.totals(part) for part in np.split(units[len(early) :], len(late))])
            self._forecasts[key] = self.early.totals(units[: len(early)]), second[::2], second[1::2]
        return self._forecasts[key]

    def _own_correction(self, ladders: Floats) -> Floats:
        """The factor on units that corrects for optimism at each step (I, ...), while all other prices stay."""
        return ((ladders.T / self.today.first) ** np.diag(self.response.correction)).T

    def _kept(self, first: Floats) -> Floats:
        """The share of the forecast that is counted on at these first prices (..., I)."""
        change = self.response.elasticity * np.log(first / self.today.first)
        return 1 - np.minimum(CAUTION * change**2, MOST_CAUTION)


class SellingPeriod:
    """One period's rows for the demand model, for whole categories.

    Promotions, overrides, control stores and held products keep their own prices.
    """

    def __init__(self, rows: pd.DataFrame, listings: pd.DataFrame, products: BuyProducts, settings: Settings) -> None:
        self.rows, self.products = rows, len(products.table)
        self.product = products.table.index.get_indexer(rows["sku"])
        regular = np.resize(listings["price"].to_numpy(), len(rows))
        committed = (
            (rows["price"] != regular) | (rows["promo"] > 0) | rows["store"].isin(settings.impact.control_stores)
        )
        held = rows["sku"].isin(products.table.index[products.table["held"] != ""])
        self.free = (self.product >= 0) & ~(committed | held).to_numpy()

    def priced(self, regular: Floats, charged: Floats) -> pd.DataFrame:
        """The rows, with the buy's products at these `regular` and `charged` shelf prices (I,)."""
        return self.rows.assign(
            price=np.where(self.free, charged[self.product], self.rows["price"]),
            list_price=np.where(self.free, regular[self.product], self.rows["list_price"]),
        )

    def totals(self, units: Floats) -> Floats:
        """(I,): the units of the rows, summed by product."""
        return by_product(self.product, units, self.products)


def _slopes(curve: Floats, prices: list[Floats], used: Floats, allowed: Floats, units: Floats) -> Floats:
    """(I, len(prices)): least squares in relative error, for a curve scaled to sell `units` at the steps `used`."""
    curve, used, allowed, *prices = (part.reshape(len(units), -1) for part in (curve, used, allowed, *prices))
    curve, used = np.maximum(curve, 1e-6), used * allowed
    weight = used / np.maximum(used.sum(axis=1, keepdims=True), 1e-12) + OTHER_STEPS * allowed / allowed.sum(
        axis=1, keepdims=True
    )
    level = (weight * curve).sum(axis=1) / weight.sum(axis=1)
    weight = weight / curve**2
    weight /= weight.sum(axis=1, keepdims=True)
    design = np.stack([price - (weight * price).sum(axis=1, keepdims=True) for price in prices], axis=2)
    # A ladder of one price leaves only rounding errors here.
    design = np.where(np.abs(design) < 1e-9, 0, design) * np.sqrt(weight)[:, :, None]
    slopes = np.einsum("ipl,il->ip", np.linalg.pinv(design, 1e-8), np.sqrt(weight) * (curve - level[:, None]))
    return slopes * (units / level)[:, None]
