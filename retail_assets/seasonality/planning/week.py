"""From weekly sales to the tables of `sku_clusters`.

Products are regrouped on fixed weeks of the calendar, from the sales known then. Labels therefore hold between those
weeks, although each week is worked out from the sales alone and owes nothing to an earlier run but time.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from retail_assets import progress
from retail_assets.errors import InputError
from retail_assets.seasonality.planning.choice import ClusterCount, choose
from retail_assets.seasonality.planning.curves import by_season, curves, place
from retail_assets.seasonality.planning.index import SalesIndex, sales_index
from retail_assets.seasonality.planning.kept import Grouping, KeptGroupings
from retail_assets.seasonality.planning.panel import ProductPanel, WeeklyRows, joined, week_number
from retail_assets.seasonality.planning.price_effects import price_factors
from retail_assets.seasonality.problem import Labels
from retail_assets.seasonality.solve import solve
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.solving import Deadline
from retail_assets.solving.workers import stream
from retail_assets.warehouse import Output, Summary
from retail_assets.warehouse.tables.seasonality import CLUSTER_CHOICE, SEASONAL_CURVES, SKU_CLUSTERS

LEAST_WEEKS = 12
SHORT_HISTORY, SHORT_REGROUP_WEEKS = 65, 4
# Within this share of the time limit no search has been cut short, so the grouping follows from the sales alone.
UNHURRIED = 0.4


def plan(sales: pd.DataFrame, week: date, settings: SeasonalitySettings) -> Output:
    """The week's clusters. `sales` are the weekly rows known before `week`, as `ingest.history` gives them."""
    if sales.empty:
        raise InputError(f"There are no sales before {week} to find seasons in. Plan a later week.")
    return plan_in_parts([sales], sales["date"].min().date(), week, settings)


def plan_in_parts(
    parts: Iterable[pd.DataFrame],
    first: date,
    week: date,
    settings: SeasonalitySettings,
    kept: KeptGroupings | None = None,
) -> Output:
    """The week's clusters, for a history that starts on `first` and comes a few whole products at a time."""
    progress.report("grouping products by their seasons")
    span = -((first - week).days // 7)
    lag = _weeks_since_regrouping(week, span, settings.regroup_weeks)
    categories, then, now = _read(parts, week, span, lag, 52 * settings.years)
    fitted, regrouped = _established(then), week - timedelta(weeks=lag)
    grouping = _grouping(then.take(fitted), settings, regrouped, kept)
    choice, labels = ClusterCount(grouping.clusters, np.array(grouping.errors)), np.full(len(fitted), -1)
    labels[fitted] = grouping.labels
    basis = np.where(fitted, "regression", np.where(now.weeks_seen > 1, "nearest", "category"))
    placed = place(now, labels, pd.factorize(categories)[0], choice.clusters)
    members = {"sku": categories.index, "cluster": placed, "basis": basis, "weeks": now.weeks_seen}
    members["price_factor"] = price_factors(now, fitted, placed, pd.factorize(categories)[0])
    tables = {
        SKU_CLUSTERS: pd.DataFrame(members),
        SEASONAL_CURVES: _curve_table(now, labels if fitted.any() else placed, choice.clusters),
        CLUSTER_CHOICE: _choice_table(choice),
    }
    figures: dict[str, float | int | str | None] = {
        "clusters": choice.clusters,
        "held_out_gain": float(1 - choice.errors[choice.clusters - 1]) if len(choice.errors) else None,
        "regrouped": str(regrouped),
    }
    return Output(tables, grouping.summary, figures, grouping.warnings)


def _grouping(
    index: SalesIndex, settings: SeasonalitySettings, regrouped: date, kept: KeptGroupings | None
) -> Grouping:
    deadline = Deadline(settings.time_limit)
    if kept and (found := kept.find(regrouped, index)):
        return replace(found, summary=replace(found.summary, seconds=deadline.elapsed))
    choice, warnings = _how_many(index, settings, deadline.share(0.5))
    labels, summary = _group(index, choice.clusters, settings, deadline)
    found = Grouping(labels.tolist(), choice.clusters, choice.errors.tolist(), summary, warnings)
    if kept and deadline.elapsed < UNHURRIED * settings.time_limit:
        kept.keep(regrouped, index, found)
    return found


def _weeks_since_regrouping(week: date, span: int, every: int) -> int:
    lag = int(week_number(week)) % every
    # A young history changes too fast to wait a whole quarter.
    return lag if span - lag >= SHORT_HISTORY else min(lag % SHORT_REGROUP_WEEKS, max(span - LEAST_WEEKS, 0))


def _read(
    parts: Iterable[pd.DataFrame], week: date, span: int, lag: int, weeks: int
) -> tuple[pd.Series, SalesIndex, SalesIndex]:
    """Categories by sku, and the products' sales as known at the last regrouping and as known now."""

    def digest(sales: pd.DataFrame) -> tuple[pd.Series, ProductPanel, ProductPanel]:
        history = WeeklyRows(sales, week)
        now = history.panel(min(weeks, span))
        return history.categories(), history.panel(min(weeks, span - lag), lag) if lag else now, now

    categories, then, now = zip(*stream(digest, parts), strict=True)
    index = sales_index(whole := joined(now))
    return pd.concat(categories).loc[whole.skus], sales_index(joined(then)) if lag else index, index


def _established(index: SalesIndex) -> np.ndarray:
    """The products seen over enough of the year that their average is the year's."""
    weeks_of_year = (index.week_of_year[:, None] == np.arange(52)).astype(float)
    covered = ((index.weight > 0) @ weeks_of_year > 0).sum(1)
    return covered >= max(LEAST_WEEKS, 0.6 * covered.max())


def _how_many(
    index: SalesIndex, settings: SeasonalitySettings, deadline: Deadline
) -> tuple[ClusterCount, tuple[str, ...]]:
    room = max(1, len(index.values) // settings.min_size)
    if settings.clusters is None and room > 1:
        choice = choose(index, settings.max_clusters, settings.min_size, deadline)
        late = "Time ran out while choosing the seasonal clusters. [retail.toml: seasonality.time_limit]"
        return choice, (late,) * deadline.expired
    wanted = settings.clusters or 1
    crowded = (
        f"seasonality.clusters asks for {wanted}, but the products with enough history fill only {room} "
        f"at a min_size of {settings.min_size}."
    )
    return ClusterCount(min(wanted, room), np.zeros(0)), (crowded,) * (wanted > room)


def _group(
    index: SalesIndex, clusters: int, settings: SeasonalitySettings, deadline: Deadline
) -> tuple[Labels, Summary]:
    products = len(index.values)
    if products == 0:
        reason = f"No product has {LEAST_WEEKS} weeks of sales yet, so all share one cluster."
        return np.zeros(0, np.int64), Summary(status="optimal", objective=0.0, bound=0.0, gap=0.0, reason=reason)
    # A fixed half, not what is left: `auto` picks its method by the time that it is given.
    problem = index.problem(clusters, min(settings.min_size, products), settings.loss)
    result = solve(problem, settings.method, settings.time_limit / 2)
    if result.labels is None:
        raise InputError(
            f"retail.toml: seasonality.method = {settings.method!r} found no clusters for {products} products in time. "
            "Raise seasonality.time_limit, or remove the method."
        )
    shown = {name: getattr(result, name) for name in ("status", "method", "objective", "bound", "gap")}
    return by_season(index, result.labels, clusters), Summary(**shown, seconds=deadline.elapsed)


def _curve_table(index: SalesIndex, labels: Labels, clusters: int) -> pd.DataFrame:
    multipliers, observations = curves(index, labels, clusters)
    cluster, week = np.indices(multipliers.shape).reshape(2, -1)
    columns = (cluster, week + 1, multipliers.ravel(), observations.ravel())
    return pd.DataFrame(dict(zip(SEASONAL_CURVES.names, columns, strict=True)))


def _choice_table(choice: ClusterCount) -> pd.DataFrame:
    tried = 1 + np.arange(len(choice.errors))
    return pd.DataFrame({"clusters": tried, "held_out_error": choice.errors, "chosen": tried == choice.clusters})
