"""Saves a step's output together with a note of how it ended, and reads that note back."""

import json
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from datetime import date
from typing import Any

from retail_assets.warehouse.output import Output, Summary
from retail_assets.warehouse.parts import parts_of
from retail_assets.warehouse.store import Store
from retail_assets.warehouse.tables.notes import ASSET_NOTES, INPUT_NOTES


@dataclass(frozen=True)
class Note:
    """How an asset ended in one week: its output without the tables, and whether its check has passed."""

    summary: Summary | None
    figures: Mapping[str, Any]
    warnings: tuple[str, ...]
    checked: bool = False

    @property
    def skipped(self) -> bool:
        return self.summary is not None and self.summary.status == "skipped"


def plain(value: Any) -> Any:
    """A Python value that JSON and Dagster accept: no numpy types, and None for NaN or infinity."""
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def save(store: Store, asset: str, week: date, output: Output) -> None:
    """Writes the tables, then the note. The old note goes first, so a step killed midway counts as not done."""
    store.path(ASSET_NOTES, f"{week}.{asset}").unlink(missing_ok=True)
    for table in output.tables:
        store.write_parts(table, parts_of(output.tables, table), week)
    write(store, asset, week, Note(output.summary, output.figures, output.warnings))


def write(store: Store, asset: str, week: date, note: Note) -> None:
    """Replaces an asset's note for one week."""
    summary = asdict(note.summary) if note.summary else dict.fromkeys(field.name for field in fields(Summary))
    figures = json.dumps({name: plain(value) for name, value in note.figures.items()})
    row = {"asset": asset, "figures": figures, "warnings": json.dumps(note.warnings), "checked": note.checked}
    store.write_row(ASSET_NOTES, row | {name: plain(value) for name, value in summary.items()}, f"{week}.{asset}")


def read(store: Store, asset: str, week: date) -> Note | None:
    """An asset's note, or None where it has not been materialised for this week."""
    if not store.path(ASSET_NOTES, f"{week}.{asset}").exists():
        return None
    row = {name: plain(value) for name, value in store.first_row(ASSET_NOTES, f"{week}.{asset}").items()}
    summary = Summary(**{field.name: row[field.name] for field in fields(Summary)}) if row["status"] else None
    return Note(summary, json.loads(row["figures"]), tuple(json.loads(row["warnings"])), row["checked"])


def write_input_warnings(store: Store, asset: str, warnings: Iterable[str]) -> None:
    """Replaces the warnings of one input asset."""
    store.write_row(INPUT_NOTES, {"asset": asset, "warnings": json.dumps(list(warnings))}, asset)


def input_warnings(store: Store, without: Collection[str] = ()) -> list[str]:
    """The warnings of every input asset but those named in `without`."""
    rows = [store.first_row(INPUT_NOTES, path.stem) for path in store.files(INPUT_NOTES) if path.stem not in without]
    return [warning for row in rows for warning in json.loads(row["warnings"])]
