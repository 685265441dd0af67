"""Tables and other results that are too large to hold, and so are made, kept and read a part at a time."""

from __future__ import annotations

import pickle
import shutil
import tempfile
import uuid
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from retail_assets.warehouse.files import explaining_full_disk
from retail_assets.warehouse.table import Table

if TYPE_CHECKING:
    import pandas as pd

Piece = TypeVar("Piece")
Answer = TypeVar("Answer")

AT_ONCE = 2


class TablesInParts(Mapping[Table, "pd.DataFrame"]):
    """Tables, each a frame or a function that gives one or more. Looking one up joins them."""

    def __init__(self, sources: Mapping[Table, pd.DataFrame | Callable[[], Iterable[pd.DataFrame]]]) -> None:
        self.sources = sources

    def __getitem__(self, table: Table) -> pd.DataFrame:
        import pandas as pd

        source = self.sources[table]
        return pd.concat(source(), ignore_index=True) if callable(source) else source

    def __contains__(self, table: object) -> bool:
        return table in self.sources

    def __iter__(self) -> Iterator[Table]:
        return iter(self.sources)

    def __len__(self) -> int:
        return len(self.sources)


def parts_of(tables: Mapping[Table, pd.DataFrame], table: Table) -> Iterable[pd.DataFrame]:
    """One of these tables, in the parts that it comes in. A plain frame is one part."""
    source = tables.sources[table] if isinstance(tables, TablesInParts) else tables[table]
    return source() if callable(source) else [source]


class Spool:
    """Keeps things out of memory, in a temporary folder that lasts while any of them may still be asked for."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="retail-assets-"))
        weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)

    def keep(self, piece: Piece) -> Callable[[], Piece]:
        """Writes the piece, and returns a function that reads a copy of it."""
        name = uuid.uuid4().hex
        with explaining_full_disk(self._folder), (self._folder / name).open("wb") as file:
            pickle.dump(piece, file, pickle.HIGHEST_PROTOCOL)

        def read() -> Piece:
            with (self._folder / name).open("rb") as file:
                copy: Piece = pickle.load(file)
            return copy

        return read


def in_turn(function: Callable[[Piece], Answer], pieces: Iterable[Piece]) -> Iterator[Answer]:
    """`function` of each piece, in order. Threads work on the next two while an answer is being used."""
    running: deque[Future[Answer]] = deque()
    with ThreadPoolExecutor(AT_ONCE) as pool:
        for piece in pieces:
            running.append(pool.submit(copy_context().run, function, piece))
            if len(running) > AT_ONCE:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
