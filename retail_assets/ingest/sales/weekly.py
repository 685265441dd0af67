"""From `raw_sales` to `weekly_sales`, with every row that is left out listed in `set_aside`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.errors import InputError
from retail_assets.ingest.database import columns_of, copy, parquet, quoted
from retail_assets.ingest.reading import LINE, tally
from retail_assets.ingest.reasons import Reason
from retail_assets.ingest.sales import blocks, calendar, cautions, gaps, overlap, returns, spellings, totals
from retail_assets.ingest.state import Reading, State
from retail_assets.settings.input import InputSettings
from retail_assets.warehouse.tables.inputs import RAW_SALES
from retail_assets.wording import counted, some_of

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_KNOWN_ORDER = ("cost", "promo", "list_price", "stock", "facings", "category", "name", "tax_rate", "full_price")


def build(
    connection: DuckDBPyConnection,
    files: list[Reading],
    parts: Sequence[Path],
    settings: InputSettings,
    drafts: tuple[Path, Path],
) -> State:
    """Writes the weekly sales and the rows set aside to `drafts`. `files` and their `parts` are oldest first."""
    weeks = calendar.arrange(files, settings)
    given = set(columns_of(connection, parquet(parts))) - set(RAW_SALES.names)
    optional = [name for name in _KNOWN_ORDER if name in given] + sorted(given - set(_KNOWN_ORDER))
    daily = not all(day.weekly for day in weeks.days)
    facts, warnings = spellings.find(connection, parquet(parts), fold=settings.fold_case)
    _declare(connection, parts, weeks, respelt=bool(facts))
    overlaps, disagreements = overlap.supersede(connection, files)
    cancelled_later = returns.cancel_large_orders(connection, optional)
    noticed, read, written, rows = cautions.DataWarnings(), sum(file.rows for file in files), [], 0
    for number in blocks.each(connection, read, drafts[0].parent):
        totals.declare(connection, optional, daily=daily)
        returns.take_excess(connection)
        recorded = gaps.recorded(optional, settings.missing_rows, daily=daily)
        connection.execute(f"CREATE TABLE recorded AS {recorded}; DROP TABLE totals; {gaps.BORROW_FIRST_PRICES}")
        connection.execute("CREATE TABLE IF NOT EXISTS open_weeks AS SELECT DISTINCT week, store FROM recorded")
        written.append(drafts[0].with_stem(f"block-{number}"))
        rows += copy(connection, _weekly(connection, optional, daily, cancelled_later), written[-1])
        noticed.add(connection)
        connection.execute("DROP TABLE recorded")
    _join(connection, written, drafts[0])
    copy(connection, _set_aside(connection), drafts[1])
    aside = tally(connection, parquet(drafts[1:]))
    if not rows:
        causes = some_of(f"{each.reason} ({counted(each.rows, 'row')})" for each in aside)
        raise InputError(
            f"{some_of(file.file for file in files)}: "
            + (f"no full week of sales is left after setting aside {causes}. " if aside else "it is empty of sales. ")
            + "Add an export with at least one whole week of sales to input/."
        )
    warnings += disagreements + weeks.warnings + noticed.warnings(connection, aside, read)
    return State(rows=rows, aside=aside, facts=weeks.facts + overlaps + facts, warnings=warnings)


def _declare(connection: DuckDBPyConnection, parts: Sequence[Path], weeks: calendar.Weeks, *, respelt: bool) -> None:
    """`days` places each date; `taken` collects the rows that other rows rule out; `usable` is what is left."""
    import pyarrow as pa

    day, flag = pa.date32(), pa.bool_()
    kinds = {"source": pa.int64(), "date": day, "week": day, "slot": day, "weekly": flag, "verdict": pa.string()}
    connection.register("placed", pa.Table.from_pylist([vars(day) for day in weeks.days], pa.schema(kinds)))
    rows = f"SELECT *, file_index::BIGINT AS source, file_row_number AS position, {LINE} AS line FROM {parquet(parts)}"
    if respelt:
        rows = f"""SELECT rows.* REPLACE (coalesce(first_spelling, rows.sku) AS sku)
            FROM ({rows}) AS rows LEFT JOIN spellings USING (sku)"""
    connection.execute("CREATE TABLE early AS SELECT unnest(?::DATE[]) AS week", [sorted(weeks.ending_early)])
    connection.execute(f"""
        CREATE TABLE days AS FROM placed;
        CREATE TABLE taken (source BIGINT, position BIGINT, reason VARCHAR, detail VARCHAR, units DOUBLE);
        CREATE VIEW raw AS {rows};
        CREATE VIEW usable AS
        SELECT raw.*, week, weekly FROM raw JOIN days USING (source, date) ANTI JOIN taken USING (source, position)
        WHERE reason IS NULL AND verdict IS NULL""")


def _weekly(connection: DuckDBPyConnection, optional: Sequence[str], daily: bool, cancelled_later: bool) -> str:
    further = [name for name in optional if name not in ("cost", "promo")]
    further += ["shelf_price", "lines", "days"] if daily else []
    cost, promo = (name if name in optional else f"NULL::DOUBLE AS {name}" for name in ("cost", "promo"))
    connection.execute(f"""
        CREATE OR REPLACE VIEW given AS
        SELECT week, store, sku, units,
            CASE WHEN units = 0 THEN 0 ELSE round(units * coalesce(takings, known_price), 6) END AS revenue,
            known_price AS price, {cost}, {promo}, false AS filled, idle_weeks, idle_price, brisk, next_week
            {"".join(f", {quoted(name)}" for name in further)}
        FROM recorded""")
    columns = [name for name in columns_of(connection, "given") if name != "next_week"]
    silent = gaps.silences("given", "next_week", "open_weeks", columns)
    if "promo" not in optional:
        silent = f"SELECT * REPLACE (NULL AS promo) FROM ({silent})"
    names = [quoted(name) for name in columns]
    names.insert(columns.index("brisk") + 1, "week IN (FROM early) AS ends_early")
    return f"""
        SELECT {", ".join(names)} {", cancelled_week, cancelled_units" if cancelled_later else ""}
        FROM (SELECT * EXCLUDE (next_week) FROM given UNION ALL {silent})
        {"LEFT JOIN cancelled_later USING (week, store, sku)" if cancelled_later else ""}
        ORDER BY week, store, sku"""


def _join(connection: DuckDBPyConnection, files: Sequence[Path], path: Path) -> None:
    if len(files) == 1:
        files[0].replace(path)
    else:
        copy(connection, f"FROM {parquet(files)}", path)


def _set_aside(connection: DuckDBPyConnection) -> str:
    ruled_out = connection.execute("SELECT 1 FROM taken LIMIT 1").fetchall()
    return f"""
        SELECT file, line, reason, detail, date, store, sku, units FROM raw WHERE reason IS NOT NULL
        UNION ALL
        SELECT file, line, verdict,
            CASE verdict WHEN {Reason.PART_WEEK.sql} THEN 'the week of ' || week ELSE date::VARCHAR END,
            date, store, sku, units
        FROM raw JOIN (FROM days WHERE verdict IS NOT NULL) USING (source, date) WHERE reason IS NULL
        UNION ALL
        SELECT file, line, taken.reason, taken.detail, date, store, sku, taken.units
        FROM raw JOIN taken USING (source, position) WHERE {bool(ruled_out)}
        ORDER BY file, line, date"""
