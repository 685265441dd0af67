"""Dates in every common spelling, with day against month decided for the whole column."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from itertools import pairwise

from retail_assets.ingest.cells.text import clean

ORDERS = ("day_first", "month_first", "year_first")
# Stands for the order of a spelling that has only one reading.
CERTAIN = "certain"
MONTHLY = "Plans are weekly, so monthly sales cannot be used: export them by week, by day or by till line"

_MONTH_NAMES = (
    "january januar janvier janv enero ene gennaio gen januari janeiro janner",
    "february februar fevrier fevr fev febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril avr abril abr aprile",
    "may mai mayo maggio mag mei maio maj",
    "june juni juin junio giugno giu junho",
    "july juli juillet juil julio luglio lug julho",
    "august aout agosto ago augustus",
    "september sept septembre septiembre settembre set setembro",
    "october oktober okt octobre octubre ottobre ott outubro out",
    "november novembre noviembre novembro",
    "december dezember dez decembre diciembre dic dicembre dezembro",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in (names[:3], *names.split())}
_FILLER = re.compile(
    r"^(w/[ce]|w[ce]\b|(week|wk)[ _]*(of|end(ing|ed)?|start(ing)?|beginning|commencing))\W*"
    r"|\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|at)\b"
)
_WEEK = re.compile(r"(\d{4})\W{0,3}(?:w|wk|cw|kw|week) ?(\d\d?)(?:-([1-7]))?")
_WEEK_THEN_YEAR = re.compile(r"(?:w|wk|cw|kw|week) ?(\d\d?)\W{1,3}(\d{4})")
_EXCEL_ZERO = date(1899, 12, 30)


def readings(text: str, *, weekly: bool = False) -> dict[str, date]:
    """The date that a text stands for under each order that it fits. Under a `weekly` header 202405 is a week."""
    text = unicodedata.normalize("NFKD", clean(text)[:80]).casefold()
    text = _FILLER.sub(" ", re.sub(r"[\u0300-\u036f]", "", text)).strip(" ,.'")
    try:
        if day := _single_reading(text, weekly):
            return {CERTAIN: day}
    except ValueError:
        return {}
    parts = re.findall(r"[0-9]+|[^\W\d_]+", re.sub("[年月日]", " ", text))
    if re.fullmatch(r"[0-9]{8}", text):
        parts = [text[:2], text[2:4], text[4:]]
    if len(parts) != 3 or ":" in text:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        orders = {CERTAIN: (first, second, third)}
    elif first in _MONTHS:
        orders = {CERTAIN: (third, first, second)}
    elif second in _MONTHS:
        orders = {CERTAIN: (third, second, first)}
    else:
        orders = dict(
            zip(ORDERS, [(third, second, first), (third, first, second), (first, second, third)], strict=True)
        )
    return {order: day for order, spelt in orders.items() if (day := _day(*spelt))}


def looks_like_date(text: str) -> bool:
    """Whether the text can be read as a month, or as a day in a plausible year."""
    return any(1980 < day.year < 2080 for day in readings(text).values()) or is_month(text)


def names_a_week(text: str) -> bool:
    """Whether the text gives a week by its number, as "2026-W07" does."""
    return bool(re.search(r"\d\W{0,3}(w|wk|cw|kw|week) ?\d\d?$|^(w|wk|cw|kw|week) ?\d\d?\W+\d{4}$", text.casefold()))


def is_month(text: str) -> bool:
    """Whether a text names a month and no day, as 2024-01 and Jan 2024 do."""
    text = clean(text).casefold()
    named = re.fullmatch(r"([^\W\d_]+)\W{0,2}(\d\d|\d{4})|(?:\d{4})\W([^\W\d_]+)", text)
    if named:
        return (named[1] or named[3]) in _MONTHS
    return bool(re.fullmatch(r"(19|20)\d\d[-/.m]?(0[1-9]|1[0-2])|(0?[1-9]|1[0-2])[-/.](19|20)\d\d", text))


def fitting_orders(read: Mapping[str, Mapping[str, date]], counts: Mapping[str, int]) -> list[str]:
    """The orders that the column could be in. None fits where it mixes them; a stray typing error is no mix."""
    rows = sum(counts[text] for text in read)
    failed = {order: sum(counts[text] for text in read if order not in read[text]) for order in ORDERS}
    least = min(failed.values())
    if least > rows / 100:
        return []
    fitting = [order for order in ORDERS if failed[order] == least]
    # Year first with two digits is rare, so it stays in the running only where it makes the closer run of dates.
    spans = {order: _span([read[text][order] for text in read if order in read[text]]) for order in fitting}
    if len(fitting) > 1 and "year_first" in fitting:
        others = min(span for order, span in spans.items() if order != "year_first")
        if spans["year_first"] * 2 >= others or others < 800:
            fitting.remove("year_first")
        else:
            return ["year_first"]
    return fitting


def weekly_spaced(days: Collection[date]) -> bool:
    """Whether the days are whole weeks apart, and some of them one week."""
    gaps = [(later - earlier).days for earlier, later in pairwise(sorted(set(days)))]
    return bool(gaps) and min(gaps) == 7 and all(gap % 7 == 0 for gap in gaps)


def monthly(days: Collection[date]) -> bool:
    """Whether dates lie a month or more apart, on one day of the month or at its end."""
    ordered = sorted(set(days))
    same_day = len({day.day for day in ordered}) == 1 or all((day + timedelta(1)).day == 1 for day in ordered)
    gaps = sorted((later - earlier).days for earlier, later in pairwise(ordered))
    return bool(gaps) and gaps[0] >= 28 and (same_day or (len(gaps) > 3 and gaps[len(gaps) // 2] <= 35))


def _single_reading(text: str, weekly: bool) -> date | None:
    if week := _WEEK.fullmatch(text) or (weekly and re.fullmatch(r"(\d{4})[-/ ]?(\d\d?)()", text)):
        if int(week[1]) < 2100:
            return date.fromisocalendar(int(week[1]), int(week[2]), int(week[3] or 1))
    elif week := _WEEK_THEN_YEAR.fullmatch(text):
        return date.fromisocalendar(int(week[2]), int(week[1]), 1)
    if re.fullmatch(r"[2-7][0-9]{4}([.,][0-9]+)?", text):
        return _EXCEL_ZERO + timedelta(int(text[:5]))
    if re.fullmatch(r"(19|20)[0-9]{2}[01][0-9]{3}(\.0|t?[0-9]{6})?", text) and text[4:6] <= "12":
        return date(int(text[:4]), int(text[4:6]), int(text[6:8]))
    return None


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(month if month.isdigit() else "") > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
        return date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None


def _span(days: Collection[date]) -> int:
    return (max(days) - min(days)).days if days else 0
