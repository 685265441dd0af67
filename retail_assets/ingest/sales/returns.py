"""Returns net against the sales of their own week, so that no week changes once it is over."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from retail_assets.ingest.database import quoted
from retail_assets.ingest.reasons import Reason

if TYPE_CHECKING:
    import pyarrow as pa
    from duckdb import DuckDBPyConnection

LARGE_ORDER = 20
_CANCELS_WITHIN_DAYS = 120


def cancel_large_orders(connection: DuckDBPyConnection, optional: Sequence[str]) -> bool:
    """Pairs each large return with the latest order for the same units at the same price.

    Within a week both are taken out. An order of an earlier week stays, and table `cancelled_later` notes when its
    cancellation became known. Returns whether there is any of those.
    """
    connection.execute(f"CREATE TABLE large AS FROM usable WHERE NOT weekly AND units <= -{LARGE_ORDER}")
    any_large = "true" if connection.execute("SELECT 1 FROM large LIMIT 1").fetchall() else "false"
    # Of orders that are alike, the one to go is chosen by what it holds and not by where it stands in the file.
    content = ", ".join(["revenue", *map(quoted, optional), "source", "position"])
    connection.execute(f"""
        CREATE TABLE orders AS
        FROM usable SEMI JOIN large USING (store, sku, price) WHERE {any_large} AND units >= {LARGE_ORDER}
        QUALIFY row_number() OVER (PARTITION BY store, sku, date, units, price ORDER BY {content}) = 1;

        CREATE TABLE pairs AS
        SELECT sale.week, sale.store, sale.sku, sale.units, sale.source, sale.position,
            back.week AS back_week, back.source AS back_source, back.position AS back_position
        FROM large AS back ASOF JOIN orders AS sale
            ON back.store = sale.store AND back.sku = sale.sku AND -back.units = sale.units
            AND back.price = sale.price AND back.date >= sale.date
        WHERE back.date - sale.date <= {_CANCELS_WITHIN_DAYS}
        QUALIFY row_number() OVER (
            PARTITION BY sale.store, sale.sku, sale.date, sale.units, sale.price ORDER BY back.date, back.position) = 1;

        CREATE TABLE cancelled_later AS
        SELECT week, store, sku, back_week AS cancelled_week, sum(units) AS cancelled_units FROM pairs
        WHERE back_week > week GROUP BY week, store, sku, back_week
        QUALIFY back_week = min(back_week) OVER (PARTITION BY week, store, sku);

        INSERT INTO taken
        SELECT source, position, {Reason.LARGE_CANCELLED.sql}, NULL, units, week FROM pairs WHERE back_week = week
        UNION ALL
        SELECT back_source, back_position, {Reason.LARGE_CANCELLED.sql}, 'ordered in the week of ' || week, -units,
            back_week
        FROM pairs LEFT JOIN cancelled_later USING (week, store, sku) WHERE back_week IN (week, cancelled_week)""")
    return bool(connection.execute("SELECT 1 FROM cancelled_later LIMIT 1").fetchall())


def take_excess(connection: DuckDBPyConnection, totals: pa.Table) -> None:
    """Takes out as much of each week's last returns as would make its units negative."""
    if totals["_outrun"].null_count < len(totals):
        connection.register("outrun", totals.select(["week", "store", "sku", "_outrun"]).drop_null())
        connection.execute(f"""
            INSERT INTO taken
            SELECT source, position, {Reason.EXCESS_RETURN.sql}, NULL, -least(-units, beyond), week FROM (
                SELECT source, position, week, units, sum(-units::DECIMAL(18, 6)) OVER (
                    PARTITION BY week, store, sku ORDER BY date, source, position) - _outrun::DECIMAL(38, 6) AS beyond
                FROM (FROM block WHERE units < 0) JOIN outrun USING (week, store, sku))
            WHERE beyond > 0""")
