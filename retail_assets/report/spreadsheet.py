"""`plan.xlsx`: the summary, and a sheet for each CSV file that has rows, and those that plans add."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from io import BytesIO
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook

from retail_assets.report import sheet_rows, total
from retail_assets.report.headlines import headlines
from retail_assets.report.prices import changed
from retail_assets.report.week import PlannedWeek

# More rows than a person scrolls through.
MOST_ROWS = 50_000
LONGEST_NAME = 31
SHARES = {"discount", "fill_rate", "chance", "sell_out_chance"}
SHEETS_OF_SHARES = {"frontier"}
MONEY = re.compile(r"(.+_)?(price|cost|profit|revenue|gain|salvage|spend|stake)")

# A user's text must never become a formula, a number or a link.
OPTIONS = {"strings_to_formulas": False, "strings_to_numbers": False, "strings_to_urls": False, "in_memory": True}


@dataclass(eq=False)
class SheetRows:
    """The `first` parts of a table, as far as a sheet holds them, and the `count` of all its rows."""

    first: list[pd.DataFrame] = field(default_factory=list)
    count: int = 0

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "SheetRows":
        return cls([frame.head(MOST_ROWS)], len(frame))

    def noting(self, parts: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        """The parts, which are taken in as they pass."""
        for part in parts:
            if self.count < MOST_ROWS and len(part):
                self.first.append(part.head(MOST_ROWS - self.count))
            self.count += len(part)
            yield part


def changed_first(prices: pd.DataFrame) -> SheetRows:
    """The sheet of prices.csv."""
    order = np.argsort(~changed(prices).to_numpy(), stable=True)
    return SheetRows([prices.iloc[order[:MOST_ROWS]]], len(prices))


def write(week: PlannedWeek, files: Mapping[str, SheetRows], path: Path) -> None:
    """Writes the workbook. `files` are the CSV files' rows, by file name."""
    sheets = {Path(name).stem: rows for name, rows in files.items() if rows.count}
    in_files = {name: f"{name}.csv" for name in sheets}
    for plan in week.plans:
        for title, frame in (plan.sheets(week) if plan.sheets else {}).items():
            name = _sheet_name(title, sheets)
            sheets[name], in_files[name] = SheetRows.of(frame), next(iter(plan.files))
    cut = [
        f"The sheet {name} holds the first {MOST_ROWS:,} of {rows.count:,} rows; {in_files[name]} has them all."
        for name, rows in sheets.items()
        if rows.count > MOST_ROWS
    ]
    content, shown = BytesIO(), [pd.concat(rows.first) for rows in sheets.values()]
    with Workbook(content, OPTIONS) as book:
        _summary(book, week, [*week.warnings, *cut])
        for name, frame in zip(sheets, shown, strict=True):
            _sheet(book, name, frame, week.catalogue.currency)
    sheet_rows.fill(content.getvalue(), dict(enumerate(shown, start=1)), path)


def _sheet_name(title: str, taken: Iterable[str]) -> str:
    """A name that Excel takes: short, without its reserved signs, and unlike any other in any case."""
    plain, used = " ".join(re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", title).split()), {name.lower() for name in taken}
    endings = chain([""], (f" ({number})" for number in count(2)))
    names = (plain[: LONGEST_NAME - len(ending)].strip("' ") + ending for ending in endings)
    return next(name for name in names if name.lower() not in used)


def _summary(book: Any, week: PlannedWeek, warnings: list[str]) -> None:
    sheet, bold = book.add_worksheet("summary"), book.add_format({"bold": True})
    sheet.set_column(0, 0, 14)
    sheet.set_column(1, 4, 48, book.add_format({"text_wrap": True, "valign": "top"}))
    sheet.write_string(0, 0, f"Plan for the week of {week.first_day}", bold)
    if week.alarm:
        sheet.write_string(1, 0, week.alarm, book.add_format({"bold": True, "font_color": "#b3261e"}))
    sheet.write_row(2, 0, ["Plan", "What to do", "What it should earn", "Measured how", "How near the best"], bold)
    lines = [["Total", "", *total.in_words(week)]]
    for card in headlines(week):
        earns = ". ".join(filter(None, [card.amount + (card.gain and f" ({card.gain})"), card.range]))
        lines.append([card.title, card.action, earns, card.basis, card.proof])
    for row, line in enumerate([*lines, [], *(["Warning", warning] for warning in warnings)], start=3):
        for column, text in enumerate(line):
            sheet.write_string(row, column, text)


def _sheet(book: Any, name: str, frame: pd.DataFrame, currency: str | None) -> None:
    sheet = book.add_worksheet(name)
    sheet.write_row(0, 0, list(frame.columns), book.add_format({"bold": True, "bottom": 1}))
    for column, (header, values) in enumerate(frame.items()):
        pattern, width = _style(str(header), values)
        if name in SHEETS_OF_SHARES:
            pattern = "+0.0%;-0.0%;0.0%"
        elif currency and values.dtype.kind in "fiu" and MONEY.fullmatch(str(header)):
            sign = "".join(f"\\{character}" for character in currency + " " * currency.isalpha())
            pattern, width = f"{sign}#,##0.00", width + len(currency) + 1
        style = book.add_format({"num_format": pattern})
        sheet.set_column(column, column, max(width, len(str(header)) + 3))
        sheet.write_blank(1, column, None, style)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(frame), len(frame.columns) - 1)


def _style(header: str, values: pd.Series) -> tuple[str, int]:
    """A column's number format and its width."""
    if pd.api.types.is_datetime64_any_dtype(values):
        return "yyyy-mm-dd", 12
    if pd.api.types.is_bool_dtype(values):
        return "General", 8
    if pd.api.types.is_numeric_dtype(values):
        pattern = "0%" if header in SHARES else "0" if pd.api.types.is_integer_dtype(values) else "#,##0.00"
        return pattern, 10
    return "@", min(int(values.fillna("").astype("str").str.len().max()) + 2, 70)
