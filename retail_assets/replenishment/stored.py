"""A past week's orders, from the warehouse."""

from datetime import date

import pandas as pd

from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.tables.replenishment import REPLENISHMENT_BASIS

COLUMNS = ["store", "sku", "week_units", "week_deviation", "week_opening", "week_arrivals", "share_before_arrival"]
COLUMNS += ["recent_sold", "recent_unseen"]


def planned_rows(store: Store, week: date) -> pd.DataFrame | None:
    """What the week's plan expected of that week itself, or None if no orders were planned."""
    note = notes.read(store, "replenishment_plan", week)
    return None if note is None or note.skipped else store.read(REPLENISHMENT_BASIS, week, columns=COLUMNS)
