"""Checks a written production plan: its limits, its prices, and the profits that it states.

Nothing here searches or optimises. Sales are played through on the written paths, and the worst case is valued again
from those paths and their clusters.
"""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from retail_assets.production.evaluation import evaluate
from retail_assets.production.problem import ProductionProblem
from retail_assets.residuals import AmbiguitySet
from retail_assets.settings.production import ProductionSettings
from retail_assets.warehouse import Table
from retail_assets.warehouse.tables.production import (
    MARKDOWN_POLICY,
    PRODUCTION_BUYS,
    PRODUCTION_PATHS,
    PRODUCTION_PLAN,
    PRODUCTION_PRICES,
)

TOLERANCE = 1e-5


def audit(
    tables: Mapping[Table, pd.DataFrame],
    objective: float | None,
    week: date,
    settings: ProductionSettings,
    *,
    held: Collection[str] = (),
    stopped: Collection[str] = (),
) -> list[str]:
    """The faults in a written production plan, as sentences.

    `objective` is the one in the plan's summary. `held` are the skus whose price may not move this week, and `stopped`
    those that may not be ordered.
    """
    orders, policy, buys = tables[PRODUCTION_PLAN], tables[MARKDOWN_POLICY], tables[PRODUCTION_BUYS]
    # These are null in tables that an earlier release stored.
    orders, policy = orders.fillna({"tax_rate": 0.0, "on_order": 0.0}), policy.fillna({"held": ""})
    held = {*held, *policy.loc[policy["held"] != "", "sku"]}
    made = buys[buys["date"] == pd.Timestamp(week)]
    faults = _order_faults(orders, settings, stopped) + _hold_faults(orders, policy, held)
    faults += _price_faults(policy, tables[PRODUCTION_PRICES], week, held)
    faults += [f"{sku} is ordered again after its buy" for sku in orders.loc[~orders["buy"].isin(made["buy"]), "sku"]]
    if _differ(buys["objective"].sum(), objective or 0):
        faults.append(f"the objective is stated as {objective}, but the buys add up to {buys['objective'].sum()}")
    beyond = buys["objective"] > buys["bound"] + TOLERANCE * (1 + buys["bound"].abs())
    faults += [f"{buy} is worth more than its bound" for buy in buys.loc[beyond, "buy"]]
    for buy in made.itertuples():
        own = (frame[frame["buy"] == buy.buy] for frame in (orders, policy, tables[PRODUCTION_PATHS]))
        faults += _profit_faults(buy, *own)
    return faults


def _order_faults(orders: pd.DataFrame, settings: ProductionSettings, stopped: Collection[str]) -> list[str]:
    def limit(given: float | dict[str, float] | None) -> pd.Series | float:
        return orders["sku"].map(given) if isinstance(given, dict) else np.nan if given is None else given

    quantity = orders["quantity"]
    cases = quantity / orders["case_pack"]
    broken = {
        "is ordered twice": orders["sku"].duplicated(),
        "has no order of zero or more": ~(quantity >= 0),
        "is ordered, but has stopped selling": orders["sku"].isin(stopped) & (quantity > 0),
        "is ordered beyond its capacity": quantity > limit(settings.capacity) * (1 + TOLERANCE),
        "is ordered below its minimum": (quantity > 0) & (quantity < limit(settings.min_order) * (1 - TOLERANCE)),
        "is not ordered in whole cases": (cases - cases.round()).abs() > TOLERANCE,
    }
    faults = [f"{sku} {fault}" for fault, rows in broken.items() for sku in orders.loc[rows, "sku"]]
    spend = (quantity * orders["cost"]).sum()
    if settings.budget is not None and spend > settings.budget * (1 + TOLERANCE):
        faults.append(f"the orders cost {spend:.2f}, which is over the budget of {settings.budget:.2f}")
    return faults


def _hold_faults(orders: pd.DataFrame, policy: pd.DataFrame, held: Collection[str]) -> list[str]:
    """A buy made this week plans no other price than today's for a held product, in either period."""
    rows = policy.merge(orders.loc[orders["sku"].isin(held), ["sku", "current_price"]], on="sku")
    moved = ~np.isclose(rows[["first_price", "price"]], rows[["current_price"]]).all(axis=1)
    return [f"{sku} is to be held, but its policy moves its price" for sku in rows.loc[moved, "sku"].unique()]


def _price_faults(policy: pd.DataFrame, prices: pd.DataFrame, week: date, held: Collection[str]) -> list[str]:
    rising = ~policy["price"].between(0, policy["first_price"] + 1e-9, inclusive="right")
    faults = [f"{sku} has a second price that is not a markdown" for sku in policy.loc[rising, "sku"].unique()]
    chosen = policy[policy["chosen"]]
    early = chosen.loc[chosen["date"] > pd.Timestamp(week), "buy"].unique()
    faults += [f"{buy} is marked down before its first period has ended" for buy in early]
    wanted = policy["first_units"].where(policy["sold"] < policy["supply"], policy[["first_units", "sold"]].min(axis=1))
    distance = ((wanted - policy["sold"]) ** 2).groupby([policy["buy"], policy["cluster"]]).sum()
    for buy, cluster in chosen[["buy", "cluster"]].drop_duplicates().itertuples(index=False):
        if _differ(distance[buy][cluster], distance[buy].min()):
            faults.append(f"{buy} follows cluster {cluster}, which is not the nearest to its sales")
    due = pd.concat([policy.set_index("sku")["first_price"], chosen.set_index("sku")["price"]]).groupby(level=0).last()
    kept = prices["sku"].isin(held)
    wrong = ~np.isclose(prices["price"], prices["current_price"].where(kept, prices["sku"].map(due).astype(float)))
    faults += [f"{sku} is to be held, but its price moves" for sku in prices.loc[wrong & kept, "sku"].unique()]
    off_policy = prices.loc[wrong & ~kept, "sku"].unique()
    return faults + [f"{sku} is not at the price that its policy sets" for sku in off_policy]


def _profit_faults(buy: pd.Series, orders: pd.DataFrame, policy: pd.DataFrame, paths: pd.DataFrame) -> list[str]:
    orders = orders.sort_values("sku")
    if not set(orders["sku"]) == set(policy["sku"]) == set(paths["sku"]) or orders["sku"].duplicated().any():
        return [f"the orders, the policy and the paths of {buy.buy} name different products"]
    if not (orders["quantity"] >= 0).all() or not policy["price"].between(0, policy["first_price"]).all():
        return [f"the profits of {buy.buy} cannot be checked"]
    if not np.allclose(policy["first_price"], policy["sku"].map(orders.set_index("sku")["price"])):
        return [f"the orders and the policy of {buy.buy} give different first prices"]
    first, second = (
        paths.pivot(index="origin", columns="sku", values=f"{n}_demand").to_numpy() for n in ("first", "second")
    )
    cluster, second_cluster = paths.groupby("origin")[["cluster", "second_cluster"]].first().to_numpy().T
    quantity, cost, salvage, stock, rate = orders[["quantity", "cost", "salvage", "stock", "tax_rate"]].to_numpy().T
    stock, price = stock + orders["on_order"].to_numpy(), orders["price"].to_numpy() / (1 + rate)
    markdown = policy.pivot(index="cluster", columns="sku", values="price").to_numpy() / (1 + rate)

    after_first = np.maximum(stock + quantity - np.maximum(first, 0), 0)
    left = np.maximum(after_first - np.maximum(second, 0), 0)
    takings = price * (stock + quantity - after_first) + markdown[cluster] * (after_first - left) + salvage * left
    profit = takings.mean(axis=0) - cost * quantity

    # The paths hold whole demands at the plan's prices, so the lines are zero.
    flat = dict.fromkeys(("b1", "b2", "b21"), np.zeros((len(cost), len(cost)))) | dict.fromkeys(("a1", "a2"), 0 * cost)
    terms: dict[str, Any] = flat | {"cost": cost, "capacity": quantity, "stock": stock, "salvage": salvage}
    ambiguity = AmbiguitySet.of(first, second, cluster, second_cluster)
    problem = ProductionProblem(**terms, first_prices=price[:, None], second_prices=markdown.T, ambiguity=ambiguity)
    value = evaluate(problem, quantity, price, markdown, buy.method)
    worst = evaluate(problem, quantity, price, markdown, "box") if buy.method == "empirical" else value
    stated = {
        "objective": (buy.objective, value),
        "worst-case mean": (buy.worst_case_profit, worst),
        "expected profit": (buy.expected_profit, profit.sum()),
        "expected profit of the orders": (orders["expected_profit"].sum(), profit.sum()),
    }
    if pd.notna(buy.gain):
        baseline = paths.groupby("sku")["baseline"].mean()
        most = np.where(policy.groupby("sku")["held"].first() == "", np.inf, 0)
        gain = np.minimum(profit - baseline, most).sum()
        stated |= {
            "baseline": (buy.baseline_profit, baseline.sum()),
            "gain": (buy.gain, gain),
            "gain of the orders": (orders["gain"].sum(), gain),
        }
    return [
        f"the {name} of {buy.buy} is stated as {a:.2f}, but is {b:.2f}"
        for name, (a, b) in stated.items()
        if _differ(a, b)
    ]


def _differ(stated: float, found: float) -> bool:
    return not abs(stated - found) <= TOLERANCE * (1 + abs(found))
