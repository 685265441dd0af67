"""Rows of an .xlsx workbook, as the text that its cells stand for."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from pathlib import Path
from typing import Any

from retail_assets.ingest import limits
from retail_assets.ingest.files.delimited import Row
from retail_assets.ingest.files.sheet import UnreadableError

_EXCEL_ROWS = 1_048_576


class Numeric(str):
    """A cell that the workbook holds as a number, so that its point is a decimal point whatever the text cells use."""

    value: float


@contextmanager
def worksheets(path: Path, label: str) -> Iterator[dict[str, Any]]:
    """The visible sheets, by name."""
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")
        with _explaining_damage(label):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        yield {sheet.title: sheet for sheet in book.worksheets if sheet.sheet_state == "visible"}


def rows(sheet: Any, label: str) -> Iterator[Row]:
    """Each row of a worksheet as text, with its number and without its trailing blanks."""
    # Some programs write a wrong size, which would cut the table short.
    sheet.reset_dimensions()
    with _explaining_damage(label):
        for number, cells in enumerate(sheet.iter_rows(), 1):
            if number > _EXCEL_ROWS:
                raise ValueError("more rows than a sheet can hold")
            texts = [_text(cell) for cell in cells[: limits.COLUMNS + 1]]
            while texts and not texts[-1]:
                texts.pop()
            yield number, texts


@contextmanager
def _explaining_damage(label: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # openpyxl has no error type of its own for a damaged file.
        raise UnreadableError(f"{label} is a damaged workbook ({error}). Save it again, or as CSV.") from None


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ", "seconds")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    # A code shown as 0017 or 90.750 is that code; as a number it keeps its full value.
    shown = re.fullmatch(r"(00+)|0\.(0+)", cell.number_format or "")
    if shown and shown[2] and round(value, len(shown[2])) == value:
        text = Numeric(f"{value:.{len(shown[2])}f}")
    elif float(value).is_integer() and abs(value) < 1e16:
        text = Numeric(str(int(value)).zfill(len(shown[1] or "") if shown else 0))
    else:
        text = Numeric(repr(value))
    text.value = value
    return text
