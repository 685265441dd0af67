"""Warns of a side table whose codes are mostly not those of the sales."""

from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from retail_assets.ingest.database import connected, parquet
from retail_assets.ingest.state import State
from retail_assets.warehouse import Store, Table
from retail_assets.warehouse.files import signature
from retail_assets.warehouse.tables.inputs import OVERRIDES, PRODUCTS, STORES, WEEKLY_SALES
from retail_assets.wording import some_of

_PLURALS = {"sku": "products", "store": "stores"}


def few_matches(store: Store, table: Table, state: State) -> list[str]:
    """A catalogue may list far more than is sold, and an override far fewer, so the shorter list is the measure."""
    import duckdb

    path, sales = store.path(table), store.path(WEEKLY_SALES)
    if not state.rows or not sales.exists():
        return []
    try:
        return list(_warnings(table, some_of(state.sources), path, sales, signature([path]), signature([sales])))
    except (duckdb.Error, OSError):
        return []  # The weekly sales are damaged, and their own refresh makes them anew.


# A run asks several times, and the sales' codes take a pass over all their rows.
@lru_cache(maxsize=32)
def _warnings(table: Table, files: str, path: Path, sales: Path, _version: str, sales_version: str) -> tuple[str, ...]:
    warnings = []
    for code, listed in _codes(path, [name for name in _PLURALS if name in table.names]).items():
        sold = _sold(sales, sales_version)[code]
        describes_all = table in (PRODUCTS, STORES)
        enough = 0.8 * len(sold) if describes_all else 0.5 * min(len(listed), len(sold) or 1)
        # Every override is meant to be charged, so one that matches nothing is worth a word.
        if listed and len(listed & sold) < (len(listed) if table is OVERRIDES else enough):
            warnings.append(_warning(files, _PLURALS[code], listed, sold))
    return tuple(warnings)


@lru_cache(maxsize=1)
def _sold(sales: Path, _version: str) -> dict[str, set[str]]:
    return _codes(sales, _PLURALS)


def _codes(path: Path, columns: Iterable[str]) -> dict[str, set[str]]:
    with connected() as connection:
        return {
            code: {text for (text,) in connection.execute(f"SELECT DISTINCT {code} FROM {parquet([path])}").fetchall()}
            - {""}
            for code in columns
        }


def _warning(files: str, plural: str, listed: set[str], sold: set[str]) -> str:
    warning = f"{files} matches only {len(listed & sold):,} of the {len(sold):,} {plural} in the sales."
    strangers, unlisted = sorted(listed - sold), sorted(sold - listed)
    if not strangers:
        return warning
    loosely = {_loose(code): code for code in unlisted}
    for code in strangers:
        if _loose(code) in loosely:
            return f"{warning} It has {code!r} where they have {loosely[_loose(code)]!r}: codes must be written alike."
    return f"{warning} It has codes such as {strangers[0]!r}" + (f", and they {unlisted[0]!r}." if unlisted else ".")


def _loose(code: str) -> str:
    return code.casefold().removesuffix(".0").lstrip("0")
