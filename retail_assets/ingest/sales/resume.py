"""Adds up only the weeks from the first that changed, and ends with the table that adding up all of them gives.

A week's totals follow from its own rows. What else `weekly_sales` says of it follows from a few earlier totals of the
same series. So the totals are kept, each week has a digest of all that decides them, and the weeks before the first
digest that differs are taken as they are stored.
"""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.ingest.database import columns_of, parquet, quoted
from retail_assets.ingest.sales import blocks, gaps
from retail_assets.ingest.sales.calendar import Weeks

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# Raised whenever the totals are kept with other columns.
_TOTALS_VERSION = 2


@dataclass(frozen=True)
class StoredWeeks:
    """What the last adding up left: each week's digest, its two tables, and the files of totals by their first week.

    A file of totals holds until the first week of the next.
    """

    digests: Mapping[date, str]
    weekly: Path
    aside: Path
    totals: Mapping[date, Sequence[Path]]

    def stands_before(self, since: date) -> bool:
        """Whether every stored row stands, when the weeks from `since` on are added up."""
        return max(self.digests) < since


def digests(connection: DuckDBPyConnection, weeks: Weeks, files: Sequence[str], form: object) -> dict[date, str]:
    """Each week's digest. `files` stand for the contents of the sales files, and `form` for what all weeks share."""
    made_of: dict[date, list[object]] = defaultdict(list)
    for day in weeks.days:
        made_of[day.week].append((files[day.source], day.date, day.weekly, day.verdict, day.week in weeks.ending_early))
    # Rows of other weeks may rule a row out, or cancel it.
    for query in (
        "SELECT week, count(*), sum(hash(position, reason, detail, units)) FROM taken GROUP BY week",
        "SELECT week, count(*), sum(hash(store, sku, cancelled_week, cancelled_units)) FROM cancelled_later GROUP BY 1",
    ):
        for week, *found in connection.execute(query).fetchall():
            made_of[week].append((query, found))
    shared = hashlib.sha256(
        repr((_TOTALS_VERSION, form, connection.execute("FROM spellings ORDER BY ALL").fetchall())).encode()
    ).digest()
    return {week: hashlib.sha256(shared + repr(each).encode()).hexdigest()[:16] for week, each in made_of.items()}


def first_changed(stored: StoredWeeks, now: Mapping[date, str], rows: Mapping[date, int]) -> date | None:
    """The week to start from. None where no week can be kept, or the `rows` after it do not fit in memory."""
    changed = [week for week in {*now, *stored.digests} if now.get(week) != stored.digests.get(week)]
    since = min(changed, default=max(now, default=date.min) + timedelta(weeks=1))
    fits = sum(count for day, count in rows.items() if day >= since) <= blocks.rows_in_memory()
    return since if fits and since > min(now, default=since) and since > min(stored.digests, default=since) else None


def looking_back(
    connection: DuckDBPyConnection, stored: StoredWeeks, since: date, optional: Sequence[str], *, daily: bool
) -> str:
    """SQL for the rows of `totals` and the earlier ones that count yet, each with what `walk` needs of its series.

    Those are each series' last few, and all back to the last that gave a value which is carried forward. It also makes
    table `earlier`, with a row for each series before `since`.
    """
    starts = sorted(start for start in stored.totals if start < since)
    spans = zip(starts, [*starts[1:], since], strict=True)
    kept = " UNION ALL ".join(f"FROM {parquet(stored.totals[start])} WHERE week < '{end}'" for start, end in spans)
    needed = [f"max(CASE WHEN {value} IS NOT NULL THEN week END)" for value in gaps.carried(optional, daily=daily)]
    # A bit for each of the last weeks with a row takes half the time of a list of the last rows.
    lately = f"CASE WHEN week > DATE '{since}' - 7 * 62 THEN 1::BIGINT << ((DATE '{since}' - week) // 7) ELSE 0 END"
    older = f"list_reduce(range({gaps.RECENT_ROWS - 1}), lambda bits, n: bits & (bits - 1), bit_or({lately}))"
    recent = f"CASE WHEN older = 0 THEN first_week ELSE DATE '{since}' - 7 * bit_count((older - 1) & ~older)::INT END"
    connection.execute(f"""
        CREATE TABLE earlier AS
        SELECT * EXCLUDE (older, carried_from), least({recent}, carried_from) AS needed_from FROM (
            SELECT store, sku, count(*) AS weeks_before, min(week) AS first_week, max(week) AS last_week,
                {older} AS older, least({", ".join(needed)}) AS carried_from
            FROM ({kept}) GROUP BY store, sku);
        CREATE TABLE selling AS FROM earlier SEMI JOIN totals USING (store, sku)""")
    ((oldest,),) = connection.execute(f"SELECT coalesce(min(needed_from), '{since}') FROM selling").fetchall()
    columns = ", ".join(gaps.looked_back_on(optional, daily=daily))
    return f"""
        SELECT {columns}, coalesce(weeks_before, 0) AS weeks_before, coalesce(first_week, '{date.max}') AS first_week
        FROM totals LEFT JOIN selling USING (store, sku)
        UNION ALL
        SELECT {columns}, weeks_before, first_week FROM ({kept}) JOIN selling USING (store, sku)
        WHERE week >= '{oldest}' AND week >= needed_from"""


def weekly(connection: DuckDBPyConnection, stored: StoredWeeks, since: date, columns: Sequence[str]) -> tuple[str, str]:
    """SQL for the stored rows that stand, and for those with `columns` whose silence view `given` has ended.

    The second has `next_week` too. It also adds the stored weeks to table `open_weeks`.
    """
    recent = since - timedelta(weeks=gaps.MOST_IDLE_WEEKS + 1)
    connection.execute(f"""
        CREATE VIEW stored AS FROM {parquet([stored.weekly])} WHERE week < '{since}';
        CREATE TABLE silent AS FROM earlier WHERE last_week >= '{recent}' AND last_week < DATE '{since}' - 7;
        INSERT INTO open_weeks SELECT DISTINCT week, store FROM stored WHERE week >= '{recent}' AND NOT filled;
        CREATE TABLE woken AS
        SELECT store, sku, last_week AS week, min(given.week) AS next_week
        FROM earlier JOIN given USING (store, sku) WHERE last_week >= '{recent}' GROUP BY ALL
        HAVING min(given.week) > last_week + 7""")
    names = ", ".join(map(quoted, columns_of(connection, "stored")))
    standing = f"SELECT {names} FROM stored"
    if not stored.stands_before(since):
        # A filled row stood only because of the row that ended its silence.
        standing += " LEFT JOIN silent USING (store, sku) WHERE NOT (filled AND coalesce(week > last_week, false))"
    ended = f"""(SELECT {", ".join(map(quoted, columns))}, next_week
        FROM stored JOIN woken USING (week, store, sku) WHERE week >= '{recent}')"""
    return standing, ended
