"""Dagster's SQLite storage, in its own files and format, over connections that stay open.

Dagster makes an engine for every query, so it compiles each statement anew, and closing the connection writes the
whole log back to the disk. A week's run makes over 400 queries, and recording it so takes three times as long.
The class that this extends is not public: `tests/pipeline/test_instance.py` holds the record equal to Dagster's own.
"""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from dagster import EventLogEntry
from dagster._core.storage.event_log import SqliteEventLogStorage
from sqlalchemy import Connection, Engine, create_engine
from sqlalchemy.event import listen

from retail_assets.warehouse.files import replacing

BUSY_SECONDS = 30
INDEX = "index"
STORAGE_KEYS = {"storage", "run_storage", "event_log_storage", "schedule_storage"}


class PooledEventLog(SqliteEventLogStorage):
    """The event log, with one engine for each of its files until `dispose`. It may be used again after that."""

    def __init__(self, base_dir: str, inst_data: Any = None) -> None:
        self._engines: dict[str | None, Engine] = {}
        self._empty_log: bytes | None = None
        super().__init__(base_dir, inst_data)
        # Dagster asks at every event, and only a migration changes the answers.
        self.has_table = cache(self.has_table)  # type: ignore[method-assign]
        self.has_asset_key_col = cache(self.has_asset_key_col)  # type: ignore[method-assign]
        self.has_secondary_index = cache(self.has_secondary_index)  # type: ignore[method-assign]

    @classmethod
    def from_config_value(cls, inst_data: Any, config_value: Any) -> "PooledEventLog":
        return cls(inst_data=inst_data, **config_value)

    def make_log(self, run_id: str) -> None:
        """Makes the file of a run that is yet to be created. Copying an empty one spares making its tables."""
        path = Path(self.path_for_shard(run_id))
        if self._empty_log is None:
            with super().run_connection(run_id):
                pass
            self._empty_log = path.read_bytes()
        else:
            with replacing(path) as draft:
                draft.write_bytes(self._empty_log)
        self._open(run_id)

    def run_connection(self, run_id: str | None = None) -> AbstractContextManager[Connection]:
        return self._transaction(run_id or INDEX)

    def index_connection(self) -> AbstractContextManager[Connection]:
        return self._transaction(INDEX)

    def store_event(self, event: EventLogEntry) -> None:
        super().store_event(event)
        # The UI follows a run by watching this file, which SQLite leaves alone while it writes to the log beside it.
        os.utime(self.path_for_shard(event.run_id or INDEX))

    def dispose(self) -> None:
        for engine in list(self._engines.values()):
            engine.dispose()
        super().dispose()

    @contextmanager
    def _transaction(self, shard: str) -> Iterator[Connection]:
        if shard not in self._engines:
            with super().run_connection(shard):  # which makes the file and its tables
                self._open(shard)
        with self._engines[shard].begin() as connection:
            yield connection

    def _open(self, shard: str) -> None:
        engine = create_engine(self.conn_string_for_shard(shard), connect_args={"timeout": BUSY_SECONDS})
        # With a write-ahead log this cannot damage the file. A power cut may lose the last events of its run.
        listen(engine, "connect", lambda connection, _: connection.execute("PRAGMA synchronous = NORMAL"))
        self._engines[shard] = engine


def pooled(config: dict[str, Any], home: Path) -> dict[str, Any]:
    """An instance's settings with `PooledEventLog` over the default files, unless they choose a storage."""
    if STORAGE_KEYS & set(config):
        return config
    folder = {"base_dir": str(home / "history" / "runs")}
    return config | {"event_log_storage": {"module": __name__, "class": PooledEventLog.__name__, "config": folder}}
