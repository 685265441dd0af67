"""Simulated shops whose shoppers stock up, the true worth of any calendar there, and the best with full knowledge."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp

from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.promotions.planning.openings import PromotionInputs
from retail_assets.promotions.planning.past import assess
from retail_assets.promotions.planning.week import plan
from retail_assets.settings import Settings
from retail_assets.simulate import simulate
from retail_assets.simulate.market import Market
from retail_assets.simulate.truth import TYPICAL_DEPTH
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.promotions import PAST_PROMOTIONS

# What is left in the pantry in each week after a deal. The demand model has one week, and then five alike.
PANTRY = np.array([1.0, 0.55, 0.3, 0.15])


class StockingMarket(Market):
    """A market in which a deal fills pantries for four weeks, for some products three times as much as for others."""

    @cached_property
    def stocking(self) -> np.ndarray:
        return self.spec.dip * np.random.default_rng([self.seed, 7]).uniform(0.5, 1.5, len(self.skus))

    def pantry(self, depths: np.ndarray, index: int) -> np.ndarray:
        """The factor on units in week `index`, after deals of these depths (weeks, products)."""
        earlier = depths[:index][::-1][: len(PANTRY)]
        return np.exp(-self.stocking * (PANTRY[: len(earlier)] @ earlier) / TYPICAL_DEPTH)

    def _base(self, index: int) -> np.ndarray:
        trend = self.conditions.season[index] * self.conditions.level[index]
        return self.truth.usual_units * trend * self.pantry(self.habits.deals, index)


def stocking_market(seed: int, **spec: object) -> StockingMarket:
    """Such a market, with its history sold."""
    plain = simulate(seed, **{"dip": 0.12, "deal_traffic": 0.6, "stockouts": 0.0, "list_price": True, **spec})
    market = StockingMarket(plain.spec, seed, plain._products, plain.truth, plain.conditions, plain.habits)
    for regular in plain.habits.regular:
        market.advance(regular, deals=True)
    market.backdate_costs(plain.costs)
    return market


@dataclass
class PromotingShop:
    """A market whose suppliers pay a tenth of the price for a third of the products. Calendars are depths (T,P)."""

    market: StockingMarket
    funded: float = 0.1

    @cached_property
    def per_unit(self) -> np.ndarray:
        return (self.funded * self.market.prices * (np.arange(len(self.market.skus)) % 3 == 0)).round(2)

    @cached_property
    def funding(self) -> pd.DataFrame:
        days = {
            "from": pd.Timestamp(self.market.spec.start),
            "to": pd.Timestamp(self.market.week + timedelta(weeks=52)),
        }
        return pd.DataFrame({"sku": self.market.skus, **days, "per_unit": self.per_unit}).query("per_unit > 0")

    @cached_property
    def sales(self) -> pd.DataFrame:
        return self.market.sales.drop(columns="stock", errors="ignore")

    @cached_property
    def model(self) -> DemandModel:
        return DemandModel().fit(self.sales)

    @cached_property
    def on_sale(self) -> catalogue.Catalogue:
        return catalogue.build(self.market.week, self.sales, Settings(), products=self.market.products)

    @cached_property
    def past(self) -> Output:
        return assess(self.model, self.on_sale, Settings(), [self.sales], self.funding)

    def inputs(self, **rules: object) -> PromotionInputs:
        known = {"past": self.past.tables[PAST_PROMOTIONS], "funding": self.funding}
        return PromotionInputs(model=self.model, catalogue=self.on_sale, settings=Settings(promotions=rules), **known)

    def planned(self, **rules: object) -> Output:
        return plan(self.inputs(**rules), self.sales)

    def depths(self, deals: pd.DataFrame, weeks: int) -> np.ndarray:
        """The calendar of these rows with `date, sku, price`."""
        calendar, product = (
            np.zeros((weeks, len(self.market.skus))),
            pd.Index(self.market.skus).get_indexer(deals["sku"]),
        )
        week = (deals["date"] - pd.Timestamp(self.market.week)).dt.days // 7
        calendar[week, product] = 1 - deals["price"] / self.market.prices[product]
        return calendar

    def week_profit(self, index: int, depths: np.ndarray, regular: np.ndarray | None = None) -> float:
        """The true expected profit of the market's week `index`, from the depths of all its weeks."""
        market, depth, truth = self.market, depths[index], self.market.truth
        regular = market.prices if regular is None else regular
        units = truth.usual_units * truth.price_factor(regular * (1 - depth) ** market.spec.deal_pull)
        factor = market.pantry(depths, index) * (1 - depth) ** -truth.deal_traffic
        factor *= (
            market.conditions.season[index] * market.conditions.level[index] * (1 + truth.advertising * (depth > 0))
        )
        return float(
            units.sum(axis=0) @ (factor * (regular * (1 - depth) - market.costs + self.per_unit * (depth > 0)))
        )

    def earns(self, calendar: np.ndarray, weeks: object = None) -> float:
        """The true profit of a calendar's weeks and the pantry's after them, or of some of those."""
        first = self.market.spec.weeks
        depths = np.vstack([self.market.habits.deals[:first], calendar, np.zeros((len(PANTRY), calendar.shape[1]))])
        return sum(self.week_profit(first + week, depths) for week in weeks or range(len(calendar) + len(PANTRY)))

    def best(self, inputs: PromotionInputs) -> np.ndarray:
        """The calendar that full knowledge finds under the same rules.

        Each deal's true gain beside the calendar so far is summed by an integer program, again and again.
        """
        rules, skus, listed = inputs.settings.promotions, self.market.skus, inputs.catalogue.listings
        is_open = pd.DataFrame(inputs.open).groupby(listed["sku"].to_numpy()).all().loc[skus].to_numpy().T
        week, product, level = np.nonzero(is_open[..., None] & np.ones(len(rules.discounts), dtype=bool))
        depth, category = np.array(rules.discounts)[level], pd.factorize(self.market.products["category"])[0][product]
        rows = [(product == each, rules.max_per_product) for each in range(len(skus))]
        for first in range(rules.weeks):
            rows += [((week == first) & (category == each), rules.max_at_once) for each in set(category)]
            near = (week >= first) & (week <= first + rules.rest_weeks)
            rows += [(near & (product == each), 1) for each in range(len(skus))]
        limits = LinearConstraint(np.array([row for row, _ in rows], dtype=float), ub=[most for _, most in rows])
        best = calendar = np.zeros((rules.weeks, len(skus)))
        worth = np.zeros(len(depth))
        for number in range(1, 6):
            worth += (self._gains(calendar, week, product, depth) - worth) / min(number, 3)
            chosen = milp(-worth, constraints=limits, integrality=np.ones(len(worth)), bounds=Bounds(0, 1)).x > 0.5
            calendar = np.zeros(best.shape)
            calendar[week[chosen], product[chosen]] = depth[chosen]
            best = max(best, calendar, key=self.earns)
        return best

    def _gains(self, calendar: np.ndarray, week: np.ndarray, product: np.ndarray, depth: np.ndarray) -> np.ndarray:
        gains, without = np.zeros(len(depth)), {}
        for number, cell in enumerate(zip(week, product, strict=True)):
            trial, touched = calendar.copy(), range(cell[0], cell[0] + len(PANTRY) + 1)
            trial[cell] = 0
            if cell not in without:
                without[cell] = self.earns(trial, touched)
            trial[cell] = depth[number]
            gains[number] = self.earns(trial, touched) - without[cell]
        return gains
