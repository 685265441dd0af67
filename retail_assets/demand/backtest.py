"""Forecast accuracy on weeks that the model has not seen, beside a naive baseline."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets import progress
from retail_assets.demand.frames import days, labels, numbers
from retail_assets.demand.model import DemandModel
from retail_assets.errors import InputError
from retail_assets.settings.demand import DemandSettings

NAIVE_WEEKS = 8
LEAST_TRAINING_WEEKS = 4


@dataclass(frozen=True)
class Accuracy:
    """WAPE is Σ|forecast − sold| / Σ sold, and bias is Σ forecast / Σ sold − 1. They are NaN if nothing sold."""

    wape: float
    bias: float
    coverage: float
    rows: int
    naive_wape: float
    naive_bias: float

    @classmethod
    def of(cls, held_out: pd.DataFrame) -> "Accuracy":
        units = held_out["units"]
        sold = units.sum() or np.nan
        error, naive_error = held_out["forecast"] - units, held_out["naive"] - units
        return cls(
            wape=float(error.abs().sum() / sold),
            bias=float(error.sum() / sold),
            coverage=float(units.between(held_out["low"], held_out["high"]).mean()),
            rows=len(held_out),
            naive_wape=float(naive_error.abs().sum() / sold),
            naive_bias=float(naive_error.sum() / sold),
        )


def backtest(
    sales: pd.DataFrame,
    weeks: int = 24,
    every: int = 4,
    settings: DemandSettings | None = None,
    seasons: pd.DataFrame | None = None,
    drivers: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Rows of the held_out table for the last `weeks`. The model is refitted `every` so many, and forecasts as many."""
    dates, tested, folds = days(sales), tested_weeks(sales, weeks, every), []
    for first in range(0, weeks, every):
        progress.report(f"fit {first // every + 1} of {-(-weeks // every)}")
        before, during = sales[(dates < tested[first]).to_numpy()], sales[dates.isin(tested[first:][:every]).to_numpy()]
        folds.append(held_out(DemandModel(settings).fit(before, seasons, drivers), before, during))
    return pd.concat(folds, ignore_index=True)


def tested_weeks(sales: pd.DataFrame, weeks: int, every: int) -> pd.DatetimeIndex:
    if min(weeks, every) < 1:
        raise InputError("--weeks and --every must each be at least 1.")
    dates = days(sales)
    available = dates.nunique() - LEAST_TRAINING_WEEKS
    if weeks > available:
        remedy = f"Use --weeks {available} or fewer" if available > 0 else "Add earlier sales"
        raise InputError(
            f"A backtest of {weeks} weeks needs {weeks + LEAST_TRAINING_WEEKS} weeks of sales, "
            f"and there are {dates.nunique()}. {remedy}."
        )
    return pd.DatetimeIndex(dates.dropna().unique()).sort_values()[-weeks:]


def held_out(model: DemandModel, before: pd.DataFrame, during: pd.DataFrame) -> pd.DataFrame:
    """A model's forecasts of the rows `during` some weeks, having seen those `before`. Sold-out rows are left out."""
    during = during.reset_index(drop=True)
    # At a till the week's average price falls when large orders come, so it is an outcome too.
    price = numbers(during, "shelf_price").fillna(numbers(during, "price"))
    rows = during.drop(columns=["units", "stock", "revenue"], errors="ignore").assign(price=price)
    table = _keyed(during).join(model.forecast(rows).rename(columns={"units": "forecast"}))
    table = table.assign(origin=table["date"].min(), naive=_naive(before, table))
    return table[table["units"].notna() & ~(numbers(during, "stock") <= 0)]


def _keyed(sales: pd.DataFrame) -> pd.DataFrame:
    keys = {"date": days(sales), "store": labels(sales, "store"), "sku": labels(sales, "sku")}
    return pd.DataFrame(keys | {"units": numbers(sales, "units")})


def _naive(before: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """The series' mean of the last eight weeks; failing that the product's, or that of all products."""
    dates = days(before)
    recent = _keyed(before[(dates > dates.max() - pd.Timedelta(weeks=NAIVE_WEEKS)).to_numpy()])
    by_series = recent.groupby(["store", "sku"])["units"].mean().rename("naive")
    by_product = rows["sku"].map(recent.groupby("sku")["units"].mean())
    return rows.join(by_series, on=["store", "sku"])["naive"].fillna(by_product).fillna(recent["units"].mean())
