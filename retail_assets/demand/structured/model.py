"""The structured model of a whole chain: its categories, and the routing of rows to them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.multiplicative import MultiplicativeResponse
from retail_assets.demand.structured.category import Category
from retail_assets.demand.structured.outlook import Outlook
from retail_assets.settings.demand import DemandSettings


@dataclass(frozen=True)
class StructuredModel:
    drivers: Drivers
    categories: tuple[Category, ...]
    unflagged_cuts: bool
    prices_moved: bool

    @classmethod
    def fit(
        cls, sales: pd.DataFrame, drivers: Drivers, settings: DemandSettings, seasons: pd.DataFrame | None
    ) -> "StructuredModel":
        cut = sales["price"] < sales["regular"]
        flagged = (drivers.values(sales)[drivers.promoting] > 0).any(axis=0)
        empty = cls(drivers, (), bool((cut & ~flagged).sum() > 0.03 * cut.sum()), prices_moved=False)
        return empty.extended(sales, settings, seasons)

    def extended(
        self, sales: pd.DataFrame, settings: DemandSettings, seasons: pd.DataFrame | None
    ) -> "StructuredModel":
        """With further categories."""
        from retail_assets.demand.structured.fit import fit_categories

        fitted = fit_categories(sales, self.drivers, seasons, settings.country, len(self.categories))
        moved = self.prices_moved or any(category.prices_moved for category in fitted)
        return replace(self, categories=(*self.categories, *fitted), prices_moved=moved)

    def forecast(self, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        mean, variance = np.empty(len(rows)), np.empty(len(rows))
        for places, outlook, units in self._outlooks(rows):
            mean[places], variance[places] = units, outlook.variance(units)
        return mean, variance

    def response(self, rows: pd.DataFrame) -> MultiplicativeResponse:
        parts = [(outlook.response(units), places) for places, outlook, units in self._outlooks(rows)]
        return MultiplicativeResponse.joined([part for part, _ in parts], [places for _, places in parts])

    def elasticities(self) -> pd.DataFrame:
        return self._table("elasticity", "own_evidence", "borrowed" if self.prices_moved else "assumed")

    def facing_response(self) -> pd.DataFrame:
        table = self._table("facing_elasticity", "facing_evidence", "borrowed")
        return table if (table["evidence"] == "own").any() else table.iloc[:0]

    def _table(self, values: str, own: str, otherwise: str) -> pd.DataFrame:
        skus, figures, has_own = (
            np.concatenate([getattr(category, name) for category in self.categories]) for name in ("skus", values, own)
        )
        columns = dict(zip(("elasticity", "low", "high"), figures.T, strict=True))
        return pd.DataFrame({"sku": skus, **columns, "evidence": np.where(has_own, "own", otherwise)})

    @cached_property
    def _skus(self) -> tuple[pd.Index, Indices]:
        sizes = [len(category.skus) for category in self.categories]
        skus = pd.Index(np.concatenate([category.skus for category in self.categories]))
        return skus, np.repeat(np.arange(len(sizes)), sizes)

    def _outlooks(self, rows: pd.DataFrame) -> Iterator[tuple[Indices, Outlook, Floats]]:
        """A new product joins the category that its row names, else the one with the most products."""
        skus, numbers = self._skus
        found = skus.get_indexer(rows["sku"])
        named = pd.Index([category.name for category in self.categories]).get_indexer(rows["category"])
        number = np.where(found >= 0, numbers[found], np.where(named >= 0, named, np.bincount(numbers).argmax()))
        for index, places in rows.groupby(number).indices.items():
            outlook = Outlook(self.categories[index], self.drivers, rows.iloc[places], self.unflagged_cuts)
            yield places, outlook, np.exp(outlook.log_units())
