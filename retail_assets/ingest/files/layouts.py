"""Layouts that are not one whole record on each row: weeks as columns, and Shopify's orders."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from retail_assets.errors import InputError
from retail_assets.ingest import headers as matching
from retail_assets.ingest.cells.dates import looks_like_date
from retail_assets.ingest.files.delimited import Row
from retail_assets.ingest.vocabulary import SALES
from retail_assets.settings import Settings

_MEASURE = ("measure", "measures", "metric", "variable", "fact", "kpi", "keyfigure", "values", "kennzahl")
_ORDER_FIELDS = ("date", "store", "status", "cancelled", "currency")
_ENDING = re.compile(r"^\s*(w/e|we\b|(week|wk)[ _]*end)", re.I)


@dataclass(frozen=True)
class Wide:
    """Weeks as columns. What a cell measures is in its header, in a column of its row, or else it is units."""

    fixed: list[int]
    weeks: dict[str, dict[str, int]]
    measure: int | None
    measures: list[str]
    headers: list[str]

    def lengthen(self, rows: Iterable[Row], label: str) -> Iterator[Row]:
        if self.measure is not None:
            yield from self._by_measure(rows, label)
            return
        for line, cells in rows:
            for week, columns in self.weeks.items():
                values = [cells[columns[measure]] if measure in columns else "" for measure in self.measures]
                if any(value.strip() not in ("", "-") for value in values):
                    yield line, [week, *values, *(cells[index] for index in self.fixed)]

    def _by_measure(self, rows: Iterable[Row], label: str) -> Iterator[Row]:
        assert self.measure is not None
        series: dict[tuple[str, ...], dict[str, Row]] = {}
        for line, cells in rows:
            measures = series.setdefault(tuple(cells[index] for index in self.fixed), {})
            if measures.setdefault(cells[self.measure].strip(), (line, cells))[0] != line:
                raise InputError(f"{label}, line {line}: this product has that measure twice. Remove one of the rows.")
        for key, measures in series.items():
            for week, columns in self.weeks.items():
                values = [measures[name][1][columns[""]] if name in measures else "" for name in self.measures]
                if any(value.strip() not in ("", "-") for value in values):
                    yield min(line for line, _ in measures.values()), [week, *values, *key]


def wide(headers: Sequence[str], below: Sequence[Row], settings: Settings) -> Wide | None:
    """The layout, if the headers hold dates and none of them is a date column."""
    weeks: dict[str, dict[str, int]] = {}
    fixed = []
    for index, header in enumerate(headers):
        if dated := _dated(header.strip()):
            weeks.setdefault(dated[0], {}).setdefault(dated[1], index)
        else:
            fixed.append(index)
    if len(weeks) < 2 or "date" in matching.match([headers[index] for index in fixed], SALES, settings):
        return None
    measures = list(dict.fromkeys(measure for columns in weeks.values() for measure in columns))
    measure = _measure_column(headers, fixed, below, settings) if measures == [""] else None
    if measure is not None:
        measures = list(dict.fromkeys(cells[measure].strip() for _, cells in below if len(cells) > measure))
    # Totals across the weeks would be taken for each week's units or revenue.
    totals = matching.match([headers[index] for index in fixed], SALES, settings)
    across = {fixed[totals[field]] for field in ("units", "revenue", "gross", "total_cost", "stock") if field in totals}
    fixed = [i for i in fixed if i != measure and i not in across and "total" not in matching.plain(headers[i])]
    date = "week ending" if any(_ENDING.match(week) for week in weeks) else "date"
    long = [date, *(name or "units" for name in measures), *(headers[index] for index in fixed)]
    return Wide(fixed, weeks, measure, measures, long)


def fill_orders(rows: Iterable[Row], headers: Sequence[str], columns: dict[str, int]) -> Iterator[Row]:
    """Shopify gives an order's own fields on its first line only; they are copied to the others."""
    name = [matching.plain(header) for header in headers].index("name")
    shared = [columns[field] for field in _ORDER_FIELDS if field in columns]
    listed = [(line, cells[name], {index: cells[index] for index in columns.values()}) for line, cells in rows]
    orders: dict[str, dict[int, str]] = {}
    previous = ""
    for place, (line, order, cells) in enumerate(listed):
        previous = order.strip() or previous
        listed[place] = line, previous, cells
        orders[previous] = {index: cells[index] for index in shared if cells[index].strip()} | orders.get(previous, {})
    for line, order, cells in listed:
        filled = cells | orders[order] | {name: order}
        yield line, [filled.get(index, "") for index in range(len(headers))]


def _dated(header: str) -> tuple[str, str] | None:
    """A header's date and its measure, as in "2024-01-01" or "Units 2024-01-01"."""
    if len(header) > 60 or not any(character.isdigit() for character in header):
        return None
    if looks_like_date(header):
        return header, ""
    for cut in re.finditer(r"[\s_:]+", header):
        before, after = header[: cut.start()], header[cut.end() :]
        for week, measure in ((before, after), (after, before)):
            if not re.search(r"\d", measure) and looks_like_date(week):
                return week, measure.strip(" -")
    return None


def _measure_column(headers: Sequence[str], fixed: list[int], below: Sequence[Row], settings: Settings) -> int | None:
    for index in fixed:
        values = list({cells[index].strip() for _, cells in below if len(cells) > index})
        named = matching.plain(headers[index]) in _MEASURE
        if len(values) < 20 and (named or "units" in matching.match(values, SALES, settings)):
            return index
    return None
