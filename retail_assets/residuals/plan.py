"""Clusters each category's forecast errors, and finds which products' errors move together."""

from functools import partial

import numpy as np
import pandas as pd

from retail_assets.demand import DemandModel
from retail_assets.demand.rolling import rolling_errors_by_category
from retail_assets.residuals.ambiguity import AmbiguitySet, Floats
from retail_assets.residuals.clustering import cluster
from retail_assets.residuals.paths import sample_paths, side_by_side
from retail_assets.residuals.weekly import WEEKLY, weekly_errors
from retail_assets.settings import Settings
from retail_assets.settings.residuals import FEWEST_PATHS, ResidualSettings
from retail_assets.solving.workers import spread, stream
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS, RESIDUAL_PARTNERS, RESIDUAL_PATHS

TABLES = (RESIDUAL_CLUSTERS, RESIDUAL_PATHS, RESIDUAL_PARTNERS)
# Correlations are taken for this many products at a time, so that no category needs a square matrix.
BLOCK = 500


def plan(model: DemandModel, sales: pd.DataFrame | None, categories: pd.Series, settings: Settings) -> Output:
    """The week's tables of residual paths, clusters and partners.

    `categories` is by sku. `sales` are needed only by the kinds of model that do not keep their own record.
    """
    periods = settings.production
    forecasts = rolling_errors_by_category(sales, periods.season_weeks, settings.residuals.paths, model=model)

    def paths_of(rows: pd.DataFrame) -> pd.DataFrame:
        found = sample_paths(rows, periods.first_weeks, periods.second_weeks)
        return found.join(weekly_errors(rows), on="sku") if len(found) else found

    paths = pd.concat(stream(paths_of, forecasts), ignore_index=True)
    paths = paths.assign(category=paths["sku"].map(categories))
    if paths.empty:
        return Output.skipped(
            *TABLES,
            reason=f"No product has been forecast over {FEWEST_PATHS} past seasons of {periods.season_weeks} weeks. "
            "Add older sales, or shorten first_weeks and second_weeks under [production].",
        )
    pieces = [rows for _, rows in paths.groupby("category")]
    parts = spread(partial(_clustered, settings=settings.residuals), pieces, threads=False)
    tables = {
        table: pd.concat(frames, ignore_index=True)
        for table, frames in zip(TABLES, zip(*parts, strict=True), strict=True)
    }
    most = tables[RESIDUAL_CLUSTERS][["cluster", "second_cluster"]].max() + 1
    figures = {
        "paths": paths["origin"].nunique(),
        "first_clusters": int(most.iloc[0]),
        "second_clusters": int(most.iloc[1]),
    }
    return Output(tables, figures=figures)


def _clustered(paths: pd.DataFrame, settings: ResidualSettings) -> list[pd.DataFrame]:
    """As in the paper, distances are in units, so a category's big sellers shape its clusters."""
    usual = paths.groupby("sku")[["first_units", "second_units", *WEEKLY]].mean()
    origins, first, second, borrowed = side_by_side(paths, usual.index.tolist())
    e1, e2 = first * usual["first_units"].to_numpy(), second * usual["second_units"].to_numpy()
    ambiguity = cluster(e1, e2, (settings.first_clusters, settings.second_clusters))
    rows = path_rows(ambiguity, origins, usual.index)
    rows = rows.assign(first_error=first.ravel(), second_error=second.ravel(), borrowed=borrowed.ravel())
    frames = _cluster_rows(ambiguity, usual), rows, _partners(np.where(borrowed, 0, first), usual.index)
    return [frame.assign(category=paths["category"].iloc[0]) for frame in frames]


def path_rows(ambiguity: AmbiguitySet, origins: pd.DatetimeIndex, skus: pd.Index) -> pd.DataFrame:
    """The paths' `origin, cluster, second_cluster, sku`, in the order of a flattened (H, I) array."""
    paths = {"origin": origins, "cluster": ambiguity.first.labels, "second_cluster": ambiguity.second_labels}
    return pd.DataFrame(paths).merge(pd.DataFrame({"sku": skus}), how="cross")


def _cluster_rows(ambiguity: AmbiguitySet, usual: pd.DataFrame) -> pd.DataFrame:
    cells = list(ambiguity.cells())
    within = [label for partition in ambiguity.second for label in range(len(partition))]
    names = pd.DataFrame(
        {"cluster": [c.parent for c in cells], "second_cluster": within, "weight": [c.weight for c in cells]}
    )
    facts = np.array([[c.mean, c.deviation, c.mean - c.below, c.mean + c.above] for c in cells])
    columns = {
        f"{period}_{fact}": values[:, place].ravel()
        for period, values in zip(("first", "second"), np.split(facts, 2, axis=2), strict=True)
        for place, fact in enumerate(("mean", "deviation", "low", "high"))
    }
    return names.merge(usual.reset_index(), how="cross").assign(**columns)


def _partners(errors: Floats, skus: pd.Index) -> pd.DataFrame:
    centred = errors - errors.mean(axis=0)
    length = np.linalg.norm(centred, axis=0)
    varied = length > 1e-9
    unit, skus = centred[:, varied] / length[varied], skus[varied]
    partner, correlation = np.zeros(len(skus), int), np.zeros(len(skus))
    for start in range(0, len(skus), BLOCK):
        block = unit[:, start : start + BLOCK].T @ unit
        np.fill_diagonal(block[:, start:], -np.inf)
        partner[start : start + BLOCK], correlation[start : start + BLOCK] = block.argmax(axis=1), block.max(axis=1)
    return pd.DataFrame({"sku": skus, "partner": skus[partner], "correlation": correlation})[correlation > 0]
