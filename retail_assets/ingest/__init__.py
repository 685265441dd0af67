"""From the user's files to clean tables, in DuckDB."""

from retail_assets.ingest.as_known import (
    history,
    history_by_product,
    history_digest,
    history_parts,
    history_sizes,
    sales_weeks,
    week_sales,
)
from retail_assets.ingest.folder import input_files
from retail_assets.ingest.price_list import read_price_list
from retail_assets.ingest.state import currency, prices_include_tax
from retail_assets.ingest.update import Ingested, refresh, refresh_all

__all__ = [
    "Ingested",
    "currency",
    "history",
    "history_by_product",
    "history_digest",
    "history_parts",
    "history_sizes",
    "input_files",
    "prices_include_tax",
    "read_price_list",
    "refresh",
    "refresh_all",
    "sales_weeks",
    "week_sales",
]
