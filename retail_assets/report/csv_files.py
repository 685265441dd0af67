"""CSV files that are safe to open in a spreadsheet."""

import codecs
import re
import shutil
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from retail_assets.report import cells, lines
from retail_assets.warehouse.files import replacing
from retail_assets.warehouse.parts import in_turn

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
DECIMALS = lines.DECIMALS
ROWS_AT_ONCE = 100_000
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_NEEDS_CARE = rf"{_NEEDS_QUOTES.pattern}|^ *[{re.escape(''.join(FORMULA_STARTS))}]|^$"


def write_csv(frame: pd.DataFrame, path: Path, for_excel: bool = False) -> None:
    """Writes a table with its numbers rounded, and all its text, codes and headers too, passed through `as_text`.

    Excel takes a file for UTF-8 only after a byte order mark. `for_excel` gives one to a file that is not plain ASCII.
    """
    write_csv_parts([frame], path, for_excel)


def write_csv_parts(parts: Iterable[pd.DataFrame], path: Path, for_excel: bool = False) -> None:
    """`write_csv` of a table that comes in one or more parts. Few of its rows are held at a time."""
    plain = True
    with path.open("wb") as file:
        for text in _texts(iter(parts)):
            file.write(text)
            plain = plain and not (for_excel and np.frombuffer(text, np.uint8).max() > 127)
    if not plain:
        with replacing(path) as draft, draft.open("wb") as marked, path.open("rb") as written:
            marked.write(codecs.BOM_UTF8)
            shutil.copyfileobj(written, marked)


def _texts(parts: Iterator[pd.DataFrame]) -> Iterator[bytes | pa.Buffer]:
    """The header, and then the rows in runs, which threads turn into text."""
    first = next(parts)
    # An empty line would be no row.
    missing = "" if first.shape[1] > 1 else '""'
    yield (",".join(_quoted(name) or missing for name in first) + "\r\n").encode()
    runs = (
        part.iloc[at : at + ROWS_AT_ONCE] for part in chain([first], parts) for at in range(0, len(part), ROWS_AT_ONCE)
    )
    yield from in_turn(partial(_lines, missing=missing), runs)


def _lines(rows: pd.DataFrame, missing: str) -> pa.Buffer:
    return cells.content(lines.lines([_cells(values, missing) for _, values in rows.items()], "", "\r\n", missing))


def as_text(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which our readers take off again."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ").startswith(FORMULA_STARTS) else cell


def _cells(values: pd.Series, empty: str) -> lines.ColumnCells:
    if pd.api.types.is_float_dtype(values):
        return lines.numbers(values.to_numpy(np.float64, na_value=np.nan), exact_below=0.01)
    if pd.api.types.is_datetime64_any_dtype(values):
        return cells.coded(values, lambda day: f"{day:%Y-%m-%d}")
    return cells.coded(values, lambda cell: _quoted(cell) or empty, only=_NEEDS_CARE)


def _quoted(cell: object) -> str:
    text = str(as_text(cell))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
