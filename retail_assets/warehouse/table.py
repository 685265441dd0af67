"""A table's declaration, from which its Parquet schema, its view and its metadata follow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Kind = Literal["text", "number", "integer", "flag", "date"]

SQL_TYPES = {"text": "VARCHAR", "number": "DOUBLE", "integer": "BIGINT", "flag": "BOOLEAN", "date": "DATE"}
_ARROW_TYPES = {"text": "string", "number": "float64", "integer": "int64", "flag": "bool", "date": "date32"}


@dataclass(frozen=True)
class Column:
    """A table's column: its name, its type, and what it means."""

    name: str
    kind: Kind
    description: str


@dataclass(frozen=True)
class Table:
    """A `weekly` table has one file for each planned week, which the store records in a leading `week` column.

    An `open` table may carry further columns after the declared ones. One that was `added_later` than its
    asset may be missing from an old week; any other that is missing has been lost.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    weekly: bool = True
    open: bool = False
    added_later: bool = False

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def schema(self) -> pa.Schema:
        import pyarrow as pa

        return pa.schema([(column.name, pa.type_for_alias(_ARROW_TYPES[column.kind])) for column in self.columns])

    def to_arrow(self, frame: pd.DataFrame) -> pa.Table:
        """The frame in the declared order and types. It must have every declared column, and no other unless open."""
        import pyarrow as pa

        missing = [name for name in self.names if name not in frame]
        extra = [name for name in frame.columns if name not in self.names]
        if missing or (extra and not self.open):
            raise ValueError(f"table {self.name}: missing columns {missing}, undeclared columns {extra}")
        arrays = {}
        for field in self.schema():
            values = frame[field.name]
            empty = values.isna().all()
            arrays[field.name] = pa.nulls(len(values), field.type) if empty else pa.array(values).cast(field.type)
        return pa.table(arrays | {name: pa.array(frame[name]) for name in extra})

    def empty(self) -> pd.DataFrame:
        return _empty(self).copy()


@cache
def _empty(table: Table) -> pd.DataFrame:
    return to_frame(table.schema().empty_table())


def to_frame(rows: pa.Table) -> pd.DataFrame:
    """Dates become datetime64[ns], and a missing number becomes NaN."""
    return rows.to_pandas(date_as_object=False, coerce_temporal_nanoseconds=True)
