"""Pulls a source: all of it the first time, and after that only the recent weeks of the sales."""

from __future__ import annotations

import re
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets import ingest, progress
from retail_assets.errors import InputError
from retail_assets.ingest.vocabulary import INPUTS, SALES
from retail_assets.project import Project
from retail_assets.sources import days, kept
from retail_assets.sources.connection import DatabaseError, transaction
from retail_assets.sources.kept import Pull
from retail_assets.sources.rows import RowSpool, column_names
from retail_assets.sources.sales_files import Dated, write_weeks, write_whole
from retail_assets.weeks import WEEK
from retail_assets.wording import counted

if TYPE_CHECKING:
    from sqlalchemy import Connection

# Fewer rows than this share of those kept for the same weeks is no correction: the table is being loaded.
_LEAST_SHARE = 0.5


def tables(project: Project) -> list[str]:
    """The input tables that have a source."""
    for name in project.settings.sources:
        if name not in INPUTS:
            raise InputError(
                f"{project.settings_file}: [sources.{name}] names no input table. Choose from {', '.join(INPUTS)}."
            )
    return list(project.settings.sources)


def unpulled(project: Project) -> list[str]:
    """The tables for whose query nothing whole is kept."""
    last = {table: kept.last_pull(project, table) for table in tables(project)}
    return [table for table, pull in last.items() if not pull or pull.query != project.settings.sources[table].query]


def pull_all(project: Project, *, everything: bool = False, only_new: bool = False) -> dict[str, Pull]:
    """Pulls every source, or with `only_new` those of which nothing is kept. The caller holds the inputs' lock."""
    for table in tables(project):
        kept.finish(project.input / table)
    wanted = unpulled(project) if only_new else tables(project)
    return {table: pull(project, table, everything=everything) for table in wanted}


def pull(project: Project, table: str, *, everything: bool = False) -> Pull:
    """Brings the files kept for one source up to date, or changes nothing. The caller holds the inputs' lock.

    With `everything`, the database's rows take the place of all that is kept, however old, and however few they are.
    """
    source, folder = project.settings.sources[table], project.input / table
    progress.report(f"pulling {table}")
    kept.finish(folder)
    before = None if everything else kept.last_pull(project, table)
    with kept.drafting(folder) as draft:
        with transaction(source, project.root, f"sources.{table}") as connection:
            fetch = _Fetch(project, table, connection, draft)
            record = fetch.recent(before) or fetch.whole(before)
        return kept.keep(draft, record)


def warnings(project: Project) -> list[str]:
    """What the last pulls had to say, and whether their last week of sales is still going on."""
    pulls = {table: last for table in tables(project) if (last := kept.last_pull(project, table))}
    said = [warning for last in pulls.values() for warning in last.warnings]
    weeks = ingest.sales_weeks(project.store) if SALES.name in pulls else []
    if weeks and weeks[-1] <= pulls[SALES.name].time.astimezone().date() < weeks[-1] + WEEK:
        said.append(
            f"The week of {weeks[-1]} was not over when the sales were pulled, but counts as a full week, so demand "
            "will look too low. Make the query leave out the week that is under way."
        )
    return said


class _Fetch:
    """One source's query on an open connection. Its files are written to `draft`."""

    def __init__(self, project: Project, table: str, connection: Connection, draft: Path) -> None:
        self.table, self.connection, self.draft = table, connection, draft
        self.source, self.timezone = project.settings.sources[table], project.settings.timezone
        # As a subquery it can only be a SELECT. The new line ends any comment.
        inner = re.sub(r";\s*(--[^\n']*\s*)*$", "", self.source.query.strip())
        self.query = f"SELECT * FROM (\n{inner}\n) pulled"
        self.names = column_names(connection, self.query)
        self.place = days.date_place(self.names, project.settings) if table == SALES.name else None
        self.layout = repr((self.names, self.place, self.timezone))

    def whole(self, before: Pull | None) -> Pull:
        """Fetches every row."""
        spool = RowSpool(self.connection, self.query, self.names, self.draft / "rows")
        record = self._record(spool)
        if self.table == SALES.name and not spool.rows:
            raise DatabaseError("The query under [sources.sales] gave no rows, so nothing was changed. Check it.")
        if before and before.query == self.source.query:
            if self.table == SALES.name:
                _require_most(spool.rows, before.rows, "in all")
            elif spool.rows < _LEAST_SHARE * before.rows:
                record.warnings.append(
                    f"The database gave {counted(spool.rows, 'row')} of {self.table}, where it last gave "
                    f"{before.rows:,}. If the table was being loaded, run again."
                )
        dated = Dated.of(spool, self.place, self.timezone)
        if dated is None:
            record.files = write_whole(spool, self.draft)
            return record
        first = days.recent_from(dated.weeks, self.source.refetch_weeks, date.today())
        if dated.undated and first == min(dated.weeks):
            record.files = write_whole(spool, self.draft)  # The history would hold nothing but rows with no date.
            return record
        record.files = write_weeks(spool, dated, first, self.draft, history=True)
        record.weeks, record.weekly_from, record.form, record.undated = dated.weeks, first, dated.form, dated.undated
        return record

    def recent(self, before: Pull | None) -> Pull | None:
        """Fetches the last weeks that are kept, and all later ones. None where only a whole pull will do."""
        if not (before and before.form and before.weekly_from) or self.place is None:
            return None
        if (before.url, before.query, before.layout) != (self.source.url, self.source.query, self.layout):
            return None
        wanted = days.recent_from(before.weeks, self.source.refetch_weeks, date.today())
        # A file is replaced whole, so the pull starts where one does.
        starts = [week for week in map(kept.week_of, before.files) if week and week <= wanted]
        if wanted < before.weekly_from:
            return None
        since, dialect = max(starts, default=before.weekly_from), self.connection.dialect
        column = dialect.identifier_preparer.quote_identifier(self.names[self.place])
        query = f"{self.query} WHERE {days.from_day(column, before.form, since, dialect.name)}"
        spool = RowSpool(self.connection, query, self.names, self.draft / "rows")
        dated = Dated.of(spool, self.place, self.timezone)
        if spool.rows and (dated is None or dated.form != before.form):
            return None
        fresh = {week: rows for week, rows in dated.weeks.items() if week >= since} if dated else {}
        held = {week: rows for week, rows in before.weeks.items() if week >= since}
        _require_most(sum(fresh.get(week, 0) for week in held), sum(held.values()), f"from {since} on")
        assert dated
        record = self._record(spool)
        record.files = {name: rows for name, rows in before.files.items() if (kept.week_of(name) or date.min) < since}
        record.files |= write_weeks(spool, dated, since, self.draft, history=False)
        record.weeks = {week: rows for week, rows in before.weeks.items() if week < since} | fresh
        record.since, record.weekly_from = since, before.weekly_from
        record.form, record.undated = before.form, before.undated
        if dated.undated > before.undated:
            record.warnings.append(
                f"Left out of the sales for want of a date: {counted(dated.undated - before.undated, 'new row')} in "
                "the database. `retail-assets pull --all` lists such rows among those set aside."
            )
        return record

    def _record(self, spool: RowSpool) -> Pull:
        url, query = self.source.url, self.source.query
        return Pull(url=url, query=query, layout=self.layout, time=datetime.now(UTC), fetched=spool.rows)


def _require_most(fetched: int, held: int, when: str) -> None:
    if fetched < _LEAST_SHARE * held:
        raise DatabaseError(
            f"The database has {counted(fetched, 'row')} of sales {when}, where it had {held:,}, so nothing was "
            "changed. If the table is being loaded, run again later. If it is right, run `retail-assets pull --all`."
        )
