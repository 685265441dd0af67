"""Spares a step its work when all that it reads is as it was when its stored tables were made.

The test is on contents: the code, the step's settings, and the checksums of the files that it reads and wrote. So a
step that is skipped leaves what it would have written.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from retail_assets import catalogue
from retail_assets.assets.versions import with_code
from retail_assets.catalogue import draws, turns
from retail_assets.catalogue.shown import as_shown
from retail_assets.ingest.state import checksums
from retail_assets.project import Project
from retail_assets.solving.memory import give_back
from retail_assets.warehouse import Output, Table, notes
from retail_assets.warehouse.files import replacing
from retail_assets.warehouse.store import WHOLE
from retail_assets.warehouse.tables.notes import ASSET_NOTES

REUSED = "reused"


@dataclass(frozen=True)
class Sources:
    """All that a step reads: these tables, these sections of the settings, and perhaps what a `trial` sent out.

    One that reads the catalogue of what is `on_sale` depends on all its tables, and on every setting.
    """

    tables: tuple[Table, ...]
    sections: frozenset[str]
    trial: bool = False
    on_sale: bool = False

    def digest(self, project: Project, week: date) -> str:
        store = project.store
        paths = [store.path(table, week if table.weekly else WHOLE) for table in self.tables]
        drawn = draws.files(project.root) if self.trial else []
        paths += [path for table in turns.READS if drawn for path in store.files(table) if path.name < str(week)]
        settings = project.settings.model_dump_json(include=set(self.sections))
        rest = (as_shown(store, project.settings).model_dump_json(), turns.sources(store, week)) if self.on_sale else ()
        paths += [path for table in catalogue.READS if self.on_sale for path in store.files(table)]
        return with_code(settings, checksums(store, paths), bool(drawn), *rest)


@dataclass(frozen=True)
class StoredStep:
    """An asset's step, with the storing of its output. Without `sources` it works every time."""

    name: str
    step: Callable[[date, Project], Output]
    sources: Sources | None = None

    def run(self, week: date, project: Project) -> Output:
        """The output, whose tables are stored. The caller holds the week's lock."""
        store, record = project.store, project.store.root / ".cache" / f"{week}.{self.name}.json"
        digest = self.sources.digest(project, week) if self.sources else None
        if digest and _stands(project, record, digest) and (note := notes.read(store, self.name, week)):
            return Output({}, note.summary, {**note.figures, REUSED: True}, note.warnings)
        give_back()
        output = self.step(week, project)
        notes.save(store, self.name, week, output)
        # Another run may have read new inputs meanwhile.
        if self.sources and digest == self.sources.digest(project, week):
            written = [store.path(table, week) for table in output.tables]
            written.append(store.path(ASSET_NOTES, f"{week}.{self.name}"))
            with replacing(record) as draft:
                draft.write_text(
                    json.dumps({"sources": digest, "written": checksums(store, written)}), encoding="utf-8"
                )
        return output


def _stands(project: Project, record: Path, digest: str) -> bool:
    """A lost or damaged record only means that the work is done again."""
    try:
        kept = json.loads(record.read_bytes())
        written = [project.store.root / name for name in kept["written"]]
        return bool(kept["sources"] == digest and kept["written"] == checksums(project.store, written))
    except (OSError, ValueError, LookupError, TypeError):
        return False
