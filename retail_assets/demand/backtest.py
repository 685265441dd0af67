"""Forecast accuracy on weeks that the model has not seen, beside a naive baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from retail_assets import progress
from retail_assets.demand.arrays import combined, numbered
from retail_assets.demand.frames import KEY, coded_labels, days, labels, numbers, rows_where
from retail_assets.demand.intervals import interval
from retail_assets.demand.model import DemandModel
from retail_assets.demand.slow.selection import open_weeks
from retail_assets.errors import InputError
from retail_assets.settings.demand import DemandSettings
from retail_assets.solving.workers import stream

if TYPE_CHECKING:
    from retail_assets.demand.structured.warm import WarmStart

NAIVE_WEEKS = 8
LEAST_TRAINING_WEEKS = 4
SERIES = ["store", "sku"]


@dataclass(frozen=True)
class Accuracy:
    """How near held-out forecasts came, beside the eight-week mean's.

    WAPE is Σ|forecast − sold| / Σ sold, and bias is Σ forecast / Σ sold − 1. They are NaN if nothing sold.
    """

    wape: float
    bias: float
    coverage: float
    rows: int
    naive_wape: float
    naive_bias: float

    @classmethod
    def of(cls, held_out: pd.DataFrame) -> "Accuracy":
        return cls.of_sums(sums_of(held_out))

    @classmethod
    def of_sums(cls, sums: pd.Series) -> "Accuracy":
        """From `sums_of` some rows. Those of several sets of rows may be added up first."""
        shares = sums[["wape", "bias", "naive_wape", "naive_bias"]] / (sums["sold"] or np.nan)
        coverage = float(sums["covered"] / (sums["rows"] or np.nan))
        return cls(**{name: float(share) for name, share in shares.items()}, coverage=coverage, rows=int(sums["rows"]))


def sums_of(held_out: pd.DataFrame) -> pd.Series:
    """All that `Accuracy` needs of some held-out rows."""
    units = held_out["units"]
    sums = {"sold": units.sum(), "rows": len(units), "covered": units.between(held_out["low"], held_out["high"]).sum()}
    for prefix, error in (("", held_out["forecast"] - units), ("naive_", held_out["naive"] - units)):
        sums |= {f"{prefix}wape": error.abs().sum(), f"{prefix}bias": error.sum()}
    return pd.Series(sums, dtype=float)


def backtest(
    sales: pd.DataFrame,
    weeks: int = 24,
    every: int = 4,
    settings: DemandSettings | None = None,
    seasons: pd.DataFrame | None = None,
    drivers: Sequence[str] | None = None,
    *,
    first_number: int = 0,
    absent_is_zero: bool = False,
    starts: Sequence["WarmStart"] | None = None,
) -> pd.DataFrame:
    """Rows of `held_out` for the last `weeks`. The model is refitted `every` so many, and forecasts as many.

    With `absent_is_zero`, a slow seller's weeks without a row are fitted and scored as zeros. `first_number` and
    `starts`, which must not have seen these weeks, are those of `DemandModel.fit`.
    """
    options = {"first_number": first_number, "absent_is_zero": absent_is_zero, "starts": starts}
    tested = tested_weeks(sales, weeks, every)
    return pd.concat(folds(sales, tested, every, settings, seasons, drivers, **options), ignore_index=True)


def folds(
    sales: pd.DataFrame,
    tested: pd.DatetimeIndex,
    every: int,
    settings: DemandSettings | None,
    seasons: pd.DataFrame | None,
    drivers: Sequence[str] | None,
    **options: Any,
) -> list[pd.DataFrame]:
    """`held_out` for each `every` of the `tested` weeks that has sales, and some before. `options` are the fit's."""
    dates = days(sales)

    def fold(first: int) -> pd.DataFrame | None:
        before, during = rows_where(sales, dates < tested[first]), rows_where(sales, dates.isin(tested[first:][:every]))
        if before.empty or during.empty:
            return None
        model = DemandModel(settings).fit(before, seasons, drivers, judged=False, **options)
        return held_out(model, before, during, options["absent_is_zero"])

    firsts = range(0, len(tested), every)
    return [rows for rows in stream(fold, progress.along(firsts, len(firsts))) if rows is not None]


def tested_weeks(sales: pd.DataFrame, weeks: int, every: int) -> pd.DatetimeIndex:
    """The first days of the last `weeks`, or an error if too few come before them."""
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


def held_out(
    model: DemandModel, before: pd.DataFrame, during: pd.DataFrame, absent_is_zero: bool = False
) -> pd.DataFrame:
    """A model's forecasts of the rows `during` some weeks, having seen those `before`. Sold-out rows are left out.

    Beside the held_out table's columns are each forecast's `variance`, and whether its series had been `seen`.
    """
    slow = _slow_listings(model) if absent_is_zero else pd.DataFrame(columns=SERIES)
    during = pd.concat([during, _silent_weeks(slow, during)], ignore_index=True) if len(slow) else during
    during = during.reset_index(drop=True)
    # At a till the week's average price falls when large orders come, so it is an outcome too.
    price = numbers(during, "shelf_price").fillna(numbers(during, "price"))
    rows = during.drop(columns=["units", "stock", "revenue"], errors="ignore").assign(price=price)
    mean, variance = model.moments(rows)
    low, high = interval(mean, variance, 0.8, model.whole_units)
    table = _keyed(during).assign(forecast=mean, low=low, high=high)
    table = table.assign(origin=table["date"].min(), naive=_naive(before, table, slow["sku"]), variance=variance)
    table["seen"] = _seen(table, before)
    return table[table["units"].notna() & ~(numbers(during, "stock") <= 0)]


def _slow_listings(model: DemandModel) -> pd.DataFrame:
    places = [(pool, *np.divmod(pool.codes, len(pool.stores))) for pool in model.slow_sellers]
    found = [pd.DataFrame({"store": p.stores[store], "sku": p.findings.skus[product]}) for p, product, store in places]
    return pd.concat(found) if found else pd.DataFrame(columns=SERIES)


def _silent_weeks(listings: pd.DataFrame, during: pd.DataFrame) -> pd.DataFrame:
    """A row of no sales wherever an open store has none for these listings. Else only sales would be scored."""
    given = _keyed(during)
    (store, stores), (week, dates) = pd.factorize(given["store"]), pd.factorize(given["date"])
    store, week = np.nonzero(open_weeks(store, week, len(dates), given["units"].to_numpy()))
    rows = listings.merge(pd.DataFrame({"store": stores[store], "date": dates[week]}))
    return rows[~pd.MultiIndex.from_frame(rows[KEY]).isin(pd.MultiIndex.from_frame(given[KEY]))].assign(units=0.0)


def _seen(rows: pd.DataFrame, before: pd.DataFrame) -> np.ndarray:
    """Whether each row's series has rows `before`."""
    known = [coded_labels(before, name) for name in SERIES]
    asked = [
        coded_labels(rows, name).cat.set_categories(each.cat.categories)
        for name, each in zip(SERIES, known, strict=True)
    ]
    return np.isin(combined(*asked), numbered(combined(*known))[1])


def _keyed(sales: pd.DataFrame) -> pd.DataFrame:
    keys = {"date": days(sales), "store": labels(sales, "store"), "sku": labels(sales, "sku")}
    return pd.DataFrame(keys | {"units": numbers(sales, "units")})


def _naive(before: pd.DataFrame, rows: pd.DataFrame, slow: pd.Series) -> pd.Series:
    """The series' mean of the last eight weeks; failing that the product's, or that of all products.

    For the `slow` products a week without a row counts as a zero.
    """
    dates = days(before)
    recent = _keyed(before[(dates > dates.max() - pd.Timedelta(weeks=NAIVE_WEEKS)).to_numpy()])
    own = rows[SERIES].join(recent.groupby(SERIES)["units"].agg(["mean", "sum"]), on=SERIES)
    by_product = rows["sku"].map(recent.groupby("sku")["units"].mean())
    mean = own["mean"].fillna(by_product).fillna(recent["units"].mean())
    return mean.mask(rows["sku"].isin(slow), own["sum"].fillna(0) / min(NAIVE_WEEKS, dates.nunique()))
