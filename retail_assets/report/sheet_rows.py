"""Puts a table's rows into a workbook that XlsxWriter has laid out, a column at a time.

XlsxWriter handles each cell in Python. Here it writes all else, and a row of empty cells that carry the columns'
styles. That row is then replaced, in the sheet's XML, by the table's.
"""

import re
from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
import pyarrow as pa

from retail_assets.report import cells

LONGEST_TEXT = 32_767
DAY_ZERO = pd.Timestamp("1899-12-30")
# What XML cannot hold or would change, and text that looks like the format's own escape for it.
_ESCAPED = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")
_NEEDS_CARE = r"[\x00-\x1f\x{fffe}\x{ffff}<>&]|_x"


def fill(book: bytes, tables: Mapping[int, pd.DataFrame], path: Path) -> None:
    """Writes the workbook `book` to `path`, with each of the `tables` under the headers of the sheet at that place."""
    by_file = {f"xl/worksheets/sheet{place + 1}.xml": frame for place, frame in tables.items() if len(frame)}
    with ZipFile(BytesIO(book)) as empty, ZipFile(path, "w") as full:
        for member in empty.infolist():
            xml = empty.read(member)
            if member.filename in by_file:
                xml = _with_rows(xml.decode(), by_file[member.filename])
            full.writestr(member, xml, ZIP_DEFLATED, compresslevel=1)


def _with_rows(sheet: str, frame: pd.DataFrame) -> bytes:
    before, styled, after = re.split(r'(<row r="2".*?</row>)', sheet)
    places = re.findall(r'<c r="([A-Z]+)2"( s="\d+")?/>', styled)
    number = pa.array(np.arange(len(frame)) + 2).cast(pa.large_string())
    columns = [
        cells.joined([f'<c r="{letters}', number, f'"{style}', *_value(values), "</c>"])
        for (letters, style), (_, values) in zip(places, frame.items(), strict=True)
    ]
    rows = cells.joined(['<row r="', number, '">', *columns, "</row>"], missing="")
    before = re.sub(r'(<dimension ref="A1:[A-Z]+)2"', rf'\g<1>{len(frame) + 1}"', before)
    return b"".join([before.encode(), cells.content(rows), after.encode()])


def _value(values: pd.Series) -> list[pa.Array | str]:
    """The rest of each cell. Text is marked as text, so that it never becomes a formula, a number or a link."""
    if pd.api.types.is_bool_dtype(values):
        return [' t="b"><v>', cells.each_distinct(values, lambda flag: str(int(flag))), "</v>"]
    if pd.api.types.is_datetime64_any_dtype(values):
        values = (values - DAY_ZERO) / pd.Timedelta(days=1)
    if not pd.api.types.is_numeric_dtype(values):
        long = values.dtype == "str" and values.str.len().max() > LONGEST_TEXT
        return [
            ' t="inlineStr"><is><t xml:space="preserve">',
            cells.each_distinct(values, _text, None if long else _NEEDS_CARE),
            "</t></is>",
        ]
    given = values.to_numpy(np.float64, na_value=np.nan)
    return ["><v>", pa.array(given, mask=~np.isfinite(given)).cast(pa.large_string()), "</v>"]


def _text(value: object) -> str:
    return escape(_ESCAPED.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value)[:LONGEST_TEXT]))
