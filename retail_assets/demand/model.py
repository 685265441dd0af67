"""The demand model as users meet it, whichever kind the settings choose."""

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from retail_assets.demand.arrays import Floats
from retail_assets.demand.drivers import Drivers
from retail_assets.demand.frames import known_drivers, tidy_rows, tidy_sales
from retail_assets.demand.intervals import interval
from retail_assets.demand.response import PriceResponse
from retail_assets.settings.demand import DemandSettings


class Fitted(Protocol):
    """One kind of model, fitted. It is a dataclass of arrays, and reads tidy frames."""

    @property
    def drivers(self) -> Drivers: ...

    @classmethod
    def fit(
        cls, sales: pd.DataFrame, drivers: Drivers, settings: DemandSettings, seasons: pd.DataFrame | None
    ) -> Self: ...

    def forecast(self, rows: pd.DataFrame) -> tuple[Floats, Floats]:
        """Each row's mean and variance."""

    def response(self, rows: pd.DataFrame) -> PriceResponse: ...

    def elasticities(self) -> pd.DataFrame: ...

    def facing_response(self) -> pd.DataFrame: ...


def kind(name: str) -> type[Fitted]:
    from retail_assets.demand.structured.model import StructuredModel

    return StructuredModel


class DemandModel:
    """Learns from weekly sales what will sell, and what a price change causes."""

    def __init__(self, settings: DemandSettings | None = None) -> None:
        self.settings, self.whole_units = settings or DemandSettings(), True
        self._fitted: Fitted | None = None

    @classmethod
    def restored(cls, settings: DemandSettings, fitted: Fitted, whole_units: bool) -> Self:
        model = cls(settings)
        model._fitted, model.whole_units = fitted, whole_units
        return model

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    @property
    def fitted(self) -> Fitted:
        if self._fitted is None:
            raise ValueError("This demand model is not fitted yet. Call fit(sales) first.")
        return self._fitted

    def fit(
        self, sales: pd.DataFrame, seasons: pd.DataFrame | None = None, drivers: Sequence[str] | None = None
    ) -> Self:
        """`sales` has the columns of the sales file, and `seasons` has `sku, cluster`.

        `drivers` names the further columns that move demand and are known ahead. Unset, only those with a well-known
        name are used, such as `feature` and `display`.
        """
        names = known_drivers(sales) if drivers is None else sorted(drivers)
        tidy = tidy_sales(sales, names, self.settings.history_weeks)
        self.whole_units = bool((tidy["units"] % 1 == 0).all())
        # The matrices are small, and the work is spread by category instead.
        with threadpool_limits(1, user_api="blas"):
            self._fitted = kind(self.settings.model).fit(tidy, Drivers.of(tidy, names), self.settings, seasons)
        return self

    def predict(self, rows: pd.DataFrame) -> Floats:
        """Expected units. A `price` below `list_price` is a temporary cut, and a missing driver is at rest."""
        return self.fitted.forecast(self._tidy(rows))[0]

    def forecast(self, rows: pd.DataFrame, level: float = 0.8) -> pd.DataFrame:
        """`units, low, high` for each row, on the rows' index: `predict` and `interval` in one go."""
        mean, variance = self.fitted.forecast(self._tidy(rows))
        low, high = interval(mean, variance, level, self.whole_units)
        return pd.DataFrame({"units": mean, "low": low, "high": high}, index=rows.index)

    def interval(self, rows: pd.DataFrame, level: float = 0.8) -> tuple[Floats, Floats]:
        """The range that holds the units sold with this probability."""
        return interval(*self.fitted.forecast(self._tidy(rows)), level, self.whole_units)

    def error_spread(self, rows: pd.DataFrame) -> Floats:
        """The standard deviation of each row's log error, for a lognormal with the forecast's mean and variance."""
        mean, variance = self.fitted.forecast(self._tidy(rows))
        return np.sqrt(np.log1p(variance / np.maximum(mean, 1e-3) ** 2))

    def response(self, rows: pd.DataFrame) -> PriceResponse:
        """How these rows of one week answer new regular prices."""
        if rows.empty:
            raise ValueError("A price response needs at least one row.")
        return self.fitted.response(self._tidy(rows))

    def elasticities(self) -> pd.DataFrame:
        """`sku, elasticity, low, high, evidence`: to the regular price as it is today, with an 80% interval."""
        return self.fitted.elasticities().sort_values("sku", ignore_index=True)

    def facing_response(self) -> pd.DataFrame:
        """The same for facings, from changes within a product and store. Empty if there were none."""
        return self.fitted.facing_response().sort_values("sku", ignore_index=True)

    def _tidy(self, rows: pd.DataFrame) -> pd.DataFrame:
        names = list(self.fitted.drivers.names[1:])
        return tidy_rows(rows, names)
