"""The demand model as users meet it, whichever kind the settings choose."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.frames import known_drivers, tidy_rows, tidy_sales
from retail_assets.demand.intervals import interval
from retail_assets.demand.kinds import CategoryModel, Elasticities, Task, fit_categories
from retail_assets.demand.response import PriceResponse
from retail_assets.settings.demand import DemandSettings
from retail_assets.solving.workers import one_blas_thread

WHY_CONFOUNDED = "Its price has only drifted with inflation, so the history cannot show what a real change would do"


class DemandModel:
    """Learns from weekly sales what will sell, and what a price change causes."""

    def __init__(self, settings: DemandSettings | None = None) -> None:
        self.settings = settings or DemandSettings()
        self.drivers: list[str] = []
        self.whole_units = True
        self.categories: tuple[CategoryModel, ...] = ()
        self.stopped: frozenset[str] = frozenset()

    def fit(
        self,
        sales: pd.DataFrame,
        seasons: pd.DataFrame | None = None,
        drivers: Sequence[str] | None = None,
        *,
        first_number: int = 0,
    ) -> Self:
        """`sales` has the columns of the sales file, and `seasons` has `sku, cluster`.

        `drivers` names the further columns that move demand and are known ahead. Unset, only those with a well-known
        name are used, such as `feature` and `display`. `first_number` counts the categories of earlier parts, for
        models that will be `joined`.
        """
        self.drivers = known_drivers(sales) if drivers is None else sorted(drivers)
        tidy = tidy_sales(sales, self.drivers, self.settings.history_weeks)
        self.whole_units = bool((tidy["units"] % 1 == 0).all())
        task = Task(tidy, Drivers.of(tidy, self.drivers), self.settings, seasons, first_number)
        with one_blas_thread():
            self.categories = tuple(fit_categories(task))
        return self

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One model of several that were fitted to different categories, with the same settings and drivers."""
        whole = cls(parts[0].settings)
        whole.drivers, whole.whole_units = parts[0].drivers, all(part.whole_units for part in parts)
        whole.categories = tuple(category for part in parts for category in part.categories)
        whole.stopped = frozenset().union(*(part.stopped for part in parts))
        return whole

    def predict(self, rows: pd.DataFrame) -> Floats:
        """Expected units. A `price` below `list_price` is a temporary cut, and a missing driver is at rest."""
        return self._moments(rows)[0]

    def interval(self, rows: pd.DataFrame, level: float = 0.8) -> tuple[Floats, Floats]:
        """The range that holds the units sold with this probability."""
        return interval(*self._moments(rows), level, self.whole_units)

    def forecast(self, rows: pd.DataFrame, level: float = 0.8) -> pd.DataFrame:
        """`units, low, high` on the rows' index: `predict` and `interval` in one go."""
        mean, variance = self._moments(rows)
        low, high = interval(mean, variance, level, self.whole_units)
        return pd.DataFrame({"units": mean, "low": low, "high": high}, index=rows.index)

    def error_spread(self, rows: pd.DataFrame) -> Floats:
        """The standard deviation of each row's log error, for a lognormal with the forecast's mean and variance."""
        mean, variance = self._moments(rows)
        return np.sqrt(np.log1p(variance / np.maximum(mean, 1e-3) ** 2))

    def response(self, rows: pd.DataFrame) -> PriceResponse:
        """How these rows of one week answer new regular prices."""
        if rows.empty:
            raise ValueError("A price response needs at least one row.")
        found = [(category.response(some), places) for category, some, places in self._by_category(rows)]
        return found[0][0].joined([part for part, _ in found], [places for _, places in found])

    def elasticities(self) -> pd.DataFrame:
        """`sku, elasticity, low, high, evidence`: to the regular price as it is today, with an 80% interval."""
        findings = [category.findings for category in self._fitted()]
        moved = any(found.prices_moved for found in findings)
        table = self._table([found.price for found in findings], "borrowed" if moved else "assumed")
        return table.assign(evidence=table["sku"].map(self._stated_evidence()).fillna(table["evidence"]))

    def facing_response(self) -> pd.DataFrame:
        """The same for facings, from changes within a product and store. Empty if there were none."""
        table = self._table([category.findings.facings for category in self._fitted()], "borrowed")
        return table if (table["evidence"] == "own").any() else table.iloc[:0]

    @property
    def faults(self) -> dict[str, str]:
        """Each category that could not be fitted, with the cause."""
        return {found.name: found.fault for found in (category.findings for category in self.categories) if found.fault}

    @property
    def held(self) -> dict[str, str]:
        """Each product whose price no plan may move, with a sentence for merchants that says why."""
        held = {sku: WHY_CONFOUNDED for sku, evidence in self._stated_evidence().items() if evidence == "confounded"}
        for found in (category.findings for category in self.categories):
            held |= {sku: why for sku, why in zip(found.skus.tolist(), found.held.tolist(), strict=False) if why}
            if found.fault:
                held |= dict.fromkeys(found.skus.tolist(), f"Its category's demand could not be fitted ({found.fault})")
        return held | dict.fromkeys(self.stopped, "It has stopped selling")

    @property
    def unmeasured(self) -> frozenset[str]:
        """The products that are `held` only because their response to price is unknown: their forecasts are sound."""
        unsound = {sku for c in self.categories if c.findings.fault for sku in c.findings.skus.tolist()}
        return frozenset(self.held.keys() - unsound - self.stopped)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"Demand in the category {name!r} could not be fitted ({fault}). Its forecasts are plain averages and "
            "its regular prices are held: check its sales before using its other plans."
            for name, fault in self.faults.items()
        )

    def _fitted(self) -> tuple[CategoryModel, ...]:
        if not self.categories:
            raise ValueError("This demand model is not fitted yet. Call fit(sales) first.")
        return self.categories

    def _stated_evidence(self) -> dict[str, str]:
        pairs = (zip(c.findings.skus.tolist(), c.findings.evidence.tolist(), strict=False) for c in self.categories)
        return {sku: evidence for category in pairs for sku, evidence in category}

    def _skus(self) -> pd.Index:
        return pd.Index(np.concatenate([category.findings.skus for category in self._fitted()]))

    def _table(self, parts: list[Elasticities], otherwise: str) -> pd.DataFrame:
        table = pd.DataFrame(np.concatenate([part.values for part in parts]), columns=["elasticity", "low", "high"])
        table.insert(0, "sku", self._skus())
        table["evidence"] = np.where(np.concatenate([part.own for part in parts]), "own", otherwise)
        return table.sort_values("sku", ignore_index=True)

    def _moments(self, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        mean, variance = np.empty(len(rows)), np.empty(len(rows))
        for category, some, places in self._by_category(rows):
            mean[places], variance[places] = category.forecast(some)
        return mean, variance

    def _by_category(self, rows: pd.DataFrame) -> Iterator[tuple[CategoryModel, pd.DataFrame, Indices]]:
        """A new product joins the category that its row names, else the one with the most products."""
        sizes = [len(category.findings.skus) for category in self._fitted()]
        rows = tidy_rows(rows, self.drivers)
        found = self._skus().get_indexer(rows["sku"])
        numbers = {category.findings.name: number for number, category in enumerate(self.categories)}
        number = np.repeat(np.arange(len(sizes)), sizes)[found]
        number[found < 0] = rows["category"][found < 0].map(numbers).fillna(np.argmax(sizes)).to_numpy(np.int64)
        for index, places in rows.groupby(number).indices.items():
            yield self.categories[index], rows.iloc[places], places
