"""Feeds the stored sales to `plan_in_parts`, so that a large chain's rows are never all in memory."""

from datetime import date, timedelta

from retail_assets import ingest
from retail_assets.ingest.as_known import ROWS_AT_ONCE
from retail_assets.seasonality.planning.kept import KeptGroupings
from retail_assets.seasonality.planning.week import SHORT_HISTORY, plan_in_parts
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.solving.workers import one_blas_thread
from retail_assets.warehouse import Output, Store

# As the other steps cut it, so that the history is cut once for them all.
ROWS_PER_PART = ROWS_AT_ONCE


def plan_stored(store: Store, week: date, settings: SeasonalitySettings, code: str | None = None) -> Output:
    """The week's clusters, from the sales in the warehouse. Given a version of the `code`, groupings are kept."""
    weeks = max(52 * settings.years, SHORT_HISTORY) + settings.regroup_weeks
    known = [day for day in ingest.sales_weeks(store) if week - timedelta(weeks=weeks) <= day < week]
    # With no such week, reading the history says what is missing.
    first = min(known, default=week - timedelta(weeks=1))
    kept = KeptGroupings(store.root / ".cache", code + settings.model_dump_json()) if code else None
    parts = ingest.history_parts(store, week, weeks, ROWS_PER_PART, by_series=True)
    # The matrices are small, and on a busy machine BLAS threads wait for each other far longer than they work.
    with one_blas_thread():
        return plan_in_parts(parts, first, week, settings, kept)
