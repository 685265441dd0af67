"""The input tables other than the sales."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.errors import InputError
from retail_assets.ingest.database import columns_of, copy, parquet, quoted
from retail_assets.ingest.reading import LINE, tally
from retail_assets.ingest.reasons import Reason
from retail_assets.ingest.state import State
from retail_assets.warehouse import Table
from retail_assets.warehouse.table import SQL_TYPES
from retail_assets.warehouse.tables import inputs
from retail_assets.wording import counted

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_DATED = ("date", "store", "sku")
# What a row is about. Of two files that speak of the same thing, the one named later wins.
KEYS = {
    inputs.PRODUCTS: ("sku",),
    inputs.STORES: ("store",),
    inputs.STOCK: _DATED,
    inputs.OPEN_ORDERS: _DATED,
    inputs.SHELVES: ("store", "category"),
    inputs.PLANNED: _DATED,
    inputs.FUNDING: ("sku", "from", "to"),
    inputs.COMPETITORS: _DATED,
    inputs.OVERRIDES: _DATED,
}
# A category has many shelves, a product many competitors, and stock may lie in several places or orders.
_MANY_A_KEY = (inputs.SHELVES, inputs.COMPETITORS, inputs.STOCK, inputs.OPEN_ORDERS)


def build(connection: DuckDBPyConnection, table: Table, parts: Sequence[Path], drafts: tuple[Path, Path]) -> State:
    """Writes the table and its rows set aside to `drafts`, from its files' typed rows, oldest first."""
    given = columns_of(connection, parquet(parts))
    kinds = {column.name: SQL_TYPES[column.kind] for column in table.columns}
    kinds |= {
        name: "DOUBLE"
        for name in given[4:]
        if name not in kinds and name not in ("file", "line_offset", "reason", "detail")
    }
    values = {name: f"{quoted(name) if name in given else 'NULL'}::{kind}" for name, kind in kinds.items()}
    if "store" in values:
        values["store"] = f"coalesce({values['store']}, '')"
    names, keys = ", ".join(map(quoted, kinds)), ", ".join(map(quoted, KEYS[table]))
    used = f"(reason IS NULL OR reason = {Reason.BAD_CELL.sql})"
    connection.execute(f"""
        CREATE TABLE judged AS
        SELECT * REPLACE (CASE
            WHEN NOT {used} THEN reason
            WHEN source < max(source) OVER alike THEN {Reason.SUPERSEDED.sql}
            WHEN {table in _MANY_A_KEY} OR line = last_value(line) OVER alike THEN reason
            WHEN row({names}) IS NOT DISTINCT FROM last_value(row({names})) OVER alike THEN {Reason.REPEATED.sql}
            ELSE {Reason.CONTRADICTED.sql} END AS reason)
        FROM (
            SELECT file, file_index AS source, {LINE} AS line, reason, detail,
                {", ".join(f"{value} AS {quoted(name)}" for name, value in values.items())}
            FROM {parquet(parts)})
        WINDOW alike AS (
            PARTITION BY {keys}, {used} ORDER BY source, line
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)""")
    kept = f"SELECT {names} FROM judged WHERE {used} ORDER BY source, line"
    if table is inputs.STOCK:
        booked = "sum(units::DECIMAL(18, 6))::DOUBLE"
        units = f"greatest({booked}, 0) AS units, {booked} AS booked"
        kept = f"SELECT {keys}, {units} FROM judged WHERE {used} GROUP BY ALL ORDER BY ALL"
    about = ", ".join(
        name if name in kinds else f"NULL::{kind} AS {name}"
        for name, kind in zip(_DATED, ("DATE", "VARCHAR", "VARCHAR"), strict=True)
    )
    left_out = f"SELECT file, line, reason, detail, {about}, NULL::DOUBLE AS units FROM judged WHERE reason IS NOT NULL"
    rows = copy(connection, kept, drafts[0])
    copy(connection, f"{left_out} ORDER BY source, line", drafts[1])
    state = State(rows=rows, aside=tally(connection, parquet(drafts[1:])))
    for each in state.aside:
        if each.reason == Reason.CONTRADICTED:
            said = (
                f"{each.file}, line {each.line}: a later row has the same {' and '.join(KEYS[table])} but other values"
            )
            if table is inputs.OVERRIDES:
                raise InputError(f"{said}, so the price is in doubt. Remove one of the two.")
            state.warnings.append(f"{said}. The later one is used, in place of {counted(each.rows, 'such row')}.")
    return state
