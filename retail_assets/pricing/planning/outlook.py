"""What some listings will sell over the weeks planned, about one set of regular prices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from retail_assets.demand.response import PriceResponse
from retail_assets.pricing.problem import Flags, Floats, Ints, sum_by


@dataclass(frozen=True, eq=False)
class Measure:
    """Σ (per_price × price + per_unit) × units + tilt × log(price / origin), all (R,). Profit has 1 and −cost."""

    per_price: Floats
    per_unit: Floats
    tilt: Floats | None = None
    origin: Floats | None = None

    def tilted(self, prices: Floats) -> Floats:
        """(R,K) the last term, which is the correction for optimism."""
        if self.tilt is None or self.origin is None:
            return np.zeros(prices.shape)
        return self.tilt[:, None] * np.log(prices / self.origin[:, None])


class Sold(NamedTuple):
    units: Floats
    revenue: Floats


@dataclass(frozen=True, eq=False)
class Block:
    """One category in one week. Where a row is not `movable`, a promotion or override keeps it at what is `charged`."""

    rows: Ints
    week: int
    response: PriceResponse
    charged: Floats
    movable: Flags

    def charging(self, prices: Floats) -> Floats:
        """This block's (n,K) from everyone's regular prices (R,K)."""
        return np.where(self.movable[:, None], prices[self.rows], self.charged[:, None])

    def draws(self, count: int) -> list[PriceResponse]:
        """A category's weeks have one seed, and so share each draw."""
        return self.response.draws(count, seed=int(self.rows[0]))

    def margins(self, measure: Measure, charged: Floats) -> Floats:
        return measure.per_price[self.rows, None] * charged + measure.per_unit[self.rows, None]

    def changes(self, measure: Measure, charged: Floats) -> Floats:
        margin = self.margins(measure, self.charged[:, None])
        own = self.margins(measure, charged) * self.response.own(charged) - margin * self.response.base[:, None]
        return np.where(charged == self.charged[:, None], 0, own + self.response.spill(charged, margin[:, 0]))


@dataclass(frozen=True, eq=False)
class Outlook:
    """Listings in no block are taken to sell nothing."""

    blocks: tuple[Block, ...]
    prices: Floats

    def at(self, prices: Floats) -> "Outlook":
        blocks = []
        for block in self.blocks:
            charged = block.charging(prices[:, None])[:, 0]
            same = (charged == block.charged).all()
            blocks.append(block if same else replace(block, response=block.response.at(charged), charged=charged))
        return Outlook(tuple(blocks), prices)

    def draws(self, count: int) -> Iterator["Outlook"]:
        """Outlooks that the history also allows."""
        for responses in zip(*(block.draws(count) for block in self.blocks), strict=True):
            pairs = zip(self.blocks, responses, strict=True)
            yield Outlook(tuple(replace(block, response=response) for block, response in pairs), self.prices)

    def drawn_totals(self, measure: Measure, prices: Floats, count: int) -> Floats:
        """(count,) the total at these prices (R,) under each draw, without its tilt, one block at a time."""
        totals = np.zeros(count)
        for block in self.blocks:
            charged = block.charging(prices[:, None])
            totals += [block.margins(measure, charged)[:, 0] @ draw.units(charged[:, 0]) for draw in block.draws(count)]
        return totals

    def first_week(self) -> "Outlook":
        return Outlook(tuple(block for block in self.blocks if block.week == 0), self.prices)

    def sold(self) -> Sold:
        sold = Sold(np.zeros(len(self.prices)), np.zeros(len(self.prices)))
        for block in self.blocks:
            sold.units[block.rows] += block.response.base
            sold.revenue[block.rows] += block.response.base * block.charged
        return sold

    def total(self, measure: Measure) -> float:
        units, revenue = self.sold()
        return float(
            measure.per_price @ revenue + measure.per_unit @ units + measure.tilted(self.prices[:, None]).sum()
        )

    def changes(self, measure: Measure, prices: Floats) -> Floats:
        """(R,K) the change in the total when one listing alone takes each of its `prices`."""
        changes = measure.tilted(prices) - measure.tilted(self.prices[:, None])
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
    """(groups,K,K) the outer products of rows (E,K), added up by group, one left level at a time to save memory."""
    return np.stack([sum_by(group, column[:, None] * right, groups) for column in left.T], axis=1)
