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


def sample_paths(forecasts: pd.DataFrame, first_weeks: int, second_weeks: int) -> pd.DataFrame:
    """The products' errors over two periods, from `forecasts` with `origin, date, sku, units, forecast`.

    The columns are `origin, sku, first_error, second_error, first_units, second_units`. A product has a path where it
    was forecast in at least half of each period, and needs `FEWEST_PATHS` of them.
    """
    path, origins = pd.factorize(forecasts["origin"], sort=True)
    product, skus = pd.factorize(forecasts["sku"], sort=True)
    late = (forecasts["date"] - forecasts["origin"] >= pd.Timedelta(weeks=first_weeks)).to_numpy()
    shape, lengths = (2, len(origins), len(skus)), np.array([first_weeks, second_weeks])[:, None, None]
    cell = (late * shape[1] + path) * shape[2] + product
    sold, due, weeks = (
        np.bincount(cell, weights, np.prod(shape)).reshape(shape)
        for weights in (forecasts["units"], forecasts["forecast"], None)
    )
    known = ((2 * weeks >= lengths) & (due > 0)).all(axis=0)
    known &= known.sum(axis=0) >= FEWEST_PATHS
    product, path = np.nonzero(known.T)
    sold, due, weeks = (totals[:, path, product] for totals in (sold, due, weeks))
    errors, counts = sold / due, known.sum(axis=0)[product]
    # Products with equally many paths are capped in one go.
    for count in np.unique(counts):
        for ratios in errors:
            columns = ratios[counts == count].reshape(-1, count).T
            ratios[counts == count] = _as_errors(columns, first_weeks + second_weeks).T.ravel()
    columns = dict(
        zip([*ERRORS, "first_units", "second_units"], [*errors, *(due * lengths[:, 0] / weeks)], strict=True)
    )
    return pd.DataFrame({"origin": origins[path], "sku": skus[product], **columns})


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
