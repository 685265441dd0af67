"""Applies what was decided about a column's distinct texts to all its cells.

A join would do the same, but would lose the order of the rows, from which their line numbers follow.
"""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from retail_assets.warehouse.views import literal

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_FEW = 24
_MADE: WeakKeyDictionary[DuckDBPyConnection, set[str]] = WeakKeyDictionary()
_ARROW_TYPES = {"VARCHAR": "string", "DOUBLE": "float64", "DATE": "date32", "BOOLEAN": "bool"}


def lookup(connection: DuckDBPyConnection, cell: str, values: Mapping[str, object], sql_type: str) -> str:
    """SQL for the value of `cell`; null where it is not among the texts."""
    known = {text: value for text, value in values.items() if value is not None}
    if len(known) <= _FEW and not any("\0" in text for text in known):
        listed = ", ".join(literal(value) for value in known.values())
        return f"([{listed}]::{sql_type}[])[list_position({_list(known)}, {cell})]"
    return f"{_function(connection, known, sql_type)}({cell})"


def among(connection: DuckDBPyConnection, cell: str, texts: Collection[str]) -> str:
    """SQL for whether `cell` is one of the texts; false where it is null."""
    if not texts:
        return "false"
    return f"({lookup(connection, cell, dict.fromkeys(texts, True), 'BOOLEAN')} IS NOT NULL)"


def _list(texts: Collection[str]) -> str:
    return f"[{', '.join(map(literal, texts))}]::VARCHAR[]"


def _function(connection: DuckDBPyConnection, known: Mapping[str, object], sql_type: str) -> str:
    import pyarrow as pa

    # Named for what it does, so that equal decisions give equal SQL.
    name = f"lookup_{hashlib.sha256(repr((sql_type, known)).encode()).hexdigest()}"
    made = _MADE.setdefault(connection, set())
    if name in made:
        return name
    made.add(name)
    places = {text: place for place, text in enumerate(known)}
    values = pa.array(list(known.values()), pa.type_for_alias(_ARROW_TYPES[sql_type]))

    def look_up(cells: Any) -> Any:
        coded = cells.combine_chunks().dictionary_encode()
        found = pa.array(list(map(places.get, coded.dictionary.to_numpy(zero_copy_only=False))), pa.int64())
        return values.take(found.take(coded.indices))

    returns = connection.sqltype(sql_type)
    options: dict[str, Any] = {"type": "arrow", "null_handling": "special"}
    connection.create_function(name, look_up, [connection.sqltype("VARCHAR")], returns, **options)
    return name
