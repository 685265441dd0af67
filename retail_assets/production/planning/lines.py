"""The paper's linear demand, equations (1) and (2), fitted over the ladders to the demand model's forecasts.

The model's curves bend, and a line through all of a wide ladder is wrong at every step. So the line is fitted again
around a first buy's prices, and moved to meet the model's own forecast there.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.demand import DemandModel
from retail_assets.production.planning.products import BuyProducts
from retail_assets.production.problem import Floats, Levels
from retail_assets.settings import Settings

# The weight of all other steps of a ladder together, against the steps that a buy uses.
OTHER_STEPS = 0.05
NUDGE = 0.05


@dataclass(frozen=True, eq=False)
class DemandLines:
    """The coefficients of equations (1) and (2): each `a` (I,) in units, and each `b` (I, I) in units per net price."""

    a1: Floats
    b1: Floats
    a2: Floats
    b2: Floats
    b21: Floats


@dataclass(frozen=True, eq=False)
class PricePolicy:
    """Shelf prices `first` (I,) and `second` (K, I), and the `chance` (K,) of each row of second prices."""

    first: Floats
    second: Floats
    chance: Floats


class SeasonForecast:
    """The demand model's forecast for a buy's products, summed over stores and over each period's weeks."""

    def __init__(self, model: DemandModel, catalogue: Catalogue, products: BuyProducts, settings: Settings) -> None:
        listings, weeks = catalogue.listings, settings.production.season_weeks
        listings = listings[listings["category"].isin(products.table["category"])].reset_index(drop=True)
        rows = replace(catalogue, listings=listings).rows(weeks)
        self.model, self.products = model, products
        self._forecasts: dict[bytes, tuple[Floats, Floats]] = {}
        self.early, self.late = (
            SellingPeriod(rows.iloc[part], listings, products, settings)
            for part in np.split(np.arange(len(rows)), [settings.production.first_weeks * len(listings)])
        )
        today = products["current_price"]
        self.today = PricePolicy(today, today[None], np.ones(1))
        self.first_units, self.second_units = self.units(self.today)
        self._respond(self.early)

    def units(self, policy: PricePolicy) -> tuple[Floats, Floats]:
        """The units (I,) and (K, I) of each period at these prices. A markdown is a temporary cut."""
        key = policy.first.tobytes() + policy.second.tobytes()
        if key not in self._forecasts:
            early = self.early.priced(policy.first, policy.first)
            late = [self.late.priced(policy.first, prices) for prices in policy.second]
            units = self.model.predict(pd.concat([early, *late], ignore_index=True))
            second = [self.late.totals(part) for part in np.split(units[len(early) :], len(late))]
            self._forecasts[key] = self.early.totals(units[: len(early)]), np.array(second)
        return self._forecasts[key]

    def _respond(self, period: "SellingPeriod") -> None:
        """From one week: the factor on own units at each first step, the elasticity to a cut, and cross slopes."""
        products, today = self.products, self.today.first
        week = period.rows["date"] == period.rows["date"].iloc[0]
        product, rows = period.product[week], period.rows[week]
        price = np.where(product >= 0, today[product], rows["list_price"])
        response = self.model.response(rows.assign(price=price, list_price=price, promo=0.0))
        base = _by_product(product, response.base, len(today))

        def factor(units: Floats) -> Floats:
            return np.divide(_by_product(product, units, len(today)), base, out=np.ones(len(today)), where=base > 0)

        steps = np.where(product[:, None] >= 0, products.first_prices[product], price[:, None])
        self.own = np.column_stack([factor(units) for units in response.own(steps).T])
        self.cut_elasticity = np.minimum(factor(response.base * response.cut_elasticity), 0)
        moves = (response.units(np.where(product == mover, price * (1 - NUDGE), price)) for mover in range(len(today)))
        self.cross = np.column_stack([1 - factor(units) for units in moves]) / (NUDGE * today)
        np.fill_diagonal(self.cross, 0)

    def lines(self, around: PricePolicy) -> tuple[DemandLines, Floats, Floats]:
        """The lines that meet the forecast at these prices, and that forecast (I,) in each period."""
        products, (first, second) = self.products, self.units(around)
        second, second_price = around.chance @ second, around.chance @ around.second
        r1, r2 = np.broadcast_arrays(products.first_prices[:, :, None], products.second_prices[:, None, :])
        used = np.isclose(products.first_prices, around.first[:, None])
        used_late = np.einsum("k,kil->il", around.chance, np.isclose(products.second_prices, around.second[:, :, None]))
        own1 = _slopes(self.own, [products.first_prices], 1.0 * used, np.ones(used.shape), first)
        late = self.own[:, :, None] * np.minimum(r2 / r1, 1) ** self.cut_elasticity[:, None, None]
        own2 = _slopes(late, [r2, r1], used[:, :, None] * used_late[:, None, :], (r2 <= r1).astype(float), second)
        b1 = first[:, None] * self.cross + np.diag(own1[:, 0])
        b2, b21 = second[:, None] * self.cross + np.diag(own2[:, 0]), np.diag(own2[:, 1])
        a1, a2 = first - b1 @ around.first, second - b2 @ second_price - b21 @ around.first
        shelf_per_net = 1 + products["tax_rate"]
        return DemandLines(a1, b1 * shelf_per_net, a2, b2 * shelf_per_net, b21 * shelf_per_net), first, second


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
        return _by_product(self.product, units, self.products)


def _by_product(product: Levels, units: Floats, count: int) -> Floats:
    """Rows of products outside the buy, numbered −1, are left out."""
    return np.bincount(product + 1, units, count + 1)[1:].astype(float)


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
