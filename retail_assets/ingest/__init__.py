"""From the user's files to clean tables, in DuckDB."""

from retail_assets.ingest.as_known import history, history_parts, history_sizes, sales_weeks, week_sales
from retail_assets.ingest.folder import input_files
from retail_assets.ingest.update import Ingested, refresh, refresh_all

__all__ = [
    "Ingested",
    "history",
    "history_parts",
    "history_sizes",
    "input_files",
    "refresh",
    "refresh_all",
    "sales_weeks",
    "week_sales",
]
