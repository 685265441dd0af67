"""A week's plan as it was approved: whether it was, what it holds, and how a later run differs from it."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING

import pandas as pd

from retail_assets.catalogue import Catalogue
from retail_assets.report.csv_files import DECIMALS
from retail_assets.report.prices import COLUMNS, KEY, SAME_PRICE, by_listing, rows_at
from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.notes import Note
from retail_assets.warehouse.tables.approval import APPROVED_FORECAST, APPROVED_PRICES
from retail_assets.warehouse.tables.report import ISSUED_FORECAST, ISSUED_PRICES
from retail_assets.wording import counted, some_of

if TYPE_CHECKING:
    from retail_assets.report.week import PlannedWeek

FOLDER = "approved"
DIFFERS = "This run differs from the plan that was approved"


def approval(store: Store, week: date) -> Note | None:
    """The note that marks a week as approved, or None.

    Its figures are the decision's `number` and `time`, the price plan's `gain_amount` after the merchant's decisions,
    and the `digests` of the plans' files, by name.
    """
    return notes.read(store, APPROVED_PRICES.name, week)


def issued(store: Store, week: date) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The prices by which a week is judged, and the forecast at them: as approved, else as first published."""
    prices, forecast = (
        (APPROVED_PRICES, APPROVED_FORECAST) if approval(store, week) else (ISSUED_PRICES, ISSUED_FORECAST)
    )
    return store.read(prices, week)[COLUMNS], store.read(forecast, week)


def forecast_at(prices: pd.DataFrame, catalogue: Catalogue, store: Store) -> pd.DataFrame:
    """The rows of `issued_forecast` for these rows of `prices.csv`, from the stored model of the catalogue's week."""
    from retail_assets.demand import stored

    rows = rows_at(prices, catalogue)
    forecast = stored.load(store, catalogue.week).forecast(rows)
    forecast = rows[[*KEY, "price"]].join(forecast.set_axis(rows.index))
    return forecast.assign(tax_rate=catalogue.listings["tax_rate"].to_numpy())


def digests(week: PlannedWeek) -> dict[str, str]:
    """For each of the plans' own files, a hash of its rows."""

    def digest(parts: Iterable[pd.DataFrame]) -> str:
        hashed = hashlib.sha256()
        for rows in parts:
            rounded = rows.round(dict.fromkeys(rows.select_dtypes("number"), DECIMALS))
            hashed.update(pd.util.hash_pandas_object(rounded, index=False).to_numpy().tobytes())
        return hashed.hexdigest()[:16]

    return {name: digest(week.parts(plan.asset, table)) for plan in week.plans for name, table in plan.files.items()}


def differences(week: PlannedWeek) -> list[str]:
    """One warning if the week was approved and its plan is now another; else none."""
    note = approval(week.store, week.first_day)
    if note is None:
        return []
    frozen = week.store.read(APPROVED_PRICES, week.first_day)
    then, now = (by_listing(prices[COLUMNS], week.catalogue.listings) for prices in (frozen, week.prices))
    both = then.merge(now, on=KEY, how="outer")
    skus = both.loc[~((both["price_x"] - both["price_y"]).abs() <= SAME_PRICE), "sku"].unique()
    differing = [f"the prices of {counted(len(skus), 'product')} ({some_of(skus)})"] if len(skus) else []
    differing += [name for name, digest in digests(week).items() if note.figures["digests"].get(name, digest) != digest]
    if not differing:
        return []
    return [
        f"{DIFFERS} on {note.figures['time'][:10]}, in {', '.join(differing)}. "
        f"The approved plan stands: `export` sends it, and its files are in plans/{week.first_day}/{FOLDER}/. "
        "To use this run instead, withdraw the approval in `retail-assets review`."
    ]
