"""From weekly sales to the tables of `sku_clusters`.

Products are regrouped on fixed weeks of the calendar, from the sales known then. What is said of the established ones
therefore holds between those weeks, and only those with a short history are placed anew. Each week is worked out from
the sales alone, and owes nothing to an earlier run but time.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from retail_assets import progress
from retail_assets.errors import InputError
from retail_assets.seasonality.planning.curves import place
from retail_assets.seasonality.planning.index import sales_index
from retail_assets.seasonality.planning.panel import ProductPanel, WeeklyRows, joined, week_number
from retail_assets.seasonality.planning.price_effects import price_factors
from retail_assets.seasonality.planning.regrouping import LEAST_WEEKS, Regrouping, regroup
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.solving import Deadline
from retail_assets.solving.workers import stream
from retail_assets.warehouse import Output
from retail_assets.warehouse.tables.seasonality import CLUSTER_CHOICE, SEASONAL_CURVES, SKU_CLUSTERS

SHORT_HISTORY, SHORT_REGROUP_WEEKS = 65, 4


@dataclass(frozen=True)
class SeasonWindow:
    """The so many `weeks` before the `week`."""

    week: date
    weeks: int


def plan(sales: pd.DataFrame, week: date, settings: SeasonalitySettings) -> Output:
    """The week's clusters. `sales` are the weekly rows known before `week`, as `ingest.history` gives them."""
    if sales.empty:
        raise InputError(f"There are no sales before {week} to find seasons in. Plan a later week.")
    return plan_in_parts([sales], sales["date"].min().date(), week, settings)


def plan_in_parts(parts: Iterable[pd.DataFrame], first: date, week: date, settings: SeasonalitySettings) -> Output:
    """The week's clusters, for a history that starts on `first` and comes a few whole products at a time."""
    progress.report("grouping products by their seasons")
    then, now = windows(first, week, settings)

    def digest(sales: pd.DataFrame) -> tuple[pd.Series, ProductPanel, ProductPanel]:
        history = WeeklyRows(sales, week)
        return history.categories(), history.panel(then.weeks, (week - then.week).days // 7), history.panel(now.weeks)

    categories, earlier, latest = zip(*stream(digest, parts), strict=True)
    regrouping, panel = regroup(joined(earlier), settings, Deadline(settings.time_limit)), joined(latest)
    young = ~pd.Index(panel.skus).isin(regrouping.skus)
    return output(regrouping, then.week, panel.take(young) if young.any() else None, pd.concat(categories))


def windows(first: date, week: date, settings: SeasonalitySettings) -> tuple[SeasonWindow, SeasonWindow]:
    """The sales of the last regrouping and those of this week, in a history that starts on `first`."""
    span, lag = -((first - week).days // 7), int(week_number(week)) % settings.regroup_weeks
    if span - lag < SHORT_HISTORY:
        # A young history changes too fast to wait a whole quarter.
        lag = min(lag % SHORT_REGROUP_WEEKS, max(span - LEAST_WEEKS, 0))
    most = 52 * settings.years
    return SeasonWindow(week - timedelta(weeks=lag), min(most, span - lag)), SeasonWindow(week, min(most, span))


def output(regrouping: Regrouping, regrouped: date, young: ProductPanel | None, categories: pd.Series) -> Output:
    """The week's tables, with the `young` products placed among the clusters. `categories` are by sku."""
    known = {"sku": regrouping.skus, "cluster": regrouping.labels, "weeks": regrouping.weeks_seen}
    members = pd.DataFrame(known).assign(basis="regression", price_factor=1.0)
    if young is not None:
        members = pd.concat([members, _placed(regrouping, young, categories)])
    clusters, errors = len(regrouping.multipliers), regrouping.errors
    cluster, week = np.indices(regrouping.multipliers.shape).reshape(2, -1)
    curves = (cluster, week + 1, regrouping.multipliers.ravel(), regrouping.observations.ravel())
    tried = 1 + np.arange(len(errors))
    tables = {
        SKU_CLUSTERS: members.sort_values("sku", ignore_index=True)[list(SKU_CLUSTERS.names)],
        SEASONAL_CURVES: pd.DataFrame(dict(zip(SEASONAL_CURVES.names, curves, strict=True))),
        CLUSTER_CHOICE: pd.DataFrame({"clusters": tried, "held_out_error": errors, "chosen": tried == clusters}),
    }
    figures: dict[str, float | int | str | None] = {
        "clusters": clusters,
        "held_out_gain": float(1 - errors[clusters - 1]) if len(errors) else None,
        "regrouped": str(regrouped),
    }
    return Output(tables, regrouping.summary, figures, regrouping.warnings)


def _placed(regrouping: Regrouping, young: ProductPanel, categories: pd.Series) -> pd.DataFrame:
    index, labels = sales_index(young, regrouping.pooled), regrouping.labels
    codes = pd.factorize(categories.reindex([*regrouping.skus, *young.skus]), use_na_sentinel=False)[0]
    theirs, own = np.split(codes, [len(labels)])
    placed, weeks = place(index, own, regrouping.multipliers, labels, theirs), index.weeks_seen
    factors = price_factors(regrouping.elasticity, labels, theirs, placed, weeks)
    basis = np.where(weeks > 1, "nearest", "category")
    return pd.DataFrame({"sku": young.skus, "cluster": placed, "weeks": weeks, "basis": basis, "price_factor": factors})
