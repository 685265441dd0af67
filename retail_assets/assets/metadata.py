"""What an asset shows of itself in Dagster's UI."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dagster import MetadataValue, TableColumn, TableRecord, TableSchema

from retail_assets.warehouse import Output, Table
from retail_assets.warehouse.notes import plain
from retail_assets.warehouse.table import SQL_TYPES

PREVIEW_ROWS = 10


def schema(table: Table) -> TableSchema:
    """A table's columns, as the UI lists them."""
    return TableSchema(
        [TableColumn(column.name, SQL_TYPES[column.kind], column.description) for column in table.columns]
    )


def of_table(table: Table, files: list[Path], seconds: float) -> dict[str, Any]:
    """Rows, columns and a preview, from the files as written. A table preview keeps users' text from being Markdown."""
    import pyarrow.parquet as pq

    rows = 0
    first: list[dict[str, Any]] = []
    for path in files:
        with pq.ParquetFile(path) as file:
            rows += file.metadata.num_rows
            if not first and rows:
                first = next(file.iter_batches(PREVIEW_ROWS)).to_pylist()
    metadata = {"dagster/row_count": rows, "dagster/column_schema": schema(table), "seconds": round(seconds, 3)}
    if first:
        records = [TableRecord({name: _cell(value) for name, value in row.items()}) for row in first]
        metadata["preview"] = MetadataValue.table(records, TableSchema([TableColumn(name) for name in first[0]]))
    return metadata


def of_output(output: Output) -> dict[str, Any]:
    """The summary and figures as numbers, which the UI plots by week."""
    summary = asdict(output.summary) if output.summary else {}
    summary.pop("seconds", None)
    return of_figures({**output.figures, **summary}) | of_warnings(output.warnings)


def of_figures(figures: Mapping[str, Any]) -> dict[str, Any]:
    """Named results as plain values, without those that are missing. An address becomes a link."""
    values = {name: plain(value) for name, value in figures.items()}
    return {name: _link(value) for name, value in values.items() if value is not None}


def of_warnings(warnings: tuple[str, ...]) -> dict[str, Any]:
    """The warnings as one entry, or no entry where there are none."""
    return {"warnings": MetadataValue.json(list(warnings))} if warnings else {}


def _link(value: Any) -> Any:
    return MetadataValue.url(value) if isinstance(value, str) and value.startswith(("http://", "https://")) else value


def _cell(value: Any) -> Any:
    value = plain(value)
    if isinstance(value, float):
        return round(value, 4)
    return value if value is None or isinstance(value, str | int | bool) else str(value)
