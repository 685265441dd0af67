"""SQL for the time of day and the offset that may follow a date."""

import re
from typing import NamedTuple

from retail_assets.warehouse.views import literal

# Its groups: hour, minute, a or p, the zone as written, and that zone's sign, hours and minutes.
_TIME = (
    r"(?:T|,?\s+)(\d\d?):(\d\d)(?::\d\d(?:[.,]\d+)?)?\s*(?:([AaPp])\.?[Mm]\.?)?\s*"
    r"((?:Z|UTC|GMT)?\s*(?:([-+])(\d\d?):?(\d\d)?)?)(?:\s*[A-Z]{3,4})?\s*$"
)
_EPOCH = r"1\d{9}(\d{3})?|[6-9]\d{8}(\d{3})?"
_EPOCH_MARK = " UTC EPO"


class Clock(NamedTuple):
    """`offset` is in minutes ahead of UTC, and None for a local time. An `epoch` was seconds since 1970."""

    hour: int
    offset: int | None = None
    epoch: bool = False


def clock(text: str) -> Clock:
    """The hour and the offset from UTC in a text that holds a time."""
    parts = re.search(_TIME, text)
    assert parts
    hour = int(parts[1]) % 12 + 12 * (parts[3].lower() == "p") if parts[3] else int(parts[1])
    ahead = int(f"{parts[5] or '+'}1") * (int(parts[6] or 0) * 60 + int(parts[7] or 0))
    return Clock(hour, ahead if parts[4].strip() else None, text.endswith(_EPOCH_MARK))


def spelt_out(text: str) -> str:
    """Seconds or milliseconds since 1970 as a date and time; any other cell as it is."""
    seconds = f"{text}::BIGINT // CASE WHEN strlen({text}) > 10 THEN 1000 ELSE 1 END"
    instant = f"make_timestamp({seconds} * 1000000) || '{_EPOCH_MARK}'"
    return f"CASE WHEN strlen({text}) < 14 AND regexp_full_match({text}, '{_EPOCH}') THEN {instant} ELSE {text} END"


def to_the_hour(text: str) -> str:
    """A cell less its minutes and seconds, of which there are few enough to list. `whole_hour` completes it."""
    rounded = f"regexp_replace({spelt_out(text)}, ':\\d\\d(:\\d\\d([.,]\\d+)?)?', ':00')"
    return f"""CASE WHEN {text} LIKE '____-__-__ __:__:__' THEN left({text}, 13)
        WHEN {text} LIKE '____-__-__' THEN {text} ELSE {rounded} END"""


def whole_hour(text: str) -> str:
    """SQL that adds the minutes to a stamp that ends with its hour."""
    return f"CASE WHEN {text} LIKE '____-__-__ __' THEN {text} || ':00' ELSE {text} END"


def day(text: str) -> str:
    """SQL for a stamp without its time."""
    return f"regexp_replace({text}, '{_TIME}', '')"


def time(text: str) -> str:
    """SQL for a stamp's time alone."""
    return f"regexp_extract({text}, '{_TIME}')"


def local_day(text: str, written_day: str, zone: str) -> str:
    """The day in `zone` of a cell with an offset, and the day as written of any other."""
    part = f"regexp_extract({text}, '{_TIME}', ['hour', 'minute', 'half', 'zone', 'sign', 'hours', 'minutes'])"
    hour = "CASE lower(t.half) WHEN '' THEN t.hour::INT ELSE t.hour::INT % 12 + 12 * (lower(t.half) = 'p')::INT END"
    ahead = "(t.sign || '1')::INT * (('0' || t.hours)::INT * 60 + ('0' || t.minutes)::INT)"
    minutes = f"CASE WHEN trim(t.zone) <> '' THEN {hour} * 60 + t.minute::INT - {ahead} END"
    instant = (
        f"timezone('UTC', {written_day}::TIMESTAMP + to_minutes(list_transform([{part}], lambda t: {minutes})[1]))"
    )
    return f"coalesce(timezone({literal(zone)}, {instant})::DATE, {written_day})"
