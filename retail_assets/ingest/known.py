"""What was known of the weekly sales when a week had ended, worked out once for all who ask.

`weekly_sales` holds a few things that only later weeks reveal: that a silence ended, that a short week was no part
week, that an order was cancelled. Here each is decided again from what was known at the time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.errors import InputError, RetailError
from retail_assets.ingest.database import columns_of, connected, parquet, quoted
from retail_assets.ingest.sales import gaps
from retail_assets.warehouse import Store
from retail_assets.warehouse.files import explaining_full_disk
from retail_assets.warehouse.tables.inputs import PRODUCTS, WEEKLY_SALES

if TYPE_CHECKING:
    import pyarrow as pa
    from duckdb import DuckDBPyConnection

WEEK = timedelta(days=7)
LABELS = ("category", "name")
_ALWAYS = ("units", "price", "revenue")
_INTERNAL = ("filled", "idle_weeks", "idle_price", "brisk", "ends_early", "days")
# Sales are till lines once this share of weeks has more lines than days.
_TILL_SHARE = 0.02


class KnownSales:
    """The sales up to the week `last`, as known then. It holds the small tables that take passes over all rows.

    `labels` has each product's `sku`, `category` and `name`, and its `rank` in the order of the codes. `stores` are in
    that order too. `sizes` counts the `rows` of each `rank` and `week`.
    """

    def __init__(self, store: Store, last: date) -> None:
        self._store, self._last, self._recent = store, last, last - (gaps.MOST_IDLE_WEEKS + 1) * WEEK
        with reading(store) as connection:
            columns = self._declare_past(connection)
            self.further = [
                name for name in columns if name not in ("week", "store", "sku", *_ALWAYS, *_INTERNAL, *LABELS)
            ]
            self._find_silences(connection, columns)
            self._declare_rows(connection)
            self._find_labels(connection, columns)
            counts = "".join(f", count({quoted(name)})" for name in self.further)
            till = "count_if(lines > days)" if "lines" in columns else "0"
            by_week = f"SELECT week, count(*), {till} {counts} FROM past WHERE NOT filled GROUP BY week"
            self._counts = {week: counts for week, *counts in connection.execute(by_week).fetchall()}
            self.stores = _table(connection, "SELECT DISTINCT store FROM past ORDER BY store")["store"]
            self._tables = {name: _table(connection, f"FROM {name}") for name in ("ended", "silences", "labels")}
        self.labels = self._tables["labels"]

    def columns(self, first: date) -> list[str]:
        """The columns after `sku` that had values from the week `first` on."""
        weeks = [counts for week, counts in self._counts.items() if week >= first]
        rows, till, *values = [sum(counts[at] or 0 for counts in weeks) for at in range(2 + len(self.further))]
        given = [name for name, count in zip(self.further, values, strict=True) if count]
        further = [name for name in given if till > _TILL_SHARE * rows or name not in ("shelf_price", "lines")]
        return [*_ALWAYS, *further, *(name for name in LABELS if self.labels[name].null_count < len(self.labels))]

    def values(self) -> list[str]:
        """Every column of view `known` that some caller may be given."""
        return [*_ALWAYS, *self.further, "filled"]

    @contextmanager
    def opened(self, first: date, scratch: Path | None = None) -> Iterator[DuckDBPyConnection]:
        """A connection with `labels`, and with view `known` of the rows from the week `first` on."""
        with reading(self._store, scratch) as connection:
            for name, table in self._tables.items():
                # Copied, so that the joins are planned with their sizes known.
                connection.from_arrow(table).create(name)
            self._declare_past(connection)
            self._declare_rows(connection)
            connection.execute(f"CREATE VIEW known AS FROM listed WHERE week >= '{first}' AND price IS NOT NULL")
            yield connection

    def _declare_past(self, connection: DuckDBPyConnection) -> list[str]:
        stored, rows = columns_of(connection, "stored"), f"FROM stored WHERE week <= '{self._last}'"
        if "cancelled_week" in stored:
            rows = _less_cancelled(rows, self._last)
        connection.execute(f"CREATE VIEW past AS {rows}")
        return [name for name in stored if not name.startswith("cancelled_")]

    def _find_silences(self, connection: DuckDBPyConnection, columns: Sequence[str]) -> None:
        """Table `ended` has the `latest` recorded week of the series that have none in the last, or else a null.

        Table `silences` has the rows that follow it.
        """
        lately, end = f"past WHERE week >= '{self._recent}'", f"DATE '{self._last + WEEK}'"
        silent = f"""(
            SELECT past.* FROM past JOIN ended USING (store, sku)
            WHERE week >= '{self._recent}' AND week = latest AND NOT brisk)"""
        connection.execute(f"""
            CREATE TABLE ended AS
            SELECT store, sku, max(CASE WHEN NOT filled THEN week END) AS latest FROM {lately} GROUP BY store, sku
            HAVING latest IS DISTINCT FROM DATE '{self._last}'""")
        any_ended = bool(connection.execute("SELECT 1 FROM ended LIMIT 1").fetchall())
        connection.execute(f"""
            CREATE TABLE open AS SELECT DISTINCT week, store FROM {lately} AND NOT filled AND {any_ended};
            CREATE TABLE silences AS {gaps.silences(silent, end, "open", columns)}""")

    def _declare_rows(self, connection: DuckDBPyConnection) -> None:
        """A filled row counts only if the row that ended its silence was known."""
        connection.execute(f"""
            CREATE VIEW listed AS
            FROM past WHERE NOT filled
            UNION ALL
            SELECT past.* FROM past LEFT JOIN ended ON past.store = ended.store AND past.sku = ended.sku
            WHERE filled AND NOT brisk AND (ended.sku IS NULL OR week < latest OR week <= '{self._recent}')
            UNION ALL
            FROM silences""")

    def _find_labels(self, connection: DuckDBPyConnection, columns: Sequence[str]) -> None:
        """Each product's category and name: from the products file, else the newest in the sales."""
        given = [name for name in LABELS if name in columns]
        newest = [
            f"arg_max({name}, week) AS {name}" if name in given else f"NULL::VARCHAR AS {name}" for name in LABELS
        ]
        by_week = ", ".join(["sku", "week", *(f"max({name}) AS {name}" for name in given)])
        products = "(SELECT NULL::VARCHAR AS sku, NULL::VARCHAR AS category, NULL::VARCHAR AS name LIMIT 0)"
        if self._store.path(PRODUCTS).exists():
            products = parquet([self._store.path(PRODUCTS)])
        connection.execute(f"""
            CREATE TABLE weeks AS
            SELECT {", ".join(["sku", "week", "filled", *given])}, count(price)::INT AS rows FROM listed GROUP BY ALL;
            CREATE TABLE labels AS
            SELECT sku, {", ".join(f"coalesce(products.{name}, sold.{name}) AS {name}" for name in LABELS)},
                (row_number() OVER (ORDER BY sku) - 1)::INT AS rank
            FROM (SELECT sku, {", ".join(newest)}
                FROM (SELECT {by_week} FROM weeks WHERE NOT filled GROUP BY ALL) GROUP BY sku) AS sold
            LEFT JOIN {products} AS products USING (sku) ORDER BY rank""")
        self.sizes = _table(connection, "SELECT rank, week, rows FROM weeks JOIN labels USING (sku)")


def value_of(column: str) -> str:
    """SQL for one of `KnownSales.columns`, over `known` joined to `labels`."""
    if column == "shelf_price":
        return "coalesce(shelf_price, price) AS shelf_price"
    return f"labels.{column}" if column in LABELS else f"known.{quoted(column)}"


@contextmanager
def reading(store: Store, scratch: Path | None = None) -> Iterator[DuckDBPyConnection]:
    """A connection with view `stored` of the weekly sales."""
    import duckdb

    path = require_stored(store)
    try:
        with explaining_full_disk(scratch or path), connected(scratch) as connection:
            connection.execute(f"CREATE VIEW stored AS FROM {parquet([path])}")
            yield connection
    except (duckdb.InvalidInputException, duckdb.IOException) as error:
        raise RetailError(f"{path} is damaged ({error}). `retail-assets run` makes it anew.") from None


def require_stored(store: Store) -> Path:
    """The file of the weekly sales, which must exist."""
    if not (path := store.path(WEEKLY_SALES)).exists():
        raise InputError("There is no weekly_sales yet. Run `retail-assets run`, or materialise it first.")
    return path


def _table(connection: DuckDBPyConnection, query: str) -> pa.Table:
    return connection.sql(query).to_arrow_table()


def _less_cancelled(rows: str, last: date) -> str:
    gone = f"cancelled_week <= '{last}'"
    left = "greatest(units - cancelled_units, 0)"
    return f"""
        SELECT * EXCLUDE (cancelled_week, cancelled_units) REPLACE (
            CASE WHEN {gone} THEN {left} ELSE units END AS units,
            CASE WHEN {gone} THEN {left} * coalesce(shelf_price, price) ELSE revenue END AS revenue,
            CASE WHEN {gone} THEN coalesce(shelf_price, price) ELSE price END AS price)
        {rows} AND NOT coalesce({gone} AND lines <= 1, false)"""
