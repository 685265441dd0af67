"""What each series' price, cost and sales did in the last half year, for the rules that look back."""

from datetime import date

import numpy as np
import pandas as pd

from retail_assets.catalogue.endings import Ints

WEEKS = 26
PRICE_STEP = 0.005  # less than this is no change of price


def looking_back(week: date, sales: pd.DataFrame, series: Ints) -> pd.DataFrame:
    """One row for each series of `sales`, which are in order of series and date and have a `regular` price:

    recent_low, recent_high   the range of its regular prices in the last `WEEKS`, each moved by its cost's change since
    price_before              its regular price when those weeks began
    cost_growth               its newest cost over its cost then; 1 where the sales give no cost
    cost_since_change         the same, since the week before its regular price last changed, when that was decided
    cost_rise, cost_pace      the factor by which its cost rose in the last week, and the lesser of that and the week
                              before's; 1 where it did not rise
    last_move                 1 if that change was a rise, -1 if a cut, and 0 if there was none
    usual_units, selling_share   its mean weekly units in those weeks, and the share of them in which it sold
    """
    rows = sales.reindex(columns=["date", "regular", "cost", "units"]).reset_index(drop=True)
    cost = rows["cost"].astype(float).where(lambda cost: cost > 0).groupby(series).ffill().groupby(series).bfill()
    growth = (cost.groupby(series).transform("last") / cost).fillna(1.0)
    step = rows["regular"].groupby(series).diff()
    changed, recent = step.abs() > PRICE_STEP, rows["date"] >= pd.Timestamp(week) - pd.Timedelta(weeks=WEEKS)
    # A cost that stood out for one week only, as under a supplier's deal, says nothing of what the price should be.
    after, before = (growth.groupby(series).shift(lag).fillna(growth) for lag in (-1, 1))
    lasting = pd.Series(np.median([before, growth, after], axis=0))
    rise = (before / growth).clip(lower=1)
    in_costs_of_today = (rows["regular"] * lasting).where(recent).groupby(series)
    weeks = ((pd.Timestamp(week) - rows["date"].groupby(series).min()).dt.days // 7).clip(1, WEEKS)
    units = rows["units"].astype(float).where(recent).clip(lower=0)
    return pd.DataFrame(
        {
            "recent_low": in_costs_of_today.min(),
            "recent_high": in_costs_of_today.max(),
            "price_before": rows["regular"].where(recent).groupby(series).first(),
            "cost_growth": lasting.where(recent).groupby(series).first(),
            "cost_since_change": before.where(changed | (np.diff(series, prepend=-1) != 0)).groupby(series).last(),
            "cost_rise": rise.groupby(series).last(),
            "cost_pace": np.minimum(rise, rise.groupby(series).shift().fillna(1.0)).groupby(series).last(),
            "last_move": np.sign(step.where(changed)).groupby(series).last(),
            "usual_units": units.groupby(series).sum() / weeks,
            "selling_share": (units > 0).groupby(series).sum() / weeks,
        }
    )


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
