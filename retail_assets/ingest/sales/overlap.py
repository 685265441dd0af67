"""Where exports overlap, the later one wins."""

from __future__ import annotations

from datetime import date
from functools import cmp_to_key
from typing import TYPE_CHECKING

from retail_assets.ingest.folder import natural
from retail_assets.ingest.reasons import Reason
from retail_assets.ingest.sales.rows import COVERS
from retail_assets.ingest.state import Reading, State
from retail_assets.wording import counted

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# Files that are copied or unpacked together are saved within moments of each other, in no telling order.
_SAME_TIME_NS = 2 * 10**9


def oldest_first(raw: State) -> list[Reading]:
    """The later export is the one whose sales run later; of two that end together, the one saved or named later.

    A correction is later than the longer file that it corrects: it starts later, and is saved and named later.
    """
    saved = {reading.file: source.saved for source in raw.sources.values() for reading in source.readings}
    spans = {each.file: (min(each.days, default=date.min), max(each.days, default=date.min)) for each in raw.readings}

    def compare(one: Reading, other: Reading) -> int:
        (start, end), (other_start, other_end) = spans[one.file], spans[other.file]
        if end > other_end:
            return -compare(other, one)
        age = saved[one.file] - saved[other.file]
        named = 1 if (natural(one.file), one.file) > (natural(other.file), other.file) else -1
        if end == other_end:
            return age if abs(age) > _SAME_TIME_NS else named
        return 1 if start > other_start and age >= 0 and named > 0 else -1

    return sorted(raw.readings, key=cmp_to_key(compare))


def supersede(connection: DuckDBPyConnection, files: list[Reading]) -> tuple[list[str], list[str]]:
    """Takes out the rows that a later export covers. Returns facts, and warnings where the two exports disagree."""
    connection.execute("""
        CREATE TABLE shared AS SELECT source, date, slot, week FROM days WHERE verdict IS NULL
        QUALIFY min(source) OVER (PARTITION BY slot) < max(source) OVER (PARTITION BY slot)""")
    (first, last), *_ = connection.execute("SELECT min(date), max(date) FROM shared").fetchall()
    if first is None:
        return [], []
    contested = f"raw JOIN shared USING (source, date) WHERE date BETWEEN '{first}' AND '{last}'"
    connection.execute(f"""
        CREATE TABLE lost AS
        SELECT *, max(source) OVER rivals AS winner, arg_max((units, revenue), source) OVER rivals AS won
        FROM (
            SELECT source, slot, store, sku, count(*) FILTER (reason IS NULL) AS lines,
                round(sum(units) FILTER (reason IS NULL), 3) AS units,
                round(sum(revenue) FILTER (reason IS NULL), 2) AS revenue
            FROM {contested} AND {COVERS} GROUP BY ALL)
        WINDOW rivals AS (PARTITION BY slot, store, sku) QUALIFY source < winner AND lines > 0""")
    connection.execute(
        f"""INSERT INTO taken SELECT source, position, {Reason.SUPERSEDED.sql}, ?[winner + 1], rows.units, week
        FROM (FROM {contested} AND reason IS NULL) AS rows JOIN lost USING (source, slot, store, sku)""",
        [[file.file for file in files]],
    )
    facts, warnings = [], []
    for loser, winner, lines, differ in connection.execute(
        "SELECT source, winner, sum(lines), bool_or((units, revenue) IS DISTINCT FROM won) "
        "FROM lost GROUP BY ALL ORDER BY ALL"
    ).fetchall():
        said = f"{files[winner].file} overlaps {counted(lines, 'row')} of {files[loser].file}; the later export wins"
        if differ:
            warnings.append(
                f"{said}, and its figures differ. If they are different stores or channels, give each a store column."
            )
        else:
            facts.append(f"{said}, and its figures are the same.")
    return facts, warnings
