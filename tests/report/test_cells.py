"""Columns that are written at once, against pandas and XlsxWriter, which write them cell by cell."""

import json
from io import BytesIO
from unittest.mock import patch

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xlsxwriter import Workbook

from retail_assets.report import lines, sheet_rows, spreadsheet
from retail_assets.report.blocks import rows_by_product
from retail_assets.report.csv_files import as_text, write_csv, write_csv_parts

TEXT = st.text(st.sampled_from('ab é=-,"<&>{}\n\r\t\x01'), max_size=6) | st.sampled_from(["_x0041_", "long " * 99])


def tables(numbers):
    cells = TEXT, numbers, st.integers(-(10**12), 10**12), st.booleans(), st.integers(0, 20_000)
    rows = st.lists(st.tuples(*(st.none() | cell for cell in cells)), min_size=1, max_size=8)
    kinds = {"a,text": "str", "number": float, "whole": "Int64", "flag": "boolean", "day": float}
    frames = rows.map(lambda rows: pd.DataFrame(rows, columns=list(kinds), dtype=object).astype(kinds))
    return frames.map(lambda frame: frame.assign(day=pd.to_datetime(frame["day"], unit="D")))


@given(tables(st.floats(-1e20, 1e20) | st.floats(-2, 2) | st.just(float("inf"))), st.sampled_from([1, 5]))
@settings(deadline=None)
@pytest.mark.parametrize("compiled_from", [0, 1000])
def test_a_csv_file_is_what_pandas_writes(tmp_path_factory, compiled_from, frame, columns):
    path, number = tmp_path_factory.getbasetemp() / "table.csv", frame["number"]
    with patch.object(lines, "COMPILED_FROM_CELLS", compiled_from):
        write_csv(frame.iloc[:, :columns], path)
    frame["number"] = number.round(4).where(number.abs() >= 0.01, number) + 0.0
    frame["a,text"] = frame["a,text"].map(as_text)
    assert path.read_bytes().decode() == frame.iloc[:, :columns].to_csv(index=False, lineterminator="\r\n")


@settings(max_examples=25)
@given(tables(st.floats(-1e6, 1e6).map(lambda number: round(number, 6))))
def test_a_sheet_holds_each_value_in_its_type(tmp_path_factory, frame):
    path, content = tmp_path_factory.getbasetemp() / "book.xlsx", BytesIO()
    with Workbook(content, spreadsheet.OPTIONS) as book:
        spreadsheet._sheet(book, "rows", frame, None)
    sheet_rows.fill(content.getvalue(), {0: frame}, path)
    sheet = openpyxl.load_workbook(path)["rows"]
    for row, expected in enumerate(frame.itertuples(index=False), start=2):
        for column, value in enumerate(expected, start=1):
            cell = sheet.cell(row, column)
            found = openpyxl.utils.escape.unescape(cell.value or "") if isinstance(value, str) else cell.value
            assert cell.data_type != "f" and (found is None if pd.isna(value) else found == value)


def test_a_table_in_parts_gives_the_file_and_the_sheet_of_the_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("retail_assets.report.csv_files.ROWS_AT_ONCE", 2)
    monkeypatch.setattr(spreadsheet, "MOST_ROWS", 7)
    frame, sheet = pd.DataFrame({"name": [*"abcdefghijk", "é"], "units": range(12)}), spreadsheet.SheetRows()
    write_csv_parts(sheet.noting([frame[:0], frame[:5], frame[5:9], frame[9:]]), tmp_path / "a.csv", for_excel=True)
    assert (tmp_path / "a.csv").read_bytes() == frame.to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")
    assert pd.concat(sheet.first).equals(frame[:7]) and sheet.count == 12


@given(tables(st.floats(-1e12, 1e12) | st.floats(-2, 2)), st.lists(st.sampled_from("abc"), min_size=8, max_size=8))
def test_a_products_rows_are_the_json_of_its_values(frame, skus):
    def plain(value):
        day = isinstance(value, pd.Timestamp)
        return None if pd.isna(value) else f"{value:%Y-%m-%d}" if day else value

    rows, columns = frame.round({"number": 4}).astype(object).map(plain).to_numpy().tolist(), list(frame)
    found = rows_by_product(frame.assign(sku=skus[: len(frame)]), columns, pd.Series([*"cza"]))
    expected = [[list(map(plain, row)) for row, own in zip(rows, skus, strict=False) if own == sku] for sku in "cza"]
    assert [json.loads(text) for text in found.to_pylist()] == expected
