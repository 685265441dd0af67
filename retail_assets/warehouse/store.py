"""The Parquet files under `warehouse/`: one folder a table, one file a week."""

from __future__ import annotations

import glob
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retail_assets.errors import InputError, RetailError
from retail_assets.warehouse.files import DRAFT_SUFFIX, replacing
from retail_assets.warehouse.table import Table, to_frame

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
WHOLE = "all"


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
        import pyarrow as pa
        import pyarrow.parquet as pq

        rows = table.to_arrow(frame)
        if table.weekly:
            week = pa.scalar(date.fromisoformat(str(part)[:10]))
            rows = rows.add_column(0, "week", pa.repeat(week, len(rows)))
        with self.replacing(table, part) as draft, draft.open("wb") as file:
            pq.write_table(rows, file, compression="zstd", write_page_checksum=True)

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
        import pyarrow as pa
        import pyarrow.parquet as pq

        path = self.path(table, part)
        if not path.exists():
            when = f" for the week of {str(part)[:10]}" if table.weekly else ""
            raise InputError(f"There is no {table.name}{when} yet. Run `retail-assets run`, or materialise it first.")
        try:
            with pa.OSFile(str(path)) as file:
                stored = pq.read_schema(file).names
                lacking = [name for name in table.names if name not in stored and name in (columns or table.names)]
                present = None if columns is None else [name for name in columns if name not in lacking]
                rows = pq.read_table(file, columns=present, filters=filters, page_checksum_verification=True)
        except (pa.ArrowException, OSError) as error:
            remedy = f"run `retail-assets run --week {str(part)[:10]}`" if table.weekly else "run again"
            raise RetailError(f"{path} is damaged ({error}). Delete it and {remedy}.") from None
        for name in lacking:
            field = table.schema().field(name)
            rows = rows.append_column(field, pa.nulls(len(rows), field.type))
        rows = rows if columns is None else rows.select(columns)
        return to_frame(rows.drop_columns("week") if table.weekly and "week" in rows.column_names else rows)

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
