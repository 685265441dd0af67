"""Decides each column's format, and gives the SQL that turns its cells into values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, NoReturn

from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.cells import dates, numbers
from retail_assets.ingest.cells.lookup import among, lookup
from retail_assets.ingest.cells.survey import TIME, ZONED, Survey, cell, is_typed, key, stamp
from retail_assets.ingest.cells.text import clean, is_blank, is_rounded_barcode, yes_or_no
from retail_assets.ingest.vocabulary import SALES
from retail_assets.settings import Settings
from retail_assets.warehouse.views import literal
from retail_assets.wording import counted

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_MONEY = ("price", "revenue", "gross", "cost", "list_price", "salvage")
_SYMBOLS = {"eur": "€", "euro": "€", "euros": "€", "usd": "$", "us$": "$", "gbp": "£", "lbs": "lb", "kr.": "kr"}


class AmbiguousError(InputError):
    """A file that reads two ways, which another export of the same layout may yet settle."""


@dataclass
class Typer:
    """`hints` and `formats` hold "date_order" and "decimal": those of sibling files, and those this file proves."""

    connection: DuckDBPyConnection
    survey: Survey
    settings: Settings
    hints: Mapping[str, str]
    formats: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.sheet, self.texts = self.survey.sheet, self.survey.texts
        self._numbers = {
            name: {text: numbers.parse(text) for text in texts}
            for name, texts in self.texts.items()
            if self.sheet.kind_of(name) in ("number", "driver")
        }

    def value(self, name: str) -> str:
        """SQL for a field. A blank is null; a number that cannot be read is NaN."""
        kind = self.sheet.kind_of(name)
        if kind == "flag":
            flags = {text: numbers.flag(text) for text in self.texts[name]}
            return lookup(self.connection, cell(self.sheet, name), flags, "DOUBLE")
        if kind == "text":
            return self._text(name)
        return self._date(name) if kind == "date" else self._size(name) if kind == "size" else self._number(name)

    def size_unit(self, name: str) -> str:
        units = {text: numbers.size(text)[2] for text in self.texts[name]}
        return lookup(self.connection, f"{name}_text", units, "VARCHAR")

    def holds(self, name: str, texts: list[str]) -> str:
        """SQL for whether `<name>_text` is one of some of the field's texts."""
        return among(self.connection, f'"{name}_text"', texts)

    def _text(self, name: str) -> str:
        raw = cell(self.sheet, name)
        changed = {text: tidy for text in self.texts[name] if (tidy := clean(text)) != text or not text}
        if name in ("sku", "store") and (rounded := next(filter(is_rounded_barcode, self.texts[name]), None)):
            self.warnings.append(
                f"{self._place(name, rounded)}: a spreadsheet has turned barcodes into numbers such as {rounded}, so "
                "different products may now share one code. Export the file again with that column as text."
            )
        if not changed:
            return raw
        tidied = lookup(self.connection, raw, changed, "VARCHAR")
        either = f"coalesce({tidied}, {raw})"
        return f"nullif({either}, '')" if "" in changed.values() else either

    def _number(self, name: str) -> str:
        if is_typed(self.sheet, name):
            index = self.sheet.columns[name]
            # By way of its text, a 4-byte 3.49 stays 3.49.
            stored = f"c{index}::VARCHAR" if self.sheet.types[index] == "FLOAT" else f"c{index}"
            return f"nullif({stored}::DOUBLE, 'nan'::DOUBLE)"
        raw, parsed = cell(self.sheet, name), self._numbers[name]
        self._require_one_unit(name)
        mark = self._decimal_mark(name, parsed)
        values = {text: numbers.value(text, number, mark) for text, number in parsed.items()}
        if self.sheet.kind_of(name) == "driver":
            values |= {text: said for text in parsed if (said := yes_or_no(text)) is not None}
        self._warn_of_unreadable(name, [text for text, value in values.items() if value != value])
        odd = {text: value for text, value in values.items() if text not in ("0", "0.5")}
        plain = f"TRY_CAST({raw} AS DOUBLE)"
        if mark == ",":
            plain = f"CASE WHEN contains({raw}, '.') THEN 'nan'::DOUBLE ELSE {plain} END"
        if not odd:
            return plain
        looked_up = lookup(self.connection, raw, odd, "DOUBLE")
        return f"CASE WHEN regexp_full_match({raw}, '{numbers.PLAIN}') THEN {plain} ELSE {looked_up} END"

    def _warn_of_unreadable(self, name: str, texts: list[str]) -> None:
        """Rows that cannot do without the number are set aside, which has its own warning."""
        texts = [text for text in texts if clean(text) != self.sheet.header(name)]
        if texts and self.sheet.kind is SALES and name not in ("units", "price", "revenue"):
            cells = counted(sum(self.texts[name][text] for text in texts), "cell")
            self.warnings.append(
                f"{self._place(name, texts[0])}: {cells} under {self.sheet.header(name)!r}, such as {texts[0][:40]!r}, "
                "could not be read as a number and were left blank."
            )

    def _size(self, name: str) -> str:
        sizes = {text: numbers.size(text) for text in self.texts[name]}
        parsed = {text: size[0] for text, size in sizes.items()}
        mark = "." if self.sheet.types.get(self.sheet.columns[name]) else self._decimal_mark(name, parsed)
        values = {text: n.values[mark] * factor for text, (n, factor, _) in sizes.items() if mark in n.values}
        return lookup(self.connection, cell(self.sheet, name), values, "DOUBLE")

    def _decimal_mark(self, name: str, parsed: Mapping[str, numbers.Number]) -> str:
        """By the column's own cells, else the setting, the file's other columns, its siblings or its delimiter."""
        own = numbers.evidence(parsed, self.texts[name])
        doubtful = numbers.undecided(parsed)
        if own:
            mark = max(own, key=lambda mark: (own[mark], mark))
            if len(own) > 1 and min(own.values()) > max(1, own.total() / 100):
                other = next(text for text, number in parsed.items() if number.values and mark not in number.values)
                self._refuse(name, other, "has both decimal points and decimal commas. Write all its numbers one way")
            self.formats.setdefault("decimal", mark)
            return mark
        if doubtful is None:
            return "."
        others = sum((numbers.evidence(each, self.texts[other]) for other, each in self._numbers.items()), Counter())
        settled = self.settings.input.decimal or (next(iter(others)) if len(others) == 1 else self.hints.get("decimal"))
        commas = any("," in text for text, number in parsed.items() if number.values)
        if settled or (not commas and (self.sheet.delimiter == "," or self.sheet.form == "Parquet")):
            return settled or "."
        one, other = (f"{value:g}" for value in sorted(parsed[doubtful].values.values(), key=abs))
        raise AmbiguousError(
            f"{self._place(name, doubtful)}: {doubtful!r} under {self.sheet.header(name)!r} may be {one} or {other}, "
            'and no other number settles it. In retail.toml under [input], set decimal = "." or decimal = ",".'
        )

    def _require_one_unit(self, name: str) -> None:
        written = {_SYMBOLS.get(n.unit, n.unit): text for text, n in self._numbers[name].items() if n.unit and n.values}
        if name == "units":
            # Each product may be weighed in its own measure, but grams beside kilograms are one measure misread.
            clashing = [pair for pair in (("kg", "g"), ("lb", "oz"), ("l", "ml")) if set(pair) <= set(written)]
            written = {unit: written[unit] for unit in clashing[0]} if clashing else {}
        if len(written) > 1:
            one, other = list(written.values())[:2]
            ignore = f'leave it out with {name} = "" under [columns]'
            what = "currency" if name in _MONEY else "unit"
            self._refuse(name, other, f"has both {one!r} and {other!r}. Convert it to one {what}, or {ignore}")

    def _date(self, name: str) -> str:
        zone = self.settings.timezone
        if is_typed(self.sheet, name):
            return self._stored_date(name, zone or self.sheet.zone)
        days = self._days(name)
        day = key(self.sheet, name)
        if all(text == str(value) for text, value in days.items()):
            day = f"TRY_CAST({day} AS DATE)"
        else:
            day = lookup(self.connection, day, days, "DATE")
        # Midnight UTC on every row is a plain date, written by a program that knows only instants.
        zoned = {hour for hour in self.survey.hours if not hour.isdigit()} if name == "date" else set()
        if zoned <= {"00Z"}:
            return day
        if not zone:
            if all(hour.endswith("Z") for hour in zoned):
                self._warn_of_utc()
            return day
        whole = stamp(self.sheet, name)
        hour, minute, half, sign, hours, minutes = (f"regexp_extract({whole}, '{TIME}', {n})" for n in range(1, 7))
        hour = (
            f"CASE lower({half}) WHEN '' THEN {hour}::INT WHEN 'a' THEN {hour}::INT % 12 ELSE {hour}::INT % 12 + 12 END"
        )
        ahead = f"({sign} || '1')::INT * (('0' || {hours})::INT * 60 + ('0' || {minutes})::INT)"
        instant = f"timezone('UTC', {day}::TIMESTAMP + to_minutes(({hour}) * 60 + {minute}::INT - {ahead}))"
        offset = f"regexp_matches({whole}, '{ZONED}') AND regexp_matches({whole}, '{TIME}')"
        return f"CASE WHEN {offset} THEN timezone({literal(zone)}, {instant})::DATE ELSE {day} END"

    def _stored_date(self, name: str, zone: str | None) -> str:
        index = self.sheet.columns[name]
        moment = f"c{index}"
        if self.sheet.types[index] == "DATE":
            return moment
        zoned = "ZONE" in self.sheet.types[index]
        written = f"timezone({literal(self.sheet.zone or 'UTC')}, {moment})" if zoned else f"{moment}::TIMESTAMP"
        hours = self.connection.execute(f"SELECT DISTINCT hour({written}) FROM {self.sheet.relation}").fetchall()
        self.survey.hours.update(str(hour) for (hour,) in hours if hour)
        if not any(hour for (hour,) in hours):
            return f"{written}::DATE"
        if zoned and not self.settings.timezone and zone in (None, "UTC", "+00:00"):
            self._warn_of_utc()
        return f"timezone({literal(zone or 'UTC')}, {moment})::DATE" if zoned else f"{written}::DATE"

    def _warn_of_utc(self) -> None:
        self.warnings.append(
            f"{self.sheet.label} gives its times in UTC, so a late order may fall on the wrong day. "
            'Set the shop\'s time zone at the top of retail.toml, as timezone = "Europe/London".'
        )

    def _days(self, name: str) -> dict[str, date | None]:
        counts = self.texts[name]
        weekly = any(word in self.sheet.header(name).casefold() for word in ("week", "wk", "kw", "woche"))
        read = {text: dates.readings(text, weekly=weekly) for text in counts}
        months = [text for text in counts if not read[text] and dates.is_month(text)]
        if self.sheet.kind is SALES and sum(counts[text] for text in months) > self.survey.rows / 2:
            self._refuse(name, months[0], f"holds months, such as {months[0]!r}. {MONTHLY}")
        if any(dates.names_a_week(text) for text in counts if read[text]):
            self.formats["dates"] = "week_start"
        order = self._order(name, read)
        days = {text: each.get(dates.CERTAIN) or each.get(order) for text, each in read.items()}
        return {text: day if day and day.year < 2 * limits.LAST_YEAR else None for text, day in days.items()}

    def _order(self, name: str, read: Mapping[str, Mapping[str, date]]) -> str:
        open_texts = {text: days for text, days in read.items() if days and dates.CERTAIN not in days}
        if not open_texts:
            return dates.CERTAIN
        chosen = self.settings.input.date_order
        if chosen and all(chosen in days for days in open_texts.values()):
            return chosen
        orders = dates.fitting_orders(read, self.texts[name])
        if not orders:
            one, other = (next((t for t, d in open_texts.items() if o not in d), "") for o in dates.ORDERS[:2])
            self._refuse(name, one, f"mixes day and month first: {other!r}, {one!r}. Write all its dates one way")
        certain = [days[dates.CERTAIN] for days in read.values() if dates.CERTAIN in days]
        if len(certain) > 3 and max(day.day for day in certain) <= 12 and all(len(d) == 1 for d in open_texts.values()):
            self._refuse(
                name,
                next(iter(open_texts)),
                "has real dates up to the 12th and text after it: a spreadsheet has probably swapped days and months. "
                "Export the file again, or set [input] date_order if the dates are right",
            )
        under = {order: certain + [days[order] for days in open_texts.values() if order in days] for order in orders}
        spaced = [order for order in orders if dates.weekly_spaced(under[order])]
        settled = orders if len(orders) == 1 else spaced
        if len(settled) == 1:
            self.formats["date_order"] = settled[0]
            return settled[0]
        doubtful = next((t for t, days in open_texts.items() if len({days.get(order) for order in orders}) > 1), None)
        if doubtful is None or self.hints.get("date_order") in orders:
            return self.hints["date_order"] if doubtful else orders[0]
        if self.sheet.kind is SALES and any(dates.monthly(days) and len(days) > 12 for days in under.values()):
            self._refuse(name, doubtful, f"has one date a month. {MONTHLY}")
        one, other = (
            f"{day.day} {day:%B %Y}" for order in orders[:2] for day in [open_texts[doubtful].get(order, date.min)]
        )
        monthly = f" If there is one date a month: {MONTHLY}." if any(map(dates.monthly, under.values())) else ""
        raise AmbiguousError(
            f"{self._place(name, doubtful)}: the date {doubtful!r} is ambiguous: it may be {one} or {other}, and no "
            'other date settles day against month. In retail.toml under [input], set date_order = "day_first" or '
            f'date_order = "month_first".{monthly if self.sheet.kind is SALES else ""}'
        )

    def blanks(self, name: str) -> list[str]:
        return [text for text in self.texts.get(name, ()) if is_blank(text)]

    def _refuse(self, name: str, text: str, cause: str) -> NoReturn:
        raise InputError(f"{self._place(name, text)}: the column {self.sheet.header(name)!r} {cause}.")

    def _place(self, name: str, text: str) -> str:
        lines = f"SELECT row_number() OVER () + line_offset AS line, {key(self.sheet, name)} AS text"
        query = f"SELECT line FROM ({lines} FROM {self.sheet.relation}) WHERE text = ? LIMIT 1"
        found = self.connection.execute(query, [text]).fetchall()
        return f"{self.sheet.label}, line {found[0][0]}" if found else self.sheet.label


MONTHLY = "Monthly sales cannot plan a week: export them by week, by day or by till line"
