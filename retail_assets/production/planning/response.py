"""How a buy's products answer their prices in one week, how unsure that is, and how much of it to believe."""

import numpy as np
import pandas as pd

from retail_assets.demand import DemandModel, optimism
from retail_assets.demand.response import PriceResponse, centre_of
from retail_assets.production.planning.products import BuyProducts
from retail_assets.production.problem import Floats, Levels

DRAWS = 52
NUDGE, TYPICAL_CUT = 0.05, 0.2
CROSS_STORES = 4
LEAST_FACTOR = 0.05


class WeekResponse:
    """The demand model's response to price in the season's first week, summed over stores.

    `own` (I, L1) is the factor on each product's units at each of its first prices. `cross` and `cut_cross` (I, I) are
    the share by which the row's units rise for one unit of the column's regular price, and of its price on a cut.
    `correction` (I, I) is to be added to the elasticities, against optimism.
    """

    def __init__(self, model: DemandModel, rows: pd.DataFrame, product: Levels, products: BuyProducts) -> None:
        self.product, self.today = product, products["current_price"]
        self._price = np.where(product >= 0, self.today[product], rows["list_price"])
        rows = rows.assign(price=self._price, list_price=self._price, promo=0.0)
        self._modelled = model.response(rows)
        self._response = response = centre_of(self._modelled)
        self._draws = response.draws(DRAWS)
        self._base = by_product(product, response.base, len(self.today))
        steps = np.where(product[:, None] >= 0, products.first_prices[product], self._price[:, None])
        self.own = np.column_stack([self._factor(units) for units in response.own(steps).T])
        self.elasticity = np.minimum(self._mean(response.elasticity), 0)
        self.cut_elasticity = np.minimum(self._mean(response.cut_elasticity), 0)
        alone = self.today * (1 - NUDGE * np.eye(len(self.today)))
        self.cross = _cross(np.array([self.regular(prices) for prices in alone]), NUDGE * self.today)
        self.cut_cross = self._cut_cross(model.judge, rows)
        slopes = np.array([self._slopes(each, products) for each in (response, *self._draws)])
        elasticities = np.array([self._mean(each.elasticity) for each in (response, *self._draws)])
        self.correction = correction(slopes, elasticities, self._base, products)

    def regular(self, prices: Floats, response: PriceResponse | None = None) -> Floats:
        """(I,): the factor on units at these regular prices (I,)."""
        by_row = np.where(self.product >= 0, prices[self.product], self._price)
        return self._factor((response or self._response).units(by_row))

    def to_centre(self, prices: Floats) -> Floats:
        """The factor on a paper's forecast at these prices (..., I) that gives it this response. Else 1."""
        if self._modelled is self._response:
            return np.ones(prices.shape)
        cases = prices.reshape(-1, len(self.today))
        factors = [self.regular(case) / np.maximum(self.regular(case, self._modelled), LEAST_FACTOR) for case in cases]
        return np.reshape(factors, prices.shape)

    def drawn(self, prices: Floats) -> Floats:
        """(D, I): the factor on the forecast at these regular prices, if each draw were the truth."""
        forecast = np.maximum(self.regular(prices), 1e-9)
        return np.array([self.regular(prices, draw) for draw in self._draws]) / forecast

    def drawn_cuts(self) -> Floats:
        """(D, I): the error in `cut_elasticity`, by each draw."""
        return np.array([self._mean(draw.cut_elasticity - self._response.cut_elasticity) for draw in self._draws])

    def _factor(self, units: Floats) -> Floats:
        totals = by_product(self.product, units, len(self.today))
        return np.divide(totals, self._base, out=np.ones(len(totals)), where=self._base > 0)

    def _mean(self, by_row: Floats) -> Floats:
        return self._factor(self._response.base * by_row) * (self._base > 0)

    def _cut_cross(self, model: DemandModel, rows: pd.DataFrame) -> Floats:
        """Each product is cut in turn, in the few largest stores: all would take a forecast for each product."""
        count, sizes = len(self.today), rows.assign(units=self._response.base).groupby("store")["units"].sum()
        largest = np.flatnonzero(rows["store"].isin(sizes.nlargest(CROSS_STORES).index))
        product, cases = self.product[largest], rows.iloc[np.tile(largest, count + 1)]
        cut = product == np.append(np.arange(count), count)[:, None]
        units = model.predict(cases.assign(price=cases["price"] * (1 - TYPICAL_CUT * cut.ravel())))
        totals = np.array([by_product(product, case, count) for case in units.reshape(count + 1, -1)])
        factors = np.divide(totals[:-1], totals[-1], out=np.ones((count, count)), where=totals[-1] > 0)
        return _cross(factors, TYPICAL_CUT * self.today)

    def _slopes(self, response: PriceResponse, products: BuyProducts) -> Floats:
        """(I,): what a small rise in each price gains, as a share of that product's revenue."""
        net = products.net(self.today)
        margin = np.where(self.product >= 0, (net - products["cost"])[self.product], 0)
        raised = self._price[:, None] * (1 + 1e-4)
        change = margin * (response.own(raised)[:, 0] - response.base) + response.spill(raised, margin)[:, 0]
        return 1 + self._factor(change / 1e-4) / net * (self._base > 0)


def correction(slopes: Floats, elasticities: Floats, units: Floats, products: BuyProducts) -> Floats:
    """(I, I): the change in the row's elasticity to the column's price that leaves the slopes of `optimism.shrunk`.

    `slopes` and own `elasticities` are (1 + D, I): the estimate, then the draws. A product's own elasticity takes as
    much of the change as the draws lay to it, and its rivals' gains take the rest. A held product has no say.
    """
    net = products.net(products["current_price"])
    revenue, profit = net * units, (net - products["cost"]) * units
    free, change = (products.table["held"] == "").to_numpy() & (revenue > 0), np.zeros(len(units))
    errors, category = slopes[1:] - slopes[0], pd.factorize(products.table["category"])[0]
    if free.any():
        judged = optimism.Slopes(slopes[0, free], *optimism.split(errors[:, free]), pd.factorize(category[free])[0])
        change[free] = optimism.shrunk(judged) - judged.slope
    own = change * (errors * (elasticities[1:] - elasticities[0])).sum(axis=0) / ((errors**2).sum(axis=0) + 1e-12)
    rivals = (category[:, None] == category) & ~np.eye(len(units), dtype=bool) & (profit > 0)[:, None]
    at_stake, rest = profit @ rivals, change * revenue - own * profit
    # A small rival cannot have gained more units than a large product lost.
    most = np.abs(elasticities[0]) * units / np.maximum(units @ rivals, 1e-12)
    return np.diag(own) + rivals * np.clip(rest / np.maximum(at_stake, 1e-12), -most, most)


def by_product(product: Levels, units: Floats, count: int) -> Floats:
    """(I,): the units of rows, summed by product. Rows of products outside the buy, numbered −1, are left out."""
    return np.bincount(product + 1, units, count + 1)[1:].astype(float)


def _cross(factors: Floats, cuts: Floats) -> Floats:
    """Slopes (I, I) from the factors on all units (I, I) when each row's product alone is cheaper by `cuts` (I,)."""
    return (1 - factors.T) / cuts * (1 - np.eye(len(cuts)))
