"""CSV files that are safe to open in a spreadsheet."""

import codecs
import re
from pathlib import Path

import pandas as pd
import pyarrow as pa

from retail_assets.report import cells

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
DECIMALS = 4
ROWS_AT_ONCE = 200_000
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def write_csv(frame: pd.DataFrame, path: Path, for_excel: bool = False) -> None:
    """Writes a table with its numbers rounded, and all its text, codes and headers too, passed through `as_text`.

    Excel takes a file for UTF-8 only after a byte order mark. `for_excel` gives one to a file that is not plain ASCII.
    """
    # An empty line would be no row.
    missing = "" if frame.shape[1] > 1 else '""'
    with path.open("wb") as file:
        file.write((",".join(_quoted(name) or missing for name in frame) + "\r\n").encode())
        for first in range(0, len(frame), ROWS_AT_ONCE):
            columns = [_cells(values, missing) for _, values in frame.iloc[first : first + ROWS_AT_ONCE].items()]
            file.write(cells.content(cells.joined([cells.joined(columns, ",", missing), "\r\n"])))
    if for_excel and not (written := path.read_bytes()).isascii():
        with path.open("wb") as file:
            file.writelines([codecs.BOM_UTF8, written])


def as_text(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which our readers take off again."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_STARTS) else cell


def _cells(values: pd.Series, empty: str) -> pa.Array:
    if pd.api.types.is_float_dtype(values):
        values = values.astype(float)
        return cells.numbers(values.round(DECIMALS).where(values.abs() >= 0.01, values) + 0.0)
    if pd.api.types.is_datetime64_any_dtype(values):
        return cells.each_distinct(values, lambda day: f"{day:%Y-%m-%d}")
    return cells.each_distinct(values, lambda cell: _quoted(cell) or empty)


def _quoted(cell: object) -> str:
    text = str(as_text(cell))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
