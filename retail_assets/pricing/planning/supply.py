"""Sales that stock limits: no listing sells more than it has, and what it cannot serve goes in part to its rivals.

Only the first week is limited, since there is time to order for the later ones.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from retail_assets.demand.response import PriceResponse, centre_of
from retail_assets.owner import Owner
from retail_assets.pricing.problem import Flags, Floats, Ints

NUDGE = 1e-3


def stock_pools(listings: pd.DataFrame, supply: pd.DataFrame) -> Ints:
    """(R,) the row of `supply` that each listing sells from: its store's, else the shared one, else -1.

    The seasonal buy orders its own stock, so its listings have none.
    """
    counted = pd.MultiIndex.from_frame(supply[["store", "sku"]])
    own, shared = (
        counted.get_indexer(pd.MultiIndex.from_frame(listings[["store", "sku"]].assign(store=store)))
        for store in (listings["store"], "")
    )
    return np.where(listings["owner"] == Owner.PRODUCTION, -1, np.where(own >= 0, own, shared))


def limited(response: PriceResponse, prices: Floats, stores: Ints, pool: Ints, units: Floats) -> PriceResponse:
    """One category's `response` about `prices` (n,), with each row selling from its `pool` (n,) of `units`.

    Rows that share a pool get their parts of it by their demand at these prices.
    """
    counted = pool >= 0
    if not counted.any():
        return response
    pools, member = np.unique(pool[counted], return_inverse=True)
    wanted, most = response.base[counted] + 1e-12, np.full(len(pool), np.inf)
    most[counted] = units[pools][member] * wanted / np.bincount(member, wanted)[member]
    dearer = prices[:, None] * (1 + NUDGE)
    lost, gained = response.base - response.own(dearer)[:, 0], response.spill(dearer, np.ones(len(pool)))[:, 0]
    diversion = np.clip(gained / np.maximum(lost, 1e-12), 0, 1) * (lost > 1e-12)
    return StockedResponse(response, most, diversion, np.unique(stores, return_inverse=True)[1])


@dataclass(frozen=True, eq=False)
class StockedResponse:
    """A `PriceResponse` of one category's sales, where row i can sell at `most[i]`. Every array is (n,).

    `demand` is the response with ample stock. Of what a row cannot serve, the share `diversion` goes to the rows of
    its `store` that have stock, by their demand. That share is the one that a rise of its price would hand them.
    `units` is exact; `own` and `spill` hold while the same rows are short.
    """

    demand: PriceResponse
    most: Floats
    diversion: Floats
    store: Ints

    @cached_property
    def base(self) -> Floats:
        return self._sold(self.demand.base)

    @cached_property
    def short(self) -> Flags:
        """The rows that sell all they have."""
        return self.base >= self.most

    @property
    def elasticity(self) -> Floats:
        return self.demand.elasticity

    @property
    def cut_elasticity(self) -> Floats:
        return self.demand.cut_elasticity

    @property
    def additive(self) -> bool:
        return self.demand.additive

    @property
    def centre(self) -> Self:
        return self if (demand := centre_of(self.demand)) is self.demand else replace(self, demand=demand)

    @classmethod
    def joined(cls, parts: list[Self], places: list[Ints]) -> Self:
        order, first = np.argsort(np.concatenate(places)), np.cumsum([0, *(len(part.store) for part in parts)])
        rows = [(part.most, part.diversion, part.store + start) for part, start in zip(parts, first, strict=False)]
        most, diversion, store = (np.concatenate(column)[order] for column in zip(*rows, strict=True))
        return cls(parts[0].demand.joined([part.demand for part in parts], places), most, diversion, store)

    def units(self, prices: Floats) -> Floats:
        return self._sold(self.demand.units(prices))

    def own(self, prices: Floats) -> Floats:
        return np.minimum(self.demand.own(prices) + self._received(self.demand.base)[:, None], self.most[:, None])

    def links(self, most: int) -> tuple[Ints, Ints]:
        rows, movers = self.demand.links(most)
        kept = ~self.short[rows] & ~self.short[movers]
        return rows[kept], movers[kept]

    def cross(self, rows: Ints, movers: Ints, prices: Floats) -> Floats:
        return self.demand.cross(rows, movers, prices)

    def spill(self, prices: Floats, margins: Floats) -> Floats:
        wanted, most = self.demand.base, self.most[:, None]
        serving = wanted * ~self.short
        earned, served = (self._in_store(values) - values for values in (serving * margins, serving))
        passed_on = self.diversion * earned / np.maximum(served, 1e-9)
        unserved = np.maximum(self.demand.own(prices) - most, 0) - np.maximum(wanted[:, None] - most, 0)
        return self.demand.spill(prices, np.where(self.short, passed_on, margins)) + passed_on[:, None] * unserved

    def at(self, prices: Floats) -> Self:
        return replace(self, demand=self.demand.at(prices))

    def take(self, indices: Ints) -> Self:
        return type(self)(self.demand.take(indices), self.most[indices], self.diversion[indices], self.store[indices])

    def draws(self, n: int, seed: int = 0) -> list[Self]:
        return [replace(self, demand=draw) for draw in self.demand.draws(n, seed)]

    def _sold(self, wanted: Floats) -> Floats:
        return np.minimum(wanted + self._received(wanted), self.most)

    def _received(self, wanted: Floats) -> Floats:
        serving = wanted * (wanted < self.most)
        passed = self._in_store(self.diversion * np.maximum(wanted - self.most, 0))
        return passed * serving / np.maximum(self._in_store(serving), 1e-9)

    def _in_store(self, values: Floats) -> Floats:
        return np.bincount(self.store, values).astype(float, copy=False)[self.store]


def ample(response: PriceResponse) -> PriceResponse:
    """The same response with stock enough for any demand."""
    return response.demand if isinstance(response, StockedResponse) else response
