"""Brings the stored input tables up to date with the user's files.

Everything is written to a scratch folder first, so a refused input leaves the stored tables as they were.
"""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from pathlib import Path

from retail_assets import progress
from retail_assets.errors import InputError
from retail_assets.ingest import folder, mapping, matches, side_rows, side_tables, state
from retail_assets.ingest.database import connected
from retail_assets.ingest.product_rates import product_rates, rates_version
from retail_assets.ingest.reading import Reader, contradicted, shared_formats
from retail_assets.ingest.sales import calendar, overlap, rows, weekly
from retail_assets.ingest.sales.resume import StoredWeeks
from retail_assets.ingest.sales.tax import RATES_USED
from retail_assets.ingest.state import Source, State
from retail_assets.ingest.vocabulary import INPUTS, SALES, Input
from retail_assets.project import Project
from retail_assets.warehouse import Store, Table
from retail_assets.warehouse.files import explaining_full_disk, replacing
from retail_assets.warehouse.store import WHOLE
from retail_assets.warehouse.tables.inputs import RAW_SALES, SET_ASIDE, WEEKLY_SALES
from retail_assets.wording import some_of

TABLES = {table.name: table for table in (RAW_SALES, WEEKLY_SALES, *side_tables.KEYS)}
TOTALS = ".cache/totals"


@dataclass(frozen=True)
class Ingested:
    """A table's rows, whether it was written anew, and the warnings that hold for it either way."""

    rows: int
    changed: bool
    warnings: tuple[str, ...]


def refresh(project: Project, name: str, store: Store | None = None) -> Ingested:
    """Updates one table, in the project's own warehouse unless given another `store`. The caller holds the lock."""
    store, table = store or project.store, TABLES[name]
    before = state.load(store, table)
    if table is RAW_SALES:
        after, changed = _raw_sales(project, store, before)
    elif table is WEEKLY_SALES:
        after, changed = _weekly_sales(project, store, before)
    else:
        after, changed = _side_table(project, store, table, before)
    state.save(store, table, after)
    warnings = [warning for reading in after.readings for warning in reading.warnings] + after.warnings
    if table is RAW_SALES and (unread := folder.unread_files(project)):
        warnings.append(f"Not read, because their names start with none of {', '.join(INPUTS)}: {some_of(unread)}.")
    if table in side_tables.KEYS:
        warnings += matches.few_matches(store, table, after)
    return Ingested(after.rows, changed, tuple(warnings))


def refresh_all(project: Project, store: Store | None = None) -> dict[str, Ingested]:
    """Brings every input table up to date, and says what became of each."""
    return {name: refresh(project, name, store) for name in TABLES}


def _raw_sales(project: Project, store: Store, before: State) -> tuple[State, bool]:
    key = state.key_of(project.settings)
    paths, sources = _observe(project, SALES, before.sources if before.key == key else {})
    if not paths:
        others = f" It holds {some_of(unread)}." if (unread := folder.unread_files(project)) else ""
        raise InputError(
            f"There is no sales file in {project.input}.{others} Put your export there under a name that starts with "
            "sales, such as sales.csv."
        )
    stale = {
        label: paths[label]
        for label, source in sources.items()
        if not source.readings or not state.intact(store, before, _parts(store, source)) or _old_rates(project, source)
    }
    after = before.model_copy(update={"key": key, "sources": sources})
    if not stale and set(store.files(RAW_SALES)) == {part for each in sources.values() for part in _parts(store, each)}:
        return after, False
    mapping.check_keys(project)
    known = [reading for label, source in sources.items() if label not in stale for reading in source.readings]
    with _scratch(store) as scratch, connected(scratch) as connection:
        select = partial(rows.select, product_rates=cache(partial(product_rates, project, scratch)))
        reader = Reader(SALES, select, project.settings, scratch, connection)
        for label, readings in reader.read_all(stale, known).items():
            sources[label] = sources[label].model_copy(update={"readings": readings})
        # One week's file may have been read before the history that shows what its columns mean.
        wrong = contradicted(after.readings)
        again = {label: paths[label] for label, source in sources.items() if any(r in wrong for r in source.readings)}
        for label, readings in reader.read_all(again, after.readings).items():
            sources[label] = sources[label].model_copy(update={"readings": readings})
        stale |= again
        fresh = [reading for label in stale for reading in sources[label].readings]
        for reading in fresh:
            rows.describe(connection, reading, reader.draft(reading), project.settings)
        mapping.check_headers(project, after.readings)
        calendar.require_sales(after.readings, project.settings.input)
        for reading in fresh:
            _keep(reader.draft(reading), store, RAW_SALES, reading.part)
    parts = {part for source in sources.values() for part in _parts(store, source)}
    for leftover in set(store.files(RAW_SALES)) - parts:
        leftover.unlink()
    after.written, after.rows = state.checksums(store, sorted(parts)), sum(each.rows for each in after.readings)
    return after, True


def _weekly_sales(project: Project, store: Store, before: State) -> tuple[State, bool]:
    refresh(project, RAW_SALES.name, store)
    raw = state.load(store, RAW_SALES)
    files = overlap.oldest_first(raw)
    digests = {reading.file: source.digest for source in raw.sources.values() for reading in source.readings}
    parts = {
        store.path(RAW_SALES, file.part): state.key_of(
            project.settings, file.file, digests[file.file], file.formats, file.assumed, file.days
        )
        for file in files
    }
    key, written = state.key_of(project.settings, *parts.values()), [store.path(WEEKLY_SALES), _aside(store)]
    whole = state.intact(store, before, written)
    if before.key == key and whole:
        return before, False
    progress.report("adding up the weeks")
    stored = _stored_weeks(store, before) if whole else None
    with _scratch(store) as scratch, connected(scratch) as connection:
        drafts = weekly.Drafts(scratch)
        after, since = weekly.build(connection, files, parts, project.settings.input, drafts, stored)
        _keep(drafts.weekly, store, WEEKLY_SALES)
        _keep(drafts.aside, store, SET_ASIDE, SALES.name)
        starts = [start for start in stored.totals if start < since] if stored and since > min(after.weeks) else []
        written += [path for start in starts if stored for path in stored.totals[start]]
        written.append(store.root / TOTALS / f"{since}.parquet")
        with replacing(written[-1]) as place:
            drafts.totals.replace(place)
    for leftover in set((store.root / TOTALS).iterdir()) - set(written):
        leftover.unlink()
    after.key, after.written = key, state.checksums(store, written)
    return after, True


def _aside(store: Store) -> Path:
    return store.path(SET_ASIDE, SALES.name)


def _stored_weeks(store: Store, before: State) -> StoredWeeks | None:
    """Lost or damaged totals only mean that all weeks are added up again."""
    paths = [store.root / name for name in before.written if name.startswith(TOTALS)]
    if not paths or not state.intact(store, before, paths):
        return None
    totals: dict[date, list[Path]] = {}
    for path in paths:
        totals.setdefault(date.fromisoformat(path.name[:10]), []).append(path)
    return StoredWeeks(before.weeks, store.path(WEEKLY_SALES), _aside(store), totals)


def _side_table(project: Project, store: Store, table: Table, before: State) -> tuple[State, bool]:
    kind = INPUTS[table.name]
    paths, sources = _observe(project, kind, before.sources)
    # A few rows seldom settle their own formats, and the same shop writes them as it writes its sales.
    hints = shared_formats(state.load(store, RAW_SALES).readings) if paths else {}
    key = state.key_of(project.settings, hints, [(label, source.digest) for label, source in sources.items()])
    written = [store.path(table), store.path(SET_ASIDE, table.name)]
    if before.key == key and state.intact(store, before, written):
        return before.model_copy(update={"sources": sources}), False
    if not paths:
        store.write(table, table.empty())
        written[1].unlink(missing_ok=True)
        return State(key=key, written=state.checksums(store, written)), True
    with _scratch(store) as scratch, connected(scratch) as connection:
        reader = Reader(kind, side_rows.select, project.settings, scratch, connection, hints)
        read = reader.read_all(paths, [])
        drafts = scratch / "table.parquet", scratch / "aside.parquet"
        after = side_tables.build(connection, table, [reader.draft(r) for label in paths for r in read[label]], drafts)
        _keep(drafts[0], store, table)
        _keep(drafts[1], store, SET_ASIDE, table.name)
    after.sources = {label: source.model_copy(update={"readings": read[label]}) for label, source in sources.items()}
    after.key, after.written = key, state.checksums(store, written)
    return after, True


def _observe(project: Project, kind: Input, known: Mapping[str, Source]) -> tuple[dict[str, Path], dict[str, Source]]:
    paths = {folder.label(project, path): path for path in folder.files_of(project, kind)}
    return paths, {label: state.observe(path, label, known.get(label)) for label, path in paths.items()}


def _old_rates(project: Project, source: Source) -> bool:
    """Whether its money was converted by the products file's rates of tax, and those may have changed."""
    used = {reading.assumed[RATES_USED] for reading in source.readings if RATES_USED in reading.assumed}
    return bool(used) and used != {rates_version(project)}


def _parts(store: Store, source: Source) -> list[Path]:
    return [store.path(RAW_SALES, reading.part) for reading in source.readings]


@contextmanager
def _scratch(store: Store) -> Iterator[Path]:
    """A folder on the warehouse's own disk. What a killed run left there goes first."""
    with explaining_full_disk(store.root):
        for leftover in store.root.glob(".reading-*"):
            shutil.rmtree(leftover, ignore_errors=True)
        store.root.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".reading-", dir=store.root, ignore_cleanup_errors=True) as name:
            yield Path(name)


def _keep(draft: Path, store: Store, table: Table, part: str = WHOLE) -> None:
    with store.replacing(table, part) as place:
        draft.replace(place)
