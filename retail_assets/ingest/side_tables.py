"""The input tables other than the sales."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.cells.typed import Typer
from retail_assets.ingest.database import columns_of, copy, parquet, quoted
from retail_assets.ingest.reading import LINE, cells, furniture, tally
from retail_assets.ingest.reasons import Reason
from retail_assets.ingest.state import State
from retail_assets.warehouse import Table
from retail_assets.warehouse.table import SQL_TYPES
from retail_assets.warehouse.tables import inputs
from retail_assets.warehouse.views import literal
from retail_assets.wording import counted

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_DATED = ("date", "store", "sku")
# What a row is about. Of two files that speak of the same thing, the one named later wins.
KEYS = {
    inputs.PRODUCTS: ("sku",),
    inputs.STORES: ("store",),
    inputs.STOCK: _DATED,
    inputs.SHELVES: ("store", "category"),
    inputs.PLANNED: _DATED,
    inputs.COMPETITORS: _DATED,
    inputs.OVERRIDES: _DATED,
}
# A category has many shelves, a product many competitors, and a store may keep its stock in several places.
_MANY_A_KEY = (inputs.SHELVES, inputs.COMPETITORS, inputs.STOCK)
_MAY_BE_NEGATIVE = ("units", "salvage")
_ABOVE_ZERO = ("price", "length")


def select(typer: Typer) -> str:
    """One file's rows, typed, each with its `reason` if it has a fault."""
    sheet = typer.sheet
    needed = [group[0] for group in sheet.kind.needs]
    values = {name: _value(typer, name) for name in sheet.columns}
    if "size" in values:
        values["size_unit"] = typer.size_unit("size")
    unread = {
        name: f'({values[name]}) IS NULL AND "{name}_text" IS NOT NULL AND NOT {typer.holds(name, _blanks(typer, name))}'
        for name in sheet.columns
        if sheet.kind_of(name) in ("number", "date", "driver")
    }
    keyed = " AND ".join(f"{name} IS NOT NULL" for name in needed if sheet.kind_of(name) != "number")
    others = " OR ".join(f'"{name}_text" IS NOT NULL' for name in list(sheet.columns)[1:]) or "false"
    first = next(iter(sheet.columns))
    reason = f"""CASE {furniture(typer, keyed=keyed, valued=others)}
        {f"WHEN NOT ({others}) AND ({first}_text LIKE '#%' OR strlen({first}_text) > 80) THEN {Reason.NOTE.sql}" if sheet.kind_of(first) == "text" and len(sheet.columns) > 1 else ""}
        {" ".join(_lacking(name, values[name], unread.get(name), sheet.kind_of(name), needed) for name in sheet.columns)}
        WHEN {" OR ".join(unread.values()) or "false"} THEN {Reason.BAD_CELL.sql} END"""
    shown = {
        name: f"""{literal(sheet.header(name) + " ")} || '"' || coalesce("{name}_text", '') || '"'"""
        for name in sheet.columns
    }
    faulty = [
        f'WHEN {unread.get(name, "false")} OR ({name in needed} AND "{name}" IS NULL) THEN {shown[name]}'
        for name in shown
    ]
    return f"""
        SELECT {literal(sheet.label)} AS file, line_offset, {reason} AS reason,
            left(coalesce(ragged, CASE {" ".join(faulty)} END), 200) AS detail,
            {", ".join(f"{value} AS {quoted(name)}" for name, value in values.items())}
        FROM (SELECT {", ".join(cells(typer, list(sheet.columns)))} FROM {sheet.relation})"""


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
    names, keys = ", ".join(map(quoted, kinds)), ", ".join(KEYS[table])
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
            PARTITION BY {keys}, {used} ORDER BY source, line ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)""")
    kept = f"SELECT {names} FROM judged WHERE {used} ORDER BY source, line"
    if table is inputs.STOCK:
        units = "greatest(sum(units::DECIMAL(18, 6)), 0)::DOUBLE AS units"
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


def _value(typer: Typer, name: str) -> str:
    kind, column = typer.sheet.kind_of(name), quoted(name)
    if kind == "date":
        return f"CASE WHEN year({column}) BETWEEN {limits.FIRST_YEAR} AND {limits.LAST_YEAR} THEN {column} END"
    if kind not in ("number", "driver"):
        return column
    floor = (
        ""
        if kind == "driver" or name in _MAY_BE_NEGATIVE
        else f" AND {column} {'>' if name in _ABOVE_ZERO else '>='} 0"
    )
    return f"CASE WHEN abs({column}) < {limits.LARGEST_NUMBER}{floor} THEN {column} END"


def _blanks(typer: Typer, name: str) -> list[str]:
    """A date such as 9999-12-31 is how many systems say that a product has no exit."""
    endless = [text for text in typer.texts.get(name, ()) if name == "exit_date" and "9999" in text]
    return typer.blanks(name) + endless


def _lacking(name: str, value: str, unread: str | None, kind: str, needed: Sequence[str]) -> str:
    """A row is of no use without a needed value, or with a date or planned price that cannot be read."""
    reason = {"date": Reason.NO_DATE, "number": Reason.NO_NUMBER}.get(kind, Reason.NO_KEY)
    if name in needed:
        return f"WHEN ({value}) IS NULL THEN {reason.sql}"
    return f"WHEN {unread} THEN {reason.sql}" if name == "date" or (name == "price" and "date" in needed) else ""
