"""Writes that are either whole or absent, whenever the process dies."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from retail_assets.errors import RetailError

DRAFT_SUFFIX = ".draft"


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
    with path.open("rb+") as written:
        os.fsync(written.fileno())


@contextmanager
def explaining_full_disk(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # DuckDB and Arrow pass on only the text of the system's error.
        if any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)):
            raise RetailError(
                f"There is no room on the disk to write {path}. Free some space and run again; earlier plans are whole."
            ) from None
        raise
