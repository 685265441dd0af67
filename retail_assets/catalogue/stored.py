"""The catalogue of a week, from the warehouse.

Every plan and check of a run asks for the same one, so the last is kept in memory. The digest of the history, which
is most of the work, is also kept on disk for later processes, and used while the tables it came from are unchanged.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from retail_assets import gate, ingest
from retail_assets.catalogue import turns
from retail_assets.catalogue.catalogue import Catalogue, build
from retail_assets.catalogue.deals import with_deals
from retail_assets.catalogue.digest import Digest, digest
from retail_assets.catalogue.shown import as_shown
from retail_assets.settings import Settings
from retail_assets.solving.memory import give_back
from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.files import replacing, signature
from retail_assets.warehouse.parts import Spool
from retail_assets.warehouse.tables.inputs import OPEN_ORDERS, OVERRIDES, PLANNED, PRODUCTS, STOCK, STORES, WEEKLY_SALES
from retail_assets.warehouse.tables.promotions import PROMOTION_DEALS, PROMOTION_PLAN

SIDE_TABLES = (PRODUCTS, STORES, STOCK, OPEN_ORDERS, PLANNED, OVERRIDES)
READS = (WEEKLY_SALES, *SIDE_TABLES, *gate.READS)
HISTORY_WEEKS = 104
MOST_SERIES_HELD = 1_500_000
# Raised whenever the same tables would now give another digest.
DIGEST_VERSION = 8

_last: dict[object, Catalogue] = {}


def load(store: Store, week: date, settings: Settings) -> Catalogue:
    """What is on sale in `week`, as the warehouse knew it before then, with the deals of the week's calendar."""
    known, note = before_deals(store, week, settings), notes.read(store, PROMOTION_PLAN.name, week)
    return known if note is None or note.skipped else with_deals(known, store.read(PROMOTION_DEALS, week), settings)


def before_deals(store: Store, week: date, settings: Settings) -> Catalogue:
    """The catalogue from which the promotion calendar is planned: it has only the merchant's own promotions."""
    key = (store.root, week, settings.model_dump_json(), *(signature(store.files(table)) for table in READS))
    key += turns.sources(store, week)
    known = _last.get(key)
    if known is None:
        # An older warehouse has no open orders until its inputs are read again.
        side_tables = {each.name: store.read(each) for each in SIDE_TABLES if each != OPEN_ORDERS or store.files(each)}
        settings = as_shown(store, settings)
        history, paid = _digest(store.root, week, _sources(store))()
        give_back()
        known = build(week, history, settings, paid=paid, trial=turns.state(store, week, settings), **side_tables)
        _last.clear()
        _last[key] = known
        del history
        give_back()
    return replace(known, listings=known.listings.copy(deep=False), stock=known.stock.copy(deep=False))


def keep(store: Store, week: date) -> None:
    """Writes the week's digest. The caller holds the week's lock."""
    sources = _sources(store)
    known, paid = _digest(store.root, week, sources)()
    for frame, path in zip((known.latest, known.stock, paid), _paths(store.root, week), strict=True):
        frame = frame.copy(deep=False)
        frame.attrs = {"sources": sources, "endings": known.endings.tolist()}
        with replacing(path) as draft, draft.open("wb") as file:
            frame.to_parquet(file, write_page_checksum=True)


def _sources(store: Store) -> str:
    signatures = (signature(store.files(table)) for table in (WEEKLY_SALES, PRODUCTS, STOCK, *gate.READS))
    return " ".join([str(DIGEST_VERSION), *signatures])


def _paths(root: Path, week: date) -> list[Path]:
    return [root / ".cache" / f"{week}.{name}.parquet" for name in ("latest", "stock", "paid")]


@lru_cache(maxsize=1)
def _digest(root: Path, week: date, sources: str) -> Callable[[], tuple[Digest, pd.DataFrame]]:
    """What gives the digest, and the range of prices paid. A large one waits on disk."""
    found = _kept(root, week, sources) or _made(root, week)
    return Spool().keep(found) if len(found[0].latest) > MOST_SERIES_HELD else lambda: found


def _made(root: Path, week: date) -> tuple[Digest, pd.DataFrame]:
    store = Store(root)
    stock = store.read(STOCK)
    parts = ingest.history_parts(store, week, HISTORY_WEEKS, by_series=True)
    return digest(week, parts, stock.assign(store=stock["store"].fillna(""))), gate.paid_ranges(store, week)


def _kept(root: Path, week: date, sources: str) -> tuple[Digest, pd.DataFrame] | None:
    """A lost or damaged file only means that the work is done again."""
    try:
        latest, stock, paid = (_read(path) for path in _paths(root, week))
    except (OSError, pa.ArrowException):
        return None
    if any(frame.attrs.get("sources") != sources for frame in (latest, stock, paid)):
        return None
    endings = np.array(latest.attrs["endings"])
    latest.attrs = stock.attrs = paid.attrs = {}
    return Digest(latest, stock, endings), paid


def _read(path: Path) -> pd.DataFrame:
    with path.open("rb") as file:
        return pd.read_parquet(file, page_checksum_verification=True)
