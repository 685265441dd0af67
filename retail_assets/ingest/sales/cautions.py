"""Signs that the sales were read rightly but are themselves wrong."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING

from retail_assets.ingest.cells.text import spelling
from retail_assets.ingest.reasons import Reason
from retail_assets.ingest.state import Aside
from retail_assets.wording import counted, some_of

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

# A hundredfold, with room for a promotion in either week.
_JUMP = 50


def data_warnings(connection: DuckDBPyConnection, weekly: str, aside: Sequence[Aside], rows: int) -> list[str]:
    """About the `weekly` sales, and about what was set aside of the `rows` read."""
    recorded = f"(FROM {weekly} WHERE NOT filled)"
    connection.execute(f"""
        CREATE TABLE by_store AS SELECT store, week, sum(units) AS units FROM {recorded} GROUP BY ALL;
        CREATE TABLE by_product AS
        SELECT sku, min(price) AS low, max(price) AS high, max(units) AS units FROM {recorded} GROUP BY sku""")
    jumps = connection.execute(f"""
        SELECT sku, min(price), max(price), arg_min(week, (price, week)), arg_max(week, (price, week))
        FROM {recorded} SEMI JOIN (FROM by_product WHERE high >= {_JUMP} * low) USING (sku)
        GROUP BY sku ORDER BY sku""").fetchall()
    unpriced = connection.execute("SELECT sku FROM by_product WHERE low IS NULL AND units > 0 ORDER BY sku").fetchall()
    return [
        *_missing_stores(connection),
        *_thin_last_week(connection),
        *_price_jumps(jumps),
        *_unpriced([sku for (sku,) in unpriced]),
        *_left_out(aside, rows),
    ]


def _missing_stores(connection: DuckDBPyConnection) -> list[str]:
    seen = connection.execute("SELECT store, max(week) FROM by_store GROUP BY store ORDER BY store").fetchall()
    last = max(week for _, week in seen)
    missing = [store or "(blank)" for store, week in seen if 0 < (last - week).days <= 13 * 7]
    present = {spelling(store): store for store, week in seen if week == last}
    twins = [f"{store!r} as {present[spelling(store)]!r}" for store in missing if spelling(store) in present]
    warnings = [
        f"{counted(len(missing), 'store is', 'stores are')} missing from the last week of sales, that of {last}: "
        f"{some_of(missing)}. That counts as not recorded; check that the export is complete."
        + f" That week may spell {some_of(twins)}, which is kept apart. If they are one, spell them alike."
        * bool(twins)
    ]
    blank = len(seen) > 1 and seen[0][0] == ""
    return warnings * bool(missing) + ["Some sales name no store; they are treated as one more store."] * blank


def _thin_last_week(connection: DuckDBPyConnection) -> list[str]:
    """An export that was cut short for one store, or weekly rows exported before the week was over."""
    thin = connection.execute("""
        WITH recent AS (
            SELECT store, week, week = (SELECT max(week) FROM by_store) AS last, sum(units) AS units FROM by_store
            WHERE week >= (SELECT max(week) - 8 * 7 FROM by_store) GROUP BY ALL)
        SELECT store, max(week) FROM recent GROUP BY store
        HAVING count(*) > 4 AND max(units) FILTER (last) + 10 < min(units) FILTER (NOT last) / 2 ORDER BY store
    """).fetchall()
    if not thin:
        return []
    where = f" in store {some_of(store for store, _ in thin)}" if thin[0][0] else ""
    return [
        f"The last week, that of {thin[0][1]}, sold under half of any of the weeks just before it{where}. "
        "Check that the export covers all its days."
    ]


def _price_jumps(jumps: Sequence[tuple[str, float, float, date, date]]) -> list[str]:
    if not jumps:
        return []
    sku, low, high, low_week, high_week = jumps[0]
    return [
        f"The price jumps about a hundredfold for {counted(len(jumps), 'product')} "
        f"({some_of(row[0] for row in jumps)}): "
        f"{sku} costs {low:g} in the week of {low_week} and {high:g} in that of {high_week}. "
        "Look for cents written as whole money, a lost decimal mark, or cases sold as units."
    ]


def _unpriced(unpriced: Sequence[str]) -> list[str]:
    return [
        f"No price is ever given for {counted(len(unpriced), 'product')}, which cannot be planned: {some_of(unpriced)}."
    ] * bool(unpriced)


def _left_out(aside: Sequence[Aside], rows: int) -> list[str]:
    by_design = (Reason.FEE, Reason.FREE, Reason.NEGATIVE_PRICE, Reason.TOTAL, Reason.EXCESS_RETURN)
    return [
        f"{each.file}, line {each.line}: {each.reason}{f' ({each.detail})' if each.detail else ''}. "
        f"The set_aside table lists {counted(each.rows, 'such row')}."
        for each in aside
        if each.reason == Reason.STRAY_DATE or (each.reason in by_design and each.rows > max(10, rows / 20))
    ]
