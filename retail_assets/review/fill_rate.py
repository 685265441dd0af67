"""The fill rate that a week's stock reached."""

from dataclasses import replace
from datetime import date, timedelta

import pandas as pd

from retail_assets import ingest
from retail_assets.catalogue.stock_on_hand import counted_before
from retail_assets.replenishment.lost_sales import KEY, lost_in_week
from retail_assets.replenishment.stored import planned_rows
from retail_assets.warehouse import Output, Store, notes
from retail_assets.warehouse.tables.inputs import STOCK
from retail_assets.warehouse.tables.replenishment import REPLENISHMENT_PLAN
from retail_assets.warehouse.tables.review import OUTCOME
from retail_assets.weeks import WEEK


def with_fill_rate(outcome: Output, store: Store, week: date, sales: pd.DataFrame) -> Output:
    """The `outcome`, with the units that its reordered products are estimated to have lost in the week of `sales`."""
    planned, note = planned_rows(store, week), notes.read(store, REPLENISHMENT_PLAN.name, week)
    if planned is None or note is None:
        return outcome
    rows = lost_in_week(planned, sales, _closing_counts(store, week))
    sold, lost = float(rows["sold"].sum()), float(rows["lost"].sum())
    reached = sold / (sold + lost) if sold + lost > 0 else None
    table = outcome.tables[OUTCOME]
    table = table.assign(lost_units=table[KEY].merge(rows, how="left", on=KEY)["lost"].astype(float))
    figures = {
        **outcome.figures,
        "fill_rate": reached,
        "fill_rate_asked": note.figures["fill_rate"],
        "lost_units": lost,
    }
    return replace(outcome, tables={OUTCOME: table}, figures=figures)


def _closing_counts(store: Store, week: date) -> pd.DataFrame:
    """The stock file's counts of the week's last day. One without a date is of the newest week's."""
    stock = store.read(STOCK)
    counts = counted_before(
        week + WEEK, stock if week == ingest.sales_weeks(store)[-1] else stock.dropna(subset="date")
    )
    last_day = pd.Timestamp(week + WEEK - timedelta(days=1))
    return counts.loc[counts["counted"] == last_day, [*KEY, "units"]].rename(columns={"units": "stock"})
