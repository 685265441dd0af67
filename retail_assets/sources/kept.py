"""What was pulled, kept as Parquet files in `input/<table>/`, where the reader finds them like any export.

A pull is made in a hidden folder there, and counts from the moment at which that is renamed. Its files are then moved
into place, and whoever finds that unfinished finishes it.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from retail_assets.ingest.database import connected, parquet
from retail_assets.project import Project
from retail_assets.sources.days import DateForm
from retail_assets.warehouse.files import explaining_full_disk, flush, move, remove

_RECORD, _DRAFT, _READY = ".pulled.json", ".pulling", ".pulled"
_PATTERN = "pulled*.parquet"


class Pull(BaseModel):
    """The record of a source's last pull.

    Attributes:
        time: When it was made.
        fetched: The rows that it fetched.
        since: The day from which it fetched them, or None if it fetched all.
        changed: The files that it wrote or removed.
        files: The rows in each file that is kept.
        weeks: The rows in each week of sales, by its Monday.
        weekly_from: The first week that has a file of its own. Earlier ones share one.
        form: How the database holds the dates, if it can put them in order.
        undated: The rows with no date.
    """

    url: str
    query: str
    layout: str
    time: datetime
    fetched: int
    since: date | None = None
    changed: list[str] = []
    files: dict[str, int] = {}
    weeks: dict[date, int] = {}
    weekly_from: date | None = None
    form: DateForm | None = None
    undated: int = 0
    warnings: list[str] = []

    @property
    def rows(self) -> int:
        """The rows that are kept."""
        return sum(self.files.values())


def file_name(week: date | None = None) -> str:
    """The name of one week's file, or of the file with all other rows."""
    return f"pulled-{week}.parquet" if week else "pulled.parquet"


def week_of(name: str) -> date | None:
    """The week with which the file of this name starts, or None for the file with all other rows."""
    return None if name == file_name() else date.fromisoformat(Path(name).stem.partition("-")[2])


def is_pulled(path: Path) -> bool:
    """Whether an input file is one that a source keeps."""
    return path.match(_PATTERN) and path.with_name(_RECORD).exists()


def last_pull(project: Project, table: str) -> Pull | None:
    """The record of a table's last pull, or None if there was none or any of its files is lost or damaged."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    folder = project.input / table
    try:
        record = Pull.model_validate_json((folder / _RECORD).read_bytes())
        for name, rows in record.files.items():
            with (folder / name).open("rb") as file:
                if pq.read_metadata(file).num_rows != rows:
                    return None
    except (OSError, ValidationError, pa.ArrowException):
        return None
    return record


@contextmanager
def drafting(folder: Path) -> Iterator[Path]:
    """An empty folder in which to make a pull. Nothing is left of it unless the block calls `keep`."""
    draft, made = folder / _DRAFT, [path for path in (folder, folder.parent) if not path.exists()]
    shutil.rmtree(draft, ignore_errors=True)
    try:
        with explaining_full_disk(folder):
            draft.mkdir(parents=True)
            yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        for path in made:
            if path.exists() and not any(path.iterdir()):
                path.rmdir()


def keep(draft: Path, record: Pull) -> Pull:
    """Puts a draft's files in place. A kept file with the same rows is left untouched, so that it is not read again."""
    folder, changed = draft.parent, []
    for path in sorted(draft.glob(_PATTERN)):
        if _same_rows(path, folder / path.name):
            path.unlink()
        else:
            flush(path)
            changed.append(path.name)
    changed += sorted(path.name for path in folder.glob(_PATTERN) if path.name not in record.files)
    record = record.model_copy(update={"changed": changed})
    (draft / _RECORD).write_text(record.model_dump_json(indent=1), encoding="utf-8")
    flush(draft / _RECORD)
    move(draft, folder / _READY, folder)
    finish(folder)
    return record


def finish(folder: Path) -> None:
    """Moves a whole pull's files into place, if one waits. The record goes last."""
    ready = folder / _READY
    if (ready / _RECORD).exists():
        wanted = Pull.model_validate_json((ready / _RECORD).read_bytes()).files
        for path in list(ready.glob(_PATTERN)):
            move(path, folder / path.name, folder / path.name)
        remove([path for path in folder.glob(_PATTERN) if path.name not in wanted])
        move(ready / _RECORD, folder / _RECORD, folder / _RECORD)
    shutil.rmtree(ready, ignore_errors=True)


def _same_rows(new: Path, old: Path) -> bool:
    """Whether two files hold the same columns and rows, in whatever order."""
    import duckdb

    if not old.exists():
        return False
    with connected() as connection:

        def digest(path: Path) -> object:
            rows = f"FROM {parquet([path])}"
            columns = connection.execute(f"DESCRIBE {rows}").fetchall()
            return columns, connection.execute(f"SELECT count(*), sum(hash(*COLUMNS(*))) {rows}").fetchall()

        try:
            return digest(old) == digest(new)
        except duckdb.Error:
            return False  # The old one is damaged.
