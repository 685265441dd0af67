"""Puts each date of each sales file in the retailer's own week, and finds the dates that belong to none."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from statistics import median

from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.cells import dates
from retail_assets.ingest.cells.dates import MONTHLY
from retail_assets.ingest.headers import plain
from retail_assets.ingest.reasons import Reason
from retail_assets.ingest.state import Reading
from retail_assets.ingest.vocabulary import WEEK_ENDING
from retail_assets.settings.input import WEEKDAYS, InputSettings
from retail_assets.wording import some_of

_ISLAND_GAP_DAYS = 56
_HABIT_WEEKS = 12


@dataclass(frozen=True)
class Day:
    """One date of one file. Files compete for a `slot`: the day, or the week where any file gives whole weeks."""

    source: int
    week: date
    slot: date
    date: date
    weekly: bool
    verdict: Reason | None


@dataclass(frozen=True)
class Weeks:
    """The week that each day of the sales falls in, with what `check` and the warnings say of that."""

    days: list[Day]
    ending_early: set[date]
    facts: list[str]
    warnings: list[str]


def arrange(files: Sequence[Reading], settings: InputSettings) -> Weeks:
    """Settles the weekday on which weeks start, and places every file's days in them."""
    stray = _stray_dates(sum((Counter(file.days) for file in files), Counter[date]()))
    kept = [{day: rows for day, rows in file.days.items() if day not in stray} for file in files]
    _require_weeks(files, kept, settings)
    labels = _weekly_files(files, kept, settings)
    first = _first_weekday(files, labels, settings)

    def week_of(day: date) -> date:
        return day - timedelta((day.weekday() - first) % 7)

    whole = {week_of(day) for source, label in labels.items() for day in kept[source] if day.weekday() == label}
    traded: dict[date, set[int]] = defaultdict(set)
    for day in {day for source, days in enumerate(kept) if source not in labels for day in days}:
        traded[week_of(day)].add((day.weekday() - first) % 7)
    part, early = _part_weeks(traded)

    def placed(source: int, day: date) -> Day:
        week, weekly = week_of(day), source in labels
        partial = not whole or not min(whole) <= week <= max(whole) if weekly else week in part
        verdict = Reason.STRAY_DATE if day in stray else Reason.PART_WEEK if partial else None
        return Day(source, week, week if week in whole else day, day, weekly, verdict)

    days = [placed(source, day) for source, file in enumerate(files) for day in file.days]
    facts = [f"Weeks start on {WEEKDAYS[first].title()}.", *_what_dates_are(labels, first, bool(traded))]
    used = sorted({day.week for day in days if not day.verdict})
    warnings = _holes(used) + _thin_weeks({week: traded[week] for week in used[-26:] if week not in whole})
    return Weeks(days, early - whole, facts, warnings)


def require_sales(files: Sequence[Reading], settings: InputSettings) -> None:
    """Refuses, before anything is stored, files that hold no rows or whose dates make no weeks."""
    if not any(file.rows for file in files):
        raise InputError(f"{some_of(file.file for file in files)} is empty below its headers. Export the sales again.")
    arrange(files, settings)


def _stray_dates(rows: Mapping[date, int]) -> set[date]:
    """Dates cut off from the rest by two months, with far too few rows for a week's trade or else years away."""
    islands: list[list[date]] = []
    for day in sorted(rows):
        if not islands or (day - islands[-1][-1]).days > _ISLAND_GAP_DAYS:
            islands.append([])
        islands[-1].append(day)
    sizes = [sum(rows[day] for day in island) for island in islands]
    if len(islands) < 2:
        return set()
    main = islands[sizes.index(max(sizes))]
    by_week = Counter[int]()
    for day in main:
        by_week[day.toordinal() // 7] += rows[day]
    usual, stray = median(by_week.values()), set()
    for island, size in zip(islands, sizes, strict=True):
        away = min(abs((island[0] - other[0]).days) for other in islands if other is not island)
        lone = len(island) == 1 and len(main) > 3 and (away > 3 * 365 + (main[-1] - main[0]).days or size == 1)
        if island is not main and (size < usual / 4 or lone):
            stray.update(island)
    return stray


def _require_weeks(files: Sequence[Reading], kept: Sequence[Collection[date]], settings: InputSettings) -> None:
    everything = sorted({day for days in kept for day in days})
    names = some_of(file.file for file in files)
    if everything and everything[-1].year - everything[0].year > limits.SPAN_YEARS:
        raise InputError(
            f"{names}: the dates run from {everything[0]} to {everything[-1]}, more than the limit of "
            f"{limits.SPAN_YEARS} years. Correct the wrong dates, or remove the oldest sales."
        )
    periods = [(file.file, sorted(days)) for file, days in zip(files, kept, strict=True) if not file.by_day]
    for name, days in [*periods, (names, everything)] if periods and settings.dates == "auto" else []:
        gaps = [(later - earlier).days for earlier, later in pairwise(days)]
        if dates.monthly(days) and (len(days) > 2 or gaps[0] % 7):
            raise InputError(f"{name} has one date a month ({days[0]}, {days[1]}). {MONTHLY}.")
        if len(gaps) > 3 and min(gaps) >= 14:
            raise InputError(
                f"{name}: its dates are at least {min(gaps)} days apart, so a row seems to cover more than a week. "
                'Export the sales by week or by day; if each row is one week, set [input] dates = "week_start".'
            )


def _weekly_files(
    files: Sequence[Reading], kept: Sequence[Mapping[date, int]], settings: InputSettings
) -> dict[int, int]:
    """The files whose rows are whole weeks, each with the weekday of its dates."""
    labels: dict[int, int] = {}
    singles: dict[int, int] = {}
    daily = False
    for source, (file, days) in enumerate(zip(files, kept, strict=True)):
        weekdays = Counter(day.weekday() for day in sorted(days))
        if not weekdays or settings.dates == "days":
            continue
        ((label, count),) = weekdays.most_common(1)
        rows = sum(rows for day, rows in days.items() if day.weekday() == label)
        regular = count >= 0.75 * len(days) and rows >= 0.9 * sum(days.values())
        if settings.dates != "auto" or (regular and _names_weeks(file)):
            labels[source] = label
        elif regular and not file.by_day:
            (labels if len(days) > 1 else singles)[source] = label
        else:
            daily = True
    # A file with one date is one week or one day, as the other files are.
    if len({*labels.values(), *singles.values()}) == 1 and (labels or not daily):
        return labels | singles
    return labels


def _names_weeks(file: Reading) -> bool:
    return "dates" in file.formats or any(word in plain(file.columns["date"]) for word in ("week", "wk", "woche"))


def _first_weekday(files: Sequence[Reading], labels: Mapping[int, int], settings: InputSettings) -> int:
    chosen = WEEKDAYS.index(settings.week_start) if settings.week_start else None
    starts = {}
    for source, label in labels.items():
        file = files[source]
        ends = WEEK_ENDING.search(plain(file.columns["date"])) or chosen == (label + 1) % 7
        ends = settings.dates == "week_end" or (settings.dates == "auto" and ends)
        start = (label + 1) % 7 if ends and "dates" not in file.formats else label
        if chosen not in (None, start):
            raise InputError(
                f"{file.file} holds weeks that start on {WEEKDAYS[start].title()}, but [input] week_start is "
                f'"{settings.week_start}". Remove that setting, or say what its dates are with [input] dates.'
            )
        starts[start] = file.file
    if len(starts) > 1:
        (one, first), (other, second) = list(starts.items())[:2]
        raise InputError(
            f"The weeks of {first} start on {WEEKDAYS[one].title()}, but those of {second} on "
            f"{WEEKDAYS[other].title()}. "
            "Export both with the same weeks; if one's dates end the week, set [input] week_start."
        )
    return next(iter(starts), chosen or 0)


def _part_weeks(traded: Mapping[date, set[int]]) -> tuple[set[date], set[date]]:
    """The part weeks at either end of daily sales, and every week that stops before the usual last trading day.

    What is usual is judged from earlier weeks alone, so a week looks the same whatever follows it.
    """
    weeks = sorted(traded)
    early = set()
    for place, week in enumerate(weeks):
        before = sorted(max(traded[other]) for other in weeks[max(0, place - _HABIT_WEEKS) : place])
        if max(traded[week]) < (before[len(before) // 2] if before else 5):
            early.add(week)
    late_start = {week for week in weeks[:1] if min(traded[week]) > 0}
    return late_start | (early & set(weeks[-1:])), early


def _what_dates_are(labels: Mapping[int, int], first: int, daily: bool) -> list[str]:
    facts = ["Days and till lines are added up to weeks; [input] week_start moves them."] if daily else []
    if first in labels.values():
        facts.append(
            'Weekly rows are dated on the first day of their week; if it is the last, set [input] dates = "week_end".'
        )
    if set(labels.values()) - {first}:
        facts.append("Weekly rows are dated on the last day of their week.")
    return facts


def _holes(weeks: Sequence[date]) -> list[str]:
    recent = [week for week in weeks if (weeks[-1] - week).days < 26 * 7]
    missing = [earlier + timedelta(7) for earlier, later in pairwise(recent) if (later - earlier).days > 7]
    if not missing:
        return []
    return [
        f"There are no sales at all in the week of {some_of(missing)}. If the shops were open, an export is missing."
    ]


def _thin_weeks(traded: Mapping[date, set[int]]) -> list[str]:
    counts = sorted(len(days) for days in traded.values())
    thin = [week for week, days in traded.items() if len(days) <= counts[len(counts) // 4] - 3]
    if not thin:
        return []
    return [
        f"The week of {some_of(thin)} has sales on far fewer days than usual. If the shops were open, some are missing."
    ]
