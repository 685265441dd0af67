"""Trials in simulated chains, whose shoppers stock up and whose stores do not all obey."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Rows, benchmark
from retail_assets import catalogue, ingest
from retail_assets.catalogue import turns
from retail_assets.catalogue.draws import Arm
from retail_assets.demand import DemandModel, stored
from retail_assets.demand.learn import learn
from retail_assets.inputs import ingested
from retail_assets.owner import Owner
from retail_assets.plans import PLANS, PlanInputs
from retail_assets.plans.pricing import PRICING
from retail_assets.pricing.planning.weekly import plan
from retail_assets.project import Project
from retail_assets.report import trial_prices
from retail_assets.report.prices import changed
from retail_assets.report.week import PlannedWeek
from retail_assets.settings import Settings
from retail_assets.simulate import FORMS, Market, simulate
from retail_assets.trial import rows, start, status
from retail_assets.trial.analysis import Analysis
from retail_assets.trial.design import Crossover, matched
from retail_assets.trial.teaching import with_regular_prices
from retail_assets.warehouse import notes
from retail_assets.warehouse.tables.demand import DEMAND_MODEL
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from retail_assets.warehouse.tables.report import PLAN_REPORT
from retail_assets.warehouse.tables.residuals import RESIDUAL_CLUSTERS

WEEKS, STORES, IGNORING, DRAWS = 10, 30, 6, 12
# A change of price moves that week's units by this further elasticity, and each later week's by this share of that.
STOCKING_UP, FADING = -2.0, 0.3
QUICK = "[demand]\nboost = false\nheld_out_weeks = 0\n"


@dataclass
class Shoppers:
    """A market in which a change of regular price also shifts purchases in time. `gain` and `base` are the true
    lasting profit that the plan's turns have added, and what they would have made at the `old` prices."""

    market: Market
    old: np.ndarray
    rng: np.random.Generator
    fading: float = FADING
    shift: np.ndarray | float = 0.0
    gain: float = 0.0
    base: float = 0.0
    sold: list[pd.DataFrame] = field(default_factory=list)

    def sell(self, prices: np.ndarray, in_plan: np.ndarray) -> pd.DataFrame:
        """One week at these regular prices (stores, products), with the chain's deals taken off them."""
        market = self.market
        depth = market.habits.deals[(market.week - market.spec.start).days // 7]
        now, otherwise = (
            (market.units(each, deals=True) * (each * (1 - depth) - market.costs) * in_plan).sum()
            for each in (prices, self.old)
        )
        self.gain, self.base = self.gain + now - otherwise, self.base + otherwise
        self.shift = self.fading * self.shift + STOCKING_UP * np.log(prices / market.store_prices)
        sales = market.sell(prices, deals=True)
        place = pd.Index(market.stores).get_indexer(sales["store"]), pd.Index(market.skus).get_indexer(sales["sku"])
        units = np.floor(sales["units"] * np.exp(self.shift[place]) + self.rng.random(len(sales)))
        self.sold.append(sales.assign(units=units))
        return self.sold[-1]


def plan_week(project: Project) -> pd.DataFrame:
    """The next week's prices.csv, by the steps of a run that set regular prices. Dagster would triple the work."""
    week, store, settings = ingested(project).next_week, project.store, project.settings
    history = with_regular_prices([ingest.history(store, week)], store, week)
    notes.save(store, DEMAND_MODEL.name, week, learn(history, None, settings.demand))
    store.write(RESIDUAL_CLUSTERS, RESIDUAL_CLUSTERS.empty(), week)
    notes.save(store, PRICING.asset, week, PRICING.make(PlanInputs(week, settings, store, PLANS)))
    planned = PlannedWeek(project, week, PLANS)
    for table, frame in ({PLAN_REPORT: planned.prices} | trial_prices.to_keep(planned)).items():
        store.write(table, frame, week)
    return planned.prices


def on_grid(market: Market, prices: pd.DataFrame, column: str = "price") -> np.ndarray:
    """(stores, products): a column of rows like prices.csv's, with NaN where there is no row."""
    listings = pd.MultiIndex.from_product([market.stores, market.skus], names=["store", "sku"]).to_frame(index=False)
    return turns.for_listings(prices, listings)[column].to_numpy().reshape(len(market.stores), -1)


def _market(seed: int, form: str) -> Market:
    return simulate(seed, form=form, stores=STORES, products=12, categories=2, weeks=60, horizon=WEEKS + 1, stockouts=0)


def _one_loop(seed: int, form: str, folder: Path) -> dict[str, str]:
    market, project = _market(seed, form), Project(folder)
    shoppers = Shoppers(market, market.store_prices.copy(), np.random.default_rng(seed))
    ignoring = np.arange(STORES)[:, None] < IGNORING
    project.input.mkdir()
    project.settings_file.write_text(QUICK, encoding="utf-8")
    market.sales.to_parquet(project.input / "sales.parquet")
    history, strayed = market.sales, 0
    draw = start.begin(project, start.propose(project, ingested(project), WEEKS), seed)
    for _ in range(WEEKS):
        prices = plan_week(project)
        arms = draw.arms(pd.DataFrame({"store": market.stores}), market.week).to_numpy()[:, None]
        sent = on_grid(market, prices[changed(prices)]).astype(float)
        charged = np.where(ignoring | np.isnan(sent), market.store_prices, sent)
        strayed += int(((charged != shoppers.old) & (arms == Arm.CONTROL)).sum())
        shoppers.sell(charged, arms == Arm.PLAN)
        pd.concat([history, *shoppers.sold]).to_parquet(project.input / "sales.parquet")
    reached = on_grid(market, plan_week(project))[-1].astype(float)
    result = status.result(project, draw, market.week)
    found, true = result.effect("profit"), shoppers.gain / shoppers.base
    models = [stored.load(project.store, week) for week in (draw.first_week, market.week)]
    models.append(DemandModel(project.settings.demand).fit(ingest.history(project.store, market.week)))
    slopes, units = zip(*(_errors(model, market, shoppers.old[0], reached) for model in models), strict=True)
    holds = "holds" if found["low"] <= true <= found["high"] else "MISSES"
    return {
        "Market": f"{form}, seed {seed}",
        "True gain": f"{true:+.1%}",
        "Interval": f"{found['low']:+.1%} to {found['high']:+.1%}, {holds}",
        "True, earned, claimed": f"{shoppers.gain:,.0f}; {found['amount']:,.0f}; {result.claimed:,.0f}",
        "Charged in plan weeks": f"{result.charged[Arm.PLAN]:.0%}",
        "Control prices astray": str(strayed),
        "Elasticity's error: before, after, untold": ", ".join(f"{error:.2f}" for error in slopes),
        "Error of the plan's units: the same": ", ".join(f"{error:.1%}" for error in units),
    }


def _errors(model: DemandModel, market: Market, old: np.ndarray, new: np.ndarray) -> tuple[float, float]:
    """Mean errors over products: of the elasticity at the `old` prices, and of the log change in units at the `new`."""
    rows = pd.DataFrame({"date": market.week, "store": market.stores[-1], "sku": market.skus, "price": old})
    response, true = model.response(rows.assign(list_price=old)), (market.units(new) / market.units(old))[-1]
    slope = response.elasticity - market.elasticities(old)["elasticity"]
    return slope.abs().mean(), np.abs(np.log(response.units(new) / response.base / true)).mean()


@benchmark("Trials in a closed loop")
def closed_loop() -> Rows:
    """Simulated chains of 30 stores and 12 products with 60 weeks of history. Each week the model is refitted, the
    prices are planned, and only the changed rows reach the stores. Six stores ignore them. Deals are taken off
    whichever price stands. A change of price moves that week's units with a further elasticity of −2, and 30% of that
    is left in each next week. The true gain is the lasting one in expected profit, over all stores in their plan weeks.
    The demand model's errors are given before the trial, after it, and after it for a model that is not told of it.
    """
    for seed, form in enumerate(FORMS, start=190):
        with tempfile.TemporaryDirectory() as folder:
            yield _one_loop(seed, form, Path(folder))


def _draws(seed: int, form: str, fadings: tuple[float, ...]) -> Iterator[dict[str, float]]:
    """`DRAWS` trials of one market's first plan, for each share of the stocking up that is left in a next week."""
    settings, begun = Settings(), _market(seed, form)
    history, first, old = begun.sales, begun.week, begun.store_prices
    model, on_sale = rows.fitted(history, "store", settings), catalogue.build(first, history, settings)
    planned = on_grid(begun, plan(model, on_sale, settings).tables[PRICE_PLAN]).astype(float)
    totals = history.pivot_table("units", "store", "date", "sum")
    design = Crossover(matched(totals, 2), WEEKS, WEEKS // start.TURN_WEEKS[0])
    order, recent = pd.Index(design.units).get_indexer(begun.stores), history.tail(13 * old.size)
    for (number, arms), fading in product(enumerate(design.draw(np.random.default_rng(seed), DRAWS)), fadings):
        shoppers, sent = Shoppers(begun.copy(), old, np.random.default_rng(number), fading), []
        shoppers.market.seed = 1000 * seed + number
        for in_plan in arms[order].T[:, :, None] == 1:
            assigned = np.where(in_plan, planned, old)
            week = shoppers.sell(np.where(np.arange(STORES)[:, None] < IGNORING, old, assigned), in_plan)
            prices = {"regular": assigned.ravel(), "old_price": old.ravel(), "owner": Owner.PRICING}
            sent.append(week[["date", "store", "sku"]].assign(**prices))
        sales = pd.concat([recent, *shoppers.sold]).eval("revenue = units * price")
        sold = rows.forecast_rows(sales, on_sale.listings, first, "store", settings, pd.concat(sent), model)
        sold = rows.numbered(sold, design, first, "store")
        profit, true = Analysis(sold, design).effects(sold, arms)[0]["profit"][0].lasting, shoppers.gain / shoppers.base
        yield {
            "fading": fading,
            "True gain": true,
            "Mean estimate": profit.effect,
            "Interval holds it": profit.low <= true <= profit.high,
            "Found": profit.low > 0,
        }


@benchmark("Many draws in such markets")
def many_draws() -> Rows:
    """The same kind of markets and shoppers, with the first week's plan left standing. Twelve markets, four of each
    form (seeds 190 to 201), are each drawn 12 times. The stocking up ends with its week, or 30% is left in each next.
    """
    markets = enumerate(4 * FORMS, start=190)
    found = pd.DataFrame([each for seed, form in markets for each in _draws(seed, form, (0.0, FADING))])
    for fading, means in found.groupby("fading").mean().iterrows():
        yield {"Left in the next week": f"{fading:.0%}"} | {name: f"{mean:.1%}" for name, mean in means.items()}
