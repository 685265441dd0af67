"""The record of every trial that was drawn, in the project's `trial/`.

`draws/` holds one file for each, with a checksum. Plans and verdicts read only those. `design.csv` is a copy of the
newest for people, so an edit to it changes nothing, and is reported.
"""

import csv
import hashlib
import json
from dataclasses import asdict, dataclass
from datetime import date
from enum import StrEnum
from pathlib import Path

import numpy as np
import pandas as pd

from retail_assets.errors import InputError
from retail_assets.warehouse.files import replacing
from retail_assets.weeks import WEEK


class Arm(StrEnum):
    """What a store or category does in a week. A draw numbers the arms in this order."""

    CONTROL = "control"
    PLAN = "plan"
    LEVEL = "level"


@dataclass(frozen=True, kw_only=True)
class Draw:
    """One trial as it was drawn, with what was said of it beforehand.

    It takes turns `by` store or category. `sequences` maps each of those, in matched order, to a digit for each week:
    the number of its arm. `level` is the share by which a third arm moves prices, but for the products `spared`.
    `stores` are those that take part. `stopped` is the first week that it no longer covers, if it was cut short.
    """

    number: int
    drawn_at: str
    seed: int
    first_week: date
    weeks: int
    turns: int
    by: str
    stores: list[str]
    sequences: dict[str, str]
    level: float | None = None
    spared: list[str]
    detectable: float | None = None
    stopped: date | None = None

    @property
    def end(self) -> date:
        """The first week after it."""
        return self.stopped or self.first_week + self.weeks * WEEK

    def covers(self, week: date) -> bool:
        return self.first_week <= week < self.end

    def arm_numbers(self) -> np.ndarray:
        """(units, weeks)."""
        return np.array([list(map(int, sequence)) for sequence in self.sequences.values()])

    def arms(self, listings: pd.DataFrame, week: date) -> pd.Series:
        """The arm of each row's `store` and `category` in a week that it covers; "" for one that takes no part."""
        place, names = (week - self.first_week) // WEEK, [arm.value for arm in Arm]
        of_unit = {unit: names[int(sequence[place])] for unit, sequence in self.sequences.items()}
        return listings[self.by].map(of_unit).where(listings["store"].isin(self.stores)).astype("str").fillna("")

    def design(self) -> pd.DataFrame:
        """The rows of design.csv. Turns by category hold in every store, so their `store` is empty."""
        weeks = [self.first_week + count * WEEK for count in range(self.weeks)]
        rows = [
            {"date": str(week), "store": "", "arm": list(Arm)[int(self.sequences[unit][place])].value, self.by: unit}
            for place, week in enumerate(weeks)
            for unit in sorted(self.sequences)
        ]
        return pd.DataFrame(rows, dtype="str")


def design_file(root: Path) -> Path:
    """Where the project at `root` keeps its design.csv."""
    return root / "trial" / "design.csv"


def files(root: Path) -> list[Path]:
    """The records of the project at `root`, oldest first."""
    return sorted((root / "trial" / "draws").glob("[0-9]*.json"))


def recorded(root: Path) -> list[Draw]:
    """Every trial of the project at `root`, oldest first."""
    return [_read(path) for path in files(root)]


def covering(root: Path, week: date) -> Draw | None:
    """The trial that runs in this week, if any does."""
    return next((draw for draw in reversed(recorded(root)) if draw.covers(week)), None)


def record(root: Path, draw: Draw) -> None:
    """Writes a draw, or its stop."""
    fields = json.loads(json.dumps(asdict(draw), default=str))
    with replacing(root / "trial" / "draws" / f"{draw.number:03}.json") as draft:
        draft.write_text(json.dumps(fields | {"checksum": _checksum(fields)}, indent=1) + "\n", encoding="utf-8")


def edits(root: Path) -> list[str]:
    """A warning if design.csv says anything but what was drawn. It may be sorted, or saved another way."""
    draws, path = recorded(root), design_file(root)
    if not path.exists():
        return []
    if not draws:
        return [f"{path} has no recorded draw beside it, so no plan follows it. Restore trial/draws/, or delete it."]
    drawn = draws[-1].design()
    if _cells(path) == sorted(map(_bare, [drawn.columns, *drawn.to_numpy()])):
        return []
    return [
        f"{path} was edited, and is no longer the recorded draw. Plans and the verdict follow the draw, since a "
        "chosen design proves nothing. Delete the file, and `retail-assets trial status` writes it again."
    ]


def _cells(path: Path) -> list[list[str]]:
    content = path.read_bytes()
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    lines = text.splitlines()
    try:
        rows = csv.reader(lines, delimiter=max(",;\t", key=(lines or [""])[0].count), skipinitialspace=True)
        return sorted(filter(None, map(_bare, rows)))
    except csv.Error:
        return []


def _bare(cells: list[str]) -> list[str]:
    """A row's cells, less empty ones and the apostrophe that guards a spreadsheet."""
    return [bare for cell in cells if (bare := cell.strip().lstrip("'").strip())]


def _read(path: Path) -> Draw:
    try:
        fields = json.loads(path.read_text(encoding="utf-8-sig"))
        if fields.pop("checksum") == _checksum(fields):
            days = {name: fields[name] and date.fromisoformat(fields[name]) for name in ("first_week", "stopped")}
            return Draw(**fields | days)
    except (ValueError, KeyError, TypeError, AttributeError):
        pass
    raise InputError(
        f"{path} was edited or damaged since the trial was drawn, so its turns cannot be trusted. Restore it from a "
        "backup, or move it and design.csv away to give that trial up."
    )


def _checksum(fields: dict[str, object]) -> str:
    return hashlib.sha256(json.dumps(fields).encode()).hexdigest()
