"""The catalogue of a week, from the warehouse."""

from dataclasses import replace
from datetime import date

from retail_assets import ingest
from retail_assets.catalogue.catalogue import Catalogue, build
from retail_assets.settings import Settings
from retail_assets.warehouse import Store
from retail_assets.warehouse.files import signature
from retail_assets.warehouse.tables.inputs import OVERRIDES, PLANNED, PRODUCTS, STOCK, STORES, WEEKLY_SALES

SIDE_TABLES = (PRODUCTS, STORES, STOCK, PLANNED, OVERRIDES)
READS = (WEEKLY_SALES, *SIDE_TABLES)
HISTORY_WEEKS = 104

# Every plan and check of a run asks for the same catalogue, so the last one is kept.
_last: dict[object, Catalogue] = {}


def load(store: Store, week: date, settings: Settings) -> Catalogue:
    key = (store.root, week, settings.model_dump_json(), *(signature(store.files(table)) for table in READS))
    known = _last.get(key)
    if known is None:
        side_tables = {table.name: store.read(table) for table in SIDE_TABLES}
        known = build(week, ingest.history_parts(store, week, HISTORY_WEEKS), settings, **side_tables)
        _last.clear()
        _last[key] = known
    return replace(known, listings=known.listings.copy(deep=False), stock=known.stock.copy(deep=False))
