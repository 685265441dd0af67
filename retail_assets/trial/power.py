"""What a trial could detect, from mock trials in the shop's own past, in which nothing was done."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
from scipy import optimize, stats

from retail_assets.trial.design import Crossover, matched
from retail_assets.trial.inference import MEASURES, PROBABILITY, Comparison
from retail_assets.trial.rows import numbered
from retail_assets.weeks import WEEK

POWER = 0.8
MOCK_TRIALS = 4
# The fewest weeks that a forecast is fitted to, and the fewest that a mock trial lasts.
LEAST_FITTED, LEAST_MOCKED = 8, 4


@dataclass(frozen=True)
class Sensitivity:
    """The `spreads` of one measure's estimate over draws, one for each mock trial, scaled to a trial of `weeks`.

    `freedom` is about how many independent contrasts the design has, which is what its interval rests on.
    """

    spreads: tuple[float, ...]
    weeks: int
    freedom: int

    def power(self, effect: float, weeks: int | None = None) -> float:
        """The chance that the whole interval lies on the right side of zero, if this is the true effect."""
        spreads = np.maximum(self.spreads, 1e-6) * np.sqrt(self.weeks / (weeks or self.weeks))
        # Half of all weeks are the plan's, so the effect is seen against sales that are half raised by it.
        seen = abs(effect) / (1 + effect / 2) / spreads
        return float(stats.t.cdf(seen - stats.t.ppf((1 + PROBABILITY) / 2, self.freedom), self.freedom).mean())

    def power_range(self, effect: float) -> tuple[float, float]:
        """That chance in the noisiest and in the calmest of the mock trials."""
        low, high = (replace(self, spreads=(end(self.spreads),)).power(effect) for end in (max, min))
        return low, high

    def detectable(self, weeks: int | None = None) -> float | None:
        """The least gain that is found with the chance `POWER`; None if not even a doubling would be."""
        if not self.power(1.0, weeks) > POWER:
            return None
        return float(optimize.brentq(lambda effect: self.power(effect, weeks) - POWER, 0, 1))

    def weeks_for(self, effect: float, most: int) -> int | None:
        """The fewest weeks, from the trial's own up to `most`, that find this effect with the chance `POWER`."""
        return next((weeks for weeks in range(self.weeks, most + 1) if self.power(effect, weeks) >= POWER), None)


def mock_spans(sales_weeks: Sequence[date], weeks: int) -> list[tuple[date, date]]:
    """The latest stretches of the history as long as the trial, or one shorter; none if it is too short for that."""
    spare, end = len(sales_weeks) - LEAST_FITTED, sales_weeks[-1] + WEEK
    length = min(weeks, spare)
    if length < min(weeks, LEAST_MOCKED):
        return []
    counts = range(min(spare // length, MOCK_TRIALS))
    return [(end - (count + 1) * length * WEEK, end - count * length * WEEK) for count in counts]


def sensitivities(
    mocks: Sequence[tuple[date, pd.DataFrame]], totals: pd.DataFrame, design: Crossover, by: str
) -> dict[str, Sensitivity]:
    """Each measure's, from each mock trial's first week and `forecast_rows`. Each is matched anew on its own past."""
    spreads: dict[str, list[float]] = {measure: [] for measure in MEASURES}
    for first, rows in mocks:
        weeks = min((rows["date"].max() - pd.Timestamp(first)) // WEEK + 1, design.weeks)
        turns = max(design.turns * weeks // design.weeks, design.arms)
        mock = Crossover(matched(totals.loc[:, : pd.Timestamp(first - WEEK)], design.arms), weeks, turns, design.arms)
        rows = numbered(rows, mock, first, by)
        comparison, units = Comparison(rows, mock), rows["units"].to_numpy()
        for measure, found in spreads.items():
            spread = comparison.placebo_spread(measure, rows[measure].to_numpy(), units)
            found.append(spread * np.sqrt(weeks / design.weeks))
    freedom = max(len(design.units) // design.arms * (design.turns - 1) - 1, 1)
    return {measure: Sensitivity(tuple(found), design.weeks, freedom) for measure, found in spreads.items()}
