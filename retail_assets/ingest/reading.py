"""What reading any input file involves: open it, survey it, write its typed rows, and count what was set aside."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets import progress
from retail_assets.errors import InputError
from retail_assets.ingest import headers
from retail_assets.ingest.cells import shortcut
from retail_assets.ingest.cells.column import AmbiguousError, Cells
from retail_assets.ingest.cells.survey import Survey, survey
from retail_assets.ingest.database import copy, parquet
from retail_assets.ingest.files.opener import Opener
from retail_assets.ingest.files.sheet import Sheet, damaged
from retail_assets.ingest.files.unpack import members
from retail_assets.ingest.reasons import FAULTS, Reason
from retail_assets.ingest.state import Aside, Reading
from retail_assets.ingest.vocabulary import Input
from retail_assets.settings import Settings
from retail_assets.wording import counted

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

LINE = "file_row_number + 1 + line_offset"
# A few rows of text are a report's headings and footnotes. Many are rows that were not understood.
_MOST_NOTES = 10


@dataclass(frozen=True)
class Reader:
    """Writes each table that it reads to `draft(reading)`, as `select` gives its rows."""

    kind: Input
    select: Callable[[Cells], str]
    settings: Settings
    scratch: Path
    connection: DuckDBPyConnection
    hints: Mapping[str, str] = field(default_factory=dict)

    def read_all(self, paths: Mapping[str, Path], known: Sequence[Reading]) -> dict[str, list[Reading]]:
        """One week's export may be ambiguous on its own, so such files wait for the others."""
        read: dict[str, list[Reading]] = {}
        for last_try in (False, True):
            for label, path in paths.items():
                if label not in read:
                    try:
                        read[label] = self._read(path, label, [*known, *(r for each in read.values() for r in each)])
                    except AmbiguousError:
                        if last_try or len(paths) == 1:
                            raise
        return read

    def draft(self, reading: Reading) -> Path:
        return self.scratch / f"{reading.part}.parquet"

    def _read(self, path: Path, label: str, siblings: Sequence[Reading]) -> list[Reading]:
        import duckdb

        progress.report(f"reading {label}")
        opener = Opener(self.kind, self.settings, self.scratch, self.connection)
        readings: list[Reading] = []
        for member in members(path, label, self.kind, self.scratch):
            try:
                readings.append(self._write(opener.open(member), [*siblings, *readings]))
            except duckdb.Error as error:
                if member.format != "parquet" or "write" in str(error):
                    raise
                raise damaged(member.label, error) from None
            if member.path != path:
                member.path.unlink()
        return readings

    def _write(self, sheet: Sheet, siblings: Sequence[Reading]) -> Reading:
        part = hashlib.sha256(sheet.label.encode()).hexdigest()[:16]
        draft = self.scratch / f"{part}.parquet"
        hints = {**self.hints, **shared_formats([other for other in siblings if other.columns == _columns(sheet)])}
        surveyed, written = self._at_once(sheet, hints, draft) or (survey(self.connection, sheet), None)
        cells = Cells(self.connection, surveyed, self.settings, hints)
        if (query := self.select(cells)) != written:
            copy(self.connection, query, draft)
        reading = _reading(cells, part)
        rows = f"(SELECT *, {LINE} AS line FROM {parquet([draft])} WHERE reason IS NOT NULL)"
        reading.warnings += _judge(tally(self.connection, rows, units="NULL"), reading, self.settings)
        return reading

    def _at_once(self, sheet: Sheet, hints: Mapping[str, str], draft: Path) -> tuple[Survey, str] | None:
        """The survey and the query that wrote the draft, where the shortcut holds."""
        import duckdb

        assumed = shortcut.assume(self.connection, sheet)
        if assumed is None:
            return None
        try:
            query = self.select(Cells(self.connection, assumed, self.settings, hints))
            copy(self.connection, query, draft)
        except (duckdb.InvalidInputException, duckdb.ConversionException):
            return None  # An untidy row further down, which the survey deals with.
        confirmed = shortcut.confirm(self.connection, assumed, draft)
        return (confirmed, query) if confirmed else None


def _columns(sheet: Sheet) -> dict[str, str]:
    return {name: sheet.header(name) for name in sheet.columns}


def _reading(cells: Cells, part: str) -> Reading:
    sheet, hours = cells.sheet, {clock.hour for clock in cells.survey.clocks.get("date", ())}
    return Reading(
        file=sheet.label,
        form=sheet.form,
        columns=_columns(sheet),
        ignored=list(headers.unused(sheet.headers, sheet.columns)),
        formats=cells.formats,
        assumed=cells.assumed,
        facts=cells.facts,
        rows=cells.survey.rows,
        warnings=[*([f"{sheet.label} {sheet.doubt}."] if sheet.doubt else []), *cells.warnings],
        part=part,
        by_day=len(hours) > 2 or headers.is_till_export(sheet.headers),
    )


def tally(connection: DuckDBPyConnection, rows: str, units: str = "units") -> list[Aside]:
    """Counts rows that were set aside, by file and reason."""
    counts = connection.execute(f"""
        SELECT file, reason, count(*), sum(({units})::DECIMAL(38, 6))::DOUBLE, min(line), first(detail ORDER BY line)
        FROM {rows} GROUP BY file, reason ORDER BY file, count(*) DESC, reason
    """).fetchall()
    return [Aside(**dict(zip(Aside.model_fields, row, strict=True))) for row in counts]


def shared_formats(siblings: Sequence[Reading]) -> dict[str, str]:
    """The formats that some of the files prove and none contradicts."""
    proven = {item for sibling in siblings for item in sibling.formats.items()}
    return {name: value for name, value in sorted(proven) if sum(other == name for other, _ in proven) == 1}


def contradicted(readings: Sequence[Reading]) -> list[Reading]:
    """Those that assumed a format which the files with the same columns prove to be another."""
    return [
        reading
        for reading in readings
        if reading.assumed
        and any(
            name not in reading.formats and reading.assumed.get(name, value) != value
            for name, value in shared_formats([other for other in readings if other.columns == reading.columns]).items()
        )
    ]


def _judge(aside: Sequence[Aside], reading: Reading, settings: Settings) -> list[str]:
    """Warns of rows that were not understood, and refuses a file with too many."""
    faults = [
        each for each in aside if each.reason in FAULTS or (each.reason == Reason.NOTE and each.rows > _MOST_NOTES)
    ]
    count = sum(each.rows for each in faults)
    if count > settings.input.max_set_aside * reading.rows:
        raise InputError(
            f"{_example(faults[0])}. In all {count:,} of its {counted(reading.rows, 'row')} "
            f"({count / reading.rows:.0%}) would be set aside, which is more than "
            f"[input] max_set_aside = {settings.input.max_set_aside:g} allows. "
            "Correct them, map the right headers under [columns] in retail.toml, or raise that setting."
        )
    doubtful = faults + [each for each in aside if each.reason in (Reason.BAD_CELL, Reason.CONTRADICTED)]
    return [f"{_example(each)}. The set_aside table lists {counted(each.rows, 'such row')}." for each in doubtful]


def _example(aside: Aside) -> str:
    return f"{aside.file}, line {aside.line}: {aside.reason}" + (f" ({aside.detail[:120]})" if aside.detail else "")
