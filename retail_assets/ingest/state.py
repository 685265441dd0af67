"""What ingestion remembers beside each table, so that it works only when something has changed."""

import hashlib
import time
import zlib
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from pathlib import Path

from pydantic import BaseModel, ValidationError

from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.files.pieces import by_piece
from retail_assets.settings import Settings
from retail_assets.warehouse import Store, Table
from retail_assets.warehouse.files import replacing
from retail_assets.warehouse.tables.inputs import RAW_SALES

# Raised whenever the same files would now be read differently.
READER_VERSION = 3
# A file that is written again this soon may keep its times, on a disk with a coarse clock.
_SETTLED_NS = 2 * 10**9


class Aside(BaseModel):
    """The rows of one file that were set aside for one reason, and the first of them."""

    file: str
    reason: str
    rows: int
    units: float | None
    line: int
    detail: str | None


class Reading(BaseModel):
    """How one table in one file was read. `columns` gives each field's header."""

    file: str
    form: str
    columns: dict[str, str]
    ignored: list[str]
    formats: dict[str, str]
    rows: int
    warnings: list[str]
    assumed: dict[str, str] = {}
    facts: list[str] = []
    # The rest is for sales alone: the raw_sales file, the units, and the rows on each date.
    part: str = ""
    units: float = 0.0
    days: dict[date, int] = {}
    by_day: bool = False


class Source(BaseModel):
    """An input file as it was when it was read."""

    stat: tuple[int, int, int]
    digest: str
    readings: list[Reading] = []

    @property
    def saved(self) -> int:
        return self.stat[1]


class State(BaseModel):
    """`key` stands for the settings and tables that a table was made from; `written` has its files' checksums."""

    key: str = ""
    sources: dict[str, Source] = {}
    written: dict[str, int] = {}
    rows: int = 0
    facts: list[str] = []
    aside: list[Aside] = []
    warnings: list[str] = []
    # For the weekly sales alone: a digest of what each week was made from.
    weeks: dict[date, str] = {}

    @property
    def readings(self) -> list[Reading]:
        return [reading for source in self.sources.values() for reading in source.readings]


def load(store: Store, table: Table) -> State:
    """A lost or damaged record only means that the work is done again."""
    try:
        return State.model_validate_json(_path(store, table).read_bytes())
    except (OSError, ValidationError):
        return State()


def save(store: Store, table: Table, state: State) -> None:
    """Stores a table's state, if it has changed."""
    if state != load(store, table):
        with replacing(_path(store, table)) as draft:
            draft.write_text(state.model_dump_json(), encoding="utf-8")


def prices_include_tax(store: Store) -> bool | None:
    """Whether the stored sales showed that shelf prices include tax; None where they showed nothing."""
    shown = _assumed(store, "tax")
    return "included" in shown if shown else None


def currency(store: Store) -> str | None:
    """The code or sign of the currency that the stored sales are in, if they show one."""
    return max(_assumed(store, "currency"), key=len, default=None)


def _assumed(store: Store, name: str) -> list[str]:
    return sorted({reading.assumed[name] for reading in load(store, RAW_SALES).readings if name in reading.assumed})


def key_of(settings: Settings, *more: object) -> str:
    """A digest of the reader's version, the settings that it heeds, and `more`. A new one means reading again."""
    read_with = settings.model_dump_json(include={"input", "columns", "timezone", "tax", "currency"})
    return hashlib.sha256(repr((READER_VERSION, read_with, more)).encode()).hexdigest()


def observe(path: Path, label: str, known: Source | None) -> Source:
    """The file as it is now. It keeps its readings if its bytes are the same, and is not opened if it is untouched."""
    try:
        found = path.stat()
        stat = (found.st_size, found.st_mtime_ns, found.st_ctime_ns)
        if known and known.stat == stat:
            return known
        if not path.is_file():
            raise InputError(f"{label} is not an ordinary file. Put the export itself in input/.")
        if found.st_size > limits.FILE_BYTES:
            raise InputError(
                f"{label} is larger than the limit of {limits.FILE_BYTES // 10**9} GB. Split it into several files."
            )
        first, *more = by_piece(path, _sha256)
    except OSError as error:
        raise InputError(f"{label} cannot be opened ({error.strerror}). Make it readable, or remove it.") from None
    digest = _sha256(each.encode() for each in (first, *more)) if more else first
    return Source(stat=stat, digest=digest, readings=known.readings if known and known.digest == digest else [])


def _sha256(blocks: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(block)
    return digest.hexdigest()


def checksums(store: Store, paths: Iterable[Path]) -> dict[str, int]:
    """Each file's checksum, by its name in the warehouse."""
    return {name_in(store, path): _checksum(path) for path in paths}


def intact(store: Store, state: State, paths: Iterable[Path]) -> bool:
    """Whether these files are as they were written."""
    return all(state.written.get(name) == found for name, found in checksums(store, paths).items())


def name_in(store: Store, path: Path) -> str:
    """A file's path within the warehouse, which stays the same when the project moves."""
    return path.relative_to(store.root).as_posix()


def _checksum(path: Path) -> int:
    """A run asks several times, so a file that has been left alone is read once in a process."""
    try:
        found = path.stat()
        settled = time.time_ns() - found.st_ctime_ns > _SETTLED_NS
        stat = found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
        return (_crc if settled else _crc.__wrapped__)(path, stat)
    except OSError:
        return -1


@lru_cache(maxsize=4096)
def _crc(path: Path, _stat: object) -> int:
    value = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            value = zlib.crc32(block, value)
    return value


def _path(store: Store, table: Table) -> Path:
    return store.root / table.name / "state.json"
