"""Saves a step's output together with what it said, and reads that back."""

import json
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from datetime import date
from typing import Any

from retail_assets.warehouse.output import Output, Summary
from retail_assets.warehouse.store import Store
from retail_assets.warehouse.tables.notes import ASSET_NOTES, INPUT_NOTES


@dataclass(frozen=True)
class Notes:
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
    """The notes go first and come back last, so that a step killed between two tables counts as not done."""
    store.path(ASSET_NOTES, f"{week}.{asset}").unlink(missing_ok=True)
    for table, frame in output.tables.items():
        store.write(table, frame, week)
    write(store, asset, week, Notes(output.summary, output.figures, output.warnings))


def write(store: Store, asset: str, week: date, notes: Notes) -> None:
    import pandas as pd

    summary = asdict(notes.summary) if notes.summary else dict.fromkeys(field.name for field in fields(Summary))
    figures = json.dumps({name: plain(value) for name, value in notes.figures.items()})
    row = {"asset": asset, "figures": figures, "warnings": json.dumps(notes.warnings), "checked": notes.checked}
    store.write(ASSET_NOTES, pd.DataFrame([row | summary]), f"{week}.{asset}")


def read(store: Store, asset: str, week: date) -> Notes | None:
    """None where the asset has not been materialised for this week."""
    if not store.path(ASSET_NOTES, f"{week}.{asset}").exists():
        return None
    row = {name: plain(value) for name, value in store.read(ASSET_NOTES, f"{week}.{asset}").iloc[0].items()}
    summary = Summary(**{field.name: row[field.name] for field in fields(Summary)}) if row["status"] else None
    return Notes(summary, json.loads(row["figures"]), tuple(json.loads(row["warnings"])), row["checked"])


def write_input_warnings(store: Store, asset: str, warnings: Iterable[str]) -> None:
    import pandas as pd

    store.write(INPUT_NOTES, pd.DataFrame([{"asset": asset, "warnings": json.dumps(list(warnings))}]), asset)


def input_warnings(store: Store, without: Collection[str] = ()) -> list[str]:
    rows = [store.read(INPUT_NOTES, path.stem) for path in store.files(INPUT_NOTES) if path.stem not in without]
    return [warning for row in rows for warning in json.loads(row["warnings"].iloc[0])]
