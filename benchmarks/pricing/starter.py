"""The plan under a new project's starter rules, on simulated markets."""

import tomllib
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.harness import benchmark
from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.pricing.planning.weekly import plan
from retail_assets.settings import Settings
from retail_assets.settings.manual import starter
from retail_assets.simulate import simulate
from retail_assets.warehouse.tables.pricing import PRICE_FRONTIER, PRICE_PLAN

RULES = tomllib.loads(starter())["pricing"] | {"endings": []}
STARTER = Settings(pricing=RULES)
MARKETS = {
    "constant": {"form": "constant"},
    "linear": {"form": "linear"},
    "logit": {"form": "logit"},
    "probit": {"form": "probit"},
    "loyal": {"form": "logit", "reprice_every": 78, "deal_traffic": 1.5, "diversion": 0.8},
}
SEEDS, PRODUCTS = 6, 40
COUNT, LABOUR, DRIFT, STEP, KEY_DRIFT, KEY_STEP, REVERSAL = 0.15, 0.5, 0.15, 0.10, 0.10, 0.05, 4
FALL = 0.001


@cache
def fitted(kind, seed):
    market = simulate(seed, products=PRODUCTS, list_price=True, **MARKETS[kind])
    return market, DemandModel().fit(market.sales)


def markets(kind):
    place = SEEDS * list(MARKETS).index(kind)
    return [fitted(kind, first + place + seed) for first in (500, 600) for seed in range(SEEDS)]


def planned(market, model, hidden=(), settings=STARTER):
    """Shelves are refilled every week, so the closing stock is left out."""
    sales = market.sales.drop(columns=["stock", *hidden])
    return plan(model, catalogue.build(market.week, sales, settings), settings)


def true_gain(market, prices):
    """Net of the cost of the changes."""
    return market.profit(prices) - market.profit() - LABOUR * len(market.stores) * (prices != market.prices).sum()


def margin(market):
    return market.profit() / (market.units() * market.prices).sum()


def chain_prices(market, output):
    return output.tables[PRICE_PLAN].set_index("sku")["price"][market.skus].to_numpy()


def weekly(market, column):
    """(weeks, products)."""
    return market.sales.groupby(["date", "sku"])[column].first().unstack()[market.skus].to_numpy()


def full_knowledge(market, key):
    """The best prices under the starter rules on true demand, by MILPs on each move's gain given the other moves."""
    today, past = market.prices, weekly(market, "list_price")[-26:]
    drift, step = np.where(key, KEY_DRIFT, DRIFT), np.where(key, KEY_STEP, STEP)
    low = np.clip(past.max(axis=0) * (1 - drift), today * (1 - step), today)
    high = np.clip(past.min(axis=0) * (1 + drift), today, today * (1 + step))
    moves = pd.DataFrame(np.diff(past[-REVERSAL:], axis=0)).replace(0, np.nan).ffill().to_numpy()[-1]
    low, high = np.where(moves > 0, today, low), np.where(moves < 0, today, high)
    options = [
        (product, cents / 100)
        for product in range(len(today))
        for cents in np.unique(np.linspace(np.ceil(100 * low[product]), np.floor(100 * high[product]), 21).round())
        if abs(cents / 100 / today[product] - 1) >= 0.01
    ]
    product, price = (np.array(column) for column in zip(*options, strict=True))
    basket, each = market.units().sum(axis=0)[product] * (price - today[product]), np.arange(len(today))
    limits = LinearConstraint(
        np.vstack([product == each[:, None], np.ones(len(price)), basket]),
        lb=[*np.zeros(len(today) + 1), -FALL * market.units().sum(axis=0) @ today],
        ub=[*np.ones(len(today)), int(COUNT * len(today)), 0],
    )
    best = chosen = today
    for _ in range(3):
        gains = np.empty(len(price))
        for week in market.category_weeks():
            members = week.category.members
            inside = np.isin(product, members)
            own = product[inside, None] == members
            with_it, without = (np.where(own, it, chosen[members]) for it in (price[inside, None], today[members]))
            gains[inside] = week.profit(with_it, market.costs[members]) - week.profit(without, market.costs[members])
        picked = milp(LABOUR * len(market.stores) - gains, integrality=1, bounds=Bounds(0, 1), constraints=limits).x
        chosen = today.copy()
        chosen[product[picked > 0.5]] = price[picked > 0.5]
        best = max(best, chosen, key=lambda prices: true_gain(market, prices))
    return best


def trial(market, model, hidden=(), settings=STARTER):
    output = planned(market, model, hidden, settings)
    key = output.tables[PRICE_PLAN].set_index("sku")["key_item"][market.skus].to_numpy()
    prices, base = chain_prices(market, output), market.profit()
    true, said = true_gain(market, prices) / base, output.summary
    frontier = output.tables[PRICE_FRONTIER].query("price_level != 0")
    truth = np.array([market.profit(market.prices * (1 + level)) / base - 1 for level in frontier["price_level"]])
    return {
        "true": true,
        "claimed": output.figures["gain_amount"] / base,
        "best": true_gain(market, full_knowledge(market, key)) / base,
        "held": said.gain_low <= true * base / output.figures["gain_base"] <= said.gain_high,
        "changed": (prices != market.prices).sum(),
        "frontier": ((frontier["profit_low"] <= truth) & (truth <= frontier["profit_high"])).mean(),
    }


def _row(name, runs):
    total = runs.sum()
    return {
        "Market": name,
        "Prices changed": f"{runs['changed'].mean():.1f}",
        "True gain": f"{runs['true'].mean():+.2%}",
        "Least": f"{runs['true'].min():+.2%}",
        "Earned (target 85%)": f"{total['true'] / total['best']:.0%}",
        "Claimed / true (target 0.85 to 1.15)": f"{total['claimed'] / total['true']:.2f}" if total["true"] else "",
        "80% interval holds": f"{total['held']:.0f} of {len(runs)}",
        "Frontier's band holds (target 70% to 90%)": f"{runs['frontier'].mean():.0%}",
    }


@benchmark("Prices: the starter rules")
def starter_rules():
    """Twelve simulated markets a row, seeds 500 to 529 and 600 to 629: 8 stores, 40 products, 130 weeks. In the loyal
    one regular prices seldom move, deals draw from other shops, and 80% of lost units stay in the category. Earned is
    the true gain, net of the changes' cost, over that of full knowledge under the same rules, which a MILP finds on the
    true demand. The frontier is judged at its eight levels other than today's. Its width was set on other seeds. The
    last rows hide the costs in two of each kind, and give the shop's true average margin instead."""
    runs = {kind: pd.DataFrame([trial(*each) for each in markets(kind)]) for kind in MARKETS}
    yield from (_row(kind, found) for kind, found in runs.items())
    yield _row("all", pd.concat(runs.values()))
    for name, rules in (("", RULES), (", margin_doubt 0", RULES | {"margin_doubt": 0})):
        hidden = [
            trial(market, model, ["cost"], Settings(pricing=rules | {"default_margin": margin(market)}))
            for kind in MARKETS
            for market, model in markets(kind)[:2]
        ]
        yield _row(f"costs hidden{name}", pd.DataFrame(hidden))


def closed_loop(market, model, weeks=26, refit_every=9):
    market, still = market.copy(), market.copy()
    growth = 1 + np.random.default_rng(market.seed).uniform(0, 0.01, len(market.skus))
    prices, costs, gained, base = [market.prices], [market.costs], 0.0, 0.0

    first_margin = margin(market)
    for week in range(weeks):
        if week and week % refit_every == 0:
            model = DemandModel().fit(market.sales)
        prices.append(chain_prices(market, planned(market, model)))
        costs.append(market.costs)
        market.costs = still.costs = market.costs * growth
        gained += market.profit(prices[-1]) - LABOUR * len(market.stores) * (prices[-1] != prices[-2]).sum()
        base += still.profit()
        market.advance(prices[-1])
        still.advance()
    markups = np.array(prices) / np.array(costs)
    moves = np.sign(np.diff(prices, axis=0))
    return {
        "Costs": f"{(growth**weeks).mean() - 1:+.0%}",
        "Margin at first": f"{first_margin:.1%}",
        "At last": f"{margin(market):.1%}",
        "At last, prices held": f"{margin(still):.1%}",
        "Profit over held prices": f"{gained / base - 1:+.1%}",
        "Most changed in a week": f"{(moves != 0).mean(axis=1).max():.0%}",
        "Largest drift up": f"{(markups / np.minimum.accumulate(markups)).max() - 1:+.1%}",
        "Down": f"{(markups / np.maximum.accumulate(markups)).min() - 1:+.1%}",
        "Changes": int((moves != 0).sum()),
        "Undone in under 4 weeks": sum(int((moves[lag:] * moves[:-lag] < 0).sum()) for lag in range(1, REVERSAL)),
    }


@benchmark("Prices: half a year under the starter rules")
def half_a_year():
    """Three such markets (seeds 306, 318 and 324) follow the plan for 26 weeks, refitted every nine. Each cost
    rises by its own rate, of up to 1% a week, and the plan learns it a week late. Drift is the largest change of price
    over known cost between any two of those weeks; the limit is 15%."""
    for kind in ("linear", "probit", "loyal"):
        yield {"Market": kind} | closed_loop(*fitted(kind, 300 + SEEDS * list(MARKETS).index(kind)))
