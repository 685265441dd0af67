"""Out-of-sample errors over many origins, without a fit for each."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices, Labels
from retail_assets.demand.model import DemandModel
from retail_assets.demand.parked import in_memory

LEAST_WEEKS = 8


def rolling_errors(
    sales: pd.DataFrame | None,
    horizon: int,
    origins: int = 52,
    seasons: pd.DataFrame | None = None,
    model: DemandModel | None = None,
) -> pd.DataFrame:
    """`origin, date, sku, units, forecast`, summed over stores, for `horizon` weeks from each of the latest origins.

    Levels and seasons come from the weeks before the origin; price and promotion effects from the whole history.
    A structured or judged `model` holds all that is needed, so `sales` may be None. Otherwise one is fitted to them.
    Of a category's slow sellers, or of one that failed its test, a sample of products has errors.
    """
    return pd.concat(rolling_errors_by_category(sales, horizon, origins, seasons, model), ignore_index=True)


def rolling_errors_by_category(
    sales: pd.DataFrame | None,
    horizon: int,
    origins: int = 52,
    seasons: pd.DataFrame | None = None,
    model: DemandModel | None = None,
) -> Iterator[pd.DataFrame]:
    """`rolling_errors`, one category at a time."""
    from retail_assets.demand.structured.calendar import TimeKernels
    from retail_assets.demand.structured.category import Category
    from retail_assets.demand.structured.replay import replay

    model = model and model.judge
    if model is None or (model.categories and model.settings.model != "structured"):
        if sales is None:
            raise ValueError("rolling_errors needs the sales, unless it is given a structured model")
        drivers = None if model is None else [name for name in model.drivers if name in sales]
        model = DemandModel().fit(sales, seasons, drivers)
    for category in map(in_memory, model.categories):
        assert isinstance(category, Category)
        first = _origins(category.weeks, horizon, origins)
        calendar = TimeKernels.of(category.first_day, category.weeks, model.settings.country)
        forecast = replay(category.record, calendar, first, horizon)
        begun = np.maximum.accumulate(category.record.explained, axis=1)[:, first - 1, None] > 0
        yield _errors(category.findings.skus, category.first_day, first, category.record.sold, forecast * begun)
    for plain in (*model.slow_sellers, *model.fallbacks):
        first = _origins(plain.weeks, horizon, origins)
        forecast = np.repeat(np.nan_to_num(plain.replay(first))[..., None], horizon, axis=2)
        yield _errors(plain.findings.skus[plain.recorded], plain.first_day, first, plain.sold, forecast)


def _origins(weeks: int, horizon: int, most: int) -> Indices:
    return np.arange(LEAST_WEEKS, weeks - horizon + 1)[::-1][:most][::-1]


def _errors(skus: Labels, first_day: int, origins: Indices, sold: Floats, forecast: Floats) -> pd.DataFrame:
    """From `sold` (P,T) and `forecast` (P, origins, horizon), which is zero where there is none."""
    product, origin, step = np.nonzero(forecast > 0)
    week = origins[origin] + step
    columns = {
        "origin": _dates(first_day + 7 * origins[origin]),
        "date": _dates(first_day + 7 * week),
        "sku": pd.Index(skus).take(product),
        "units": sold[product, week].astype(np.float64),
        "forecast": forecast[product, origin, step],
    }
    return pd.DataFrame(columns)


def _dates(days: np.ndarray) -> np.ndarray:
    return days.astype("datetime64[D]").astype("datetime64[ns]")
