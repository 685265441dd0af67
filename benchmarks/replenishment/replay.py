"""Real sales replayed as demand, under our orders and two peers'."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from benchmarks.demand import data
from benchmarks.harness import Rows, benchmark
from benchmarks.replenishment.shop import share
from retail_assets.demand import DemandModel
from retail_assets.replenishment import Deliveries, ReplenishmentProblem, solve
from retail_assets.replenishment.planning.spread import product_errors, widened
from retail_assets.replenishment.planning.terms import service_groups
from retail_assets.replenishment.problem import NO_LIMIT
from retail_assets.residuals.plan import plan as cluster_residuals
from retail_assets.settings import Settings
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS

KEY = ["store", "sku"]
WARM_UP, WEEKS, AHEAD, REFIT_EVERY, PEER_HISTORY = 4, 26, 3, 2, 104
ASKED, SAFETY_FACTORS = (0.8, 0.85, 0.9, 0.93, 0.95, 0.965, 0.98, 0.99, 0.995, 0.998), np.arange(-0.5, 12.1, 0.25)
SETS = {"Grocery": data.grocery, "Orange juice": data.orange_juice}
DEALS = ["promo", "feature", "display", "tpr_only"]
CHART = Path(__file__).resolve().parents[2] / "docs" / "images" / "replenishment.png"


@dataclass(frozen=True)
class Replay:
    """N listings in T weeks, of which the last `WARM_UP + WEEKS` are replayed. A week with no row has NaN `units`."""

    sales: pd.DataFrame
    keys: pd.MultiIndex
    dates: pd.Index

    def grid(self, rows: pd.DataFrame, values: np.ndarray | pd.Series) -> np.ndarray:
        found = np.full((len(self.keys), len(self.dates) + AHEAD), np.nan)
        found[self.keys.get_indexer(pd.MultiIndex.from_frame(rows[KEY])), self.dates.get_indexer(rows["date"])] = values
        return found

    @property
    def weeks(self) -> range:
        return range(len(self.dates) - WARM_UP - WEEKS, len(self.dates))


@cache
def replay_of(name: str) -> tuple[Replay, np.ndarray, np.ndarray]:
    """The replay, its units, and whether each was on a deal. It has the listings of the eight weeks before it began."""
    sales = SETS[name]().dropna(subset="price").astype({"store": "str", "sku": "str"})
    dates = pd.Index(np.sort(sales["date"].unique()))
    keys = pd.MultiIndex.from_frame(sales.loc[sales["date"].isin(dates[: -WARM_UP - WEEKS][-8:]), KEY]).unique()
    sales = sales[pd.MultiIndex.from_frame(sales[KEY]).isin(keys)]
    replay = Replay(sales, keys, dates)
    return replay, replay.grid(sales, sales["units"]), replay.grid(sales, sales.filter(DEALS).sum(axis=1)) > 0


@cache
def our_forecasts(name: str) -> dict[int, tuple[np.ndarray, ...]]:
    """By week: the mean and variance (N, AHEAD) and the lasting variance (N,), as the plan takes them."""
    replay, found = replay_of(name)[0], {}
    sales, listed = replay.sales, replay.keys.to_frame(index=False)
    for first in replay.weeks[::REFIT_EVERY]:
        model = DemandModel().fit(sales[sales["date"] < replay.dates[first]])
        categories = sales.groupby("sku")["category"].first()
        errors = product_errors(cluster_residuals(model, None, categories, Settings()).tables[RESIDUAL_CLUSTERS], listed["sku"])
        # No policy is told in which weeks a listing will have no row: it stays at its regular price.
        rows = listed.merge(pd.DataFrame({"date": replay.dates[first : first + REFIT_EVERY + AHEAD - 1]}), how="cross")
        rows = rows.merge(sales.drop(columns=["units", "category"]), how="left").join(categories, on="sku")
        means, variances = (np.nan_to_num(replay.grid(rows, each)) for each in model.moments(rows))
        for week in range(first, first + REFIT_EVERY):
            ahead = np.minimum(np.arange(week, week + AHEAD), len(replay.dates) - 1)
            mean, variance = means[:, ahead], variances[:, ahead]
            extra, _, lasting = widened(mean, variance, errors)
            found[week] = mean, np.minimum(mean, variance) + extra, lasting[:, 0]
    return found


@cache
def peer_forecasts(name: str) -> dict[str, dict[int, tuple[np.ndarray, np.ndarray]]]:
    """By peer and week: the mean and the standard deviation (N, AHEAD) of each week's demand."""
    from statsforecast.models import SimpleExponentialSmoothingOptimized

    replay, units, _ = replay_of(name)
    known = pd.DataFrame(units).ffill(axis=1).bfill(axis=1).to_numpy()
    price = pd.DataFrame(np.log(replay.grid(replay.sales, replay.sales["price"].clip(lower=0.01)))).ffill(axis=1).bfill(axis=1)
    drivers = [np.nan_to_num(replay.grid(replay.sales, column)) for _, column in replay.sales.filter(DEALS[:3]).items()]
    terms = np.stack([price.to_numpy(), *drivers], axis=2)
    found = {"mean": {}, "smoothing": {}, "regression": {}}
    for week in replay.weeks:
        recent = known[:, week - 8 : week]
        found["mean"][week] = tuple(np.tile(each[:, None], AHEAD) for each in (recent.mean(1), recent.std(1, ddof=1)))
        past, logs = slice(max(week - PEER_HISTORY, 0), week), np.log1p(known)
        if week == replay.weeks[0]:
            slopes = _ridge(terms[:, past], logs[:, past])
            explained = np.einsum("ntk,nk->nt", terms, slopes)
            series = {"smoothing": known, "regression": logs - explained}
            alphas = {
                peer: np.array([SimpleExponentialSmoothingOptimized().fit(y).model_["alpha"] if False else _alpha(y) for y in values[:, past]])
                for peer, values in series.items()
            }
    return found
