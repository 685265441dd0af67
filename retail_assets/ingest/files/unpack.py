"""Tells a file's format from its first bytes, and takes it out of its gzip or zip."""

import gzip
import shutil
import uuid
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Literal

from retail_assets.errors import InputError
from retail_assets.ingest import limits
from retail_assets.ingest.folder import is_named_for, natural
from retail_assets.ingest.vocabulary import INPUTS, Input

_TABLES = (".csv", ".tsv", ".tab", ".psv", ".xlsx", ".parquet", ".gz")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"BZh9": "a bzip2 archive",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive",
    b"SQLite format": "an SQLite database",
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
    b"[{": "JSON",
    b'{"': "JSON",
}
DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError)
_DEEPEST = 2


@dataclass(frozen=True)
class Member:
    """One table's file, unpacked, and the name that messages call it by."""

    label: str
    path: Path
    format: Literal["text", "workbook", "parquet"]


@dataclass
class _Allowance:
    """What one input file may unpack to, counted over all the archives inside it."""

    label: str
    limit: int
    bytes_used: int = 0
    files_used: int = 0

    def take(self, size: int, files: int = 0) -> None:
        self.bytes_used += size
        self.files_used += files
        if self.files_used > limits.ARCHIVE_MEMBERS:
            raise InputError(
                f"{self.label} holds over {limits.ARCHIVE_MEMBERS:,} files, the limit. Unpack what is needed."
            )
        if self.bytes_used > self.limit:
            raise _too_large(self.label, self.limit)


def members(path: Path, label: str, kind: Input, scratch: Path) -> list[Member]:
    """The tables in a file: itself, or what it holds."""
    limit = min(limits.UNPACKED_BYTES, max(limits.ANY_RATIO_BYTES, limits.PACKING_RATIO * path.stat().st_size))
    return _members(path, label, kind, scratch, _Allowance(label, limit), depth=0)


def _members(path: Path, label: str, kind: Input, scratch: Path, allowance: _Allowance, depth: int) -> list[Member]:
    with path.open("rb") as file:
        start = file.read(16)
    for mark, what in _FOREIGN.items():
        if start.startswith(mark):
            raise InputError(f"{label} is {what}, which cannot be read. Save it as CSV, .xlsx or Parquet.")
    if not start.startswith((b"\x1f\x8b", b"PK\x03\x04", b"PK\x05\x06")):
        return [Member(label, path, "parquet" if start.startswith(b"PAR1") else "text")]
    if depth > _DEEPEST:
        raise InputError(f"{label} holds archives within archives. Unpack it, and put the table itself in input/.")
    try:
        if start.startswith(b"PK"):
            return _zip_members(path, label, kind, scratch, allowance, depth)
        unpacked = _gunzip(path, allowance, scratch)
    except DAMAGE as error:
        raise InputError(f"{label} is damaged or cut short ({error}). Export or copy it again.") from None
    return _members(unpacked, label, kind, scratch, allowance, depth + 1)


def _zip_members(path: Path, label: str, kind: Input, scratch: Path, allowance: _Allowance, depth: int) -> list[Member]:
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        # zipfile reads no more of an entry than the size that it declares.
        size, workbook = sum(entry.file_size for entry in entries), "xl/workbook.xml" in archive.namelist()
        # A year of daily workbooks in one archive holds thousands of parts, so each workbook counts its own.
        own = _Allowance(label, limits.WORKBOOK_BYTES) if workbook else allowance
        own.take(size, len(entries))
        if workbook:
            allowance.take(size)
            return [Member(label, path, "workbook")]
        found = []
        for entry in _wanted(entries, kind, label):
            if entry.flag_bits & 1 or entry.header_offset < 0:
                raise InputError(f"{label} has a password, or is damaged. Unpack it, and put the table in input/.")
            unpacked = scratch / uuid.uuid4().hex
            with archive.open(entry) as packed, unpacked.open("wb") as file:
                shutil.copyfileobj(packed, file)
            found += _members(unpacked, f"{label}/{entry.filename}", kind, scratch, allowance, depth + 1)
        return found


def _wanted(entries: list[zipfile.ZipInfo], kind: Input, label: str) -> list[zipfile.ZipInfo]:
    """The tables in an archive, less those named for another input."""
    others = [other for other in INPUTS.values() if other is not kind]
    names = {entry: PurePosixPath(entry.filename).name.lower() for entry in entries if entry.filename[-1:] != "/"}
    files = [entry for entry, name in names.items() if not name.startswith((".", "readme", "~$"))]
    if len(files) > 1:
        files = [entry for entry in files if not any(is_named_for(names[entry], other) for other in others)]
    tables = [entry for entry in files if names[entry].endswith(_TABLES)]
    tables = tables or [entry for entry in files if names[entry].endswith((".txt", ".dat")) or len(files) == 1]
    if not tables:
        raise InputError(f"{label} holds no CSV, .xlsx or Parquet file. Save the table in one of those formats.")
    return sorted(tables, key=lambda entry: natural(entry.filename))


def _gunzip(path: Path, allowance: _Allowance, scratch: Path) -> Path:
    target = scratch / uuid.uuid4().hex
    with gzip.open(path) as packed, target.open("wb") as file:
        while block := packed.read(1 << 22):
            allowance.take(len(block))
            file.write(block)
    return target


def _too_large(label: str, room: int) -> InputError:
    return InputError(
        f"{label} unpacks to more than {room / 1e6:,.0f} MB, the limit for a file of its size. "
        "If it really is a table, put it in input/ as plain CSV."
    )
