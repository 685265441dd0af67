"""Sample paths from out-of-sample forecasts: one for each past week at which a season could have started.

Errors are shares of the forecast, so that a quiet spring can stand in for a busy December.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from retail_assets.residuals.ambiguity import Floats
from retail_assets.residuals.outliers import cap_outliers
from retail_assets.settings.residuals import FEWEST_PATHS

ERRORS = ["first_error", "second_error"]


def sample_paths(forecasts: pd.DataFrame, first_weeks: int, second_weeks: int, most: int) -> pd.DataFrame:
    """`origin, sku, first_error, second_error, first_units, second_units` from `origin, date, sku, units, forecast`.

    A product has a path where it was sold in at least half of each period, and needs `FEWEST_PATHS` of them.
    """
    ahead = (forecasts["date"] - forecasts["origin"]).dt.days // 7
    whole = forecasts["origin"] + pd.Timedelta(weeks=first_weeks + second_weeks - 1) <= forecasts["date"].max()
    first = _period(forecasts[whole & (ahead < first_weeks)], "first", first_weeks)
    second = _period(
        forecasts[whole & ahead.between(first_weeks, first_weeks + second_weeks - 1)], "second", second_weeks
    )
    paths = first.merge(second, on=["origin", "sku"])
    paths = paths[paths["origin"].rank(method="dense", ascending=False) <= most]
    paths = paths[paths.groupby("sku")["origin"].transform("size") >= FEWEST_PATHS].reset_index(drop=True)
    counts = paths.groupby("sku")["origin"].transform("size")
    for count, rows in paths.groupby(counts):
        places = rows.sort_values(["sku", "origin"]).index
        for name in ERRORS:
            ratios = paths.loc[places, name].to_numpy().reshape(-1, count).T
            paths.loc[places, name] = _as_errors(ratios, first_weeks + second_weeks).T.ravel()
    return paths


def _period(rows: pd.DataFrame, name: str, weeks: int) -> pd.DataFrame:
    totals = rows.groupby(["origin", "sku"]).agg(sold=("units", "sum"), due=("forecast", "sum"), weeks=("date", "size"))
    totals = totals[(2 * totals["weeks"] >= weeks) & (totals["due"] > 0)]
    ratio, usual = totals["sold"] / totals["due"], totals["due"] * weeks / totals["weeks"]
    return pd.DataFrame({f"{name}_error": ratio, f"{name}_units": usual}).reset_index()


def _as_errors(ratios: Floats, season_weeks: int) -> Floats:
    """Caps outliers in sold / forecast (H, I), and centres each product's errors, so that a buy follows the forecast.

    Overlapping paths hold few separate seasons, and their own mean flatters them: they are widened as a new draw's
    distance from the mean of that many would be, by √((n + 1) / (n − 1)).
    """
    capped = cap_outliers(ratios)
    mean = capped.mean(axis=0)
    seasons = max(1 + (len(ratios) - 1) / season_weeks, 2)
    errors = np.divide(capped - mean, mean, out=np.zeros_like(capped), where=mean > 0)
    return np.maximum(errors * np.sqrt((seasons + 1) / (seasons - 1)), -1)


def side_by_side(paths: pd.DataFrame, skus: Sequence[str]) -> tuple[pd.DatetimeIndex, Floats, Floats, Floats]:
    """The origins (H,), then (H, I) each: these products' first and second errors, and whether they are borrowed.

    A product with no error on a path takes that of another in `paths`, the same one wherever it can.
    """
    wide = paths.pivot(index="origin", columns="sku", values=ERRORS)
    first, second = (wide[name].to_numpy() for name in ERRORS)
    own = wide[ERRORS[0]].columns.get_indexer(pd.Index(skus))
    known, count = ~np.isnan(first), first.shape[1]
    # The next product along that has an error, wrapping round.
    following = np.where(np.tile(known, 2), np.arange(2 * count), 2 * count)
    following = np.minimum.accumulate(following[:, ::-1], axis=1)[:, ::-1] % count
    source = following[:, np.where(own >= 0, own, np.arange(len(skus)) % count)]
    e1, e2 = (np.take_along_axis(errors, source, axis=1) for errors in (first, second))
    return pd.DatetimeIndex(wide.index), e1, e2, source != own
