"""The rates of tax in the products files, for sales whose money must be converted before it is stored."""

from pathlib import Path

from retail_assets.ingest import folder, side_rows, state
from retail_assets.ingest.database import columns_of, connected, parquet
from retail_assets.ingest.reading import Reader
from retail_assets.ingest.vocabulary import PRODUCTS
from retail_assets.project import Project


def rates_version(project: Project) -> str:
    """Changes whenever a products file does."""
    return " ".join(state.observe(path, label, None).digest for label, path in _files(project).items())


def product_rates(project: Project, scratch: Path) -> tuple[str, dict[str, float]]:
    """That version, and each product's rate where it has one."""
    rates: dict[str, float] = {}
    with connected(scratch) as connection:
        reader = Reader(PRODUCTS, side_rows.select, project.settings, scratch, connection)
        for readings in reader.read_all(_files(project), []).values():
            rows = parquet(map(reader.draft, readings))
            if "tax_rate" in columns_of(connection, rows):
                query = f"SELECT sku, tax_rate FROM {rows} WHERE sku IS NOT NULL AND tax_rate IS NOT NULL"
                rates |= dict(connection.execute(query).fetchall())
    return rates_version(project), rates


def _files(project: Project) -> dict[str, Path]:
    return {folder.label(project, path): path for path in folder.files_of(project, PRODUCTS)}
