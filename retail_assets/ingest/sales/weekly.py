"""From `raw_sales` to `weekly_sales`, with every row that is left out listed in `set_aside`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.errors import InputError
from retail_assets.ingest.database import columns_of, copy, parquet
from retail_assets.ingest.reading import LINE, tally
from retail_assets.ingest.reasons import Reason
from retail_assets.ingest.sales import calendar, cautions, overlap, resume, returns, spellings
from retail_assets.ingest.state import Reading, State
from retail_assets.settings.input import InputSettings
from retail_assets.warehouse.tables.inputs import RAW_SALES
from retail_assets.wording import counted, some_of

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_KNOWN_ORDER = ("cost", "promo", "list_price", "stock", "facings", "category", "name", "tax_rate", "full_price")
_RULED_OUT = ", ".join(reason.sql for reason in (Reason.SUPERSEDED, Reason.LARGE_CANCELLED, Reason.EXCESS_RETURN))


@dataclass(frozen=True)
class Drafts:
    """Where the weekly sales, the rows set aside and the totals are written, all in one folder."""

    folder: Path

    @property
    def weekly(self) -> Path:
        return self.folder / "weeks.parquet"

    @property
    def aside(self) -> Path:
        return self.folder / "aside.parquet"

    @property
    def totals(self) -> Path:
        return self.folder / "totals.parquet"


def build(
    connection: DuckDBPyConnection,
    files: list[Reading],
    parts: Mapping[Path, str],
    settings: InputSettings,
    drafts: Drafts,
    stored: resume.StoredWeeks | None,
) -> tuple[State, date]:
    """Writes the drafts, and says from which week on they were added up anew. What is `stored` serves for the rest.

    `files` and their `parts` are oldest first, and each part has a digest of what it was read from.
    """
    from retail_assets.ingest.sales import adding

    weeks, sales = calendar.arrange(files, settings), parquet(parts)
    given = set(columns_of(connection, sales)) - set(RAW_SALES.names)
    optional = [name for name in _KNOWN_ORDER if name in given] + sorted(given - set(_KNOWN_ORDER))
    daily = not all(day.weekly for day in weeks.days)
    facts, warnings = spellings.find(connection, sales, fold=settings.fold_case)
    _declare(connection, sales, weeks, respelt=bool(facts))
    overlaps, disagreements = overlap.supersede(connection, files)
    form = adding.WeeklyForm(optional, daily, returns.cancel_large_orders(connection, optional), settings.missing_rows)
    digests, read = resume.digests(connection, weeks, list(parts.values()), form), sum(file.rows for file in files)
    by_day = sum((Counter(file.days) for file in files), Counter[date]())
    since = resume.first_changed(stored, digests, by_day) if stored else None
    if stored and since:
        rows = adding.later_weeks(connection, form, stored, since, drafts.weekly, drafts.totals)
        kept = f"FROM {parquet([stored.aside])} WHERE date < '{since}' AND reason IN ({_RULED_OUT})"
    else:
        rows, kept = adding.all_weeks(connection, form, read, drafts.weekly, drafts.totals), ""
    copy(connection, _set_aside(connection, since or date.min, kept), drafts.aside)
    aside = tally(connection, parquet([drafts.aside]))
    if not rows:
        causes = some_of(f"{each.reason} ({counted(each.rows, 'row')})" for each in aside)
        raise InputError(
            f"{some_of(file.file for file in files)}: "
            + (f"no full week of sales is left after setting aside {causes}. " if aside else "it is empty of sales. ")
            + "Add an export with at least one whole week of sales to input/."
        )
    warnings += (
        disagreements + weeks.warnings + cautions.data_warnings(connection, parquet([drafts.weekly]), aside, read)
    )
    facts = weeks.facts + overlaps + facts
    return State(rows=rows, aside=aside, facts=facts, warnings=warnings, weeks=digests), since or min(digests)


def _declare(connection: DuckDBPyConnection, sales: str, weeks: calendar.Weeks, *, respelt: bool) -> None:
    """`days` places each date; `taken` collects the rows that other rows rule out; `usable` is what is left."""
    import pyarrow as pa

    day, flag = pa.date32(), pa.bool_()
    kinds = {"source": pa.int64(), "date": day, "week": day, "slot": day, "weekly": flag, "verdict": pa.string()}
    connection.register("placed", pa.Table.from_pylist([vars(day) for day in weeks.days], pa.schema(kinds)))
    rows = f"SELECT *, file_index::BIGINT AS source, file_row_number AS position, {LINE} AS line FROM {sales}"
    if respelt:
        rows = f"""SELECT rows.* REPLACE (coalesce(first_spelling, rows.sku) AS sku)
            FROM ({rows}) AS rows LEFT JOIN spellings USING (sku)"""
    connection.execute("CREATE TABLE early AS SELECT unnest(?::DATE[]) AS week", [sorted(weeks.ending_early)])
    connection.execute(f"""
        CREATE TABLE days AS FROM placed;
        CREATE TABLE taken (source BIGINT, position BIGINT, reason VARCHAR, detail VARCHAR, units DOUBLE, week DATE);
        CREATE VIEW raw AS {rows};
        CREATE VIEW usable AS
        SELECT raw.*, week, weekly FROM raw JOIN days USING (source, date) ANTI JOIN taken USING (source, position)
        WHERE reason IS NULL AND verdict IS NULL""")


def _set_aside(connection: DuckDBPyConnection, since: date, kept: str) -> str:
    """SQL for the rows set aside. `kept` are those that other rows ruled out before `since`."""
    ruled_out = connection.execute(f"SELECT 1 FROM taken WHERE week >= '{since}' LIMIT 1").fetchall()
    return f"""
        SELECT file, line, reason, detail, date, store, sku, units FROM raw WHERE reason IS NOT NULL
        UNION ALL
        SELECT file, line, verdict,
            CASE verdict WHEN {Reason.PART_WEEK.sql} THEN 'the week of ' || week ELSE date::VARCHAR END,
            date, store, sku, units
        FROM raw JOIN (FROM days WHERE verdict IS NOT NULL) USING (source, date) WHERE reason IS NULL
        UNION ALL
        SELECT file, line, taken.reason, taken.detail, date, store, sku, taken.units
        FROM raw JOIN taken USING (source, position) WHERE {bool(ruled_out)} AND date >= '{since}'
        {f"UNION ALL {kept}" if kept else ""}
        ORDER BY file, line, date, sku"""
