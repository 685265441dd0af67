"""What every kind of demand model offers for one category."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Protocol

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Labels
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.response import PriceResponse
from retail_assets.demand.series import SeriesIndex
from retail_assets.settings.demand import DemandSettings

if TYPE_CHECKING:
    from retail_assets.demand.structured.warm import WarmStart

Z80 = 1.2816
_MODULES = {"structured": "structured.fit", "additive": "papers.additive", "loglinear": "papers.loglinear"}
_CLASSES = {
    "structured": ("structured.category", "Category"),
    "additive": ("papers.additive", "AdditiveCategory"),
    "loglinear": ("papers.loglinear", "LogLinearCategory"),
}


@dataclass(frozen=True)
class Elasticities:
    """The elasticities of P products.

    `values` (P,3) are the estimate and its 80% interval. `own` (P,) marks those that a product's own changes show.
    """

    values: Floats
    own: Flags


@dataclass(frozen=True)
class Findings:
    """What was learnt of one category's P products.

    `fault` says why its fit had to be given up. `held` (P,) gives each product "" or a sentence for merchants that
    says why its price must not move; it is empty where none is held. `evidence` (P,) is what each elasticity rests on,
    in the words of the elasticities table, or empty to follow `price.own`. `price_level` (T,) is the log level of
    prices in each week of the history against the last, or empty where it has not drifted. So is
    `real_prices_seen` (P,2), the logs of the lowest and highest real regular price over the last one.
    """

    name: str
    skus: Labels
    price: Elasticities
    facings: Elasticities
    prices_moved: bool
    fault: str = ""
    held: Labels = field(default_factory=lambda: np.array([], dtype=str))
    evidence: Labels = field(default_factory=lambda: np.array([], dtype=str))
    price_level: Floats = field(default_factory=lambda: np.zeros(0))
    real_prices_seen: Floats = field(default_factory=lambda: np.zeros((0, 2)))


class CategoryModel(Protocol):
    """One category's fitted model: a frozen dataclass of arrays, which reads R tidy rows."""

    @property
    def findings(self) -> Findings: ...

    def forecast(self, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        """(R,) each: the mean and the variance of the units sold."""

    def response(self, rows: pd.DataFrame) -> PriceResponse: ...


@dataclass(frozen=True)
class Task:
    """What a fit is given: tidy sales of whole categories, to be numbered from `first_number`.

    The structured model may have `starts` for them.
    """

    sales: pd.DataFrame
    index: SeriesIndex
    drivers: Drivers
    settings: DemandSettings
    seasons: pd.DataFrame | None
    first_number: int
    starts: Sequence["WarmStart"] = ()


def fit_categories(task: Task) -> list[CategoryModel]:
    """A fitted model for each category, of the kind that the settings choose."""
    return import_module(f"{__package__}.{_MODULES[task.settings.model]}").fit(task)


def category_type(settings: DemandSettings) -> type[CategoryModel]:
    """The class of a fitted category, found without importing what only a fit needs."""
    module, name = _CLASSES[settings.model]
    return getattr(import_module(f"{__package__}.{module}"), name)
