"""Demand that empty shelves hid from the model.

The model knows a week as sold out only from a closing stock of 0 in the sales. Any other loss lowers its forecast, and
so the next order, and so the next week's sales. Each plan therefore carries fading sums of what sold and of what was
lost unseen, and raises the forecast by their ratio.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from retail_assets.replenishment.lost_sales import KEY, lost_in_week
from retail_assets.replenishment.planning.demand import DemandAhead

SUMS = ["recent_sold", "recent_unseen"]
# The share of a week's weight that is left a week later: about what the model's levels keep.
KEPT = 0.93
# A stock borrows at least this many units' worth of its product's ratio.
BORROWED_UNITS = 20.0
MOST_HIDDEN = 0.5


@dataclass(frozen=True, eq=False)
class LastPlan:
    """The latest earlier plan: its `week`, its `rows` with their basis, and that week's `sales`."""

    week: date
    rows: pd.DataFrame
    sales: pd.DataFrame


def recent_sums(rows: pd.DataFrame, week: date, last: LastPlan | None) -> pd.DataFrame:
    """`SUMS` for the stocks' `rows`. Weeks without a plan count as usual ones that lost nothing."""
    usual = pd.DataFrame({"recent_sold": rows["usual_units"], "recent_unseen": 0.0})
    if last is None:
        return usual
    weeks = (week - last.week).days // 7
    counted = rows.loc[(rows["check_stock"] == "") & (weeks == 1), [*KEY, "stock"]]
    seen = rows[KEY].merge(lost_in_week(last.rows, last.sales, counted), how="left", on=KEY)[["sold", "unseen"]]
    before = rows[KEY].merge(last.rows, how="left", on=KEY)[SUMS].fillna(usual)
    sums = KEPT * before + (1 - KEPT) * seen.set_axis(SUMS, axis=1).astype(float).fillna(before)
    return usual + KEPT ** (weeks - 1) * (sums - usual)


def with_hidden(demand: DemandAhead, rows: pd.DataFrame) -> DemandAhead:
    """The demand, raised by what the `rows`' `SUMS` show to have been hidden."""
    product = rows.groupby("sku")[SUMS].transform("sum")
    borrowed = np.maximum(rows["recent_sold"], BORROWED_UNITS * (1 - KEPT))
    usual = product["recent_unseen"] / product["recent_sold"].clip(lower=1e-9)
    hidden = ((rows["recent_unseen"] + borrowed * usual) / (rows["recent_sold"] + borrowed)).clip(0, MOST_HIDDEN)
    if not hidden.any():
        return demand
    factor = 1 + hidden.to_numpy(np.float32)[:, None]
    scaled = {name: getattr(demand, name) * factor for name in ("mean", "promoted", "revenue")}
    return replace(demand, variance=demand.variance * factor**2, **scaled)
