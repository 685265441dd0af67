"""Writes Parquet files while the next rows are worked out, and adds rows to one without encoding it again."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

# As DuckDB's own, which it reads in parallel and skips by their weeks.
_ROW_GROUP = 122_880
_MAGIC = b"PAR1"


@contextmanager
def written(path: Path) -> Iterator[Callable[[pa.Table], None]]:
    """Yields a function that adds rows to a new file. All have the columns of the first."""
    writers: list[pq.ParquetWriter] = []
    pending: list[Future[None]] = []

    def write(rows: pa.Table) -> None:
        rows = _with_codes(rows)
        if not writers:
            writers.append(files.enter_context(_writer(files.enter_context(pa.OSFile(str(path), "wb")), rows.schema)))
        writers[0].write_table(rows, _ROW_GROUP)

    def add(rows: pa.Table) -> None:
        if pending:
            pending.pop().result()
        pending.append(thread.submit(write, rows))

    with ExitStack() as files, ThreadPoolExecutor(1) as thread:
        yield add
        if pending:
            pending.pop().result()


def appended(earlier: Path, rows: pa.Table, path: Path) -> bool:
    """Writes the `earlier` file with these rows added, unless its columns are stored in another way.

    A Parquet file is its row groups and then a footer that says where they lie. So the earlier groups are copied as
    bytes, the new ones follow, and a footer lists them all.
    """
    rows, added = _with_codes(rows), list[pq.FileMetaData]()
    with earlier.open("rb") as old, pa.OSFile(str(path), "wb") as file:
        footer, end = pq.read_metadata(old), _footer_start(old)
        with _writer(file, rows.schema, metadata_collector=added) as writer:
            old.seek(len(_MAGIC))
            while block := old.read(min(1 << 20, end - old.tell())):
                file.write(block)
            writer.write_table(rows, _ROW_GROUP)
    if not footer.schema.equals(added[0].schema):
        return False
    footer.append_row_groups(added[0])
    footer.write_metadata_file(whole := pa.BufferOutputStream())
    with path.open("rb+") as new:
        new.truncate(new.seek(_footer_start(new)))
        new.write(whole.getvalue()[len(_MAGIC) :])
    return True


def _footer_start(file: BinaryIO) -> int:
    """A file ends with its footer, the footer's length in four bytes, and the magic."""
    return file.seek(-4 - len(_MAGIC), 2) - int.from_bytes(file.read(4), "little")


def _with_codes(rows: pa.Table) -> pa.Table:
    return pa.table(
        {
            name: column.dictionary_encode() if pa.types.is_string(column.type) else column
            for name, column in zip(rows.column_names, rows.columns, strict=True)
        }
    )


def _writer(file: pa.NativeFile, schema: pa.Schema, **more: object) -> pq.ParquetWriter:
    """Without Arrow's own schema, coded text is read back as plain text."""
    skipped_by = [field.name for field in schema if field.type in (pa.date32(), pa.bool_())]
    return pq.ParquetWriter(
        file, schema, store_schema=False, write_statistics=skipped_by, write_batch_size=16_384, **more
    )
