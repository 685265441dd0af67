"""The Parquet files under `warehouse/`: one folder a table, one file a week."""

from __future__ import annotations

import glob
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retail_assets.errors import InputError, RetailError
from retail_assets.warehouse.files import DRAFT_SUFFIX, replacing
from retail_assets.warehouse.table import Table, to_frame

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

FORMAT = 1
WHOLE = "all"
# In the metadata of a file whose row groups are the parts that it was written in.
_IN_PARTS = b"in_parts"


class Store:
    """Reads and writes declared tables. A file is named for its week, or for a `part` that the writer chooses."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._check_format()

    def path(self, table: Table, part: date | str = WHOLE) -> Path:
        """Where one file of a table is, or would be."""
        return self.root / table.name / f"{part}.parquet"

    def files(self, table: Table) -> list[Path]:
        """A table's stored files, by name."""
        return sorted((self.root / table.name).glob("*.parquet"))

    def weeks(self, table: Table) -> list[date]:
        """The planned weeks that a weekly table holds, oldest first."""
        return sorted({date.fromisoformat(path.name[:10]) for path in self.files(table)})

    @contextmanager
    def replacing(self, table: Table, part: date | str = WHOLE) -> Iterator[Path]:
        """A path to write one Parquet file to, for writers that bypass pandas."""
        if not (self.root / "FORMAT").exists():
            with replacing(self.root / "FORMAT") as draft:
                draft.write_text(f"{FORMAT}\n", encoding="utf-8")
        path = self.path(table, part)
        # Writers of one file take turns under the project's locks, so another draft of it is a killed run's.
        for stale in path.parent.glob(f".{glob.escape(path.name)}.*{DRAFT_SUFFIX}"):
            stale.unlink(missing_ok=True)
        with replacing(path) as draft:
            yield draft

    def write(self, table: Table, frame: pd.DataFrame, part: date | str = WHOLE) -> None:
        """Replaces one file. For a weekly table, `part` is the planned week."""
        self.write_parts(table, [frame], part)

    def write_parts(self, table: Table, frames: Iterable[pd.DataFrame], part: date | str = WHOLE) -> None:
        """Replaces one file with one or more frames, taken one at a time. `read_parts` gives them back."""
        import pyarrow.parquet as pq

        each = (_with_week(table, table.to_arrow(frame), part) for frame in frames)
        first, second = next(each), next(each, None)
        with self.replacing(table, part) as draft, draft.open("wb") as file:
            if second is None:
                pq.write_table(first, file, compression="zstd", write_page_checksum=True)
                return
            schema = first.schema.with_metadata({_IN_PARTS: b""})
            with pq.ParquetWriter(file, schema, compression="zstd", write_page_checksum=True) as writer:
                for rows in chain([first, second], each):
                    writer.write_table(rows, row_group_size=max(len(rows), 1))

    def read(
        self,
        table: Table,
        part: date | str = WHOLE,
        *,
        columns: Sequence[str] | None = None,
        filters: Sequence[tuple[str, str, Any]] | None = None,
    ) -> pd.DataFrame:
        """One file's rows, with nulls in any declared column that is newer than the file.

        `filters` are pyarrow's, such as `[("week", "<", day)]`.
        """
        import pyarrow.parquet as pq

        with self._opened(table, part) as file:
            stored = pq.ParquetFile(file, page_checksum_verification=True)
            present = _present(table, columns, stored.schema_arrow.names)
            if filters is None:
                rows = stored.read(present)
            else:
                rows = pq.read_table(file, columns=present, filters=filters, page_checksum_verification=True)
        return _as_read(table, rows, columns)

    def first_row(self, table: Table, part: date | str = WHOLE) -> dict[str, Any]:
        """The row of a file that has one, with None for a null. A run reads a hundred notes, and needs no frames."""
        with self._opened(table, part) as file:
            return dict.fromkeys(table.names) | _first_row(file.read())

    def write_row(self, table: Table, row: Mapping[str, Any], part: date | str = WHOLE) -> None:
        """Replaces one file with one row of plain values. A file that already holds just that is left alone."""
        import pyarrow as pa
        import pyarrow.parquet as pq

        rows, written = pa.Table.from_pylist([row], table.schema()), pa.BufferOutputStream()
        pq.write_table(_with_week(table, rows, part), written, compression="none", write_page_checksum=True)
        content, path = written.getvalue().to_pybytes(), self.path(table, part)
        if not path.exists() or path.read_bytes() != content:
            with self.replacing(table, part) as draft:
                draft.write_bytes(content)

    def read_parts(
        self, table: Table, part: date | str = WHOLE, *, columns: Sequence[str] | None = None
    ) -> Iterator[pd.DataFrame]:
        """`read`, in the frames that the file was written from."""
        import pyarrow.parquet as pq

        with self._opened(table, part) as file:
            stored = pq.ParquetFile(file, page_checksum_verification=True)
            present, groups = _present(table, columns, stored.schema_arrow.names), range(stored.num_row_groups)
            in_parts = _IN_PARTS in (stored.schema_arrow.metadata or {})
            for some in [[group] for group in groups] if in_parts else [list(groups)]:
                yield _as_read(table, stored.read_row_groups(some, columns=present), columns)

    @contextmanager
    def _opened(self, table: Table, part: date | str) -> Iterator[pa.NativeFile]:
        import pyarrow as pa

        path = self.path(table, part)
        if not path.exists():
            when = f" for the week of {str(part)[:10]}" if table.weekly else ""
            raise InputError(f"There is no {table.name}{when} yet. Run `retail-assets run`, or materialise it first.")
        try:
            with pa.OSFile(str(path)) as file:
                yield file
        except (pa.ArrowException, OSError) as error:
            remedy = f"run `retail-assets run --week {str(part)[:10]}`" if table.weekly else "run again"
            raise RetailError(f"{path} is damaged ({error}). Delete it and {remedy}.") from None

    def _check_format(self) -> None:
        marker = self.root / "FORMAT"
        if not marker.exists():
            return
        written = marker.read_bytes().strip()
        if not written.isdigit() or int(written) < 1:
            raise InputError(
                f"{marker} should hold a format number. Restore it from a backup, or write {FORMAT} in it."
            )
        if int(written) > FORMAT:
            raise InputError(
                f"{marker} says format {int(written)}, which is newer than the format {FORMAT} that this version "
                "reads. Upgrade retail-assets; nothing was changed."
            )


@lru_cache(maxsize=256)
def _first_row(content: bytes) -> dict[str, Any]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    rows = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True).read(use_threads=False)
    return dict(rows.to_pylist()[0])


def _with_week(table: Table, rows: pa.Table, part: date | str) -> pa.Table:
    import pyarrow as pa

    if not table.weekly:
        return rows
    return rows.add_column(0, "week", pa.repeat(pa.scalar(date.fromisoformat(str(part)[:10])), len(rows)))


def _present(table: Table, columns: Sequence[str] | None, stored: Sequence[str]) -> list[str] | None:
    """The columns to ask a file for: all but the declared ones that are newer than it."""
    return None if columns is None else [name for name in columns if name in stored or name not in table.names]


def _as_read(table: Table, rows: pa.Table, columns: Sequence[str] | None) -> pd.DataFrame:
    import pyarrow as pa

    missing = set(columns or table.names).difference(rows.column_names)
    for field in table.schema() if missing else ():
        if field.name in missing:
            rows = rows.append_column(field, pa.nulls(len(rows), field.type))
    rows = rows if columns is None else rows.select(columns)
    return to_frame(rows.drop_columns("week") if table.weekly and "week" in rows.column_names else rows)
