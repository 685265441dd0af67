"""Decides a column's decimal mark, and gives the SQL for its numbers."""

import math
from collections import Counter
from collections.abc import Mapping

from retail_assets.ingest.cells import numbers
from retail_assets.ingest.cells.column import AmbiguousError, Cells, SheetColumn
from retail_assets.ingest.cells.numbers import Number
from retail_assets.ingest.cells.survey import is_typed
from retail_assets.ingest.cells.text import clean, yes_or_no
from retail_assets.ingest.vocabulary import SALES
from retail_assets.wording import counted

_MONEY = ("price", "revenue", "gross", "cost", "list_price", "salvage")
_SYMBOLS = {"eur": "€", "euro": "€", "euros": "€", "usd": "$", "us$": "$", "gbp": "£", "lbs": "lb", "kr.": "kr"}
_CODES = {"€": "EUR", "£": "GBP", "₹": "INR", "zł": "PLN", "kč": "CZK", "a$": "AUD", "au$": "AUD", "nz$": "NZD"}
_CODES |= {"c$": "CAD", "ca$": "CAD", "r$": "BRL", "円": "JPY", "₩": "KRW", "kr": "kr"}


def number(column: SheetColumn) -> str:
    """A blank is null, and a cell that cannot be read is NaN."""
    sheet = column.cells.sheet
    if is_typed(sheet, column.name):
        index = sheet.columns[column.name]
        # By way of its text, a 4-byte 3.49 stays 3.49.
        stored = f"c{index}::VARCHAR" if sheet.types[index] == "FLOAT" else f"c{index}"
        return f"nullif({stored}::DOUBLE, 'nan'::DOUBLE)"
    parsed = {text: numbers.parse(text) for text in column.counts}
    _require_one_unit(column, parsed)
    if column.name in _MONEY and (signs := {_SYMBOLS.get(each.unit, each.unit) for each in parsed.values()} - {""}):
        column.cells.assumed.setdefault("currency", _CODES.get(min(signs), min(signs).upper()))
    mark = _decimal_mark(column, parsed)
    odd = {text: numbers.value(text, each, mark) for text, each in parsed.items() if text not in ("0", "0.5")}
    if sheet.kind_of(column.name) == "driver":
        odd |= {text: said for text in odd if (said := yes_or_no(text)) is not None}
    _warn_of_unreadable(column, [text for text, value in odd.items() if value is not None and math.isnan(value)])
    plain = f"TRY_CAST({column.text} AS DOUBLE)"
    if mark == ",":
        plain = f"CASE WHEN contains({column.text}, '.') THEN 'nan'::DOUBLE ELSE {plain} END"
    if not odd:
        return plain
    looked_up = column.mapped(odd, "DOUBLE")
    return f"CASE WHEN regexp_full_match({column.text}, '{numbers.PLAIN}') THEN {plain} ELSE {looked_up} END"


def size(column: SheetColumn) -> str:
    """SQL for the column's cell as a pack size, converted by the unit that it names."""
    sizes = {text: numbers.size(text) for text in column.counts}
    stored_as_number = column.cells.sheet.columns[column.name] in column.cells.sheet.types
    mark = "." if stored_as_number else _decimal_mark(column, {text: each[0] for text, each in sizes.items()})
    values = {text: each.values[mark] * factor for text, (each, factor, _) in sizes.items() if mark in each.values}
    return column.mapped(values, "DOUBLE")


def _decimal_mark(column: SheetColumn, parsed: Mapping[str, Number]) -> str:
    """By the column's own cells, else by the setting, the file's other columns, other files, or its delimiter."""
    cells, own = column.cells, numbers.evidence(parsed, column.counts)
    if own:
        mark = max(own, key=lambda mark: (own[mark], mark))
        if len(own) > 1 and min(own.values()) > max(1, own.total() / 100) and column.name != "size":
            other = next(text for text, each in parsed.items() if each.values and mark not in each.values)
            column.refuse(other, "has both decimal points and decimal commas. Write all its numbers one way")
        cells.formats.setdefault("decimal", mark)
        return mark
    doubtful = numbers.undecided(parsed)
    if doubtful is None:
        return "."
    if settled := cells.settings.input.decimal or _mark_of_file(cells) or cells.hints.get("decimal"):
        return settled
    # Where commas part the cells, a point is a decimal point; and 1,200 beside a bare 35 has no fixed decimals.
    commas = any("," in text for text, each in parsed.items() if each.values)
    if (cells.sheet.delimiter == "," or cells.sheet.form == "Parquet") and (not commas or "0" in parsed):
        return "."
    one, other = (f"{value:g}" for value in sorted(parsed[doubtful].values.values(), key=abs))
    return column.refuse(
        doubtful,
        f"is ambiguous: {doubtful!r} may be {one} or {other}, and no other number settles the decimal mark. "
        'In retail.toml under [input], set decimal = "." or decimal = ","',
        AmbiguousError,
    )


def _mark_of_file(cells: Cells) -> str | None:
    votes = Counter[str]()
    for name, counts in cells.survey.texts.items():
        if cells.sheet.kind_of(name) in ("number", "driver"):
            votes += numbers.evidence({text: numbers.parse(text) for text in counts}, counts)
    return next(iter(votes)) if len(votes) == 1 else None


def _require_one_unit(column: SheetColumn, parsed: Mapping[str, Number]) -> None:
    written = {_SYMBOLS.get(each.unit, each.unit): text for text, each in parsed.items() if each.unit and each.values}
    if column.name == "units":
        # Each product may be weighed in its own measure, but grams beside kilograms are one measure misread.
        clashing = [pair for pair in (("kg", "g"), ("lb", "oz"), ("l", "ml")) if set(pair) <= set(written)]
        written = {unit: written[unit] for unit in clashing[0]} if clashing else {}
    if len(written) > 1:
        one, other, *_ = written.values()
        column.refuse(
            other,
            f"has both {one!r} and {other!r}. Convert it to one {'currency' if column.name in _MONEY else 'unit'}, "
            f'or leave it out with {column.name} = "" under [columns]',
        )


def _warn_of_unreadable(column: SheetColumn, texts: list[str]) -> None:
    """Rows that cannot do without the number are set aside, and side tables list their cells, with other warnings."""
    texts = [text for text in texts if clean(text) != column.header]
    if texts and column.cells.sheet.kind is SALES and column.name not in ("units", "price", "revenue"):
        cells = counted(sum(column.counts[text] for text in texts), "cell")
        column.warn(texts[0], f"{texts[0][:40]!r} under {column.header!r} is no number, so it is left blank ({cells})")
