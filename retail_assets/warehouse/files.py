"""Writes that are either whole or absent, whenever the process dies."""

import ctypes
import errno
import hashlib
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from retail_assets.errors import RetailError

DRAFT_SUFFIX = ".draft"


def signature(paths: Iterable[Path]) -> str:
    """A short hash that changes whenever one of these files is added, removed or written."""
    stats = [(path.name, stat.st_size, stat.st_mtime_ns) for path in sorted(paths) for stat in [path.stat()]]
    return hashlib.sha256(repr(stats).encode()).hexdigest()[:16]


def draft_of(path: Path) -> Path:
    """A new hidden name beside `path`, which no reader looks at."""
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{DRAFT_SUFFIX}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path beside `path` to write to, and renames it into place if the block succeeds."""
    draft = draft_of(path)
    try:
        with explaining_full_disk(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            flush(draft)
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def flush(path: Path) -> None:
    """Waits until a file's content is on the disk."""
    with path.open("rb+") as written:
        os.fsync(written.fileno())


@contextmanager
def explaining_full_disk(path: Path) -> Iterator[None]:
    """Turns a full disk, met while writing `path`, into an error that says what to do."""
    try:
        yield
    except Exception as error:
        # DuckDB and Arrow pass on only the text of the system's error.
        if any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)):
            raise RetailError(
                f"There is no room on the disk to write {path}. Free some space and run again; earlier plans are whole."
            ) from None
        raise


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """Yields an empty folder that takes the place of `path` as a whole. The caller keeps other writers away.

    Files in the old folder that the block did not write again are the user's, and are carried over.
    """
    aside = path.with_name(f".{path.name}.old")
    if aside.exists() and not path.exists():
        aside.rename(path)
    for stale in [aside, *path.parent.glob(f".{path.name}.*{DRAFT_SUFFIX}")]:
        shutil.rmtree(stale, ignore_errors=True)
    draft = draft_of(path)
    try:
        with explaining_full_disk(path):
            draft.mkdir(parents=True)
            yield draft
            for written in draft.iterdir():
                flush(written)
            if not path.exists():
                draft.rename(path)
                return
            ours = {written.name for written in draft.iterdir()}
            shutil.copytree(
                path, draft, symlinks=True, dirs_exist_ok=True, ignore=lambda at, _: ours if Path(at) == path else ()
            )
            if not _exchange(draft, path):
                path.rename(aside)
                draft.rename(path)
                shutil.rmtree(aside)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _exchange(first: Path, second: Path) -> bool:
    """Swaps two folders in one step, where the system and the file system can."""
    if os.name != "posix":
        return False
    system, working_folder, swap = ctypes.CDLL(None), -100, 2
    if hasattr(system, "renameat2"):
        return bool(system.renameat2(working_folder, bytes(first), working_folder, bytes(second), swap) == 0)
    return hasattr(system, "renamex_np") and system.renamex_np(bytes(first), bytes(second), swap) == 0
