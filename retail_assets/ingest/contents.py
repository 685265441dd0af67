"""Tests the columns that the headers suggest against the first rows, and looks there for those that are missing."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from retail_assets.ingest import headers as matching
from retail_assets.ingest.cells import dates, numbers
from retail_assets.ingest.cells.text import is_blank
from retail_assets.ingest.vocabulary import SALES, WEEK_ENDING, Input
from retail_assets.settings import Settings

_MOST = 0.8
# Shops count their units and their money under these headers alike.
_UNITS_OR_MONEY = ("sales", "weeklysales", "totalsales", "amount", "total")
_TIME = re.compile(r"[ T]\d\d?:\d\d.*")


@dataclass(frozen=True)
class FirstRows:
    """A table's headers, and the cells of its first rows."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]

    def texts(self, index: int) -> list[str]:
        return [row[index].strip() for row in self.rows if len(row) > index and not is_blank(row[index])]

    def numbers(self, index: int) -> list[float]:
        """The column's values, or none unless most of its cells are numbers."""
        texts = self.texts(index)
        values = [min(found.values(), key=abs) for text in texts if (found := numbers.parse(text).values)]
        return values if len(values) > _MOST * len(texts) else []

    def holds_dates(self, index: int) -> bool:
        """Whether most cells are written as dates. A bare number, which may be a count, is not."""
        texts = [_TIME.sub("", text) for text in self.texts(index)]
        dated = [text for text in texts if dates.looks_like_date(text) and not re.fullmatch(r"[\d.,]{1,7}", text)]
        return len(dated) > _MOST * len(texts)

    def holds_counts(self, index: int) -> bool:
        values = self.numbers(index)
        return bool(values) and all(value % 1 == 0 for value in values)

    @cached_property
    def named(self) -> list[int]:
        return [index for index, header in enumerate(self.headers) if header.strip()]

    def spare(self, columns: Mapping[str, int]) -> Iterator[int]:
        return (index for index in self.named if index not in columns.values())


def columns_of(first: FirstRows, kind: Input, settings: Settings) -> dict[str, int]:
    """Each field's column, by its header where the cells bear that out."""
    columns = matching.match(first.headers, kind, settings)
    if kind is not SALES or not first.rows:
        return columns
    mapped = matching.mapping(kind, settings)
    refuted: list[int] = []
    while "date" not in mapped and "date" in columns and _is_no_date(first, columns):
        refuted.append(columns["date"])
        columns = matching.match(first.headers, kind, settings, unfit=refuted)
    if "date" not in columns and "date" not in mapped:
        dated = [index for index in first.spare(columns) if first.holds_dates(index)]
        columns |= {"date": dated[0]} if len(dated) == 1 else {}
    if not {"units", "revenue"} & set(mapped) and _revenue_is_units(first, columns):
        columns["units"] = columns.pop("revenue")
    return dict(sorted(columns.items(), key=lambda item: item[1]))


def is_one_product(first: FirstRows, columns: Mapping[str, int], settings: Settings) -> bool:
    """Whether sales that name no product are those of one: no other column could name it, and no date comes twice."""
    if {"sku", "name"} & set(columns) or "date" not in columns:
        return False
    if "sku" in (mapped := matching.mapping(SALES, settings)):
        return mapped["sku"] == ""
    keys = [index for name, index in columns.items() if name in ("date", "year", "date_month", "store")]
    dated = [tuple(row[index] for index in keys) for row in first.rows if len(row) > max(keys)]
    labels = [i for i in first.spare(columns) if len(set(first.texts(i))) > 1 and not first.numbers(i)]
    return bool(dated) and len(set(dated)) == len(dated) and not labels


def _is_no_date(first: FirstRows, columns: Mapping[str, int]) -> bool:
    """A small count under "weekend" is a number of days. A week's or a day's number needs its year."""
    index = columns["date"]
    values = first.numbers(index)
    if not values or max(values) > 53:
        return False
    another = any(first.holds_dates(other) for other in first.spare(columns))
    return bool(WEEK_ENDING.search(matching.plain(first.headers[index]))) or another


def _revenue_is_units(first: FirstRows, columns: Mapping[str, int]) -> bool:
    """Money is a whole number of times the price. Whole numbers that are not, are units."""
    if "units" in columns or not {"price", "revenue"} <= set(columns):
        return False
    index = columns["revenue"]
    if matching.plain(first.headers[index]) not in _UNITS_OR_MONEY or not first.holds_counts(index):
        return False
    prices, amounts = first.numbers(columns["price"]), first.numbers(index)
    if len(prices) != len(amounts) or any(first.holds_counts(spare) for spare in first.spare(columns)):
        return False
    # Money may have been rounded to whole numbers.
    sold = [(amount, price) for amount, price in zip(amounts, prices, strict=True) if amount > 0 and price > 0]
    multiples = [abs(amount - round(amount / price) * price) <= 0.5 for amount, price in sold]
    return sum(multiples) < 0.95 * len(sold)
