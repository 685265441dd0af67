"""Results that are kept on disk under a digest of all that they were made from.

Keeping one therefore saves time and changes no plan. A lost or damaged file only means that the work is done again.
"""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from time import time

import numpy as np

from retail_assets.warehouse.files import replacing

UNUSED_SECONDS = 30 * 24 * 3600

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class ContentCache:
    """Named arrays in a `folder` of their own. `version` stands for the code and the settings that make them.

    A key lists the inputs: arrays of numbers or text, and things whose `repr` shows all that they hold.
    """

    folder: Path
    version: str

    def find(self, key: Sequence[object]) -> Arrays | None:
        """What was kept for these inputs, if it is there and whole."""
        path = self._path(key)
        # A zip file checks its own contents, and damage shows as any of many errors.
        with suppress(Exception), path.open("rb") as file:
            arrays = dict(np.load(file))
            path.touch()
            return arrays
        return None

    def keep(self, key: Sequence[object], arrays: Arrays) -> None:
        """Writes what these inputs gave, and removes what has long been unused."""
        with replacing(self._path(key)) as draft, draft.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        for path in self.folder.iterdir():
            with suppress(OSError):
                if time() - path.stat().st_mtime > UNUSED_SECONDS:
                    path.unlink()

    def _path(self, key: Sequence[object]) -> Path:
        digest = hashlib.sha256()
        for part in (self.version, *key):
            if isinstance(part, np.ndarray):
                digest.update(repr((part.dtype.str, part.shape)).encode())
                digest.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
            else:
                digest.update(f"{len(text := repr(part))}:{text}".encode())
        return self.folder / f"{digest.hexdigest()[:32]}.npz"
