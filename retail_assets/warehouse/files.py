"""Writes that are either whole or absent, whenever the process dies."""

import ctypes
import errno
import hashlib
import os
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from retail_assets.errors import RetailError
from retail_assets.wording import some_of

DRAFT_SUFFIX = ".draft"
# Windows refuses to rename what any program holds open. A virus scanner, or a reader of ours, soon lets go.
PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
# What Excel and LibreOffice put beside a file that they have open.
_LOCK_FILES = ("~$", ".~lock.")
_FULL_DISK = (os.strerror(errno.ENOSPC), os.strerror(errno.EFBIG), "quota exceeded", "not enough space on the disk")


class InUseError(RetailError, PermissionError):
    """A file or folder cannot be replaced while another program holds it open."""


def signature(paths: Iterable[Path]) -> str:
    """A short hash that changes whenever one of these files is added, removed or written."""
    stats = [(path.name, stat.st_size, stat.st_mtime_ns) for path in sorted(paths) for stat in [path.stat()]]
    return hashlib.sha256(repr(stats).encode()).hexdigest()[:16]


def draft_of(path: Path) -> Path:
    """A new hidden name beside `path`, which no reader looks at."""
    return path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{DRAFT_SUFFIX}")


@contextmanager
def replacing(path: Path, pauses: Iterable[float] = PAUSES) -> Iterator[Path]:
    """Yields a path beside `path` to write to, and renames it into place if the block succeeds."""
    draft = draft_of(path)
    try:
        with explaining_full_disk(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            flush(draft)
            move(draft, path, path, pauses)
    finally:
        draft.unlink(missing_ok=True)


def move(source: Path, target: Path, held: Path, pauses: Iterable[float] = PAUSES) -> None:
    """Renames a file or folder, trying again after each pause. If that is still refused, the error blames `held`."""
    for pause in (0, *pauses):
        time.sleep(pause)
        with suppress(PermissionError):
            source.rename(target) if source.is_dir() else source.replace(target)
            return
    raise _in_use(held)


def remove(paths: Iterable[Path]) -> None:
    """Removes those of these files that exist, or none of them if any is in use."""
    moved: dict[Path, Path] = {}
    try:
        for path in filter(Path.exists, paths):
            move(path, aside := draft_of(path), path)
            moved[path] = aside
    except InUseError:
        for path, aside in moved.items():
            move(aside, path, path)
        raise
    for aside in moved.values():
        aside.unlink()


def _in_use(path: Path) -> InUseError:
    held = [file.relative_to(path) for file in sorted(path.rglob("*")) if _is_held(file)] if path.is_dir() else []
    what = some_of(held) if held else "any file or window that is open in it" if path.is_dir() else "it"
    return InUseError(
        f"{path} cannot be replaced, most likely because another program, such as Excel, is using it. Close {what}, "
        "and try again. It is as it was."
    )


def _is_held(path: Path) -> bool:
    try:
        if path.is_file() and not path.name.startswith(_LOCK_FILES):
            path.open("rb+").close()
    except OSError:
        return True
    return False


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
        if any(text in str(error) for text in _FULL_DISK):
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
        move(aside, path, aside)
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
                move(draft, path, path)
                return
            _carry_over(path, draft)
            if not _exchange(draft, path):
                move(path, aside, path)
                try:
                    move(draft, path, path)
                except BaseException:
                    move(aside, path, aside)
                    raise
                shutil.rmtree(aside, ignore_errors=True)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _carry_over(old: Path, new: Path) -> None:
    ours = {written.name for written in new.iterdir()}

    def skipped(folder: str, names: list[str]) -> list[str]:
        return [name for name in names if name.startswith(_LOCK_FILES) or (Path(folder) == old and name in ours)]

    try:
        shutil.copytree(old, new, symlinks=True, dirs_exist_ok=True, ignore=skipped)
    except shutil.Error as error:
        if os.strerror(errno.EACCES) in str(error) or "[WinError 32]" in str(error):
            raise _in_use(old) from None
        raise


def _exchange(first: Path, second: Path) -> bool:
    """Swaps two folders in one step, where the system and the file system can."""
    if os.name != "posix":
        return False
    system, working_folder, swap = ctypes.CDLL(None), -100, 2
    if hasattr(system, "renameat2"):
        return bool(system.renameat2(working_folder, bytes(first), working_folder, bytes(second), swap) == 0)
    return hasattr(system, "renamex_np") and system.renamex_np(bytes(first), bytes(second), swap) == 0
