"""Reads a project's files without storing anything, to say how they are read."""

import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from retail_assets.ingest import state
from retail_assets.ingest.database import connected, parquet
from retail_assets.ingest.state import Aside, Reading
from retail_assets.ingest.update import TABLES, refresh_all
from retail_assets.project import Project
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.inputs import RAW_SALES, WEEKLY_SALES


@dataclass(frozen=True)
class Extent:
    """What `weekly_sales` holds."""

    first_week: date
    last_week: date
    weeks: int
    stores: int
    products: int
    filled: int
    units: float


@dataclass(frozen=True)
class Inspection:
    readings: list[Reading]
    units_read: float
    extent: Extent
    facts: list[str]
    aside: list[Aside]
    warnings: list[str]


def inspect_files(project: Project) -> Inspection:
    with tempfile.TemporaryDirectory(prefix="retail-assets-") as folder:
        store = Store(Path(folder))
        warnings = [warning for table in refresh_all(project, store).values() for warning in table.warnings]
        states = [state.load(store, table) for table in TABLES.values()]
        return Inspection(
            readings=[reading for each in states for reading in each.readings],
            units_read=sum(reading.units for reading in state.load(store, RAW_SALES).readings),
            extent=_extent(store),
            facts=[fact for each in states for fact in each.facts],
            aside=[aside for each in states for aside in each.aside],
            warnings=warnings,
        )


def _extent(store: Store) -> Extent:
    with connected() as connection:
        query = f"""
            SELECT min(week), max(week), count(DISTINCT week), count(DISTINCT store), count(DISTINCT sku),
                count_if(filled), sum(units::DECIMAL(18, 6))::DOUBLE
            FROM {parquet([store.path(WEEKLY_SALES)])}"""
        return Extent(*connection.execute(query).fetchall()[0])
