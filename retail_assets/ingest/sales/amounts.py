"""Tells money for one unit from money for the whole row, whatever the header says.

Between two neighbouring sales of one product in different quantities, a unit's amount stays and a row's amount grows
with the quantity. Each such pair is a vote.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from retail_assets.ingest import headers
from retail_assets.ingest.cells.column import AmbiguousError
from retail_assets.ingest.sales.lines import Lines

if TYPE_CHECKING:
    import pandas as pd

UNIT, ROW = "unit", "row"
_BY_HEADER = {"price": UNIT, "list_price": UNIT, "cost": UNIT, "revenue": ROW, "gross": ROW, "total_cost": ROW}
_FOR_THE_ROW = {"price": "revenue", "cost": "total_cost"}
# In logs. Below a large step in quantity, prices move as much by themselves, so only an exact match counts.
_LEAST_STEP, _LARGE_STEP, _EXACT = 0.02, 0.34, 0.004
_CLEAR_SHARE, _DOUBTFUL_SHARE, _LEAST_VOTES = 0.6, 0.3, 3


def as_headed(lines: Lines) -> Lines:
    """The rows, with each money field converted to what its name means."""
    fields = [field for field in _BY_HEADER if lines.has(field)]
    store = "store" if lines.has("store") else "''"
    # Unless its text is asked for too, DuckDB casts the date while it reads, and fails on a totals row.
    sample = lines.sample({"store": store, "date": "date", "written": "date_text"} | {field: field for field in fields})
    sample = sample.sort_values(["sku", "store", "date"], kind="stable")
    converted = {}
    for field in fields:
        if _meaning(lines, sample, field) != _BY_HEADER[field]:
            to_unit = _BY_HEADER[field] == UNIT
            converted[field] = f"round({field} / nullif(abs(units), 0), 8)" if to_unit else f"{field} * abs(units)"
            lines.cells.facts.append(
                f"{lines.cells.sheet.header(field)!r} "
                + ("grows with the quantity: it is the row's total." if to_unit else "is for one unit, not the row.")
            )
    return lines.changed(converted)


def _meaning(lines: Lines, sample: pd.DataFrame, field: str) -> str:
    cells, headed = lines.cells, _BY_HEADER[field]
    other = ROW if headed == UNIT else UNIT
    votes, pairs = _votes(sample, field)
    against = votes[other] / max(pairs, 1)
    proven = votes[other] >= _LEAST_VOTES and against >= _CLEAR_SHARE
    if field in headers.mapping(cells.sheet.kind, cells.settings):
        if proven:
            cells.warnings.append(
                f"{cells.sheet.label}: {cells.sheet.header(field)!r} is read as money for the {headed}, as [columns] "
                f"says, but its numbers look like money for the {other}."
            )
        return headed
    if proven or (votes[headed] >= _LEAST_VOTES and against < _DOUBTFUL_SHARE):
        cells.formats[field] = other if proven else headed
        return cells.formats[field]
    # Amazon documents its item-price as the line's total.
    documented = ROW if field == "price" and headers.is_amazon_orders(cells.sheet.headers) else None
    known = cells.hints.get(field) or documented
    if not known and field in _FOR_THE_ROW and votes[other] > 1 and against >= _DOUBTFUL_SHARE:
        header = cells.sheet.header(field)
        raise AmbiguousError(
            f"{cells.sheet.label}: {header!r} grows with the quantity in some rows, so it may be for one unit or for "
            f"the whole row. In retail.toml under [columns], write {headers.entry(field, header)} if it is for one "
            f"unit, or {headers.entry(_FOR_THE_ROW[field], header)} if it is the row's total."
        )
    cells.assumed[field] = known or headed
    return cells.assumed[field]


def _votes(sample: pd.DataFrame, field: str) -> tuple[dict[str, int], int]:
    """How many pairs of neighbouring sales speak for each meaning, and how many could have."""
    rows = sample[np.isfinite(sample[field]) & (sample[field] > 0)]
    same = rows["sku"].eq(rows["sku"].shift()).to_numpy(dtype=bool, na_value=False)[1:]
    quantity, money = (np.diff(np.log(rows[name].to_numpy(dtype=float)))[same] for name in ("units", field))
    step = np.abs(quantity)
    room = np.where(step > _LARGE_STEP, step / 4, _EXACT * (step > _LEAST_STEP))
    stays, grows = np.abs(money) < room, np.abs(money - quantity) < room
    return {UNIT: int(stays.sum()), ROW: int(grows.sum())}, int((stays | grows | (step > _LARGE_STEP)).sum())
