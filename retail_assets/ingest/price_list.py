"""A file of prices that a user names, read like any input but never stored."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from retail_assets.errors import InputError
from retail_assets.ingest import side_rows, state
from retail_assets.ingest.database import columns_of, connected, parquet
from retail_assets.ingest.reading import LINE, Reader, shared_formats
from retail_assets.ingest.reasons import FAULTS
from retail_assets.ingest.vocabulary import PRICE_LIST
from retail_assets.project import Project
from retail_assets.warehouse.table import to_frame
from retail_assets.warehouse.tables.inputs import RAW_SALES

if TYPE_CHECKING:
    import pandas as pd


def read_price_list(project: Project, path: Path) -> pd.DataFrame:
    """`store, sku, price`, where an empty store is every store. One row that cannot be read refuses the file."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Name one with the columns sku and price, like prices.csv.")
    # The refusal below serves for any number of faults, and `[columns]` is for the project's own files.
    lenient = project.settings.input.model_copy(update={"max_set_aside": 1.0})
    settings = project.settings.model_copy(update={"input": lenient, "columns": {}})
    hints = shared_formats(state.load(project.store, RAW_SALES).readings)
    with tempfile.TemporaryDirectory(prefix="retail-assets-") as name, connected(Path(name)) as connection:
        reader = Reader(PRICE_LIST, side_rows.select, settings, Path(name), connection, hints)
        drafts = parquet(map(reader.draft, reader.read_all({path.name: path}, [])[path.name]))
        store = "coalesce(store, '')" if "store" in columns_of(connection, drafts) else "''"
        query = f"SELECT {store} AS store, sku, price, file, {LINE} AS line, reason, detail FROM {drafts}"
        rows = to_frame(connection.sql(query).to_arrow_table())
    for fault in rows[rows["reason"].isin([reason.value for reason in FAULTS])].fillna({"detail": ""}).itertuples():
        detail = f" ({fault.detail})" if fault.detail else ""
        raise InputError(f"{fault.file}, line {fault.line}: {fault.reason}{detail}. Correct or remove that row.")
    used = rows[rows["reason"].isna()].drop_duplicates(["store", "sku", "price"])
    for twice in used[used.duplicated(["store", "sku"])].itertuples():
        raise InputError(f"{twice.file}, line {twice.line}: {twice.sku} already has another price. Remove one of them.")
    if used.empty:
        raise InputError(f"{path.name} holds no prices. Give it rows of sku and price, like prices.csv.")
    return used[["store", "sku", "price"]].reset_index(drop=True)
