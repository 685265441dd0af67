"""Adds up view `usable` to the rows of `weekly_sales`: all weeks, or only the later ones."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from retail_assets.ingest.database import quoted
from retail_assets.ingest.ordering import by_week, days
from retail_assets.ingest.sales import blocks, gaps, resume, returns, totals
from retail_assets.ingest.sales.walk import Floats, Walked, walk
from retail_assets.ingest.sales.writing import appended, written

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# A table that is small enough to browse is kept in order.
_SORTED_ROWS = 200_000


@dataclass(frozen=True)
class WeeklyForm:
    """What decides the table's columns, and how all its weeks are added up."""

    optional: Sequence[str]
    daily: bool
    cancelled_later: bool
    missing_rows: str

    @property
    def looked_back_on(self) -> list[str]:
        return gaps.looked_back_on(self.optional, daily=self.daily)


def all_weeks(connection: DuckDBPyConnection, form: WeeklyForm, read: int, weekly: Path, kept: Path) -> int:
    """Writes the `weekly` sales of the `read` rows, and the totals that are `kept` for later. Gives its rows."""
    count = 0
    with written(weekly) as write, written(kept) as keep:
        for _ in blocks.each(connection, read, weekly.parent, daily=form.daily):
            recorded = _recorded(connection, form, keep)
            given = _given(connection, form, recorded, walk(recorded.select(form.looked_back_on), form.missing_rows))
            rows = _with_silences(connection, form, given)
            write(_in_order(connection, rows) if len(rows) <= _SORTED_ROWS else rows)
            count += len(rows)
            del recorded, given, rows
    return count


def later_weeks(
    connection: DuckDBPyConnection, form: WeeklyForm, stored: resume.StoredWeeks, since: date, weekly: Path, kept: Path
) -> int:
    """As `all_weeks`, but the weeks before `since` are taken as they are `stored`."""
    connection.execute(f"CREATE VIEW block AS FROM usable WHERE date >= '{since}'")
    with written(kept) as keep:
        connection.register("totals", recorded := _recorded(connection, form, keep))
        past = resume.looking_back(connection, stored, since, form.optional, daily=form.daily)
        longer = by_week(connection.sql(past).to_arrow_table())
    given = _given(connection, form, recorded, walk(longer, form.missing_rows, len(longer) - len(recorded)))
    standing, ended = resume.weekly(connection, stored, since, given.column_names[:-1])
    later = _with_silences(connection, form, given, ended)
    count = len(later) + connection.execute(f"SELECT count(*) FROM ({standing})").fetchall()[0][0]
    if count > _SORTED_ROWS and stored.stands_before(since) and appended(stored.weekly, later, weekly):
        return count
    connection.register("later", later)
    rows = f"{standing} UNION ALL FROM later" + " ORDER BY week, store, sku" * (count <= _SORTED_ROWS)
    with written(weekly) as write:
        write(later[:0])
        for batch in connection.sql(rows).to_arrow_reader(blocks.WEEKLY_ROWS // 2):
            write(pa.table(batch))
    return count


def _recorded(connection: DuckDBPyConnection, form: WeeklyForm, keep: Callable[[pa.Table], None]) -> pa.Table:
    """The totals of view `block` that are weeks of sales. What later weeks will need of them goes to `keep`."""
    rows = totals.of_block(connection, form.optional, daily=form.daily)
    returns.take_excess(connection, rows)
    rows = rows if pc.all(rows["recorded"], min_count=0).as_py() else rows.filter(rows["recorded"])
    keep(rows.select(form.looked_back_on))
    return rows


def _given(connection: DuckDBPyConnection, form: WeeklyForm, recorded: pa.Table, walked: Walked) -> pa.Table:
    """The recorded rows with the columns of `weekly_sales`, and `next_week`. They are view `given` too."""
    units, takings = recorded["units"].to_numpy(), recorded["takings"].to_numpy()
    revenue = np.where(units == 0, 0, _rounded(connection, units * np.where(np.isnan(takings), walked.price, takings)))
    further = [name for name in form.optional if name not in ("cost", "promo")]
    further += ["shelf_price", "lines", "days"] if form.daily else []
    absent, early = pa.nulls(len(units), pa.float64()), connection.sql("FROM early").to_arrow_table()["week"]
    columns = {
        **{name: recorded[name] for name in ("week", "store", "sku", "units")},
        "revenue": pa.array(revenue, from_pandas=True),
        "price": pa.array(walked.price, from_pandas=True),
        **{name: recorded[name] if name in form.optional else absent for name in ("cost", "promo")},
        "filled": np.zeros(len(units), bool),
        "idle_weeks": walked.idle_weeks,
        "idle_price": pa.array(walked.idle_price, from_pandas=True),
        "brisk": walked.brisk,
        "ends_early": np.isin(days(recorded["week"]), days(early)),
        **{name: recorded[name] for name in further},
        "next_week": pa.array(walked.next_day).cast(pa.date32()),
    }
    connection.register("given", given := pa.table(columns))
    connection.execute("CREATE TABLE IF NOT EXISTS open_weeks AS SELECT DISTINCT week, store FROM given")
    return given


def _rounded(connection: DuckDBPyConnection, money: Floats) -> Floats:
    """To six places. NumPy scales first, and so cannot tell on which side of a half a number lies. DuckDB can."""
    rounded = np.round(money, 6)
    if (halves := np.abs(rounded - money) > 0.49e-6).any():
        exact = connection.from_arrow(pa.table({"money": money[halves]})).select("round(money, 6) AS money")
        rounded[halves] = exact.fetchnumpy()["money"]
    return rounded


def _with_silences(connection: DuckDBPyConnection, form: WeeklyForm, given: pa.Table, ended: str = "") -> pa.Table:
    """The `given` rows, and the silent weeks that follow them or the stored rows `ended`."""
    columns = given.column_names[:-1]
    connection.register("pausing", given.filter(days(given["next_week"]) - days(given["week"]) > 7))
    before = f"(FROM pausing UNION ALL {ended})" if ended else "pausing"
    silent = connection.sql(f"""
        SELECT * REPLACE (week IN (FROM early) AS ends_early {"" if "promo" in form.optional else ", NULL AS promo"})
        FROM ({gaps.silences(before, "next_week", "open_weeks", columns)}) ORDER BY week, store, sku""")
    rows = given.select(columns)
    rows = pa.concat_tables([rows, silent.to_arrow_table().cast(rows.schema)])
    connection.unregister("given")
    if not form.cancelled_later:
        return rows
    connection.register("weeks", rows)
    return connection.sql(f"""
        SELECT {", ".join(map(quoted, columns))}, cancelled_week, cancelled_units
        FROM weeks LEFT JOIN cancelled_later USING (week, store, sku)""").to_arrow_table()


def _in_order(connection: DuckDBPyConnection, rows: pa.Table) -> pa.Table:
    return connection.from_arrow(rows).order("week, store, sku").to_arrow_table()
