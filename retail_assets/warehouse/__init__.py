"""Each table declared once, Parquet files as the record, and DuckDB views over them."""

from retail_assets.warehouse.output import Output, Summary
from retail_assets.warehouse.store import Store
from retail_assets.warehouse.table import Column, Table

__all__ = ["Column", "Output", "Store", "Summary", "Table"]
