"""All that the catalogue needs of the history, which no setting changes."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from retail_assets.catalogue import listings, stock_on_hand
from retail_assets.catalogue.endings import Floats, count_endings
from retail_assets.catalogue.series import SeriesRows
from retail_assets.demand import regular_prices
from retail_assets.solving.workers import stream


@dataclass(frozen=True, eq=False)
class Digest:
    """Each series' newest values, the stock on hand, and how much each of the hundred endings is used."""

    latest: pd.DataFrame
    stock: pd.DataFrame
    endings: Floats


def digest(week: date, parts: Iterable[pd.DataFrame], stock: pd.DataFrame) -> Digest:
    """`parts` are weekly rows before `week` that share no product, each sorted by store, product and date."""
    digests = stream(partial(_of_part, week, stock), parts)
    latest = pd.concat([part.latest for part in digests], ignore_index=True)
    never_sold = stock_on_hand.counted_before(week, stock[~stock["sku"].isin(latest["sku"].unique())])
    on_hand = pd.concat([*(part.stock for part in digests), never_sold])
    endings = np.sum([part.endings for part in digests], axis=0)
    return Digest(latest, on_hand.sort_values(listings.KEY, ignore_index=True), endings)


def _of_part(week: date, stock: pd.DataFrame, sales: pd.DataFrame) -> Digest:
    series = SeriesRows(sales)
    # Numbers are grouped many times faster than names.
    regular = listings.to_cents(regular_prices(sales.drop(columns="store").assign(sku=series.numbers)))
    latest = listings.latest_known(week, sales, series, regular)
    on_hand = stock_on_hand.before(week, stock[stock["sku"].isin(latest["sku"].unique())], sales, series)
    return Digest(latest, on_hand, count_endings(regular))
