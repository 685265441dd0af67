"""All plans played together in simulated markets: what each states, and what it earns."""

import tempfile
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gamma, poisson

from benchmarks.assortment.market import shelves_for
from benchmarks.harness import benchmark
from retail_assets import ingest
from retail_assets.demand.learn import learn
from retail_assets.plans import PLANS, PlanInputs
from retail_assets.plans.contract import in_order, made
from retail_assets.production.planning.standing import follow
from retail_assets.project import Project
from retail_assets.report.total import total
from retail_assets.report.week import PlannedWeek
from retail_assets.residuals.plan import plan as cluster_errors
from retail_assets.simulate import FORMS, Market, simulate
from retail_assets.warehouse import notes
from retail_assets.warehouse.tables.assortment import ASSORTMENT_PLAN
from retail_assets.warehouse.tables.markdown import MARKDOWN_PLAN
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from retail_assets.warehouse.tables.production import MARKDOWN_POLICY, PRODUCTION_PLAN

MODELS, ALL_FORMS, SEEDS = ("structured", "additive", "loglinear"), (*FORMS, "probit"), range(1000, 1024)
SHOP = {"stores": 3, "products": 18, "categories": 3, "weeks": 104, "units": 40}
SHOP |= {"facings": True, "stockouts": 0.0, "mispricing": 0.6}
FOLLOWED = (MARKDOWN_PLAN, PRODUCTION_PLAN, MARKDOWN_POLICY, PRICE_PLAN, ASSORTMENT_PLAN)
SEASON, FIRST_WEEKS, CLEARANCE_WEEKS, SALVAGE_SHARE = 12, 8, 8, 0.15


@dataclass(frozen=True)
class Shop:
    """A market with work for every plan. `leaving` and `bought` (products,) mark the clearance and the seasonal buy,
    and `stock` (stores, products) is the clearance's.
    """

    market: Market
    leaving: np.ndarray
    bought: np.ndarray
    stock: np.ndarray

    @classmethod
    def drawn(cls, seed):
        form = ALL_FORMS[seed % len(ALL_FORMS)]
        market = simulate(seed, form=form, **SHOP)
        _, mixed, seasonal = market.products.groupby("category", sort=False).indices.values()
        leaving, bought = (np.isin(np.arange(len(market.skus)), members) for members in (mixed[:4], seasonal))
        demand = sum(market.units(week=market.week + timedelta(weeks=ahead)) for ahead in range(CLEARANCE_WEEKS))
        return cls(market, leaving, bought, np.ceil(demand * np.random.default_rng(seed).uniform(1, 3, len(leaving))))

    @property
    def salvage(self):
        return (SALVAGE_SHARE * self.market.prices).round(2)

    def write(self, folder):
        """Writes the input files."""
        market, products, sales = self.market, self.market.products, self.market.sales
        last_day = pd.Timestamp(market.week + timedelta(weeks=CLEARANCE_WEEKS, days=-1))
        counts = pd.DataFrame(self.stock, pd.Index(market.stores, name="store"), pd.Index(market.skus, name="sku"))
        at_depot = pd.DataFrame({"store": "", "sku": products["sku"][self.bought], "units": 0.0})
        counts = pd.concat([counts.loc[:, self.leaving].stack().rename("units").reset_index(), at_depot])
        shelves = shelves_for(market, levels=2, room=1.04)
        tables = {
            "sales": sales.drop(columns="stock"),
            "products": products.assign(
                exit_date=pd.Series(last_day, products.index).where(self.leaving), salvage=self.salvage
            ),
            "stock": counts.assign(date=market.week - timedelta(days=1)),
            "shelves": shelves[~shelves["category"].isin(products["category"][self.bought])],
        }
        (folder / "input").mkdir()
        for name, table in tables.items():
            table.to_csv(folder / "input" / f"{name}.csv", index=False)

    def settings(self, model):
        category = self.market.products["category"][self.bought].iloc[0]
        return f'[demand]\nmodel = "{model}"\n[production]\ncategories = ["{category}"]\n'

    def earn(self, tables, order):
        """A season's profit when the plans that wrote these `tables` are followed, each for the weeks that it counts.

        Without a buy, `order` (products,) is bought. Products with ample stock sell their true expected units. Those
        whose stock can run out meet drawn shoppers, the same whichever plans are followed.
        """
        market, start = self.market, pd.Timestamp(self.market.week)
        regular = market.store_prices
        if PRODUCTION_PLAN in tables:
            order = tables[PRODUCTION_PLAN].set_index("sku")["quantity"].reindex(market.skus).fillna(0).to_numpy()
            regular = self._laid_over(regular, tables[PRODUCTION_PLAN].assign(store=""), "price")
        stock, depot, profit, first_period = self.stock * self.leaving, order, -order @ market.costs, []
        markdowns = dict(list(tables[MARKDOWN_PLAN].groupby("date"))) if MARKDOWN_PLAN in tables else {}
        second = np.full(regular.shape, np.nan)
        for ahead in range(SEASON):
            day, prices, facings = start + pd.Timedelta(weeks=ahead), regular, market.facings
            if not ahead and PRICE_PLAN in tables:
                prices = self._laid_over(regular, tables[PRICE_PLAN].query("owner == 'pricing'"), "price")
            if not ahead and ASSORTMENT_PLAN in tables:
                facings = self._laid_over(facings, tables[ASSORTMENT_PLAN], "facings")
            charged = np.where(self.leaving, self.market.store_prices, prices)
            if day in markdowns:
                charged = self._laid_over(charged, markdowns[day], "price")
            if ahead == FIRST_WEEKS and MARKDOWN_POLICY in tables:
                chosen = follow(tables[MARKDOWN_POLICY], start, pd.concat(first_period)).query("chosen")
                second = self._laid_over(second, chosen.assign(store=""), "price")
            charged = np.where(np.isnan(second), charged, second)
            expected = market.units(prices, day, charged=charged, facings=facings)
            wanted = self._shoppers(expected, ahead)
            cleared = np.minimum(wanted, stock) * (ahead < CLEARANCE_WEEKS)
            sent = np.minimum(wanted.sum(axis=0), depot)
            stock, depot = stock - cleared, depot - sent
            profit += (charged * cleared).sum() + charged[0] @ sent
            profit += ((charged - market.costs) * expected)[:, ~self.leaving & ~self.bought].sum()
            if ahead < FIRST_WEEKS:
                first_period.append(pd.DataFrame({"date": day, "sku": market.skus, "units": sent}))
        return profit + (stock.sum(axis=0) + depot) @ self.salvage

    def _shoppers(self, expected, ahead):
        spec = self.market.spec
        mood, count = np.random.default_rng([self.market.seed, ahead]).random((2, *expected.shape))
        mean = expected * self.market.conditions.shock[spec.weeks + ahead]
        return poisson.ppf(count, mean * gamma.ppf(mood, spec.noise**-2, scale=spec.noise**2) + 1e-12)

    def _laid_over(self, grid, rows, column):
        return self.market._grid(rows[rows[column].notna()], column, grid)


def planned(project, week, clusters=None):
    """Learns and makes every plan as the assets do, but for the seasonal clusters.

    The residual `clusters` are the same for every demand model, so they can be handed on.
    """
    store, settings = project.store, project.settings
    sales = ingest.history(store, week)
    notes.save(store, "demand_model", week, learn([sales], None, settings.demand))
    inputs = PlanInputs(week, settings, store, PLANS)
    if clusters is None:
        clusters = cluster_errors(inputs.model, sales, sales.groupby("sku")["category"].first(), settings)
        notes.save(store, "residual_clusters", week, clusters)
    for plan in in_order(PLANS):
        notes.save(store, plan.asset, week, made(plan, inputs))
    return inputs, clusters


def played(shop, week, inputs):
    """Each plan's claim and what it adds to the plans before it; then the same for all together."""
    market = shop.market
    rows = inputs.catalogue.rows(SEASON)
    forecast = rows.assign(units=inputs.model.predict(rows)).groupby("sku")["units"].sum()
    order = forecast.reindex(market.skus).round().to_numpy() * shop.bought
    tables, earned = {}, [shop.earn({}, order)]
    for plan in in_order(PLANS):
        tables |= {table: week.table(plan.asset, table) for table in plan.tables if table in FOLLOWED}
        earned.append(shop.earn(tables, order))
        if set(plan.tables) & set(FOLLOWED):
            yield plan.title, week.gain(plan), earned[-1] - earned[-2]
    yield "Total", total(week), earned[-1] - earned[0]


def trials(seed, models=MODELS):
    """One row for each model and plan in one shop."""
    shop, clusters = Shop.drawn(seed), None
    with tempfile.TemporaryDirectory() as folder:
        shop.write(Path(folder))
        ingest.refresh_all(Project(Path(folder)))
        for model in models:
            project = Project(Path(folder))
            project.settings_file.write_text(shop.settings(model))
            inputs, clusters = planned(project, shop.market.week, clusters)
            for title, gain, earned in played(shop, PlannedWeek(project, shop.market.week, PLANS), inputs):
                stated, low, high = (gain.amount, *gain.interval) if gain else (0.0, np.nan, np.nan)
                yield {"seed": seed, "form": shop.market.spec.form, "model": model, "plan": title} | {
                    "stated": stated,
                    "low": low,
                    "high": high,
                    "earned": earned,
                }


def tabulated(runs):
    """The table's rows. A plan that changes nothing has no range to judge."""
    for (model, title), rows in runs.groupby(["model", "plan"], sort=False):
        ratio, ranged = rows["stated"].sum() / (rows["earned"].sum() or np.nan), rows[rows["high"] > rows["low"]]
        error = (rows["stated"] - ratio * rows["earned"]).std() / np.sqrt(len(rows)) / abs(rows["earned"].mean())
        inside = ranged["earned"].between(ranged["low"], ranged["high"])
        by_form = rows.groupby("form")[["stated", "earned"]].sum().reindex(ALL_FORMS)
        missed = ["ratio"] * (not 0.8 <= ratio <= 1.25) + ["range"] * (not 0.7 <= inside.mean() <= 0.9)
        yield {
            "Model": model,
            "Plan": title,
            "Earned, mean": f"{rows['earned'].mean():,.0f}",
            "Stated / earned": f"{ratio:.2f} ± {error:.2f}",
            "By form": ", ".join(f"{each:.2f}" for each in by_form["stated"] / by_form["earned"]),
            "80% range holds": f"{inside.sum()} of {len(inside)}",
            "Below it": int((ranged["earned"] < ranged["low"]).sum()),
            "Missed": ", ".join(missed),
        }


@benchmark("All plans together: stated and earned")
def stated_and_earned():
    """Simulated shops of 3 stores, 18 products and 104 weeks, whose true demand is in turn of constant elasticity,
    linear, logit and probit. Margins are far from the best.
    Of three categories one is regular, one clears four of its six products in 8 weeks, and
    one is bought for 12 weeks; the first two have shelves. Every plan is made from the input files with the default
    settings, without seasonal clusters, and followed unrevised for the weeks that it counts. A plan earns what it adds
    to those made before it, so the plans add up to the total. The ratio is of sums over the shops, with its standard
    error, and then for each form. The targets are 0.8 to 1.25, and a range that holds 70% to 90% of the time.
    """
    yield from tabulated(pd.DataFrame([row for seed in SEEDS for row in trials(seed)]))
