"""A project folder: the user's files, their settings, and what we store beside them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from filelock import FileLock, Timeout

from retail_assets import progress
from retail_assets.settings import Settings
from retail_assets.settings.load import load
from retail_assets.warehouse import Store


@dataclass(frozen=True)
class Project:
    """The folder `root`, with the paths, settings, store and locks that belong to it."""

    root: Path

    @classmethod
    def find(cls, folder: str | Path | None = None) -> "Project":
        """`folder`, else $RETAIL_PROJECT, else the working directory if it holds `input/`, else `./data`."""
        default = "." if Path("input").is_dir() else "data"
        return cls(Path(folder or os.environ.get("RETAIL_PROJECT") or default).expanduser().resolve())

    @property
    def input(self) -> Path:
        return self.root / "input"

    @property
    def plans(self) -> Path:
        return self.root / "plans"

    @property
    def settings_file(self) -> Path:
        return self.root / "retail.toml"

    @cached_property
    def settings(self) -> Settings:
        return load(self.settings_file)

    @cached_property
    def store(self) -> Store:
        return Store(self.root / "warehouse")

    @property
    def dagster_home(self) -> Path:
        return self.root / ".dagster"

    @contextmanager
    def lock(self, name: object) -> Iterator[None]:
        """Keeps other runs off one week, or off the inputs. The system releases it when its process dies."""
        lock = FileLock(self.root / "warehouse" / ".locks" / str(name))
        try:
            lock.acquire(blocking=False)
        except Timeout:
            progress.report(f"waiting for another run to finish with {name}")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()
