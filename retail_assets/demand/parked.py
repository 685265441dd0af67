"""Keeps the categories of a very large model on disk. A product in 14 stores has some 8 kB of arrays."""

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from operator import call

import pandas as pd

from retail_assets.demand.arrays import Floats
from retail_assets.demand.kinds import CategoryModel, Findings
from retail_assets.demand.response import PriceResponse
from retail_assets.warehouse.parts import Spool

MOST_PRODUCTS_HELD = 30_000
_LATELY_USED = 12


class ParkedCategory:
    """A `CategoryModel` of which only the findings are in memory. `fetch` reads the rest."""

    def __init__(self, findings: Findings, fetch: Callable[[], CategoryModel]) -> None:
        self.findings, self.fetch = findings, fetch

    def forecast(self, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        return self.fetch().forecast(rows)

    def response(self, rows: pd.DataFrame) -> PriceResponse:
        return self.fetch().response(rows)


class CategoryParking:
    """Lets a model's first categories stay in memory, and parks those that come after. The last few used stay too."""

    def __init__(self) -> None:
        self._products, self._spool = 0, lru_cache(1)(Spool)
        self._fetch: Callable[[Callable[[], CategoryModel]], CategoryModel] = lru_cache(_LATELY_USED)(call)

    def take(self, categories: Iterable[CategoryModel]) -> tuple[CategoryModel, ...]:
        """The categories, each itself or parked."""
        return tuple(map(self._one, categories))

    def _one(self, category: CategoryModel) -> CategoryModel:
        self._products += len(category.findings.skus)
        if self._products <= MOST_PRODUCTS_HELD:
            return category
        return ParkedCategory(category.findings, partial(self._fetch, self._spool().keep(category)))


def in_memory(category: CategoryModel) -> CategoryModel:
    """The category as its own kind, with all its arrays."""
    return category.fetch() if isinstance(category, ParkedCategory) else category
