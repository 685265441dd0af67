"""The week's stocks and their demand as a `ReplenishmentProblem`."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from retail_assets.replenishment.planning.demand import DemandAhead, over_days
from retail_assets.replenishment.planning.stocks import Stocks
from retail_assets.replenishment.problem import DAYS, NO_LIMIT, Floats, Ints, OrderLimits, ReplenishmentProblem
from retail_assets.settings.replenishment import ReplenishmentSettings

# Weekly units at which one class of speed ends and the next begins.
SPEEDS = (0.5, 2.0, 8.0, 32.0, 128.0)
SHORT_LIFE_DAYS = 28
UNKNOWN, DROPPED, STOPPED, BELOW_COST = "unknown", "dropped", "stopped", "below cost"


def described(rows: pd.DataFrame, demand: DemandAhead, stopped: Collection[str]) -> pd.DataFrame:
    """The stocks' rows with `price` and `promoted` in the cover, `weekly_units` after it, and why any is `barred`."""
    lead = rows["lead_days"].to_numpy()
    units, revenue, promoted = (
        over_days(each, lead, lead + DAYS) for each in (demand.mean, demand.revenue, demand.promoted)
    )
    price, on_deal, usual = revenue / np.maximum(units, 1e-30), promoted > units / 3, rows["usual_units"]
    bars = {
        UNKNOWN: rows["stock"].isna(),
        STOPPED: rows["sku"].isin(stopped),
        DROPPED: rows["dropped"],
        BELOW_COST: (rows["end_day"] < NO_LIMIT) & (price < rows["cost"]),
    }
    return rows.assign(
        price=price,
        promoted=on_deal,
        weekly_units=np.where(on_deal & (usual > 0), np.minimum(usual, units), units),
        barred=np.select(list(bars.values()), list(bars), default=""),
    )


def problem_of(
    rows: pd.DataFrame, stocks: Stocks, demand: DemandAhead, whole: bool, settings: ReplenishmentSettings
) -> ReplenishmentProblem:
    """`rows` are `described`. One that is barred has no room for an order, and no part in the others' fill rate."""
    assert settings.fill_rate is not None
    free = (rows["barred"] == "").to_numpy()
    pack = rows["case_pack"].fillna(1.0).to_numpy()
    return ReplenishmentProblem(
        mean=demand.mean,
        variance=demand.variance,
        lasting=demand.lasting,
        whole=whole,
        stock=rows["stock"].fillna(0.0),
        deliveries=stocks.deliveries,
        lead_days=rows["lead_days"],
        fill_rate=settings.fill_rate,
        group=service_groups(rows) * free,
        pack=pack,
        minimum=rows["min_order"],
        capacity=rows["capacity"] * free,
        life_days=rows["life_days"],
        stock_life_days=_stock_life(rows, np.maximum(pack, rows["min_order"])),
        max_waste=settings.max_waste,
        end_day=rows["end_day"],
        later_rate=rows["weekly_units"],
        margin=(rows["price"] - rows["cost"]).clip(lower=0),
        cost=rows["cost"],
        limits=_limits(rows, stocks, settings),
    )


def service_groups(rows: pd.DataFrame) -> Ints:
    """From 1. Each class of speed meets the fill rate for itself: on promotion and off, by lead time, fresh or not."""
    speed = np.digitize(rows["usual_units"].where(rows["usual_units"] > 0, rows["weekly_units"]), SPEEDS)
    kinds = [speed, rows["promoted"], -(-rows["lead_days"] // DAYS), rows["life_days"] <= SHORT_LIFE_DAYS]
    return rows["lead_days"].groupby(kinds).ngroup().to_numpy(np.int64) + 1


def _stock_life(rows: pd.DataFrame, smallest: Floats) -> Ints:
    """No file gives the age of stock. It is taken to be from the latest weekly delivery, or from as many weeks before
    as the smallest order needs to sell down to it, while that leaves it any life. What was counted has a day at least.
    """
    weeks_selling = (smallest - rows["stock"].fillna(0.0)).clip(lower=0) / rows["weekly_units"].clip(lower=1e-3)
    since_delivery = DAYS - rows["lead_days"] % DAYS
    newest = rows["life_days"] - since_delivery
    weeks_older = np.minimum(np.round(weeks_selling - since_delivery / DAYS), (newest - 1) // DAYS).clip(lower=0)
    left = (newest - DAYS * weeks_older).clip(lower=1)
    return np.where(rows["life_days"] < NO_LIMIT, left, NO_LIMIT).astype(np.int64)


def _limits(rows: pd.DataFrame, stocks: Stocks, settings: ReplenishmentSettings) -> OrderLimits:
    """A depot can send what it has, and what reaches it in the planned week."""
    due = stocks.due[(stocks.due["row"] < 0) & (stocks.due["day"] < DAYS)]
    in_depot = stocks.depots.add(due.groupby("sku")["units"].sum(), fill_value=0.0)
    supply = pd.concat([in_depot, pd.Series(settings.supply, dtype=float)]).groupby(level=0).min()
    bought = ~rows["sku"].isin(stocks.depots.index)
    supplier, names = pd.factorize(rows["supplier"].where(bought & (rows["supplier"] != "")))
    given = settings.supplier_minimum
    minimum = [given.get(name, 0.0) if isinstance(given, dict) else given for name in names]
    return OrderLimits(settings.budget, bought, supply.index.get_indexer(rows["sku"]), supply, supplier, minimum)
