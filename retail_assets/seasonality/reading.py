"""Feeds the stored sales to `plan_in_parts`, so that a large chain's rows are never all in memory."""

from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd
import pyarrow.parquet as pq

from retail_assets import ingest
from retail_assets.seasonality.plan import SHORT_HISTORY, plan_in_parts
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.warehouse import Output, Store
from retail_assets.warehouse.tables.inputs import WEEKLY_SALES

ROWS_PER_PART = 6_000_000


def plan_stored(store: Store, week: date, settings: SeasonalitySettings) -> Output:
    weeks = max(52 * settings.years, SHORT_HISTORY) + settings.regroup_weeks
    known = [day for day in ingest.sales_weeks(store) if week - timedelta(weeks=weeks) <= day < week]
    # With no such week, reading the history says what is missing.
    first = min(known, default=week - timedelta(weeks=1))
    return plan_in_parts(_parts(store, week, weeks), first, week, settings)


def _parts(store: Store, week: date, weeks: int) -> Iterator[pd.DataFrame]:
    path = store.path(WEEKLY_SALES)
    if not path.exists() or pq.read_metadata(path).num_rows <= ROWS_PER_PART:
        yield ingest.history(store, week, weeks)
        return
    sizes = ingest.history_sizes(store, week, weeks)
    for _, part in sizes.groupby(sizes["rows"].cumsum() // ROWS_PER_PART):
        yield ingest.history(store, week, weeks, part["sku"].tolist())
