"""Opens a table in any format. Tidy UTF-8 and Parquet are read where they lie; the rest is tidied first."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.errors import InputError
from retail_assets.ingest import headers as matching
from retail_assets.ingest.database import parquet
from retail_assets.ingest.files import delimited, encoding, workbook
from retail_assets.ingest.files.delimited import Row
from retail_assets.ingest.files.head import HEAD_ROWS, Head, described, find_head
from retail_assets.ingest.files.sheet import Sheet, UnreadableError, damaged, read_csv
from retail_assets.ingest.files.tidy import tidied
from retail_assets.ingest.files.unpack import Member
from retail_assets.ingest.folder import is_named_for
from retail_assets.ingest.vocabulary import Input
from retail_assets.settings import Settings
from retail_assets.wording import some_of

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


@dataclass(frozen=True)
class Opener:
    """Opens a text file, a workbook or a Parquet file as a sheet of one `kind` of input."""

    kind: Input
    settings: Settings
    scratch: Path
    connection: DuckDBPyConnection

    def open(self, member: Member) -> Sheet:
        return {"text": self._text, "workbook": self._workbook, "parquet": self._parquet}[member.format](member)

    def _text(self, member: Member, *, in_place: bool = True) -> Sheet:
        coding = encoding.detect(member.path, self.settings.input.encoding, whole=not in_place)
        if in_place and coding != encoding.UTF8:
            return self._text(member, in_place=False)
        start = list(islice(delimited.lines(member.path, coding.name, member.label), HEAD_ROWS))
        if _is_binary("".join(start)[:10_000]):
            raise UnreadableError(f"{member.label} is not text. Save it as CSV in UTF-8, as .xlsx or as Parquet.")
        declared = delimited.declared_delimiter(start[0]) if start else None
        marks = [declared] if declared else [mark for mark in delimited.DELIMITERS if any(mark in at for at in start)]
        heads = {mark: self._head(delimited.rows(start, mark)) for mark in marks or ","}
        mark = max(heads, key=lambda mark: heads[mark].score)
        head = heads[mark]
        form = f"{coding.name.removesuffix('-sig')} text, separated by {delimited.DELIMITERS.get(mark, repr(mark))}"
        sheet = replace(self._described(member.label, form, head), delimiter=mark, doubt=coding.doubt)
        if not in_place or head.wide or matching.is_shopify_orders(head.cells) or not mark.isascii():
            if in_place:
                return self._text(member, in_place=False)
            text = delimited.lines(member.path, coding.name, member.label)
            return tidied(sheet, head, delimited.rows(text, mark), self.scratch)
        lines, open_ended = delimited.count_lines(member.path, mark)
        cells = read_csv(member.path, [f"c{index}" for index in range(len(head.cells))], mark, skip=head.line)
        # DuckDB overlooks one empty cell too many, which an unquoted decimal comma would leave.
        last = f"c{len(head.cells) - 1}"
        if open_ended and _empty_cells(self.connection, cells, last) + (not head.cells[-1]) < open_ended:
            return self._text(member, in_place=False)
        return replace(
            sheet,
            relation=f"(SELECT *, {head.line} AS line_offset, NULL::VARCHAR AS ragged FROM {cells})",
            rows=lines - head.line,
            retidy=lambda: self._text(member, in_place=False),
        )

    def _workbook(self, member: Member) -> Sheet:
        with workbook.worksheets(member.path, member.label) as sheets:
            heads = {name: self._head(workbook.rows(sheet, member.label)) for name, sheet in sheets.items()}
            name = self._chosen_sheet(heads, member.label)
            sheet = self._described(member.label, f"workbook, sheet {name!r}", heads[name])
            return tidied(sheet, heads[name], workbook.rows(sheets[name], member.label), self.scratch)

    def _chosen_sheet(self, heads: dict[str, Head], label: str) -> str:
        if not heads:
            raise InputError(f"{label} has no visible sheet. Save it again, or as CSV.")
        if self.settings.input.sheet in heads:
            return str(self.settings.input.sheet)
        fitting = [name for name, head in heads.items() if head.score[0] == 0 and head.below]
        named = [name for name in fitting if is_named_for(f"{name}.", self.kind)] or fitting
        if len(named) > 1:
            raise InputError(
                f"{label}: the sheets {some_of(map(repr, named))} could each hold the {self.kind.name}. "
                "Name one with [input] sheet in retail.toml, or save each as a file of its own."
            )
        return named[0] if named else max(heads, key=lambda name: heads[name].score)

    def _parquet(self, member: Member) -> Sheet:
        import duckdb
        import pyarrow as pa
        import pyarrow.parquet as pq

        try:
            with member.path.open("rb") as file:
                schema = pq.read_schema(file)
            stored = self.connection.execute(f"DESCRIBE FROM {parquet([member.path])}").fetchall()
        except (pa.ArrowException, duckdb.Error, OSError, ValueError) as error:
            raise damaged(member.label, error) from None
        names = ", ".join(f"c{index}" for index in range(len(stored)))
        cells = f"{parquet([member.path])} AS cells({names})"
        as_text = f"SELECT coalesce(COLUMNS(*)::VARCHAR, '') FROM {cells}"
        first = self.connection.execute(f"{as_text} LIMIT {HEAD_ROWS}").fetchall()
        head = replace(self._head([(0, schema.names)]), below=[(line, list(row)) for line, row in enumerate(first, 1)])
        if head.wide or matching.is_shopify_orders(head.cells):
            rows = [(line, list(row)) for line, row in enumerate(self.connection.execute(as_text).fetchall(), 1)]
            head = self._head([(0, schema.names), *rows[:HEAD_ROWS]])
            return tidied(
                replace(self._described(member.label, "Parquet", head), delimiter=","), head, rows, self.scratch
            )
        sheet = self._described(member.label, "Parquet", head)
        return replace(
            sheet,
            relation=f"(SELECT *, 0 AS line_offset, NULL::VARCHAR AS ragged FROM {cells})",
            types={index: column[1] for index, column in enumerate(stored) if column[1] != "VARCHAR"},
            zone=getattr(schema.types[sheet.columns["date"]], "tz", None) if "date" in sheet.columns else None,
        )

    def _head(self, rows: Iterable[Row]) -> Head:
        return find_head(rows, self.kind, self.settings)

    def _described(self, label: str, form: str, head: Head) -> Sheet:
        return described(label, form, head, self.kind, self.settings)


def _is_binary(text: str) -> bool:
    return len(re.findall(r"[\x00-\x08\x0e-\x19\ufffd]", text)) > max(10, len(text) / 20)


def _empty_cells(connection: DuckDBPyConnection, cells: str, column: str) -> int:
    import duckdb

    try:
        return connection.execute(f"SELECT count(*) - count({column}) FROM {cells}").fetchall()[0][0]
    except duckdb.Error:
        return -1
