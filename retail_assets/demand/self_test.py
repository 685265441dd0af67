"""Judges each category's forecasts of unseen weeks, and replaces a model that fails with a plain mean.

A model fails if it is clearly worse than the mean of the last eight weeks, or far off in total. "Clearly" means both
by a wide margin and by more than noise would give, so a tie or one freak order raises no alarm.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from retail_assets.demand.backtest import NAIVE_WEEKS
from retail_assets.demand.frames import tidy_sales
from retail_assets.demand.model import DemandModel
from retail_assets.demand.plain import Levels, PlainCategory, PriceSlopes, last_regular_prices, plain_category
from retail_assets.demand.series import SeriesIndex
from retail_assets.wording import counted, some_of

WHY_HELD = "Its category's forecasts failed their test on recent weeks"
# Ratios: of the model's error to the mean's; of totals where the mean was much nearer; and of totals in any case.
CLEARLY_WORSE, FAR_OFF, VERY_FAR_OFF = 1.3, 1.5, 2.0
STANDARD_ERRORS = 3.0
SLOW_MEMORY = 52


@dataclass(frozen=True)
class FailedCategory:
    """A category whose model failed: `how` in a merchant's words, and the `weeks` whose mean takes its place."""

    category: str
    products: int
    how: str
    weeks: int


def fall_back(model: DemandModel, sales: pd.DataFrame, tested: pd.DataFrame) -> list[FailedCategory]:
    """Replaces each part of `model` that failed. `tested` is what `backtest.held_out` gave for the same `sales`."""
    tested = tested[tested["seen"] & (model.silences.factors(tested) == 1)]
    failures, fallbacks, tidy = [], [], None
    for name, slow in (("categories", False), ("slow_sellers", True)):
        kept = []
        for category in getattr(model, name):
            found = category.findings
            verdict = judge(tested[tested["sku"].isin(found.skus)], slow)
            if verdict is None:
                kept.append(category)
                continue
            if tidy is None:
                tidy = model.silences.left_out_of(tidy_sales(sales, (), model.settings.history_weeks))
            failures.append(FailedCategory(found.name, len(found.skus), *verdict))
            fallbacks.append(_recent_mean(tidy, tidy["sku"].isin(found.skus), verdict[1], slow, model.additive))
        setattr(model, name, tuple(kept))
    model.fallbacks = tuple(fallbacks)
    return failures


def judge(rows: pd.DataFrame, slow: bool = False) -> tuple[str, int] | None:
    """How held-out `rows` failed, and the weeks that a plain mean should then span; None if they passed.

    `slow` sellers are judged by their total alone: for them a forecast of nothing has the least absolute error.
    """
    if rows.empty:
        return None
    sold, forecast, naive = rows[["units", "forecast", "naive"]].sum()
    off, naive_off = (abs(np.log((total + 0.5) / (sold + 0.5))) for total in (forecast, naive))
    mean_was_nearer = 2 * naive_off < off
    if off > np.log(FAR_OFF if mean_was_nearer else VERY_FAR_OFF) and (
        abs(forecast - sold) > STANDARD_ERRORS * noise_of_total(rows)
    ):
        # Where the longer mean missed as well, the level has moved, and only the latest weeks tell of it.
        weeks = NAIVE_WEEKS if mean_was_nearer else rows["date"].nunique()
        return f"{forecast:,.0f} units were forecast and {sold:,.0f} sold", weeks
    errors = rows[["forecast", "naive"]].sub(rows["units"], axis=0).abs().groupby([rows["sku"], rows["date"]]).sum()
    ours, theirs = errors.sum()
    # Stores share a product's week, so they count once. A loss far beyond the mean's own errors is no noise.
    usual = (errors["naive"] ** 2).groupby("sku").transform("mean")
    noise = np.sqrt(np.minimum((errors["forecast"] - errors["naive"]) ** 2, usual).sum() + max(sold, naive) + 1)
    if not slow and ours > CLEARLY_WORSE * theirs and ours - theirs > STANDARD_ERRORS * noise:
        return f"they missed by {ours:,.0f} units, and a plain mean by {theirs:,.0f}", NAIVE_WEEKS
    return None


def noise_of_total(rows: pd.DataFrame) -> float:
    """The standard error of held-out rows' total: the largest of what the model expects, what each product's errors
    show from week to week, and what the weekly totals show."""
    errors = (rows["forecast"] - rows["units"]).groupby([rows["sku"], rows["date"]]).sum()
    weeks = rows["date"].nunique()
    shown = [errors.groupby("sku").var().sum(), np.nan_to_num(errors.groupby("date").sum().var())]
    return float(np.sqrt(max(rows["variance"].sum(), weeks * max(shown))))


def alarm(failures: list[FailedCategory]) -> str:
    """What a merchant must read before any plan; "" if nothing failed."""
    if not failures:
        return ""
    named = some_of((f"{each.category or 'uncategorised'} ({each.how})" for each in failures), 3)
    return (
        f"Forecasts of recent weeks failed their test in {named}. For those "
        f"{counted(sum(each.products for each in failures), 'product')} a plain mean of recent sales is used, prices "
        "are held and no gain is claimed. Look for promotions, stock-outs or changes that the sales do not show."
    )


def _recent_mean(tidy: pd.DataFrame, members: pd.Series, weeks: int, slow: bool, additive: bool) -> PlainCategory:
    """Each series' mean of its last `weeks` in stock. Slow sellers share their total by a year's sales."""
    whole, sales = SeriesIndex.of(tidy), tidy[members].sort_values("date", kind="stable", ignore_index=True)
    index, units = SeriesIndex.of(sales, whole), sales["units"]
    if slow:
        lately = index.week >= index.weeks - SLOW_MEMORY
        share = np.bincount(index.series, units * lately) + 0.1
        mean = share / share.sum() * (units[index.week >= index.weeks - weeks].sum() + 0.5) / weeks
        counting, relative = max((units**2).sum() / max(units.sum(), 1e-9), 1.0), 0.5
    else:
        usable = ~sales["sold_out"] | sales["sold_out"].groupby(index.series).transform("all")
        last = pd.DataFrame({"series": index.series, "units": units})[usable].groupby("series").tail(weeks)
        moments = last.groupby("series")["units"].agg(["mean", "var"]).fillna(0)
        mean = np.maximum(moments["mean"].to_numpy(), 0.01)
        counting, relative = 1.0, max(float(np.mean((moments["var"] - mean) / (mean**2 + 1))), 0) + 0.05
    levels = Levels(mean, last_regular_prices(sales, index), np.tile([counting, relative], (len(mean), 1)))
    slopes, memory = PriceSlopes.unknown(len(index.skus)), SLOW_MEMORY if slow else weeks
    return plain_category(sales, index, levels, slopes, np.ones(1), why_held=WHY_HELD, additive=additive, memory=memory)
