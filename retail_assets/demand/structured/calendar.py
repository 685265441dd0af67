"""The ways in which demand moves with time, as covariance kernels over weeks."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from dateutil.easter import easter

from retail_assets.demand.arrays import Floats

YEAR = 365.2425
AHEAD = 56
SPELL_WEEKS, TREND_WEEKS = 5, 80
KERNELS = ("noise", "spell", "drift", "trend", "year", "season", "month", "holiday")


@dataclass(frozen=True)
class TimeKernels:
    """The covariance kernels of a history's weeks.

    `kernels` is (len(KERNELS), weeks + AHEAD, weeks): the history and a year beyond, against the history.
    """

    first_day: int
    weeks: int
    kernels: Floats

    @classmethod
    def of(cls, first_day: int, weeks: int, country: str | None) -> "TimeKernels":
        """`first_day` counts from 1970."""
        week = np.arange(weeks + AHEAD)
        gap = np.abs(week[:, None] - week[:weeks])
        turn = 2 * np.pi * 7 * gap / YEAR
        days_apart = np.abs((7 * gap + YEAR / 2) % YEAR - YEAR / 2)
        feasts = _feasts(first_day, weeks + AHEAD, country)
        kernels = [
            gap == 0,
            np.exp(-gap / SPELL_WEEKS),
            np.minimum(week[:, None], week[:weeks]) / 52,
            (1 + gap / TREND_WEEKS) * np.exp(-gap / TREND_WEEKS),
            0.8 * np.cos(turn) + 0.2 * np.cos(2 * turn),
            np.exp(-0.5 * (days_apart / 24) ** 2),
            0.8 * np.cos(12 * turn) + 0.2 * np.cos(24 * turn),
            np.maximum(1 - days_apart / 9, 0) + feasts @ feasts[:weeks].T,
        ]
        return cls(first_day, weeks, np.array(kernels, dtype=np.float64))


def week_of_year(day: np.ndarray) -> np.ndarray:
    """0 to 51, for days counted from 1970."""
    return (day % YEAR * 52 / YEAR).astype(np.int64)


def harmonics(day: np.ndarray) -> Floats:
    """(days, 4) waves of a year and of half a year."""
    turn = 2 * np.pi * day[:, None] / YEAR * [1, 2]
    return np.concatenate([np.cos(turn), np.sin(turn)], axis=1)


def _feasts(first_day: int, weeks: int, country: str | None) -> Floats:
    """(weeks, 2 × holidays): the week that holds each holiday, and the one before."""
    start = date(1970, 1, 1) + timedelta(days=first_day)
    years = range(start.year, start.year + weeks // 52 + 2)
    named = [(easter(year) - timedelta(days=2), "Good Friday") for year in years]
    if country is not None:
        import holidays

        named += holidays.country_holidays(country, years=years, observed=False).items()
    names = sorted({name for _, name in named})
    feasts = np.zeros((weeks, len(names), 2))
    for day, name in named:
        for before in (0, 1):
            if 0 <= (week := (day - start).days // 7 - before) < weeks:
                feasts[week, names.index(name), before] = 1
    return feasts.reshape(weeks, -1)
