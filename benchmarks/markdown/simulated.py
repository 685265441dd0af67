"""A season in the simulator, planned anew each week from estimated demand."""

import itertools
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.harness import benchmark
from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.markdown.planning.week import plan
from retail_assets.residuals.plan import plan as cluster_residuals
from retail_assets.residuals.scenarios import demand_scenarios
from retail_assets.settings import Settings
from retail_assets.settings.markdown import MarkdownSettings
from retail_assets.simulate import FORMS, simulate
from retail_assets.simulate.demo import demo_market
from retail_assets.simulate.demo.trading import WEEKS_TO_EXIT, is_seasonal
from retail_assets.simulate.market import Market
from retail_assets.warehouse.tables.markdown import MARKDOWN_PLAN
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS

SEEDS = 2
SETTINGS = Settings(pricing={"endings": []})


@dataclass(frozen=True)
class Clearance:
    """`stock` is (stores, products), and NaN for the products that stay in the range."""

    market: Market
    stock: np.ndarray
    weeks: int

    @property
    def salvage(self):
        return 0.1 * self.market.prices

    def earn(self, policy):
        """Revenue plus salvage, where `policy(market, stock, week)` gives the prices to charge."""
        market, stock, earned = self.market.copy(), self.stock, 0.0
        leaving = np.isfinite(stock)
        for week in range(self.weeks):
            charged = np.where(leaving, policy(market, stock, week), np.nan)
            sold = market.advance(charged=charged, stock=stock)
            stock = stock - sold.units
            earned += np.nansum(charged * sold.units)
        return earned + np.nansum(stock * self.salvage)

    def on_calendar(self, discounts):
        return self.earn(
            lambda market, _, week: market.store_prices * (1 - discounts[week * len(discounts) // self.weeks])
        )

    def planned(self, market, stock, hedge=False, learnt=None):
        """The plan that the sales so far lead to. `learnt` spares fitting them again."""
        sales, (model, scenarios) = market.sales, learnt or learn(market)
        last_day = pd.Timestamp(self.market.week + timedelta(weeks=self.weeks, days=-1))
        products = market.products.assign(salvage=self.salvage, exit_date=last_day)
        products["exit_date"] = products["exit_date"].where(np.isfinite(stock[0]))
        counts = pd.DataFrame(stock, pd.Index(market.stores, name="store"), pd.Index(market.skus, name="sku"))
        counts = counts.stack().dropna().rename("units").reset_index()
        on_sale = catalogue.build(market.week, sales, SETTINGS, products=products, stock=counts)
        return plan(model, on_sale, MarkdownSettings(hedge=hedge), sales, scenarios)

    def following(self, output):
        return lambda market, *_: _prices(output, market)

    def replanning(self, market, stock, _):
        return _prices(self.planned(market, stock), market)


def learn(market):
    """The demand model, and the scenarios of its residual clusters."""
    model, categories = DemandModel().fit(market.sales), market.products.set_index("sku")["category"]
    clusters = cluster_residuals(model, None, categories, SETTINGS).tables[RESIDUAL_CLUSTERS]
    return model, partial(demand_scenarios, clusters, first_weeks=SETTINGS.production.first_weeks)


def _prices(output, market):
    rows = output.tables[MARKDOWN_PLAN]
    rows = rows[rows["date"] == pd.Timestamp(market.week)]
    return (
        rows.pivot(index="store", columns="sku", values="price")
        .reindex(index=market.stores, columns=market.skus)
        .to_numpy()
    )


def overstocked(seed, form, weeks=16, **spec):
    market = simulate(seed, form=form, stores=4, products=12, categories=2, weeks=104, **spec)
    season = sum(market.units(week=market.week + timedelta(weeks=ahead)) for ahead in range(weeks))
    return Clearance(market, np.ceil(season * np.random.default_rng(seed).uniform(0.7, 4, season.shape)), weeks)


def demo(seed):
    market = demo_market(date(2026, 1, 5), seed)
    left = market.sales.query("date == date.max()").pivot(index="store", columns="sku", values="stock")
    left = left.reindex(index=market.stores, columns=market.skus).to_numpy()
    return Clearance(market, np.where(is_seasonal(market.products), left, np.nan), WEEKS_TO_EXIT)


def compare(clearance):
    calendars = itertools.combinations_with_replacement(np.arange(8) / 10, 4)
    first = clearance.planned(clearance.market, clearance.stock)
    return {
        "hold": clearance.on_calendar([0]),
        "calendar": clearance.on_calendar([0.2, 0.4, 0.6]),
        "best": max(map(clearance.on_calendar, calendars)),
        "once": clearance.earn(clearance.following(first)),
        "weekly": clearance.earn(clearance.replanning),
        **{name: getattr(first.summary, name) for name in ("expected_gain", "gain_low", "gain_high")},
    }


@benchmark("A simulated season, replanned weekly")
def season():
    """Revenue plus salvage really earned, as a gain over holding prices, averaged over two seeds.

    Each week the demand model is fitted again on the sales so far, and the plan starts from the prices they show.
    The first three markets clear 12 products in 4 stores over 16 weeks, from 0.7 to 4 times their full-price demand;
    the last is the demo's seasonal range. The best fixed calendar is chosen with hindsight for each run, from all 330
    that give every product one discount in each quarter of the season. Every policy meets the same seasons and shocks.
    """
    markets = {f"{form} demand": lambda seed, form=form: overstocked(seed, form) for form in FORMS} | {"demo": demo}
    for name, make in markets.items():
        runs = pd.DataFrame([compare(make(seed)) for seed in range(SEEDS)])
        gain = runs.div(runs["hold"], axis=0) - 1
        yield {
            "Market": name,
            "20/40/60%": f"{gain['calendar'].mean():+.1%}",
            "Best fixed calendar": f"{gain['best'].mean():+.1%}",
            "Planned once": f"{gain['once'].mean():+.1%}",
            "Replanned weekly": f"{gain['weekly'].mean():+.1%}",
            "Beats the best calendar": f"{(runs['weekly'] > runs['best']).sum()} of {SEEDS}",
            "First plan's promise": f"{runs['expected_gain'].mean():+.1%}",
            "Inside its interval": f"{gain['once'].between(runs['gain_low'], runs['gain_high']).sum()} of {SEEDS}",
        }
