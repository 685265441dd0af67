"""One column of a surveyed sheet, and where in the file a text of it stands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NoReturn

from retail_assets.errors import InputError
from retail_assets.ingest.cells.lookup import lookup
from retail_assets.ingest.cells.survey import Survey, cell, key
from retail_assets.ingest.files.sheet import Sheet
from retail_assets.settings import Settings

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


class AmbiguousError(InputError):
    """A file that reads two ways, which another export of the same layout may yet settle."""


@dataclass(frozen=True)
class Cells:
    """A sheet being read. `hints` are the formats that other files prove, `formats` those that this one proves, and
    `assumed` those taken for it without proof. `facts` tell the user what was decided."""

    connection: DuckDBPyConnection
    survey: Survey
    settings: Settings
    hints: Mapping[str, str]
    formats: dict[str, str] = field(default_factory=dict)
    assumed: dict[str, str] = field(default_factory=dict)
    facts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def sheet(self) -> Sheet:
        return self.survey.sheet


@dataclass(frozen=True)
class SheetColumn:
    """One column of a sheet's cells, under our `name` for it."""

    cells: Cells
    name: str

    @property
    def text(self) -> str:
        """SQL for its cell as text."""
        return cell(self.cells.sheet, self.name)

    @property
    def counts(self) -> Counter[str]:
        return self.cells.survey.texts[self.name]

    @property
    def header(self) -> str:
        return self.cells.sheet.header(self.name)

    def mapped(self, values: Mapping[str, object], sql_type: str) -> str:
        return lookup(self.cells.connection, self.text, values, sql_type)

    def place(self, text: str) -> str:
        sheet = self.cells.sheet
        lines = f"SELECT row_number() OVER () + line_offset AS line, {key(sheet, self.name, self.text)} AS text"
        query = f"SELECT line FROM ({lines} FROM {sheet.relation}) WHERE text = ? LIMIT 1"
        found = self.cells.connection.execute(query, [text]).fetchall()
        return f"{sheet.label}, line {found[0][0]}" if found else sheet.label

    def warn(self, text: str, cause: str) -> None:
        self.cells.warnings.append(f"{self.place(text)}: {cause}.")

    def refuse(self, text: str, cause: str, error: type[InputError] = InputError) -> NoReturn:
        raise error(f"{self.place(text)}: the column {self.header!r} {cause}.")
