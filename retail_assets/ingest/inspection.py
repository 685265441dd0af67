"""Reads a project's files without storing anything, to say how they are read."""

import tempfile
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from retail_assets.errors import InputError
from retail_assets.ingest import state
from retail_assets.ingest.database import connected, parquet
from retail_assets.ingest.files.opener import Opener
from retail_assets.ingest.files.sheet import UnreadableError
from retail_assets.ingest.files.unpack import members
from retail_assets.ingest.state import Aside, Reading
from retail_assets.ingest.update import TABLES, refresh_all
from retail_assets.ingest.vocabulary import SALES
from retail_assets.project import Project
from retail_assets.settings import Settings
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
    """How each file was read, what came of it, and what was set aside."""

    readings: list[Reading]
    units_read: float
    extent: Extent
    facts: list[str]
    aside: list[Aside]
    warnings: list[str]


def inspect_files(project: Project, store: Store) -> Inspection:
    """Reads all of a project's files into `store`, which stands in for its own warehouse."""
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


def names_no_product(path: Path) -> bool:
    """Whether a sales file is that of one product, which its name must then give. Refuses a file that is no table."""
    with tempfile.TemporaryDirectory(prefix="retail-assets-") as name, connected(Path(name)) as connection:
        first, *_ = members(path, path.name, SALES, Path(name))
        try:
            sheet = Opener(SALES, Settings(), Path(name), connection).open(first)
        except UnreadableError:
            raise
        except InputError:
            return False  # Settings may mend it.
    return not {"sku", "name"} & set(sheet.columns)


def _extent(store: Store) -> Extent:
    with connected() as connection:
        query = f"""
            SELECT min(week), max(week), count(DISTINCT week), count(DISTINCT store), count(DISTINCT sku),
                count_if(filled), sum(units::DECIMAL(18, 6))::DOUBLE
            FROM {parquet([store.path(WEEKLY_SALES)])}"""
        return Extent(*connection.execute(query).fetchall()[0])
