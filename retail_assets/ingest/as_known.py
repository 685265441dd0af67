"""The weekly sales as they were known before a week."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from retail_assets import progress
from retail_assets.errors import InputError
from retail_assets.ingest import state
from retail_assets.ingest.known import WEEK, KnownSales, reading, require_stored, value_of
from retail_assets.warehouse import Store
from retail_assets.warehouse.files import signature
from retail_assets.warehouse.table import to_frame
from retail_assets.warehouse.tables.inputs import PRODUCTS, WEEKLY_SALES

if TYPE_CHECKING:
    import pandas as pd
    from duckdb import DuckDBPyConnection

    from retail_assets.ingest.parts import BinnedSales

ROWS_AT_ONCE = 2_100_000

# The longest history that was asked for in parts, which serves the shorter ones.
_binned: WeakKeyDictionary[KnownSales, BinnedSales] = WeakKeyDictionary()


def sales_weeks(store: Store) -> list[date]:
    """The first day of every week with sales, oldest first; none if nothing is stored."""
    if not store.path(WEEKLY_SALES).exists():
        return []
    return list(_weeks_in(store.root, _version(store)))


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
    if skus is None and history_sizes(store, week, weeks)["rows"].sum() <= ROWS_AT_ONCE:
        return next(history_parts(store, week, weeks, flag_filled=flag_filled, by_series=by_series))
    return _Window.of(store, week, weeks).rows(skus, flag_filled=flag_filled, by_series=by_series)


def history_sizes(store: Store, week: date, weeks: int | None = None) -> pd.DataFrame:
    """`sku, category, rows`: how large each product's history is."""
    from retail_assets.ingest.parts import rows_by_product

    window = _Window.of(store, week, weeks)
    rows = rows_by_product(window.known, window.first)
    return to_frame(window.known.labels.select(["sku", "category"]).append_column("rows", [rows]).filter(rows > 0))


def history_by_product(
    store: Store, week: date, weeks: int | None = None, skus: Sequence[str] | None = None
) -> pd.DataFrame:
    """`sku, date, units, price` over all stores. The price is weighted by units, where there are any."""
    window = _Window.of(store, week, weeks)
    with window.known.opened(window.first) as connection:
        # Sums of decimals do not depend on the order of the rows.
        units, revenue, prices = (f"sum(({each})::DECIMAL(18, 6))" for each in ("units", "units * price", "price"))
        totals = connection.sql(f"""
            SELECT sku, week AS date, {units}::DOUBLE AS units,
                coalesce({revenue} / nullif({units}, 0), {prices} / count(*)) AS price
            FROM {_known_of(connection, skus)} GROUP BY sku, week ORDER BY sku, week""")
        return to_frame(totals.to_arrow_table())


def history_parts(
    store: Store,
    week: date,
    weeks: int | None = None,
    most_rows: int = ROWS_AT_ONCE,
    *,
    skus: Sequence[str] | None = None,
    without: Collection[str] = (),
    flag_filled: bool = False,
    whole_categories: bool = False,
    by_series: bool = False,
) -> Iterator[pd.DataFrame]:
    """`history` in parts of about `most_rows` at most.

    A product is never split, nor a category that fits in one part. With `whole_categories`, no category is.
    Which categories share a part follows from the rows alone, and seldom changes from one week to the next.
    With `skus`, each part has only the rows of these. The history is cut once for all who ask for this week's, unless
    they ask for it `without` some columns.
    """
    from retail_assets.ingest.parts import BinnedSales, rows_by_product

    window = _Window.of(store, week, weeks)
    known, first = window.known, window.first
    if not (rows := rows_by_product(known, first)).any():
        raise InputError(f"The sales before the week of {week} have no prices. Add a price or revenue column.")
    binned = _binned.get(known)
    if binned is None or binned.first > first:
        binned = BinnedSales(known, first, most_rows, without)
        if not without:
            _binned[known] = binned
    columns = [name for name in known.columns(first) + ["filled"] * flag_filled if name not in without]
    wanted = None if skus is None else known.labels["sku"].to_pandas().isin(skus).to_numpy()
    parts = binned.packing.parts(rows, most_rows, whole_categories)
    parts = [part for part in parts if wanted is None or rows[binned.products(part, wanted)].any()]
    for part in progress.along(parts, len(parts)) if len(parts) > 1 else parts:
        yield binned.read(part, first, columns, wanted, by_series=by_series)


def history_digest(store: Store, week: date) -> str | None:
    """A digest of all that decides the history before `week`, but for names and categories. It reads no sales.

    It is None where the stored sales are not those that were last read.
    """
    stored = state.load(store, WEEKLY_SALES)
    if not stored.weeks or not state.intact(store, stored, [store.path(WEEKLY_SALES)]):
        return None
    return hashlib.sha256(repr(sorted(each for each in stored.weeks.items() if each[0] < week)).encode()).hexdigest()


def week_sales(store: Store, week: date) -> pd.DataFrame:
    """One week's rows, with the columns of `history`, as known when it ended; none if its sales are not in."""
    return _Window(_known(store.root, _version(store), week), week).rows()


def _version(store: Store) -> str:
    require_stored(store)
    return signature(path for table in (WEEKLY_SALES, PRODUCTS) if (path := store.path(table)).exists())


@lru_cache(maxsize=1)
def _weeks_in(root: Path, _version: str) -> dict[date, bool]:
    """Whether each week ends early. Every step of a run asks, and the answer takes a pass over all rows."""
    with reading(Store(root)) as connection:
        return dict(
            connection.execute("SELECT week, bool_and(ends_early) FROM stored GROUP BY 1 ORDER BY 1").fetchall()
        )


# Every step of a run reads the same history, and a backfill works on two weeks at a time.
@lru_cache(maxsize=2)
def _known(root: Path, _version: str, last: date) -> KnownSales:
    return KnownSales(Store(root), last)


@dataclass(frozen=True)
class _Window:
    """The `known` sales from the week `first` on."""

    known: KnownSales
    first: date

    @classmethod
    def of(cls, store: Store, week: date, weeks: int | None) -> _Window:
        """Weeks that had stopped early could not yet be told from part weeks."""
        stored = _weeks_in(store.root, version := _version(store))
        last = max((day for day, early in stored.items() if day <= week - WEEK and not early), default=None)
        if last is None:
            raise InputError(
                f"The week of {week} has no history: no full week of sales comes before it. "
                "Choose a later week, or add older sales to input/."
            )
        first = date.min if weeks is None else last - (min(weeks, 10_000) - 1) * WEEK
        return cls(_known(store.root, version, last), max(first, min(stored)))

    def rows(
        self, skus: Sequence[str] | None = None, *, flag_filled: bool = False, by_series: bool = False
    ) -> pd.DataFrame:
        values = ", ".join(map(value_of, self.known.columns(self.first) + ["filled"] * flag_filled))
        with self.known.opened(self.first) as connection:
            rows = connection.sql(f"""
                SELECT week AS date, store, sku, {values}
                FROM {_known_of(connection, skus)} JOIN labels USING (sku)
                ORDER BY {"store, sku, date" if by_series else "date, store, sku"}""")
            return to_frame(rows.to_arrow_table())


def _known_of(connection: DuckDBPyConnection, skus: Sequence[str] | None) -> str:
    """The known rows of these products, or of all, for a FROM clause."""
    import pyarrow as pa

    if skus is None:
        return "known"
    connection.from_arrow(pa.table({"sku": pa.array(list(skus), pa.string())})).create("wanted")
    return "known SEMI JOIN wanted USING (sku)"
