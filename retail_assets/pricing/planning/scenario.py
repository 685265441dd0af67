"""What some listings will sell over the weeks planned, about one set of regular prices."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from retail_assets.catalogue import net_of_tax
from retail_assets.demand.drawn import drawn_units
from retail_assets.demand.response import PriceResponse, centre_of
from retail_assets.pricing.planning.supply import ample
from retail_assets.pricing.problem import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Measure:
    """A total over listings, such as profit, revenue or units.

    It is Σ (per_price × price + per_unit) × units + correction × log(price / origin), with each array (R,). The last
    term is the correction for optimism.
    """

    per_price: Floats
    per_unit: Floats
    correction: Floats | None = None
    origin: Floats | None = None

    def corrections(self, prices: Floats) -> Floats:
        """The correction for optimism (R,K) at `prices` (R,K), in money."""
        if self.correction is None or self.origin is None:
            return np.zeros(prices.shape)
        return self.correction[:, None] * np.log(prices / self.origin[:, None])


def net_value(listings: pd.DataFrame, cost_weight: float) -> Measure:
    """Revenue net of tax, less `cost_weight` times the cost of the units sold. A weight of 1 gives profit."""
    kept = net_of_tax(np.ones(len(listings)), listings["tax_rate"].to_numpy())
    return Measure(kept, -cost_weight * listings["cost"].to_numpy())


class ScenarioSales(NamedTuple):
    """Each listing's `units` and `revenue` (R,) over all the weeks. This revenue is what shoppers pay, with tax."""

    units: Floats
    revenue: Floats


@dataclass(frozen=True, eq=False)
class DemandBlock:
    """The demand of one category in one week, for the n listings at `rows` (n,).

    `response` is taken about the prices `charged` (n,). A listing that is not `movable` (n,) stays at that price, as
    for a promotion, an override or a hold.
    """

    rows: Ints
    week: int
    response: PriceResponse
    charged: Floats
    movable: Flags

    def charging(self, prices: Floats) -> Floats:
        """The prices charged in this block (n,K), given everyone's regular `prices` (R,K)."""
        return np.where(self.movable[:, None], prices[self.rows], self.charged[:, None])

    @property
    def seed(self) -> int:
        """Of its draws. A category's weeks have one seed, and so share each draw."""
        return int(self.rows[0])

    def draws(self, count: int) -> list[PriceResponse]:
        """Responses that the history also allows."""
        return self.response.draws(count, self.seed)

    def margins(self, measure: Measure, charged: Floats) -> Floats:
        """What one unit adds to the measure (n,K) at the prices `charged` (n,K)."""
        return measure.per_price[self.rows, None] * charged + measure.per_unit[self.rows, None]

    def changes(self, measure: Measure, charged: Floats) -> Floats:
        """The change in the measure (n,K) when one listing alone is `charged` (n,K), its rivals' sales included."""
        margin = self.margins(measure, self.charged[:, None])
        own = self.margins(measure, charged) * self.response.own(charged) - margin * self.response.base[:, None]
        return np.where(charged == self.charged[:, None], 0, own + self.response.spill(charged, margin[:, 0]))


@dataclass(frozen=True, eq=False)
class PriceScenario:
    """Demand over the weeks planned, at one set of regular `prices` (R,). A listing in no block sells nothing."""

    blocks: tuple[DemandBlock, ...]
    prices: Floats

    def at(self, prices: Floats) -> "PriceScenario":
        """The same demand at other regular `prices` (R,)."""
        blocks = []
        for block in self.blocks:
            charged = block.charging(prices[:, None])[:, 0]
            same = (charged == block.charged).all()
            blocks.append(block if same else replace(block, response=block.response.at(charged), charged=charged))
        return PriceScenario(tuple(blocks), prices)

    def centred(self) -> "PriceScenario":
        """The scenario about which the draws lie: itself, unless the demand model is a paper's."""
        if all(centre_of(block.response) is block.response for block in self.blocks):
            return self
        return replace(self, blocks=tuple(replace(block, response=centre_of(block.response)) for block in self.blocks))

    def drawn_totals(self, measure: Measure, prices: Floats, count: int) -> Floats:
        """The total (count,) at `prices` (R,) under each draw, before the correction for optimism."""
        totals = np.zeros(count)
        for block in self.blocks:
            charged = block.charging(prices[:, None])
            margins = block.margins(measure, charged)[:, 0]
            totals += [units[0] @ margins for units in drawn_units(block.response, count, block.seed, charged.T)]
        return totals

    def with_ample_stock(self) -> "PriceScenario":
        """The same demand, were there stock enough for all of it."""
        return replace(self, blocks=tuple(replace(block, response=ample(block.response)) for block in self.blocks))

    def first_week(self) -> "PriceScenario":
        """The scenario of the first week alone."""
        return PriceScenario(tuple(block for block in self.blocks if block.week == 0), self.prices)

    def sold(self) -> ScenarioSales:
        """What each listing sells over all the weeks."""
        sold = ScenarioSales(np.zeros(len(self.prices)), np.zeros(len(self.prices)))
        for block in self.blocks:
            sold.units[block.rows] += block.response.base
            sold.revenue[block.rows] += block.response.base * block.charged
        return sold

    def total(self, measure: Measure) -> float:
        """The measure over all listings and weeks: the paper's (2)."""
        units, revenue = self.sold()
        return float(
            measure.per_price @ revenue + measure.per_unit @ units + measure.corrections(self.prices[:, None]).sum()
        )

    def changes(self, measure: Measure, prices: Floats) -> Floats:
        """The change in the total (R,K) when one listing alone takes each of its `prices` (R,K): the paper's r."""
        changes = measure.corrections(prices) - measure.corrections(self.prices[:, None])
        for block in self.blocks:
            changes[block.rows] += block.changes(measure, block.charging(prices))
        return changes

    def interactions(self, measure: Measure, prices: Floats, decision: Ints, rivals: int) -> tuple[Ints, Floats]:
        """Pairs of decisions (E,2), and what moving both adds to their two `changes` (E,K,K): the paper's Q.

        It is exact for an additive model. For a multiplicative one it leaves out what three or more moves do together.
        """
        levels = prices.shape[1]
        pairs, tables = [np.empty((0, 2), dtype=np.int64)], [np.empty((0, levels, levels))]
        for block in self.blocks if rivals else ():
            charged, response = block.charging(prices), block.response
            moves = (charged != block.charged[:, None]).any(axis=1)
            rows, movers = response.links(rivals)
            rows, movers = rows[moves[rows] & moves[movers]], movers[moves[rows] & moves[movers]]
            units = response.base[:, None] if response.additive else response.own(charged)
            gains = block.margins(measure, charged) * units
            gains -= block.margins(measure, block.charged[:, None]) * response.base[:, None]
            ends = decision[block.rows][np.column_stack([rows, movers])]
            _, first, pair = np.unique(ends[:, 0] * len(decision) + ends[:, 1], return_index=True, return_inverse=True)
            lifts = response.cross(rows, movers, charged) - 1
            pairs.append(ends[first])
            tables.append(_summed_products(gains[rows], lifts, pair, len(first)))
        return np.concatenate(pairs), np.concatenate(tables)


def _summed_products(left: Floats, right: Floats, group: Ints, groups: int) -> Floats:
    """(groups,K,K) the outer products of rows (E,K), added up by group, without holding them all."""
    rows, levels = left.shape
    places = (group[:, None] * levels + np.arange(levels)).ravel()
    spread_out = csc_array((left.ravel(), places, np.arange(rows + 1) * levels), shape=(groups * levels, rows))
    return (spread_out @ right).reshape(groups, levels, levels)
