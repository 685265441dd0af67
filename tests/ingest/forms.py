"""Writes one table of sales in any of the forms that retailers' files take."""

import csv
import gzip
import io
import zipfile
from dataclasses import dataclass
from datetime import date

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

HEADERS = [
    ("date", "store", "sku", "name", "units", "price"),
    (" DATE ", "Store ID", "S K U", "Product_Name", "Units Sold", "Unit-Price"),
    ("Week Commencing", "Branch", "Item #", "Description", "Qty", "Selling Price (EUR)"),
    ("Datum", "Filiale", "Artikelnummer", "Bezeichnung", "Menge", "Preis"),
]
DATES = {
    "iso": str,
    "day first": lambda day: f"{day:%d/%m/%Y}",
    "dots": lambda day: f"{day.day}.{day.month}.{day.year}",
    "month first": lambda day: f"{day.month}/{day.day}/{day.year}",
    "two-digit year": lambda day: f"{day:%m-%d-%y}",
    "month name": lambda day: f"{day:%d-%b-%y}",
    "long": lambda day: f"{day:%A, %B} {day.day}, {day.year}",
    "serial": lambda day: str((day - date(1899, 12, 30)).days),
    "compact": lambda day: f"{day:%Y%m%d}",
    "iso week": lambda day: f"{day:%G-W%V}",
    "offset": lambda day: f"{day}T23:30:00-08:00",
    "pm": lambda day: f"{day:%m/%d/%Y} 11:30 PM",
}


def _grouped(number, thousands, decimal):
    return f"{abs(number):,.2f}".translate({ord(","): thousands, ord("."): decimal})


def _sign(number):
    return "-" if number < 0 else ""


NUMBERS = {
    "plain": lambda number, money: f"{number:g}",
    "1,234.50": lambda number, money: _sign(number) + _grouped(number, ",", "."),
    "1.234,50": lambda number, money: _sign(number) + _grouped(number, ".", ","),
    "1 234,50": lambda number, money: _sign(number) + _grouped(number, "\xa0", ","),
    "-$7.00": lambda number, money: _sign(number) + "$" * money + _grouped(number, ",", "."),
    "(7.00)": lambda number, money: ("({})" if number < 0 else "{}").format(_grouped(number, ",", ".")),
    "3,49 €": lambda number, money: _sign(number) + _grouped(number, " ", ",") + " €" * money,
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]
CONTAINERS = ["csv", "csv.gz", "zip", "xlsx", "typed.xlsx", "parquet", "typed.parquet"]
CLUTTER = ["sep line", "titles", "empty rows", "totals", "line breaks", "wide", "revenue"]


@dataclass(frozen=True)
class Form:
    headers: tuple = HEADERS[0]
    dates: str = "iso"
    numbers: str = "plain"
    encoding: str = "utf-8"
    delimiter: str = ","
    line_end: str = "\n"
    container: str = "csv"
    clutter: frozenset = frozenset()


def write(sales, form):
    """The bytes of a file that holds `sales`: rows of date, store, sku, name, units and price."""
    table = _table(sales, form)
    if form.container.endswith("parquet"):
        file = pa.BufferOutputStream()
        pq.write_table(pa.table({name: [row[i] for row in table[1:]] for i, name in enumerate(table[0])}), file)
        return file.getvalue().to_pybytes()
    table = _cluttered(table, form)
    file = io.BytesIO()
    if form.container.endswith("xlsx"):
        book = openpyxl.Workbook()
        for row in table:
            book.active.append(row)
        for cell in (cell for row in book.active for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
        book.save(file)
        return file.getvalue()
    text = io.StringIO()
    if "sep line" in form.clutter:
        text.write(f"sep={form.delimiter}{form.line_end}")
    quoting = csv.QUOTE_ALL if "line breaks" in form.clutter else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=form.delimiter, lineterminator=form.line_end, quoting=quoting).writerows(table)
    content = text.getvalue().encode(form.encoding)
    if form.container == "zip":
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("export/report.csv", content)
        return file.getvalue()
    return gzip.compress(content) if form.container == "csv.gz" else content


def _table(sales, form):
    typed = form.container.startswith("typed")
    spell = (lambda day: day) if typed else DATES[form.dates]
    number = (lambda value, money: float(value)) if typed else NUMBERS[form.numbers]
    headers = list(form.headers)
    if "revenue" in form.clutter:
        headers[-1] = "Net Sales"
    rows = [
        [
            *(spell(day), store, sku, name.replace(" ", "\n") if "line breaks" in form.clutter else name),
            *(number(units, False), number(units * price if "revenue" in form.clutter else price, True)),
        ]
        for day, store, sku, name, units, price in sales
    ]
    if "wide" not in form.clutter:
        return [headers, *rows]
    weeks = list(dict.fromkeys(row[0] for row in rows))
    cells = {(*row[1:4], headers[i], row[0]): row[i] for row in rows for i in (4, 5)}
    series = dict.fromkeys(key[:4] for key in cells)
    labels = [str(week) for week in weeks] if "parquet" in form.container else weeks
    return [[*headers[1:4], "Measure", *labels], *([*key, *(cells.get((*key, w)) for w in weeks)] for key in series)]


def _cluttered(table, form):
    header, *rows = table
    if "totals" in form.clutter and "wide" not in form.clutter:
        rows.append(["Grand Total", None, None, None, 999, 999])
    if "empty rows" in form.clutter:
        rows[1:1] = [[], [None] * len(header)]
    titles = [["Weekly sales, all stores"], ["Date", "2021-03-01"], []] if "titles" in form.clutter else []
    return [*titles, header, *rows]
