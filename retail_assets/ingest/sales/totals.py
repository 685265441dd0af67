"""Adds up the usable rows to weeks.

Sums are taken in decimals, because a sum of floats depends on the order of the rows and on the threads.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from retail_assets.ingest.database import quoted
from retail_assets.ingest.ordering import by_week, codes, days
from retail_assets.ingest.sales import blocks, gaps

if TYPE_CHECKING:
    import pyarrow as pa
    from duckdb import DuckDBPyConnection

_BY_UNITS = ("price", "cost", "list_price")
# An average of two of these is a value that never held.
_COMMONEST = ("tax_rate", "full_price")
_LABELS = ("category", "name")
_CLOSING = ("stock", "facings")


def of_block(connection: DuckDBPyConnection, optional: Sequence[str], *, daily: bool) -> pa.Table:
    """One row per week, store and product of view `block`, as `by_week` gives them.

    Prices come from sales alone, so that no return can distort them. `takings` is the money for a unit, where all had
    a price. `_outrun` is what was sold, where more was returned. A week of returns alone is not `recorded`.
    """
    further = "".join(f", {quoted(name)}" for name in (*optional, *(("shelf_price", "lines", "days") * daily)))

    def fetched(totals: str) -> pa.Table:
        return by_week(
            connection.sql(f"""
            SELECT week, store, sku, recorded, greatest(sold - returned, 0)::DOUBLE AS units, price,
                CASE WHEN all_priced THEN revenue / nullif(sold::DOUBLE, 0) END AS takings,
                CASE WHEN returned > sold THEN sold::DOUBLE END AS _outrun, {gaps.evidence(optional, daily=daily)}
                {further}
            FROM ({totals})""").to_arrow_table()
        )

    if not daily and connection.execute("SELECT count(*) FROM block").fetchall()[0][0] <= blocks.rows_in_memory():
        rows = fetched(_as_they_are(optional))
        if (np.diff(days(rows["week"])) | np.diff(codes(rows["store"])) | np.diff(codes(rows["sku"]))).all():
            return rows
        del rows
    return fetched(_added_up(optional, daily))


def _as_they_are(optional: Sequence[str]) -> str:
    """What `_added_up` gives for rows that are whole weeks already, at a tenth of the cost."""
    values = [
        name if name in _CLOSING else f"CASE WHEN units >= 0 THEN {quoted(name)} END AS {quoted(name)}"
        for name in ("price", *optional)
    ]
    return f"""
        SELECT week, store, sku, greatest(units, 0)::DECIMAL(18, 6) AS sold,
            greatest(-units, 0)::DECIMAL(18, 6) AS returned,
            CASE WHEN units > 0 THEN revenue::DECIMAL(18, 6)::DOUBLE END AS revenue,
            price IS NOT NULL OR units <= 0 AS all_priced, units >= 0 AS recorded, weekly,
            (units > 0)::BIGINT AS lines, (units > 0)::BIGINT AS days, {", ".join(values)}
        FROM block"""


def _added_up(optional: Sequence[str], daily: bool) -> str:
    closing = [name for name in optional if name in _CLOSING]
    keys = ", ".join(
        ["week", "store", "sku", "price", "weekly", *(quoted(name) for name in optional if name not in closing)]
    )
    # The first grouping sees every row, so it does as little as it can.
    alike = f"""
        SELECT {keys}, sign(units) AS way, sum(units::DECIMAL(18, 6)) AS moved, sum(revenue::DECIMAL(18, 6)) AS revenue,
            count(*) AS rows, bit_or(1 << (date - week)) AS days
            {"".join(f", min((week - date, {name})) FILTER ({name} IS NOT NULL) AS {name}" for name in closing)}
        FROM block GROUP BY {keys}, way"""
    by_week = [
        "sum(greatest(moved, 0)) AS sold",
        "sum(greatest(-moved, 0)) AS returned",
        "sum(CASE WHEN way > 0 THEN revenue END)::DOUBLE AS revenue",
        "bool_and(price IS NOT NULL OR way <= 0) AS all_priced",
        "max(way) >= 0 AS recorded",
        "bool_and(weekly) AS weekly",
        "sum(CASE WHEN way > 0 THEN rows ELSE 0 END)::BIGINT AS lines",
        "bit_count(bit_or(CASE WHEN way > 0 THEN days ELSE 0 END))::BIGINT AS days",
        *(f"{_weekly_value(name, daily)} AS {quoted(name)}" for name in ("price", *optional)),
        *([f"{_commonest('price')} AS shelf_price"] if daily else []),
    ]
    return f"SELECT week, store, sku, {', '.join(by_week)} FROM ({alike}) GROUP BY week, store, sku"


def _commonest(name: str) -> str:
    return f"(max(CASE WHEN way > 0 AND {name} IS NOT NULL THEN (rows, {name}) END))[2]"


def _weekly_value(name: str, daily: bool) -> str:
    column = quoted(name)
    if name in _COMMONEST or (name == "list_price" and daily):
        return f"coalesce({_commonest(name)}, max(CASE WHEN way = 0 THEN {name} END))"
    if name in _CLOSING:
        return f"(min({column}))[2]"
    if name in _LABELS:
        return f"max(CASE WHEN way >= 0 THEN {column} END)"
    weight = "moved::DOUBLE" if name in _BY_UNITS else "rows"
    seen = f"CASE WHEN way >= 0 THEN {column} END"
    total, weights = (f"sum(({seen} * {by})::DECIMAL(38, 9))::DOUBLE" for by in (weight, f"0 + {weight}"))
    mean = f"round({total} / nullif({weights}, 0), 8)"
    return f"CASE WHEN min({seen}) = max({seen}) THEN max({seen}) ELSE coalesce({mean}, max({seen})) END"
