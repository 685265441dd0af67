"""The record of a week's decisions, and the file of overrides that follows from it.

Decisions are only ever added. Of those on one price the last that has not been undone stands.
"""

from datetime import UTC, date, datetime, timedelta
from enum import StrEnum
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from retail_assets.errors import InputError
from retail_assets.project import Project
from retail_assets.report.prices import KEY
from retail_assets.review.listings import keys
from retail_assets.warehouse import Store
from retail_assets.warehouse.files import replacing
from retail_assets.warehouse.tables.approval import DECISIONS
from retail_assets.warehouse.tables.inputs import OVERRIDES

# Among a file's metadata: that we wrote it, and the number of the last decision that it holds.
MARK = b"retail-assets decision"


class Action(StrEnum):
    """What a decision does. `CLEAR` gives a price back to the plan; `UNDO` takes back one earlier decision whole."""

    ACCEPT = "accept"
    REJECT = "reject"
    SET = "set"
    CLEAR = "clear"
    APPROVE = "approve"
    UNDO = "undo"


def read(store: Store, week: date) -> pd.DataFrame:
    """The week's rows of `decisions`."""
    return store.read(DECISIONS, week) if store.path(DECISIONS, week).exists() else DECISIONS.empty()


def last_number(record: pd.DataFrame) -> int:
    """The number of the newest decision, or 0."""
    return int(record["number"].iloc[-1]) if len(record) else 0


def extended(
    record: pd.DataFrame, action: Action, reason: str, who: str, rows: pd.DataFrame | None = None, undoes: int = 0
) -> pd.DataFrame:
    """`record` with one more decision, made now. `rows` has a row for each price that it covers."""
    rows = pd.DataFrame({"store": [""], "sku": ""}) if rows is None else rows
    time = datetime.now(UTC).isoformat(timespec="seconds")
    made = rows.assign(number=last_number(record) + 1, time=time, who=who, action=action.value, undoes=undoes)
    made = made.assign(reason=reason, broken="", broken_totals="").reindex(columns=DECISIONS.names)
    return pd.concat([record, made.astype(DECISIONS.empty().dtypes)], ignore_index=True)


def standing(record: pd.DataFrame) -> pd.DataFrame:
    """The `store, sku, action, price, gain` that stand for each decided price, on the record's index."""
    rows = record[[*KEY, "action", "price", "gain"]]
    newest_first = np.flatnonzero((record["sku"] != "") & ~record["number"].isin(record["undoes"].unique()))[::-1]
    codes = keys(rows).take(newest_first)
    last = newest_first[pc.index_in(codes, value_set=codes).to_numpy() == np.arange(len(codes))][::-1]
    return rows.iloc[last[(rows["action"] != Action.CLEAR).to_numpy()[last]]]


def override_day(week: date) -> pd.Timestamp:
    """The date of a decision's override: the week's last day, since of a week's overrides the latest wins."""
    return pd.Timestamp(week + timedelta(days=6))


def overrides_file(project: Project, week: date) -> Path:
    """Where a week's decisions stand among the inputs. It is Parquet, so that no number format can be misread."""
    return project.input / "overrides" / f"review-{week}.parquet"


def holds_decisions(project: Project, path: Path) -> bool:
    """Whether an input file is named as ours."""
    return path.parent == project.input / "overrides" and path.match("review-????-??-??.parquet")


def save(project: Project, week: date, record: pd.DataFrame, rows: pd.DataFrame) -> None:
    """Writes the record, then the `rows` that stand as overrides. The caller holds the week's decisions' lock."""
    _written_number(project, week, most=last_number(record) - 1)
    project.store.write(DECISIONS, record, week)
    _write_overrides(project, week, rows, last_number(record))


def mend(project: Project, week: date, record: pd.DataFrame) -> None:
    """Writes the overrides if they are behind the record, as after a kill between the two writes."""
    if _written_number(project, week, most=last_number(record)) < last_number(record):
        _write_overrides(project, week, standing(record), last_number(record))


def _written_number(project: Project, week: date, most: int) -> int:
    path = overrides_file(project, week)
    if not path.exists():
        return 0
    try:
        with path.open("rb") as file:
            number = int(pq.read_schema(file).metadata[MARK])
    except (pa.ArrowException, KeyError, TypeError, ValueError):
        number = None
    if number is None or number > most:
        raise InputError(
            f"{path} does not match the record of this week's decisions, so it will not be replaced. Give it another "
            "name to keep its rows as your own overrides, or delete it."
        )
    return number


def _write_overrides(project: Project, week: date, rows: pd.DataFrame, number: int) -> None:
    path = overrides_file(project, week)
    if rows.empty:
        path.unlink(missing_ok=True)
        return
    table = OVERRIDES.to_arrow(rows[[*KEY, "price"]].assign(date=override_day(week)))
    with replacing(path) as draft, draft.open("wb") as file:
        pq.write_table(table.replace_schema_metadata({MARK: str(number)}), file, use_dictionary=False)
