"""CSV files that are safe to open in a spreadsheet."""

import codecs
from pathlib import Path

import pandas as pd

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
DECIMALS = 4


def write_csv(frame: pd.DataFrame, path: Path, for_excel: bool = False) -> None:
    """Writes a table with its numbers rounded, and all its text, codes and headers too, passed through `as_text`.

    Excel takes a file for UTF-8 only after a byte order mark. `for_excel` gives one to a file that is not plain ASCII.
    """
    columns = {as_text(name): _cells(values) for name, values in frame.items()}
    pd.DataFrame(columns).to_csv(path, index=False, lineterminator="\r\n", date_format="%Y-%m-%d")
    if for_excel and not (written := path.read_bytes()).isascii():
        with path.open("wb") as file:
            file.writelines([codecs.BOM_UTF8, written])


def as_text(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which our readers take off again."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_STARTS) else cell


def _cells(values: pd.Series) -> pd.Series:
    if pd.api.types.is_float_dtype(values):
        return values.round(DECIMALS).where(values.abs() >= 0.01, values) + 0.0
    if isinstance(values.dtype, pd.StringDtype):
        return values.mask(values.str.lstrip(" ").str.startswith(FORMULA_STARTS, na=False), "'" + values)
    return values.map(as_text) if values.dtype.kind == "O" else values
