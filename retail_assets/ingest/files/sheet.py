"""Opens one table of a file as a DuckDB relation.

A tidy UTF-8 file is read where it lies. Any other is first written out again, tidy, with each row's line number.
"""

from __future__ import annotations

import csv
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.errors import InputError
from retail_assets.ingest import headers as matching
from retail_assets.ingest import limits
from retail_assets.ingest.database import exact_path, parquet
from retail_assets.ingest.files import delimited, encoding, layouts, workbook
from retail_assets.ingest.files.delimited import Row
from retail_assets.ingest.files.unpack import Member
from retail_assets.ingest.folder import is_named_for
from retail_assets.ingest.vocabulary import SALES, CellKind, Input
from retail_assets.settings import Settings
from retail_assets.warehouse.views import literal
from retail_assets.wording import some_of

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_HEAD_ROWS = limits.TITLE_ROWS + 200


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


@dataclass(frozen=True)
class _Head:
    """The likeliest header row among a table's first rows."""

    score: tuple[int, int, int]
    line: int
    cells: list[str]
    below: list[Row]
    wide: layouts.Wide | None


@dataclass(frozen=True)
class Opener:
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
        start = list(islice(delimited.lines(member.path, coding.name, member.label), _HEAD_ROWS))
        if sum(line.count("\0") + line.count("\ufffd") for line in start) > sum(map(len, start)) / 5:
            raise InputError(f"{member.label} is not text. Save it as CSV in UTF-8, as .xlsx or as Parquet.")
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
            return self._tidied(sheet, head, delimited.rows(text, mark))
        lines, open_ended = delimited.count_lines(member.path, mark)
        cells = _read_csv(member.path, [f"c{index}" for index in range(len(head.cells))], mark, skip=head.line)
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
            return self._tidied(sheet, heads[name], workbook.rows(sheets[name], member.label))

    def _chosen_sheet(self, heads: dict[str, _Head], label: str) -> str:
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
            described = self.connection.execute(f"DESCRIBE FROM {parquet([member.path])}").fetchall()
        except (pa.ArrowException, duckdb.Error, OSError, ValueError) as error:
            raise damaged(member.label, error) from None
        head = self._head([(0, schema.names)])
        sheet = self._described(member.label, "Parquet", head)
        names = ", ".join(f"c{index}" for index in range(len(described)))
        cells = f"{parquet([member.path])} AS cells({names})"
        if head.wide or matching.is_shopify_orders(head.cells):
            texts = self.connection.execute(f"SELECT coalesce(COLUMNS(*)::VARCHAR, '') FROM {cells}").fetchall()
            rows = [(line, list(row)) for line, row in enumerate(texts, 1)]
            head = self._head([(0, schema.names), *rows[:_HEAD_ROWS]])
            return self._tidied(replace(self._described(member.label, "Parquet", head), delimiter=","), head, rows)
        return replace(
            sheet,
            relation=f"(SELECT *, 0 AS line_offset, NULL::VARCHAR AS ragged FROM {cells})",
            types={index: column[1] for index, column in enumerate(described) if column[1] != "VARCHAR"},
            zone=getattr(schema.types[sheet.columns["date"]], "tz", None) if "date" in sheet.columns else None,
        )

    def _head(self, rows: Iterable[Row]) -> _Head:
        filled = [row for row in islice(rows, _HEAD_ROWS) if any(cell.strip() for cell in row[1])]
        best = _Head((-99, 0, 0), 0, [], [], None)
        for place, (line, cells) in enumerate(filled[: limits.TITLE_ROWS]):
            below = filled[place + 1 :]
            if len(cells) > limits.COLUMNS:
                return _Head((0, 0, len(cells)), line, cells, below, None)
            wide = layouts.wide(cells, below, self.settings) if self.kind is SALES else None
            columns = matching.match(wide.headers if wide else cells, self.kind, self.settings)
            lacking = len(matching.missing(columns, self.kind))
            # A title such as "Product,All" can name a column too, but the rows under it are wider.
            fits = not below or sum(map(bool, cells)) > sum(map(bool, below[0][1])) / 2
            score = (-lacking, len(columns), len(cells))
            if score > best.score and (place == 0 or columns):
                best = _Head(score, line, cells, below, wide)
            if not lacking and fits and len(columns) > 1:
                break
        return best

    def _described(self, label: str, form: str, head: _Head) -> Sheet:
        if not head.cells:
            raise InputError(f"{label} is empty. Export the {self.kind.name} again, with a row of headers.")
        if len(head.cells) > limits.COLUMNS:
            raise InputError(f"{label} has more than {limits.COLUMNS:,} columns, the limit. Remove those not needed.")
        headers = head.wide.headers if head.wide else head.cells
        columns = matching.match(headers, self.kind, self.settings)
        matching.require(
            columns, headers, self.kind, self.settings, f"{label}, line {head.line}" if head.line else label
        )
        form += f", headers on line {head.line}" if head.line > 1 else ""
        form += ", weeks as columns" if head.wide else ""
        return Sheet(label, self.kind, form, headers, columns, wide=bool(head.wide))

    def _tidied(self, sheet: Sheet, head: _Head, rows: Iterable[Row]) -> Sheet:
        ragged: list[Row] = []
        body = _shaped((row for row in rows if row[0] > head.line), sheet, head, ragged)
        if head.wide:
            body = head.wide.lengthen(body, sheet.label)
        elif matching.is_shopify_orders(head.cells):
            body = layouts.fill_orders(body, head.cells, sheet.columns)
        kept = sorted(set(sheet.columns.values()))
        numbers = {
            index for name, index in sheet.columns.items() if sheet.kind_of(name) in ("number", "driver", "size")
        }
        path = self.scratch / f"{uuid.uuid4().hex}.csv"
        with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
            good = ((line, ["", *(_cell(cells[i], i in numbers) for i in kept)]) for line, cells in body)
            bad = (
                (line, [_on_one_line((sheet.delimiter or ",").join(cells)[:200]), *("" for _ in kept)])
                for line, cells in ragged
            )
            numbered = enumerate(chain(good, bad), 1)
            csv.writer(file, lineterminator="\n").writerows(
                [line - position, *cells] for position, (line, cells) in numbered
            )
        cells = _read_csv(path, ["line_offset", "ragged", *(f"c{index}" for index in kept)], ",", skip=0)
        return replace(sheet, relation=f"(SELECT * REPLACE (line_offset::INTEGER AS line_offset) FROM {cells})")


def damaged(label: str, error: Exception) -> InputError:
    return InputError(f"{label} is damaged or cut short ({str(error).splitlines()[0]}). Export or copy it again.")


def _shaped(rows: Iterable[Row], sheet: Sheet, head: _Head, ragged: list[Row]) -> Iterator[Row]:
    """Rows as wide as the header. One whose cells may have slipped sideways goes to `ragged` instead."""
    width = len(head.cells)
    widths = Counter(len(cells) for _, cells in head.below)
    usual = {size for size, count in widths.items() if count > len(head.below) / 2}
    short = sum(count for size, count in widths.items() if 2 < size < width)
    # Some programs, and people who type a table, leave off the empty cells at the end of a row.
    trims = sheet.kind is not SALES or head.wide or short > max(2, len(head.below) / 20)
    needed = max(sheet.columns.values()) + 1
    for line, cells in rows:
        if not "".join(cells).strip(" \t\xa0\x1a\0"):
            continue
        if len(cells) == width or sheet.delimiter is None:
            fits = True
        elif len(cells) > width:
            fits = len(cells) in usual and not "".join(cells[width:]).strip()
        else:
            fits = bool(trims) or len(cells) >= needed or len(cells) <= 2 or "total" in cells[0].lower()
        if fits:
            yield line, cells + [""] * (width - len(cells))
        else:
            ragged.append((line, cells))


def _cell(text: str, numeric: bool) -> str:
    if numeric and isinstance(text, workbook.Numeric):
        exact = repr(text.value)
        return f"{exact}0" if exact[-4:-3] == "." and "e" not in exact else exact
    return _on_one_line(text)


def _on_one_line(text: str) -> str:
    return text if text.isprintable() else text.replace("\r", " ").replace("\n", " ").replace("\0", "")


def _empty_cells(connection: DuckDBPyConnection, cells: str, column: str) -> int:
    import duckdb

    try:
        return connection.execute(f"SELECT count(*) - count({column}) FROM {cells}").fetchall()[0][0]
    except duckdb.Error:
        return -1


def _read_csv(path: Path, names: Sequence[str], delimiter: str, skip: int) -> str:
    columns = ", ".join(f"{name}: 'VARCHAR'" for name in names)
    return (
        f"read_csv({exact_path(path)}, columns = {{{columns}}}, delim = {literal(delimiter)}, skip = {skip}, "
        "auto_detect = false, header = false, quote = '\"', escape = '\"', compression = 'none', "
        f"hive_partitioning = false, max_line_size = {limits.LINE_CHARACTERS * (1 if skip else 8)})"
    )
