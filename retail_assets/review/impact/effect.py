"""The effect of a change on units, revenue and profit, from weekly sales."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from retail_assets.errors import InputError
from retail_assets.review.impact.condensed import SERIES, condense
from retail_assets.review.impact.counterfactual import counterfactual
from retail_assets.review.impact.groups import Scope, split, weekly_totals
from retail_assets.settings.impact import LEAST_WEEKS_BEFORE, ImpactSettings
from retail_assets.weeks import WEEK
from retail_assets.wording import counted, some_of

LEAST_STORE_WEEKS = 4
LEAST_REPORTED = 0.25


@dataclass(frozen=True)
class Effect:
    """What a change did to one measure, in units or in money net of tax.

    `actual` and its counterfactual `without` are totals over the weeks from the change on. `low` and `high` bound the
    gain.
    """

    actual: float
    without: float
    low: float
    high: float
    p_value: float
    """Two-sided: how often chance alone gives a difference this large."""
    weeks: pd.DataFrame
    """`date, actual, without`; from the change on, `low, high` around `without` and the running `gain` with its own."""

    @property
    def gain(self) -> float:
        """The total with the change, less that without it."""
        return self.actual - self.without

    @property
    def shares(self) -> tuple[float, float, float] | None:
        """Gain, low and high as fractions of the total without the change; None where that may not be above zero."""
        if self.actual - self.high <= 0:
            return None
        return self.gain / self.without, self.low / (self.actual - self.low), self.high / (self.actual - self.high)

    @property
    def verdict(self) -> str:
        """Whether the measure rose or fell, or its interval holds zero."""
        return "rose" if self.low > 0 else "fell" if self.high < 0 else "no clear effect"


@dataclass(frozen=True)
class Impact:
    """The effects of one change, with the weeks and controls that they rest on. `level` is the intervals' coverage."""

    start: date
    weeks_before: int
    weeks_after: int
    level: float
    compared: str
    controls: pd.DataFrame
    """`store, sku` of every series among the controls."""
    effects: dict[str, Effect]
    """For units, revenue and, where the sales have a cost, profit."""
    warnings: tuple[str, ...]


def measure(sales: pd.DataFrame, start: date, scope: Scope, settings: ImpactSettings | None = None) -> Impact:
    """Estimates a change's effect against the untouched stores or products in `scope`.

    `sales` are weekly rows dated by their first day, with perhaps the `tax_rate` that their prices include. `start` is
    the first day of the first changed week.
    """
    return measure_parts([sales], start, scope, settings or ImpactSettings())


def measure_parts(parts: Iterable[pd.DataFrame], start: date, scope: Scope, settings: ImpactSettings) -> Impact:
    """`measure` for sales too large to hold together."""
    series, rows = condense(parts, start - settings.weeks_before * WEEK, scope)
    groups = split(series, scope)
    rows = rows.merge(series.assign(changed=groups.changed, control=groups.control), on=SERIES)
    measures = ["units", "revenue", "profit"] if rows["profit"].notna().all() else ["units", "revenue"]
    changed, too_new = _by_store(rows, rows["changed"], measures, start, "changed")
    control, also_new = _by_store(rows, rows["control"], measures, start, "control")
    weeks = _shared_weeks(changed, control, start)
    before = int((weeks < pd.Timestamp(start)).sum())
    changed, control = changed.reindex(weeks), control.reindex(weeks)
    effects = {}
    for name in measures:
        actual, reported = weekly_totals(changed[name], changed["revenue"], before)
        predictor, controls_reported = weekly_totals(control[name], control["revenue"], before)
        reported = np.where(np.minimum(reported, controls_reported) >= LEAST_REPORTED, reported, 0.0)
        _require_weeks(reported[:before] > 0, reported[before:] > 0, start)
        effects[name] = _effect(weeks, actual, predictor, reported, before, settings.level)
    used = reported > 0
    warnings = groups.warnings + _left_out(sorted({*too_new, *also_new}))
    counts = int(used[:before].sum()), int(used[before:].sum())
    controls = series.loc[groups.control, ["store", "sku"]].drop_duplicates()
    return Impact(start, *counts, settings.level, groups.description, controls, effects, warnings)


def _by_store(
    rows: pd.DataFrame, members: pd.Series, measures: list[str], start: date, group: str
) -> tuple[pd.DataFrame, list[str]]:
    """Weeks by (measure, store), without the stores that opened too late to have a past, and those stores.

    Once a store has sold the group, a week in which it reports only other products is a week of selling none.
    """
    sums = rows[measures].where(members, axis=0).groupby([rows["date"], rows["store"]]).sum(min_count=1)
    totals = sums[sums["units"].notna().groupby("store").cummax()].fillna(0.0).reset_index()
    past = (totals["date"] < pd.Timestamp(start)).groupby(totals["store"]).transform("sum")
    if past.max() < LEAST_STORE_WEEKS:
        raise _too_little_history(past.max(), start, f" for the {group} group")
    settled = past >= LEAST_STORE_WEEKS
    return totals[settled].pivot(index="date", columns="store"), list(totals.loc[~settled, "store"].unique())


def _shared_weeks(changed: pd.DataFrame, control: pd.DataFrame, start: date) -> pd.DatetimeIndex:
    dates = changed.index.union(control.index)
    if ((dates - pd.Timestamp(start)).days % 7).any():
        raise InputError(f"The sales are not in weeks that start on a {start:%A}. Date each row by its first day.")
    return pd.date_range(max(changed.index.min(), control.index.min()), dates.max(), freq="7D")


def _require_weeks(before: np.ndarray, after: np.ndarray, start: date) -> None:
    if before.sum() < LEAST_WEEKS_BEFORE:
        raise _too_little_history(int(before.sum()), start)
    if not after.any():
        raise InputError(
            f"No week from {start} on has sales of both the changed group and the controls. "
            "Add newer sales to input/, or choose an earlier week."
        )


def _too_little_history(weeks: int, start: date, whose: str = "") -> InputError:
    return InputError(
        f"Too little history: there are sales{whose} for {counted(weeks, 'week')} before {start}, and measuring an "
        f"effect needs at least {LEAST_WEEKS_BEFORE}. Add older sales to input/, or choose a later week."
    )


def _effect(
    weeks: pd.DatetimeIndex, actual: np.ndarray, predictor: np.ndarray, reported: np.ndarray, before: int, level: float
) -> Effect:
    """Sales move in proportion, so the model is on logs unless a week is at or below zero."""
    used = reported > 0
    learned = np.where(used, actual, np.nan)[:before]
    predictor = np.interp(np.arange(len(weeks)), np.flatnonzero(used), predictor[used])
    if np.nanmin(learned) > 0 and predictor.min() > 0:
        modelled = counterfactual(np.log(learned), np.log(predictor))
        fitted, paths = np.exp(modelled.fitted), np.exp(modelled.paths)
    else:
        modelled = counterfactual(learned, predictor)
        fitted, paths = modelled.fitted, modelled.paths
    # Only what the reporting stores really sold is counted.
    sold = np.where(used, actual * reported, 0.0)[before:]
    gains = (sold - paths * reported[before:]).cumsum(axis=1)
    tails = [(1 - level) / 2, 0.5, (1 + level) / 2]
    low, middle, high = np.quantile(paths, tails, axis=0)
    gain_low, gain, gain_high = np.quantile(gains, tails, axis=0)
    after = {"low": low, "high": high, "gain": gain, "gain_low": gain_low, "gain_high": gain_high}
    table = pd.DataFrame({"date": weeks, "actual": np.where(used, actual, np.nan), "without": np.r_[fitted, middle]})
    smaller_tail = min((gains[:, -1] >= 0).sum(), (gains[:, -1] <= 0).sum())
    return Effect(
        actual=float(sold.sum()),
        without=float(sold.sum() - gain[-1]),
        low=float(gain_low[-1]),
        high=float(gain_high[-1]),
        p_value=min(1.0, float(2 * (smaller_tail + 1) / (len(gains) + 1))),
        weeks=table.join(pd.DataFrame(after, index=range(before, len(weeks)))),
    )


def _left_out(stores: list[str]) -> tuple[str, ...]:
    if not stores:
        return ()
    return (f"Left out, with under {LEAST_STORE_WEEKS} weeks of sales before the change: store {some_of(stores)}.",)
