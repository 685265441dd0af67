"""One table of a file, as a DuckDB relation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.database import exact_path
from retail_assets.ingest.vocabulary import CellKind, Input
from retail_assets.warehouse.views import literal


class UnreadableError(InputError):
    """A file that holds no table, which no setting can mend."""


@dataclass(frozen=True)
class Sheet:
    """`relation` has the cells of column i as `c{i}`, then `line_offset`, and `ragged`: a misshapen row's text.

    Cells are text, except where `types` says otherwise. A sheet read where it lies has `retidy`, to be called if
    DuckDB refuses it or finds other than `rows` rows.
    """

    label: str
    kind: Input
    form: str
    headers: list[str]
    columns: dict[str, int]
    relation: str = ""
    types: dict[int, str] = field(default_factory=dict)
    delimiter: str | None = None
    wide: bool = False
    zone: str | None = None
    doubt: str | None = None
    rows: int | None = None
    retidy: Callable[[], Sheet] | None = None

    def kind_of(self, name: str) -> CellKind:
        return self.kind.fields[name].kind if name in self.kind.fields else "driver"

    def header(self, name: str) -> str:
        return self.headers[self.columns[name]].strip()


def damaged(label: str, error: Exception) -> UnreadableError:
    """The error for a file that cannot be read to its end."""
    cause = str(error).splitlines()[0]
    return UnreadableError(f"{label} is damaged or cut short ({cause}). Export or copy it again.")


def read_csv(path: Path, names: Sequence[str], delimiter: str, skip: int) -> str:
    """SQL for a delimited file's cells as text, with nothing left for DuckDB to guess."""
    columns = ", ".join(f"{name}: 'VARCHAR'" for name in names)
    return (
        f"read_csv({exact_path(path)}, columns = {{{columns}}}, delim = {literal(delimiter)}, skip = {skip}, "
        "auto_detect = false, header = false, quote = '\"', escape = '\"', compression = 'none', "
        f"hive_partitioning = false, max_line_size = {limits.LINE_CHARACTERS * (1 if skip else 8)})"
    )
