"""How the shop's sales fall over the days of the week, which matters for a delivery in midweek."""

from datetime import date, timedelta

import numpy as np

from retail_assets.ingest.database import connected, parquet
from retail_assets.replenishment.problem import DAYS, EVEN_DAYS, Floats
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.inputs import RAW_SALES

WEEKS = 13
LEAST_TRADING_DAYS = 4


def day_shares(store: Store, week: date) -> Floats:
    """(7,) each day's median share of the last weeks' units, from the day on which `week` starts.

    They are even unless most of those weeks were recorded by day.
    """
    first, units = week - timedelta(weeks=WEEKS), np.zeros(WEEKS * DAYS)
    with connected() as connection:
        query = f"""
            SELECT date - DATE '{first}', sum(units::DECIMAL(24, 6))::DOUBLE FROM {parquet(store.files(RAW_SALES))}
            WHERE reason IS NULL AND units > 0 AND date >= '{first}' AND date < '{week}' GROUP BY date"""
        for day, sold in connection.execute(query).fetchall():
            units[day] = sold
    weeks = units.reshape(WEEKS, DAYS)
    daily = weeks[np.count_nonzero(weeks, axis=1) >= LEAST_TRADING_DAYS]
    if 2 * len(daily) <= weeks.any(axis=1).sum():
        return np.array(EVEN_DAYS)
    shares = np.median(daily / daily.sum(axis=1, keepdims=True), axis=0)
    return np.asarray(shares / shares.sum())
