"""What each series' price, cost and sales did in the last half year, for the rules that look back."""

from datetime import date

import numpy as np
import pandas as pd

from retail_assets.catalogue.endings import Floats
from retail_assets.catalogue.series import SeriesRows, at

WEEKS = 26
PRICE_STEP = 0.005  # less than this is no change of price


def looking_back(week: date, sales: pd.DataFrame, series: SeriesRows, regular: Floats) -> pd.DataFrame:
    """One row for each series of `sales`, whose rows have these `regular` prices:

    recent_low, recent_high   the range of its regular prices in the last `WEEKS`, each moved by its cost's change since
    price_before              its regular price when those weeks began
    cost_growth               its newest cost over its cost then; 1 where the sales give no cost
    cost_since_change         the same, since the week before its regular price last changed, when that was decided
    cost_rise, cost_pace      the factor by which its cost rose in the last week, and the lesser of that and the week
                              before's; 1 where it did not rise
    weeks_since_change        since its regular price last changed, or since its first week
    last_move                 1 if that change was a rise, -1 if a cut, and 0 if there was none
    usual_units, selling_share   its mean weekly units in those weeks, and the share of them in which it sold
    """
    growth = _cost_growth(series)
    days = (pd.Timestamp(week) - sales["date"]).to_numpy()
    recent, step = days <= np.timedelta64(WEEKS, "W"), np.diff(regular, prepend=np.nan)
    changed = series.last_where(series.opens | (np.abs(step) > PRICE_STEP))
    # A cost that stood out for one week only, as under a supplier's deal, says nothing of what the price should be.
    rows, lasting = np.flatnonzero(recent), np.full(len(sales), np.nan)
    before, own, after = growth[series.before(rows)], growth[rows], growth[series.after(rows)]
    lasting[rows] = np.clip(own, np.minimum(before, after), np.maximum(before, after))
    in_costs_of_today = regular * lasting
    rise, rise_before = (
        np.maximum(growth[series.before(last)] / growth[last], 1) for last in (series.last, series.before(series.last))
    )
    weeks = (days[series.first] // np.timedelta64(1, "W")).clip(1, WEEKS)
    sold = recent & (series["units"] > 0)
    return pd.DataFrame(
        {
            "weeks_since_change": days[changed] // np.timedelta64(1, "W"),
            "recent_low": np.fmin.reduceat(in_costs_of_today, series.first),
            "recent_high": np.fmax.reduceat(in_costs_of_today, series.first),
            "price_before": at(regular, series.first_where(recent & ~np.isnan(regular))),
            "cost_growth": at(lasting, series.first_where(recent)),
            "cost_since_change": growth[series.before(changed)],
            "cost_rise": rise,
            "cost_pace": np.minimum(rise, rise_before),
            "last_move": np.where(series.opens[changed], np.nan, np.sign(step[changed])),
            "usual_units": np.add.reduceat(np.where(sold, series["units"], 0), series.first) / weeks,
            "selling_share": series.count(sold) / weeks,
        }
    )


def _cost_growth(series: SeriesRows) -> Floats:
    """For each row, its series' newest cost over the cost then: the last that was given, or else the first."""
    cost = series["cost"]
    given = cost > 0
    if not given.all():
        last = np.maximum.accumulate(np.where(given, np.arange(len(cost)), -1))
        first = series.first_where(given)[series.numbers]
        cost = np.where(first >= 0, cost[np.maximum(last, first)], 1.0)
    return cost[series.last][series.numbers] / cost


def at_todays_cost(listed: pd.DataFrame) -> pd.DataFrame:
    """The listings with those columns filled in, and brought from the sales' newest cost to the one in use."""
    price, sold_at = listed["price"], listed["cost_sold"].astype(float)
    newer = (listed["cost"] / sold_at).where((sold_at > 0) & (listed["cost"] > 0), 1.0)
    return listed.assign(
        price_before=listed["price_before"].fillna(price),
        **{name: listed[name].fillna(price) * newer for name in ("recent_low", "recent_high")},
        **{name: listed[name].fillna(1.0) * newer for name in ("cost_growth", "cost_since_change")},
        **{name: listed[name].fillna(1.0) for name in ("cost_rise", "cost_pace")},
        **{name: listed[name].fillna(0.0) for name in ("last_move", "usual_units", "selling_share")},
    )
