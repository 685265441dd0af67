"""Promotion flags and other drivers, put on one scale with 0 for an ordinary week."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Flags, Floats, Labels


@dataclass(frozen=True)
class Drivers:
    """The names of the drivers, `promo` first, and how each is scaled. All arrays are (drivers,).

    A driver that is mostly zero is `promoting`; any other is measured from its mean.
    """

    names: Labels
    rest: Floats
    scale: Floats
    promoting: Flags

    @classmethod
    def of(cls, sales: pd.DataFrame, names: Sequence[str]) -> "Drivers":
        described = [(0.0, 1.0, True), *(_describe(sales[name].dropna().to_numpy()) for name in names)]
        rest, scale, promoting = map(np.array, zip(*described, strict=True))
        return cls(np.array(["promo", *names]), rest, scale, promoting)

    def values(self, rows: pd.DataFrame) -> Floats:
        """(drivers, rows), bounded so that one wild value cannot make a wild forecast."""
        given = np.array([rows[name].to_numpy(np.float64) for name in self.names])
        scaled = ((given - self.rest[:, None]) / self.scale[:, None]).clip(-3, 3)
        return np.where(np.isnan(scaled), 0, scaled)


def _describe(values: Floats) -> tuple[float, float, bool]:
    if not values.any():
        return 0.0, 1.0, True
    if values.min() == 0 and (values.max() <= 1 or np.mean(values == 0) > 0.3):
        return 0.0, float(np.quantile(values[values > 0], 0.9)), True
    ordered = np.sort(values)
    return float(ordered.mean()), float(2 * ordered.std()) if ordered[0] < ordered[-1] else 1.0, False
