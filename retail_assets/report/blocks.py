"""What the report's sections are made of. The page's script draws grids and charts from this data."""

import html
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from retail_assets.report import cells, lines
from retail_assets.warehouse.codes import places_in

Kind = Literal["text", "prose", "product", "money", "amount", "number", "whole", "share", "change", "date"]

MOST_ROWS = 50_000


@dataclass(frozen=True)
class Field:
    """A grid's column. A `product` holds a sku, shown as the product's name. A phone hides a `minor` one.

    `money` has two decimals and an `amount` none. The heading of either is given the currency.
    """

    key: str
    label: str
    kind: Kind = "text"
    minor: bool = False
    filter: bool = False


PRODUCT = Field("sku", "Product", "product")


@dataclass(frozen=True)
class Block:
    """One panel of a section. `kind` is grid, chart or shelves, and names the script that draws `data`."""

    kind: str
    title: str
    data: Mapping[str, Any]
    note: str = ""


@dataclass(frozen=True)
class ReportSection:
    """A part of the report. `details` are rows by kind, which the page unzips only when a reader opens one.

    Each is a dict, or its JSON.
    """

    id: str
    title: str
    lead: str
    blocks: Sequence[Block | None] = ()
    details: Mapping[str, Iterator[dict[str, Any] | str]] = field(default_factory=dict)


def grid(title: str, frame: pd.DataFrame, fields: Sequence[Field], note: str = "") -> Block | None:
    """A table to search, sort and filter. Columns with nothing in them are left out, and so is a table with no rows."""
    if frame.empty:
        return None
    if len(frame) > MOST_ROWS:
        note = f"{note} These are the first {MOST_ROWS:,} of {len(frame):,} rows.".strip()
    return Block("grid", title, _grid_data(frame.head(MOST_ROWS), fields), note)


def _grid_data(frame: pd.DataFrame, fields: Sequence[Field]) -> dict[str, Any]:
    filled = [each for each in fields if (frame[each.key].notna() & (frame[each.key] != "")).any()]
    return {"fields": [vars(each) for each in filled], "rows": rows(frame[[each.key for each in filled]])}


def rows(frame: pd.DataFrame) -> list[list[Any]]:
    """The rows, as values that JSON can hold: None for what is missing, and dates as text."""
    dates = {name: frame[name].dt.strftime("%Y-%m-%d") for name in frame.select_dtypes("datetime")}
    return list(json.loads(frame.assign(**dates).to_json(orient="values", double_precision=4, date_format="iso")))


def rows_by_product(frame: pd.DataFrame, columns: Sequence[str], skus: pd.Series) -> pa.Array:
    """For each of these products, the JSON of its `rows` in the frame."""
    place = places_in(frame["sku"], skus)
    ends = np.bincount(place, minlength=len(skus))[: len(skus)].cumsum()
    order = np.argsort(place, stable=True)[: ends.max(initial=0)]
    texts = lines.lines([_json(frame[name].iloc[order]) for name in columns], "[", "]", "null")
    lists = pa.LargeListArray.from_arrays(np.append(0, ends), texts)
    return cells.joined(["[", pc.binary_join(lists, pa.scalar(",", pa.large_string())), "]"])


def _json(column: pd.Series) -> lines.ColumnCells:
    if pd.api.types.is_float_dtype(column):
        given = column.to_numpy(np.float64, na_value=np.nan)
        return lines.numbers(np.where(np.isfinite(given), given, np.nan))
    if pd.api.types.is_datetime64_any_dtype(column):
        return cells.coded(column, lambda day: f'"{day:%Y-%m-%d}"')
    return cells.coded(column, json.dumps)


def values(series: pd.Series) -> list[Any]:
    """One column, as values that JSON can hold."""
    plain = series.dt.strftime("%Y-%m-%d") if pd.api.types.is_datetime64_dtype(series) else series
    return list(json.loads(plain.to_json(orient="values", double_precision=4, date_format="iso")))


def chart(
    title: str, traces: Sequence[Mapping[str, Any]], x: Mapping[str, Any], y: Mapping[str, Any], note: str = ""
) -> Block:
    """A chart, from traces and axes as Plotly takes them."""
    return Block("chart", title, {"traces": list(traces), "layout": {"xaxis": x, "yaxis": y}}, note)


def line(name: object, x: pd.Series, y: pd.Series, **style: Any) -> dict[str, Any]:
    """A trace of points joined by lines."""
    return {"type": "scatter", "mode": "lines", "name": label(name), "x": values(x), "y": values(y), **style}


def axis(title: str, **style: Any) -> dict[str, Any]:
    """An axis with a title."""
    return {"title": {"text": title}, **style}


def label(text: object) -> str:
    """Text that is safe as a label, in which Plotly would read tags."""
    return html.escape(str(text), quote=False)
