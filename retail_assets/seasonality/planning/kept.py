"""Keeps a grouping on disk, since the weeks up to the next regrouping would mostly find it again.

It is used only for the very same sales, settings and code. A lost or damaged file only means the work is done again.
"""

import hashlib
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from retail_assets.seasonality.planning.index import SalesIndex
from retail_assets.warehouse import Summary
from retail_assets.warehouse.files import replacing


@dataclass(frozen=True)
class Grouping:
    """The established products' `labels`, with the number of `clusters` and the held-out `errors` that chose it."""

    labels: list[int]
    clusters: int
    errors: list[float]
    summary: Summary
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class KeptGroupings:
    """A `folder` with a file for each week of regrouping. `version` stands for the code and the settings."""

    folder: Path
    version: str

    def find(self, regrouped: date, index: SalesIndex) -> Grouping | None:
        """The grouping of these products, if it was kept."""
        try:
            seal, _, text = self._path(regrouped).read_bytes().partition(b"\n")
        except OSError:
            return None
        return TypeAdapter(Grouping).validate_json(text) if seal == self._seal(index, text) else None

    def keep(self, regrouped: date, index: SalesIndex, grouping: Grouping) -> None:
        """Writes the grouping of these products."""
        text = TypeAdapter(Grouping).dump_json(grouping)
        with replacing(self._path(regrouped)) as draft:
            draft.write_bytes(self._seal(index, text) + b"\n" + text)

    def _path(self, regrouped: date) -> Path:
        return self.folder / f"{regrouped}.grouping"

    def _seal(self, index: SalesIndex, text: bytes) -> bytes:
        digest = hashlib.sha256(self.version.encode() + text)
        for values in vars(index).values():
            digest.update(repr(values.shape).encode() + np.ascontiguousarray(values).tobytes())
        return digest.hexdigest().encode()
