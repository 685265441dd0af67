"""Forecasts of an offer that stays the same for many weeks.

Once the history's deals have passed out of the lags and the price level has stopped, only the calendar moves demand.
Its terms add to log units, and the trees answer it by steps. So the whole model is read only up to that week, and the
trees once more for each of their steps.
"""

from copy import copy

import numpy as np
import pandas as pd

from retail_assets.demand.arrays import Floats, Indices
from retail_assets.demand.frames import day_numbers
from retail_assets.demand.kinds import CategoryModel
from retail_assets.demand.structured.booster import features
from retail_assets.demand.structured.calendar import week_of_year
from retail_assets.demand.structured.category import DRIFT_KEPT, Category, CategoryForecast
from retail_assets.demand.structured.terms import LAGS, Term


def repeated(rows: pd.DataFrame, weeks: int) -> pd.DataFrame:
    """One week's rows, for so many weeks in turn."""
    again = rows.take(np.tile(np.arange(len(rows)), weeks)).reset_index(drop=True)
    return again.assign(date=again["date"] + np.repeat(np.arange(weeks), len(rows)) * np.timedelta64(7, "D"))


def steady_units(category: CategoryModel, rows: pd.DataFrame, weeks: int) -> Floats:
    """(weeks, R) expected units, where these tidy rows of one date are `repeated`."""
    if not isinstance(category, Category):
        return category.forecast(repeated(rows, weeks))[0].reshape(weeks, -1)
    week = (day_numbers(rows["date"])[0] - category.first_day + 3) // 7 + np.arange(weeks)
    last_drift = np.flatnonzero(np.diff(category.price_level)).max(initial=-1) + 1
    settled = max(max(week[0], category.weeks) + LAGS, last_drift)
    first = min(settled - week[0] + 1, weeks)
    forecast = CategoryForecast(category, repeated(rows, first))
    units = forecast.units.reshape(first, -1)
    if first == weeks:
        return units
    last = copy(forecast)
    last.layout = forecast.layout.among(np.arange(units.size - len(rows), units.size))
    logs = _calendar(last, week[first - 1 :]) + _trees(last, week[first - 1 :])
    return np.vstack([units, units[-1] * np.exp(logs[1:] - logs[0])])


def _calendar(forecast: CategoryForecast, weeks: Indices) -> Floats:
    """(weeks, R) the terms of `CategoryForecast.units` that go by the week."""
    category, layout = forecast.category, forecast.layout
    years_beyond = np.maximum((weeks - category.time_effect.shape[1]) // 52 + 1, 0)
    in_year = week_of_year(category.first_day + 7 * weeks)
    by_product = category.time_effect[:, weeks - 52 * years_beyond]
    by_product = by_product + category.coefficients[:, Term.SEASON, None] * category.season[:, in_year]
    drift = np.outer(DRIFT_KEPT ** (weeks - category.weeks), layout.by_row(category.listings.drift))
    return by_product.T[:, layout.product] + category.store_season[:, in_year].T[:, layout.store] + drift


def _trees(forecast: CategoryForecast, weeks: Indices) -> Floats:
    """(weeks, R) the booster's correction, up to a constant. The week of the year is the last of its `features`."""
    category, layout, trees = forecast.category, copy(forecast.layout), forecast.category.booster
    days, zero = category.first_day + 7 * weeks, np.zeros(len(weeks), np.int64)
    seen = features(forecast.effects, (zero, zero, zero), zero, zero, days, np.zeros(len(weeks)))
    asks = (trees.feature == seen.shape[1] - 1) & (trees.left != np.arange(len(trees.left)))
    passed = np.searchsorted(np.unique(trees.threshold[asks]), seen[:, -1])
    _, firsts, step = np.unique(passed, return_index=True, return_inverse=True)
    corrections, later = np.zeros((len(firsts), len(layout.week))), copy(forecast)
    later.layout = layout
    for correction, week in zip(corrections, weeks[firsts] if len(firsts) > 1 else (), strict=False):
        layout.week = np.full_like(layout.week, week)
        correction += later._boost()
    return corrections[step]
