"""The sales' column of dates: which week a row falls in, and how to ask the database for recent rows alone."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from statistics import median
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc

from retail_assets.ingest import headers
from retail_assets.ingest.vocabulary import SALES
from retail_assets.settings import Settings

# How a database holds dates that it can put in order: as such, as 2026-03-16, or as 20260316.
DateForm = Literal["date", "text", "digits", "number"]

# The database's midnight may be that of another time zone.
_MARGIN = timedelta(days=2)
_WITH_OFFSET = r"\d:\d\d(\.\d+)? ?(Z|[+-]\d\d(:?\d\d)?)$"
_THIN = 0.1


def date_place(names: Sequence[str], settings: Settings) -> int | None:
    """Which column the reader will take for the date, if one column holds all of it."""
    columns = headers.match(names, SALES, settings)
    return None if "date_month" in columns else columns.get("date")


def form_of(cells: pa.ChunkedArray) -> DateForm:
    """The form in which these cells would be dates."""
    if pa.types.is_temporal(cells.type):
        return "date"
    if cells.type != pa.string():
        return "number"
    return "digits" if pc.all(pc.ascii_is_decimal(cells)).as_py() else "text"


def mondays(cells: pa.ChunkedArray, form: DateForm, timezone: str | None) -> pa.ChunkedArray:
    """The Monday of each cell's week. Raises ArrowInvalid unless every cell is null or a date in that `form`.

    A moment falls on the day that the reader gives it. Otherwise one day could lie in two files, which the reader
    would take for exports that overlap.
    """
    if form in ("digits", "number"):
        cells = pc.replace_substring_regex(cells.cast(pa.string()), r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3")
    if cells.type == pa.string():
        days = pc.utf8_slice_codeunits(cells, 0, 10).cast(pa.date32())
        if timezone and pc.any(zoned := pc.match_substring_regex(cells, _WITH_OFFSET)).as_py():
            moments = pc.if_else(zoned, cells, None).cast(pa.timestamp("ns", "UTC"))
            days = pc.coalesce(_local_days(moments, timezone), days)
    elif pa.types.is_timestamp(cells.type) and cells.type.tz:
        days = _local_days(cells, timezone or "UTC")
    else:
        days = cells.cast(pa.date32(), safe=False)
    return pc.floor_temporal(days, unit="week")


def _local_days(moments: pa.ChunkedArray, timezone: str) -> pa.ChunkedArray:
    # Arrow finds no table of time zones on Windows; pandas brings one.
    local = moments.to_pandas().dt.tz_convert(timezone).dt.tz_localize(None)
    return pa.chunked_array([pa.array(local).cast(pa.date32(), safe=False)])


def from_day(column: str, form: DateForm, day: date, dialect: str) -> str:
    """SQL that holds for every row from `day` on, for a few before it, and for those with no date."""
    day -= _MARGIN
    if form == "number":
        first = f"{day:%Y%m%d}"
    elif form == "digits" or (form == "date" and dialect == "mssql"):
        first = f"'{day:%Y%m%d}'"  # SQL Server reads dashed dates by the login's language.
    else:
        first = f"DATE '{day}'" if form == "date" else f"'{day}'"
    return f"{column} >= {first} OR {column} IS NULL"


def recent_from(rows: Mapping[date, int], weeks: int, today: date) -> date:
    """The first of the last few `weeks` of trade, given the rows in each. A mistyped date makes no week of trade."""
    usual = median(rows.values())
    traded = sorted(week for week, count in rows.items() if week <= today and count > _THIN * usual)
    return min(traded[-weeks:], default=min(rows))


def homes(rows: Mapping[date, int], first: date) -> dict[date, date]:
    """The week in whose file each week's rows go: its own, or for a week with very few the last before it with more."""
    found, home, usual = {}, first, median(rows.values()) if rows else 0
    for week in sorted(rows):
        home = found[week] = week if rows[week] > _THIN * usual else home
    return found
