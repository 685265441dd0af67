"""What moves demand that the retailer does not choose: seasons, drifting levels and chain-wide shocks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.simulate.spec import Spec

DRIFT_MEMORY = 0.99
CHRISTMAS = 352 / 365.25


@dataclass(frozen=True)
class Conditions:
    """Factors on units, each (weeks, products)."""

    season: np.ndarray
    level: np.ndarray
    shock: np.ndarray


def draw_conditions(spec: Spec, products: pd.DataFrame, rng: np.random.Generator) -> Conditions:
    """Random seasons, levels and shocks for the history and the horizon."""
    weeks, count = spec.weeks + spec.horizon, len(products)
    category = pd.factorize(products["category"])[0]
    season = _seasons(spec, products["season"].to_numpy(), rng)
    by_category = rng.normal(0, spec.shocks, (weeks, category.max() + 1))[:, category]
    shock = np.exp(by_category + rng.normal(0, spec.shocks, (weeks, count)) - spec.shocks**2)
    steps = rng.normal(0, spec.drift, (weeks, count))
    for week in range(1, weeks):
        steps[week] += DRIFT_MEMORY * steps[week - 1]
    return Conditions(season, np.exp(steps), shock)


def price_level(spec: Spec, week: np.ndarray | int) -> np.ndarray:
    """The general price level in these weeks. It is 1 from the first week after the history."""
    return (1 + spec.inflation) ** (np.minimum(week - spec.weeks, 0) * 7 / 365.25)


def level_passed_on(spec: Spec, products: int) -> np.ndarray:
    """(weeks of history, products): the price level when each product's price and cost last caught up with it."""
    week = np.arange(spec.weeks)[:, None]
    turn = np.arange(products) * spec.catch_up_every // min(products, spec.catch_up_every) * spec.staggered
    return price_level(spec, week - (week + turn) % spec.catch_up_every)


def time_of_year(spec: Spec) -> np.ndarray:
    """The share of the year gone at the middle of each week."""
    days = pd.date_range(spec.start, periods=spec.weeks + spec.horizon, freq="7D")
    return (days.day_of_year.to_numpy() + 3) / 365.25


def bump(year: np.ndarray, peak: np.ndarray | float, sharpness: np.ndarray | float) -> np.ndarray:
    """A yearly hill of height 1."""
    return np.exp(sharpness * (np.cos(2 * np.pi * (year - peak)) - 1))


def _seasons(spec: Spec, groups: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each group has a broad hill, a narrow one and a rush before Christmas, so no few harmonics describe it."""
    count = groups.max() + 1
    year = time_of_year(spec)[:, None]
    peaks = rng.random() + (np.arange(count) + rng.uniform(-0.2, 0.2, count)) / count
    curves = (
        1.5 * bump(year, peaks, rng.uniform(1.0, 4.0, count))
        + rng.uniform(0.2, 0.7, count) * bump(year, rng.random(count), 25.0)
        + rng.uniform(0.0, 0.9, count) * bump(year, CHRISTMAS, 120.0)
    )
    strength = spec.season * rng.uniform(0.85, 1.15, len(groups))
    return np.exp(strength * (curves - curves.mean(axis=0))[:, groups])
