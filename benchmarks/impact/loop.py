"""The product plans, a simulated market answers, and the product learns from the answer, week after week."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.harness import Rows, benchmark
from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.pricing.planning.weekly import plan as plan_prices
from retail_assets.review.impact import Scope, measure
from retail_assets.seasonality.planning.week import plan as plan_seasons
from retail_assets.settings import Settings
from retail_assets.settings.impact import ImpactSettings
from retail_assets.simulate import FORMS, Market, simulate
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from retail_assets.warehouse.tables.seasonality import SKU_CLUSTERS

WEEKS = 26
STORES = 8
MAX_CHANGE = 0.10
SOON = 4

Policy = Callable[[Market], Any]


@dataclass(frozen=True)
class Run:
    market: Market
    profit: float
    prices: np.ndarray
    """(weeks + 1, products): the first store's regular prices, from before the first plan."""


def play(market: Market, policy: Policy) -> Run:
    market = market.copy()
    profit, prices = 0.0, [market.store_prices[0]]
    for _ in range(WEEKS):
        chosen = policy(market)
        profit += market.profit(chosen)
        market.advance(chosen)
        prices.append(market.store_prices[0])
    return Run(market, profit, np.array(prices))


def the_product(settings: Settings) -> Policy:
    def policy(market: Market) -> Any:
        sales = market.sales
        seasons = plan_seasons(sales, market.week, settings.seasonality).tables[SKU_CLUSTERS]
        model = DemandModel(settings.demand).fit(sales, seasons)
        listed = catalogue.build(market.week, sales, settings, products=market.products)
        return plan_prices(model, listed, settings).tables[PRICE_PLAN]

    return policy


def holding(market: Market) -> None:
    return None


def cost_plus(start: Market) -> Policy:
    """One markup for each category: the one that its sales carry today."""
    units, category = start.units().sum(axis=0), start.products["category"].factorize()[0]
    markup = np.bincount(category, start.prices * units) / np.bincount(category, start.costs * units)
    wanted = start.costs * markup[category]
    return lambda market: np.clip(wanted, market.prices * (1 - MAX_CHANGE), market.prices * (1 + MAX_CHANGE))


def full_knowledge(market: Market) -> np.ndarray:
    return market.best_prices(MAX_CHANGE)


def reversals(prices: np.ndarray) -> int:
    """Changes that go against a product's last change within `SOON` weeks of it."""
    count = 0
    for steps in np.diff(prices, axis=0).T:
        weeks = np.flatnonzero(steps)
        count += int(((steps[weeks[1:]] * steps[weeks[:-1]] < 0) & (np.diff(weeks) <= SOON)).sum())
    return count


def in_first_stores(policy: Policy) -> Policy:
    """Applies a policy's chain prices to the stores that are not controls. The first store stands for them."""

    def limited(market: Market) -> np.ndarray:
        view = market.copy()
        view.store_prices = np.tile(market.store_prices[0], (len(market.stores), 1))
        return np.where(np.arange(len(market.stores))[:, None] < STORES, policy(view), np.nan)

    return limited


def compare(form: str, seed: int, controls: int) -> tuple[float, dict[str, str]]:
    market = simulate(seed, form=form, stores=STORES + controls)
    settings = Settings(impact=ImpactSettings(control_stores=tuple(market.stores[STORES:])))
    held, ours = play(market, holding), play(market, the_product(settings))
    marked_up, best = (play(market, in_first_stores(policy)) for policy in (cost_plus(market), full_knowledge))
    gain = ours.profit - held.profit
    share = gain / (best.profit - held.profit)
    above = np.log(ours.prices / best.prices).mean(axis=1)
    late = np.log(ours.prices[-1] / ours.prices[WEEKS // 2]).mean()
    row = {
        "Market": f"{form}, {controls or 'no'} controls",
        "Cost-plus": f"{marked_up.profit / held.profit - 1:+.1%}",
        "Ours": f"{gain / held.profit:+.1%}",
        "Full knowledge": f"{best.profit / held.profit - 1:+.1%}",
        "Share of attainable": f"{share:.0%}",
        "Reversals / changes": f"{reversals(ours.prices)} / {np.count_nonzero(np.diff(ours.prices, axis=0))}",
        "Late drift": f"{late:+.1%}",
        "Above the best": f"{above[-1]:+.1%}",
    }
    if controls:
        scope = Scope(control_stores=settings.impact.control_stores)
        effect = measure(ours.market.sales, market.week, scope).effects["profit"]
        holds = "inside" if effect.low <= gain <= effect.high else "OUTSIDE"
        row["True gain and `impact`'s interval"] = f"{gain:,.0f} {holds} {effect.low:,.0f} to {effect.high:,.0f}"
    return share, row


@benchmark("Twenty-six weeks in a closed loop")
def closed_loop() -> Rows:
    """Simulated markets of 30 products in 8 stores with 130 weeks of history, each form with two seeds; the second
    has four more stores, held out as controls. Every week the seasons and the demand model are refitted and the
    prices planned, with default settings. No promotions run in these weeks. Gains are true expected profit over
    holding prices; all policies move a price by at most 10% a week. Cost-plus gives each category one markup, today's
    average. A reversal undoes a product's last change within four weeks. Late drift is the mean price change over
    the last 13 weeks, and "above the best" the mean final price against full knowledge's.

    Under constant elasticity the best prices lie far from any seen, and for a few products there is no finite best:
    full knowledge raises them every week, to feed their rivals. Judge creeping by the other two forms.
    """
    shares = []
    for seed, controls in enumerate((0, 4)):
        for form in FORMS:
            share, row = compare(form, seed, controls)
            shares.append(share)
            yield row
    yield {"Market": "Mean (target: 80%)", "Share of attainable": f"{np.mean(shares):.0%}"}


@benchmark("Impact against a known gain")
def known_gain() -> Rows:
    """Twenty simulated markets of each form. Eight stores take the best prices within 10% for 26 weeks, and four
    keep theirs. The truth is the gain in expected profit; the interval is `impact`'s, at 95%.
    """
    for form in FORMS:
        found = []
        for seed in range(20):
            market = simulate(seed, form=form, stores=STORES + 4)
            prices = market.best_prices(MAX_CHANGE)
            held, moved = play(market, holding), play(market, in_first_stores(lambda _, prices=prices: prices))
            scope = Scope(control_stores=tuple(market.stores[STORES:]))
            effect, gain = measure(moved.market.sales, market.week, scope).effects["profit"], moved.profit - held.profit
            found.append(
                (gain / effect.without, effect.gain / effect.without, effect.low <= gain <= effect.high, effect.low > 0)
            )
        truth, estimate, holds, detected = np.mean(found, axis=0)
        yield {
            "Form": form,
            "Mean true gain": f"{truth:.1%}",
            "Mean estimate": f"{estimate:.1%}",
            "Interval holds the truth": f"{holds:.0%}",
            "Detected": f"{detected:.0%}",
        }
