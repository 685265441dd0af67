"""The weekly sales as they were known before a week.

`weekly_sales` holds a few things that only later weeks reveal: that a silence ended, that a short week was no part
week, that an order was cancelled. Here each is decided again from what was known at the time.
"""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets import progress
from retail_assets.errors import InputError, RetailError
from retail_assets.ingest.database import columns_of, connected, parquet, quoted
from retail_assets.ingest.parts import Parts, packed
from retail_assets.ingest.sales import gaps
from retail_assets.warehouse import Store
from retail_assets.warehouse.files import explaining_full_disk, signature
from retail_assets.warehouse.table import to_frame
from retail_assets.warehouse.tables.inputs import PRODUCTS, WEEKLY_SALES

if TYPE_CHECKING:
    import pandas as pd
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


def sales_weeks(store: Store) -> list[date]:
    """The first day of every week with sales, oldest first; none if nothing is stored."""
    if not store.path(WEEKLY_SALES).exists():
        return []
    return list(_weeks_in(store.root, signature([store.path(WEEKLY_SALES)])))


@lru_cache(maxsize=1)
def _weeks_in(root: Path, _version: str) -> tuple[date, ...]:
    """Every step of a run asks, and the answer takes a pass over all rows."""
    with _reading(Store(root)) as connection:
        return tuple(week for (week,) in connection.execute("SELECT DISTINCT week FROM stored ORDER BY 1").fetchall())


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
    with _reading(store) as connection:
        columns = _declare_known(connection, store, *_window(connection, week, weeks))
        columns += ["filled"] if flag_filled else []
        if skus is not None:
            connection.execute("CREATE TABLE wanted AS SELECT unnest(?::VARCHAR[]) AS sku", [list(skus)])
        known = "known" if skus is None else "known SEMI JOIN wanted USING (sku)"
        rows = _sorted(connection, _rows(columns, known), by_series)
    if rows.empty and skus is None:
        raise InputError(f"The sales before the week of {week} have no prices. Add a price or revenue column.")
    return rows


def history_sizes(store: Store, week: date, weeks: int | None = None) -> pd.DataFrame:
    """`sku, category, rows`: how large each product's history is."""
    with _reading(store) as connection:
        _declare_known(connection, store, *_window(connection, week, weeks))
        return to_frame(connection.sql(f"{_SIZES} ORDER BY sku").to_arrow_table())


def history_by_product(store: Store, week: date, weeks: int | None = None) -> pd.DataFrame:
    """`sku, date, units, price` over all stores. The price is weighted by units, where there are any."""
    with _reading(store) as connection:
        _declare_known(connection, store, *_window(connection, week, weeks))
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
    with _reading(store) as connection:
        small = connection.execute("SELECT count(*) FROM stored").fetchall()[0][0] <= most_rows
    if small:
        yield history(store, week, weeks, flag_filled=flag_filled, by_series=by_series)
        return
    with tempfile.TemporaryDirectory(prefix="retail-assets-") as name:
        with _reading(store, scratch=Path(name)) as connection:
            columns = _declare_known(connection, store, *_window(connection, week, weeks))
            columns += ["filled"] if flag_filled else []
            sizes = connection.execute(f"{_SIZES} ORDER BY category, sku").fetchall()
            numbers = packed(sizes, most_rows, whole_categories)
            values = [_value(column) for column in columns if column not in _LABELS]
            parts = Parts(connection, values, numbers, Path(name) / "parts")
        for number in progress.along(wanted := sorted(set(numbers.values())), len(wanted)):
            yield parts.read(number, ["date", "store", "sku", *columns], by_series=by_series)


def week_sales(store: Store, week: date) -> pd.DataFrame:
    """One week's rows, with the columns of `history`, as known when it ended; none if its sales are not in."""
    with _reading(store) as connection:
        return _sorted(connection, _rows(_declare_known(connection, store, week, week), "known"))


@contextmanager
def _reading(store: Store, scratch: Path | None = None) -> Iterator[DuckDBPyConnection]:
    import duckdb

    path = store.path(WEEKLY_SALES)
    if not path.exists():
        raise InputError("There is no weekly_sales yet. Run `retail-assets run`, or materialise it first.")
    try:
        with explaining_full_disk(scratch or path), connected(scratch) as connection:
            connection.execute(f"CREATE VIEW stored AS FROM {parquet([path])}")
            yield connection
    except (duckdb.InvalidInputException, duckdb.IOException) as error:
        raise RetailError(f"{path} is damaged ({error}). `retail-assets run` makes it anew.") from None


def _window(connection: DuckDBPyConnection, week: date, weeks: int | None) -> tuple[date, date]:
    """The first and last week to give. Weeks that had stopped early could not yet be told from part weeks."""
    query = f"SELECT max(week) FROM stored WHERE week <= '{week - _WEEK}' AND NOT ends_early"
    last = connection.execute(query).fetchall()[0][0]
    if last is None:
        raise InputError(
            f"The week of {week} has no history: no full week of sales comes before it. "
            "Choose a later week, or add older sales to input/."
        )
    return (date(1, 1, 1) if weeks is None else last - (min(weeks, 10_000) - 1) * _WEEK), last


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


def _sorted(connection: DuckDBPyConnection, rows: str, by_series: bool = False) -> pd.DataFrame:
    order = "store, sku, date" if by_series else "date, store, sku"
    return to_frame(connection.sql(f"{rows} ORDER BY {order}").to_arrow_table())
