"""A simulated retailer: its sales so far, the truth about its later weeks, and a step that sells one more."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from retail_assets.simulate.conditions import Conditions, draw_conditions, level_passed_on, price_level
from retail_assets.simulate.habits import Habits, draw_habits
from retail_assets.simulate.optimum import STEP, TrueCategoryWeek, draw_costs
from retail_assets.simulate.products import draw_products
from retail_assets.simulate.spec import Spec
from retail_assets.simulate.tills import SoldWeek, draw_deliveries, draw_demand, sales_frame
from retail_assets.simulate.truth import Truth, dip_after, draw_truth

# An array (products,) or (stores, products), a Series by sku, or a frame of `sku`, a value and perhaps `store`.
# What is left out, or NaN in an array, stays as it is.
ByProduct: TypeAlias = np.ndarray | pd.Series | pd.DataFrame | None

LADDER_LEVELS = 81


def simulate(seed: int = 0, **settings: Any) -> "Market":
    """A market with its history sold. The keywords are the fields of `Spec`."""
    spec = Spec(**settings)
    ranging, shoppers, weather, managing, buying = np.random.default_rng(seed).spawn(5)
    products = draw_products(spec, ranging)
    truth = draw_truth(spec, products, shoppers)
    conditions = draw_conditions(spec, products, weather)
    habits = draw_habits(spec, products, conditions.season, truth.usual_facings, managing)
    market = Market(spec, seed, products, truth, conditions, habits)
    for index, regular in enumerate(habits.regular):
        market.advance(regular, deals=True, facings=None if habits.facings is None else habits.facings[index])
    market.backdate_costs(draw_costs(spec, market.category_weeks(), market.prices, buying))
    return market


class Market:
    """A simulated chain that can be asked for true demand, and can sell further weeks.

    Arrays follow the order of `stores` and `skus`. `prices` are regular prices, and `charged` a temporary cut.
    """

    def __init__(
        self, spec: Spec, seed: int, products: pd.DataFrame, truth: Truth, conditions: Conditions, habits: Habits
    ) -> None:
        self.spec, self.seed, self.truth, self.conditions, self.habits = spec, seed, truth, conditions, habits
        self.stores = [f"S{number + 1:02}" for number in range(spec.stores)]
        self.skus: list[str] = products["sku"].tolist()
        self.costs = np.zeros(len(products))
        self.store_prices = np.tile(habits.regular[0], (spec.stores, 1))
        self.facings = truth.usual_facings
        self._products = products
        self._sold: list[SoldWeek] = []

    @property
    def week(self) -> date:
        """The first week not yet sold."""
        return self.spec.start + timedelta(weeks=len(self._sold))

    @property
    def prices(self) -> np.ndarray:
        """Today's regular prices, as the median over stores."""
        return np.median(self.store_prices, axis=0)

    @property
    def sales(self) -> pd.DataFrame:
        """Every week sold so far, with the columns of a sales file."""
        return sales_frame(self.spec, self._sold, self.stores, self._products)

    @property
    def products(self) -> pd.DataFrame:
        """The products file."""
        return self._products.drop(columns=["price", "units", "elasticity", "season"]).assign(cost=self.costs)

    @property
    def season_groups(self) -> np.ndarray:
        """Which seasonal curve each product follows."""
        return self._products["season"].to_numpy()

    def planned(self, week: date | None = None) -> pd.DataFrame:
        """The week's scheduled deals at today's regular prices, as rows of a planned file."""
        depth = self.habits.deals[self._index(week)]
        rows = {"date": pd.Timestamp(week or self.week), "sku": self.skus, "price": self.prices * (1 - depth)}
        return pd.DataFrame(rows).round({"price": 2}).assign(promo=1.0)[depth > 0].reset_index(drop=True)

    def units(
        self,
        prices: ByProduct = None,
        week: date | None = None,
        *,
        charged: ByProduct = None,
        deals: bool = False,
        facings: ByProduct = None,
    ) -> np.ndarray:
        """True expected units (stores, products) with ample stock. `deals` runs the week's scheduled promotions."""
        index = self._index(week)
        regular, paid, depth = self._offer(index, prices, charged, deals)
        felt = regular * (paid / regular) ** self.spec.deal_pull / price_level(self.spec, index)
        units = self._base(index) * self.truth.price_factor(felt) * (1 + self.truth.advertising * (depth > 0))
        units *= np.minimum(paid / regular, 1) ** -self.truth.deal_traffic
        return self._shelved(units, self._grid(facings, "facings", self.facings))

    def profit(
        self,
        prices: ByProduct = None,
        week: date | None = None,
        *,
        charged: ByProduct = None,
        deals: bool = False,
        facings: ByProduct = None,
    ) -> float:
        """The chain's true expected profit in that week."""
        paid = self._offer(self._index(week), prices, charged, deals)[1]
        units = self.units(prices, week, charged=charged, deals=deals, facings=facings)
        return float(((paid - self.costs) * units).sum())

    def elasticities(self, prices: np.ndarray | None = None) -> pd.DataFrame:
        """True regular-price elasticities of the chain's units, at today's prices unless others are given.

        `elasticity` is to the product's own price, and `category_elasticity` to all prices of its category at once.
        """
        prices = self.prices if prices is None else prices
        own, together = np.empty(len(prices)), np.empty(len(prices))
        for week in self.category_weeks():
            members = week.category.members
            slopes = week.slopes(prices[members]) / week.units(prices[members])
            own[members], together[members] = slopes.diagonal(), slopes.sum(axis=0)
        return self._products[["sku", "category"]].assign(elasticity=own, category_elasticity=together)

    def category_elasticities(self) -> pd.Series:
        """The elasticity of each category's total units when all of today's prices rise together."""
        up, down = (pd.Series(self.units(self.store_prices * np.exp(step)).sum(axis=0)) for step in (STEP, -STEP))
        category = self._products["category"].to_numpy()
        return (up.groupby(category).sum() / down.groupby(category).sum()).map(np.log) / (2 * STEP)

    def best_prices(
        self, max_change: float = 0.10, week: date | None = None, ladders: Sequence[np.ndarray] | None = None
    ) -> np.ndarray:
        """The chain prices that full knowledge would set: within `max_change` of today's, or from `ladders`."""
        today = self.prices
        if ladders is None:
            ladders = list(today[:, None] * np.linspace(1 - max_change, 1 + max_change, LADDER_LEVELS))
        best = today.copy()
        for part in self.category_weeks(week):
            members = part.category.members
            best[members] = part.best_prices([ladders[i] for i in members], today[members], self.costs[members])
        return best

    def category_weeks(self, week: date | None = None) -> list[TrueCategoryWeek]:
        base = self._shelved(self._base(self._index(week)), self.facings)
        return [TrueCategoryWeek(self.truth, category, base[:, category.members]) for category in self.truth.categories]

    def sell(self, prices: ByProduct = None, **offer: Any) -> pd.DataFrame:
        """Sells the next week as `advance` does, and returns its rows."""
        return sales_frame(self.spec, [self.advance(prices, **offer)], self.stores, self._products)

    def advance(
        self,
        prices: ByProduct = None,
        *,
        charged: ByProduct = None,
        deals: bool = False,
        facings: ByProduct = None,
        stock: ByProduct = None,
    ) -> SoldWeek:
        """Sells the next week. Regular prices and facings stay as set; `stock` is each store's units on hand."""
        index = self._index(None)
        delivering, shopping = np.random.default_rng([self.seed, 1, index]).spawn(2)
        regular, paid, depth = self._offer(index, prices, charged, deals)
        expected = self.units(regular, charged=paid, deals=deals, facings=facings)
        on_hand = self._grid(stock, "units", draw_deliveries(self.spec, expected, delivering))
        units = np.minimum(draw_demand(self.spec, expected * self.conditions.shock[index], shopping), on_hand)
        self.store_prices, self.facings = regular, self._grid(facings, "facings", self.facings)
        costs = np.broadcast_to(self.costs.copy(), units.shape)
        self._sold.append(SoldWeek(self.week, units, paid, regular, costs, depth, on_hand - units, self.facings))
        return self._sold[-1]

    def backdate_costs(self, costs: np.ndarray) -> None:
        """Makes these the costs, also of the weeks already sold, at those weeks' price level."""
        self.costs, level = costs, level_passed_on(self.spec, len(costs))
        self._sold = [
            replace(
                week, cost=np.broadcast_to(costs * (level[min(index, len(level) - 1)] / level[-1]), week.units.shape)
            )
            for index, week in enumerate(self._sold)
        ]

    def copy(self) -> "Market":
        """A market with the same past and the same seasons and shocks ahead, to try another policy on."""
        twin = copy.copy(self)
        twin._sold, twin.costs = list(self._sold), self.costs.copy()
        return twin

    def _index(self, week: date | None) -> int:
        index = len(self._sold) if week is None else (pd.Timestamp(week).date() - self.spec.start).days // 7
        if not 0 <= index < self.spec.weeks + self.spec.horizon:
            raise ValueError(f"the week of {week or self.week} is outside the market's weeks; raise `horizon`")
        return index

    def _base(self, index: int) -> np.ndarray:
        past = (self._sold[i].deal if 0 <= i < len(self._sold) else np.zeros(1) for i in (index - 1, index - 2))
        trend = self.conditions.season[index] * self.conditions.level[index]
        return self.truth.usual_units * trend * dip_after(self.spec.dip, *past)

    def _shelved(self, units: np.ndarray, facings: np.ndarray) -> np.ndarray:
        return self.truth.on_shelf(units, facings) if self.spec.facings else units * (facings > 0)

    def _offer(
        self, index: int, prices: ByProduct, charged: ByProduct, deals: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Regular prices, prices paid, and the depth of advertised deals."""
        regular = self._grid(prices, "price", self.store_prices)
        depth = np.broadcast_to(self.habits.deals[index] * deals, regular.shape)
        paid = self._grid(charged, "price", np.where(depth > 0, (regular * (1 - depth)).round(2), regular))
        if not (np.minimum(regular, paid) > 0).all():
            raise ValueError("every price must be above zero")
        return regular, paid, depth

    def _grid(self, values: ByProduct, column: str, current: np.ndarray) -> np.ndarray:
        """`current` (stores, products) with `values` laid over it. A store's own row beats the chain's."""
        if values is None:
            return current
        if isinstance(values, pd.Series):
            values = pd.DataFrame({"sku": values.index, column: values.to_numpy()})
        if not isinstance(values, pd.DataFrame):
            return np.where(np.isnan(values), current, values).astype(float)
        names = values["store"].fillna("") if "store" in values else [""] * len(values)
        store, product = pd.Index([*self.stores, ""]).get_indexer(names), pd.Index(self.skus).get_indexer(values["sku"])
        if (store < 0).any() or (product < 0).any():
            raise ValueError(f"the {column} rows name a store or product that this market does not have")
        grid, given, chain = current.astype(float), values[column].to_numpy(float), store == len(self.stores)
        grid[:, product[chain]] = given[chain]
        grid[store[~chain], product[~chain]] = given[~chain]
        return grid
