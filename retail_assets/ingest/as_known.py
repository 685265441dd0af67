"""The weekly sales as they were known before a week.

`weekly_sales` holds a few things that only later weeks reveal: that a silence ended, that a short week was no part
week, that an order was cancelled. Here each is decided again from what was known at the time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets import progress
from retail_assets.errors import InputError, RetailError
from retail_assets.ingest.database import columns_of, connected, parquet, quoted
from retail_assets.ingest.parts import Parts, ScratchFolder, packed
from retail_assets.ingest.sales import gaps
from retail_assets.warehouse import Store
from retail_assets.warehouse.files import explaining_full_disk, signature
from retail_assets.warehouse.table import to_frame
from retail_assets.warehouse.tables.inputs import PRODUCTS, WEEKLY_SALES

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from duckdb import DuckDBPyConnection

ROWS_AT_ONCE = 2_100_000

_WEEK = timedelta(days=7)
_LABELS = ("category", "name")
_INTERNAL = {"filled", "idle_weeks", "idle_price", "brisk", "ends_early", "days", "cancelled_week", "cancelled_units"}
# Sales are till lines once this share of weeks has more lines than days.
_TILL_SHARE = 0.02
_SIZES = (
    "SELECT sku, category, rows FROM (SELECT sku, count(*) AS rows FROM known GROUP BY sku) JOIN labels USING (sku)"
)
# The large history that was last cut into parts.
_last_cut: dict[tuple[_Window, bool], Parts] = {}


def sales_weeks(store: Store) -> list[date]:
    """The first day of every week with sales, oldest first; none if nothing is stored."""
    if not store.path(WEEKLY_SALES).exists():
        return []
    return list(_weeks_in(store.root, _version(store)))


def _version(store: Store) -> str:
    _require_stored(store)
    return signature(path for table in (WEEKLY_SALES, PRODUCTS) if (path := store.path(table)).exists())


@lru_cache(maxsize=1)
def _weeks_in(root: Path, _version: str) -> dict[date, bool]:
    """Whether each week ends early. Every step of a run asks, and the answer takes a pass over all rows."""
    with _reading(Store(root)) as connection:
        return dict(
            connection.execute("SELECT week, bool_and(ends_early) FROM stored GROUP BY 1 ORDER BY 1").fetchall()
        )


def history(
    store: Store,
    week: date,
    weeks: int | None = None,
    skus: Sequence[str] | None = None,
    *,
    flag_filled: bool = False,
    by_series: bool = False,
) -> pd.DataFrame:
    """The rows known before `week`, of the last `weeks` weeks at most, sorted by date, store and product.

    It has `date, store, sku, units, price, revenue`, and whichever other columns the sales had by then. The columns
    are the same whichever `skus` are asked for. `flag_filled` adds `filled`: true for a silent week.
    `by_series` sorts by store, product and date instead.
    """
    return to_frame(_history(_Window.of(store, week, weeks), skus, flag_filled, by_series))


def _history(window: _Window, skus: Sequence[str] | None, flag_filled: bool, by_series: bool) -> pa.Table:
    with window.opened() as (connection, columns):
        if skus is not None:
            connection.execute("CREATE TABLE wanted AS SELECT unnest(?::VARCHAR[]) AS sku", [list(skus)])
        known = "known" if skus is None else "known SEMI JOIN wanted USING (sku)"
        rows = _sorted(connection, _rows(columns + ["filled"] * flag_filled, known), by_series)
    if not len(rows) and skus is None:
        raise InputError(f"The sales before the week of {window.week} have no prices. Add a price or revenue column.")
    return rows


# Several steps of a run read the same history, and a backfill works on two weeks at a time.
_small_history = lru_cache(maxsize=2)(_history)


def history_sizes(store: Store, week: date, weeks: int | None = None) -> pd.DataFrame:
    """`sku, category, rows`: how large each product's history is."""
    with _Window.of(store, week, weeks).opened() as (connection, _):
        return to_frame(connection.sql(f"{_SIZES} ORDER BY sku").to_arrow_table())


def history_by_product(store: Store, week: date, weeks: int | None = None) -> pd.DataFrame:
    """`sku, date, units, price` over all stores. The price is weighted by units, where there are any."""
    with _Window.of(store, week, weeks).opened() as (connection, _):
        # Sums of decimals do not depend on the order of the rows.
        units, revenue, prices = (f"sum(({each})::DECIMAL(18, 6))" for each in ("units", "units * price", "price"))
        totals = connection.sql(f"""
            SELECT sku, week AS date, {units}::DOUBLE AS units,
                coalesce({revenue} / nullif({units}, 0), {prices} / count(*)) AS price
            FROM known GROUP BY sku, week ORDER BY sku, week""")
        return to_frame(totals.to_arrow_table())


def history_parts(
    store: Store,
    week: date,
    weeks: int | None = None,
    most_rows: int = ROWS_AT_ONCE,
    *,
    flag_filled: bool = False,
    whole_categories: bool = False,
    by_series: bool = False,
) -> Iterator[pd.DataFrame]:
    """`history` in parts of about `most_rows` at most.

    A product is never split, nor a category that fits in one part. With `whole_categories`, no category is.
    """
    import pyarrow.parquet as pq

    window = _Window.of(store, week, weeks)
    with store.path(WEEKLY_SALES).open("rb") as file:
        small = pq.read_metadata(file).num_rows <= most_rows
    if small:
        yield to_frame(_small_history(window, None, flag_filled, by_series))
        return
    parts = _last_cut.get((window, flag_filled))
    if parts is None or parts.numbers != packed(parts.sizes, most_rows, whole_categories):
        _last_cut.clear()
        parts = _last_cut[window, flag_filled] = _cut(window, flag_filled, most_rows, whole_categories)
    for number in progress.along(wanted := sorted(set(parts.numbers.values())), len(wanted)):
        yield parts.read(number, by_series=by_series)


def _cut(window: _Window, flag_filled: bool, most_rows: int, whole_categories: bool) -> Parts:
    scratch = ScratchFolder()
    with window.opened(scratch.path) as (connection, columns):
        columns += ["filled"] * flag_filled
        sizes = connection.execute(f"{_SIZES} ORDER BY category, sku").fetchall()
        values = {column: None if column in _LABELS else _value(column) for column in columns}
        return Parts(connection, values, sizes, packed(sizes, most_rows, whole_categories), scratch)


def week_sales(store: Store, week: date) -> pd.DataFrame:
    """One week's rows, with the columns of `history`, as known when it ended; none if its sales are not in."""
    with _reading(store) as connection:
        return to_frame(_sorted(connection, _rows(_declare_known(connection, store, week, week), "known")))


@contextmanager
def _reading(store: Store, scratch: Path | None = None) -> Iterator[DuckDBPyConnection]:
    import duckdb

    path = _require_stored(store)
    try:
        with explaining_full_disk(scratch or path), connected(scratch) as connection:
            connection.execute(f"CREATE VIEW stored AS FROM {parquet([path])}")
            yield connection
    except (duckdb.InvalidInputException, duckdb.IOException) as error:
        raise RetailError(f"{path} is damaged ({error}). `retail-assets run` makes it anew.") from None


def _require_stored(store: Store) -> Path:
    if not (path := store.path(WEEKLY_SALES)).exists():
        raise InputError("There is no weekly_sales yet. Run `retail-assets run`, or materialise it first.")
    return path


@dataclass(frozen=True)
class _Window:
    """The weeks from `first` to `last` that are given for `week`. Equal windows hold the same rows."""

    root: Path
    version: str
    first: date
    last: date
    week: date = field(compare=False)

    @classmethod
    def of(cls, store: Store, week: date, weeks: int | None) -> _Window:
        """Weeks that had stopped early could not yet be told from part weeks."""
        stored = _weeks_in(store.root, version := _version(store))
        last = max((day for day, early in stored.items() if day <= week - _WEEK and not early), default=None)
        if last is None:
            raise InputError(
                f"The week of {week} has no history: no full week of sales comes before it. "
                "Choose a later week, or add older sales to input/."
            )
        first = date.min if weeks is None else last - (min(weeks, 10_000) - 1) * _WEEK
        return cls(store.root, version, max(first, min(stored)), last, week)

    @contextmanager
    def opened(self, scratch: Path | None = None) -> Iterator[tuple[DuckDBPyConnection, list[str]]]:
        """A connection with view `known` and table `labels`, and the columns that had values."""
        with _reading(store := Store(self.root), scratch) as connection:
            yield connection, _declare_known(connection, store, self.first, self.last)


def _declare_known(connection: DuckDBPyConnection, store: Store, first: date, last: date) -> list[str]:
    """Declares view `known` and table `labels`, and gives the columns that had values."""
    stored = columns_of(connection, "stored")
    columns = [name for name in stored if not name.startswith("cancelled_")]
    recent, end = last - (gaps.MOST_IDLE_WEEKS + 1) * _WEEK, f"DATE '{last + _WEEK}'"
    rows = f"FROM stored WHERE week <= '{last}'"
    if "cancelled_week" in stored:
        rows = _less_cancelled(rows, last)
    connection.execute(f"""
        CREATE VIEW past AS {rows};
        CREATE TABLE latest AS
        SELECT store, sku, max(week) AS latest FROM past WHERE week >= '{recent}' AND NOT filled GROUP BY store, sku;
        CREATE TABLE open AS SELECT DISTINCT week, store FROM past WHERE week >= '{recent}' AND NOT filled;
        CREATE VIEW silent AS
        SELECT past.* FROM past JOIN (FROM latest WHERE latest < '{last}') USING (store, sku)
        WHERE week >= '{recent}' AND week = latest""")
    # A filled row counts only if the row that ended its silence was known.
    connection.execute(f"""
        CREATE VIEW known AS FROM (
            FROM past WHERE NOT filled
            UNION ALL
            SELECT past.* FROM past LEFT JOIN latest USING (store, sku)
            WHERE filled AND NOT brisk AND (week < latest OR week <= '{recent}')
            UNION ALL
            {gaps.silences("(FROM silent WHERE NOT brisk)", end, "open", columns)})
        WHERE week >= '{first}' AND price IS NOT NULL""")
    values = [name for name in columns if name not in _INTERNAL and name not in ("week", "store", "sku", *_LABELS)]
    return _given(connection, values, first) + _declare_labels(connection, store, columns)


def _less_cancelled(rows: str, last: date) -> str:
    gone = f"cancelled_week <= '{last}'"
    left = "greatest(units - cancelled_units, 0)"
    return f"""
        SELECT * EXCLUDE (cancelled_week, cancelled_units) REPLACE (
            CASE WHEN {gone} THEN {left} ELSE units END AS units,
            CASE WHEN {gone} THEN {left} * coalesce(shelf_price, price) ELSE revenue END AS revenue,
            CASE WHEN {gone} THEN coalesce(shelf_price, price) ELSE price END AS price)
        {rows} AND NOT coalesce({gone} AND lines <= 1, false)"""


def _given(connection: DuckDBPyConnection, columns: Sequence[str], first: date) -> list[str]:
    counts = [f"count({quoted(name)}) > 0" for name in columns]
    till = f"count_if(lines > days) > {_TILL_SHARE} * count(*)" if "lines" in columns else "false"
    query = f"SELECT {', '.join(counts)}, {till} FROM past WHERE week >= '{first}' AND NOT filled"
    *seen, is_till = connection.execute(query).fetchall()[0]
    given = [name for name, any_value in zip(columns, seen, strict=True) if any_value]
    further = [name for name in given if is_till or name not in ("shelf_price", "lines")]
    return list(dict.fromkeys(["units", "price", "revenue", *further]))


def _declare_labels(connection: DuckDBPyConnection, store: Store, columns: Sequence[str]) -> list[str]:
    """Each product's category and name: from the products file, else the newest in the sales."""
    newest = [f"arg_max({name}, week) AS {name}" if name in columns else f"NULL::VARCHAR AS {name}" for name in _LABELS]
    by_week = ", ".join(["sku", "week", *(f"max({name}) AS {name}" for name in _LABELS if name in columns)])
    listed = "(SELECT NULL::VARCHAR AS sku, NULL::VARCHAR AS category, NULL::VARCHAR AS name LIMIT 0)"
    if store.path(PRODUCTS).exists():
        listed = parquet([store.path(PRODUCTS)])
    connection.execute(f"""
        CREATE TABLE labels AS
        SELECT sku, {", ".join(f"coalesce(listed.{name}, sold.{name}) AS {name}" for name in _LABELS)}
        FROM (SELECT sku, {", ".join(newest)}
            FROM (SELECT {by_week} FROM past WHERE NOT filled GROUP BY ALL) GROUP BY sku) AS sold
        LEFT JOIN {listed} AS listed USING (sku)""")
    counts = connection.execute(f"SELECT {', '.join(f'count({name})' for name in _LABELS)} FROM labels").fetchall()[0]
    return [name for name, count in zip(_LABELS, counts, strict=True) if count]


def _rows(columns: Sequence[str], known: str) -> str:
    return f"SELECT week AS date, store, sku, {', '.join(map(_value, columns))} FROM {known} JOIN labels USING (sku)"


def _value(column: str) -> str:
    if column == "shelf_price":
        return "coalesce(shelf_price, price) AS shelf_price"
    return f"labels.{column}" if column in _LABELS else f"known.{quoted(column)}"


def _sorted(connection: DuckDBPyConnection, rows: str, by_series: bool = False) -> pa.Table:
    order = "store, sku, date" if by_series else "date, store, sku"
    return connection.sql(f"{rows} ORDER BY {order}").to_arrow_table()
