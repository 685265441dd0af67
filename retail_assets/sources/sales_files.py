"""Sorts pulled sales into files as a careful user would: the history in one, then one for each week."""

from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from retail_assets.sources import days
from retail_assets.sources.kept import file_name
from retail_assets.sources.rows import RowSpool


@dataclass(frozen=True)
class Dated:
    """Pulled sales whose dates can be put in order: the column's place and form, and the rows in each week."""

    place: int
    form: days.DateForm
    timezone: str | None
    weeks: dict[date, int]
    undated: int

    @classmethod
    def of(cls, spool: RowSpool, place: int | None, timezone: str | None) -> "Dated | None":
        """None unless there are dates at `place`, all in one form that a database can put in order."""
        if place is None:
            return None
        form, counts = None, Counter[date | None]()
        try:
            for rows in spool:
                form = form or days.form_of(rows.column(place))
                for found in days.mondays(rows.column(place), form, timezone).value_counts().to_pylist():
                    counts[found["values"]] += found["counts"]
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OverflowError):
            return None
        weeks = {week: count for week, count in counts.items() if week}
        return cls(place, form, timezone, weeks, counts[None]) if form and weeks else None


def write_whole(spool: RowSpool, folder: Path) -> dict[str, int]:
    """Writes all rows to one file, and gives its name and their number."""
    with (folder / file_name()).open("wb") as file, pq.ParquetWriter(file, spool.schema) as writer:
        for rows in spool:
            writer.write(rows)
    return {file_name(): spool.rows}


def write_weeks(spool: RowSpool, dated: Dated, first: date, folder: Path, *, history: bool) -> dict[str, int]:
    """Writes a file for each week from `first` on and, with `history`, one for all other rows. Gives each one's rows.

    A week with very few rows joins the file before it: alone, one bad row would be most of a file, and stop the run.
    """
    written, writers = Counter[str](), {}
    homes = days.homes({week: count for week, count in dated.weeks.items() if week >= first}, first)
    with ExitStack() as stack:

        def write(name: str, rows: pa.Table) -> None:
            if len(rows) and name not in writers:
                file = stack.enter_context((folder / name).open("wb"))
                writers[name] = stack.enter_context(pq.ParquetWriter(file, spool.schema))
            if len(rows):
                writers[name].write(rows)
                written[name] += len(rows)

        for rows in spool:
            weeks = days.mondays(rows.column(dated.place), dated.form, dated.timezone)
            recent = pc.greater_equal(weeks, first).fill_null(False)
            if history:
                write(file_name(), rows.filter(pc.invert(recent)) if pc.any(recent).as_py() else rows)
            for week in weeks.filter(recent).unique().to_pylist():
                write(file_name(homes[week]), rows.filter(pc.equal(weeks, week)))
    return dict(written)
