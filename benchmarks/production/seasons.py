"""The whole step, from sales to the end of a season."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import poisson

from benchmarks.harness import benchmark
from benchmarks.pipeline import project
from retail_assets import catalogue, ingest
from retail_assets.demand import DemandModel
from retail_assets.production.planning.week import plan
from retail_assets.project import Project
from retail_assets.residuals.plan import plan as cluster_errors
from retail_assets.settings import Settings
from retail_assets.simulate import FORMS, simulate
from retail_assets.simulate.conditions import DRIFT_MEMORY
from retail_assets.warehouse.tables.production import MARKDOWN_POLICY, PRODUCTION_PLAN
from retail_assets.warehouse.tables.residuals import RESIDUAL_PATHS
from retail_assets.weeks import WEEK

SEEDS = range(12)
FUTURES = 200


@benchmark("Seasonal buy: simulated seasons")
def simulated_seasons():
    """A simulated retailer of known demand, with 6 products in 4 stores and 130 to 181 weeks of sales, makes one buy
    by the box method and sells it over 8 and 4 weeks. Its twin meets the same weeks with today's prices and an
    order of the forecast. Twelve seeds for each form of true demand, each sold in 200 futures of its drift, shocks and
    shoppers. The targets are 0.8 to 1.25 for stated over earned, whose standard error is over seeds, and 70% to 90% of
    seasons inside the range. Probit played no part in the design.
    """
    for form in (*FORMS, "probit"):
        runs = pd.DataFrame([_season(form, seed) for seed in SEEDS])
        mean = runs.mean()
        ratio = mean["stated"] / mean["earned"]
        error = (runs["stated"] - ratio * runs["earned"]).sem() / mean["earned"]
        yield {
            "true demand": form,
            "gain stated": f"{mean['stated']:+.1%}",
            "gain earned": f"{mean['earned']:+.1%}",
            "stated / earned": f"{ratio:.2f} ± {error:.2f}",
            "below, inside, above the 80% range": ", ".join(f"{mean[n]:.0%}" for n in ("below", "inside", "above")),
            "buys that lose on average": f"{(runs['earned'] < 0).sum()} of {len(runs)}",
            "profit earned / worst-case mean": f"{mean['guarantee']:.2f}",
        }


def _season(form, seed):
    market = simulate(seed, form=form, stores=4, products=6, categories=1, weeks=130 + 23 * seed % 52)
    sales, categories = market.sales, market.products.set_index("sku")["category"]
    settings = Settings.model_validate({"production": {"categories": [categories.iloc[0]], "method": "box"}})
    model = DemandModel().fit(sales)
    paths = cluster_errors(model, None, categories, settings).tables[RESIDUAL_PATHS]
    listed = catalogue.build(market.week, sales.drop(columns="stock"), settings, products=market.products)
    output = plan(model, listed, settings, paths)
    orders, policy = output.tables[PRODUCTION_PLAN].set_index("sku").loc[market.skus], output.tables[MARKDOWN_POLICY]
    rows = listed.rows(settings.production.season_weeks)
    forecast = rows.assign(units=model.predict(rows)).groupby("sku")["units"].sum().round()[market.skus].to_numpy()
    today, first = orders["current_price"].to_numpy(), orders["price"].to_numpy()
    second, typical = (
        policy.pivot(index="cluster", columns="sku", values=name)[market.skus].to_numpy()
        for name in ("price", "first_units")
    )
    profit = _sell(market, orders["quantity"].to_numpy(), first, second, typical)
    gain = profit - _sell(market, forecast, today, today[None], typical[:1])
    (low, high), base = output.gain.interval, output.gain.base
    return {
        "stated": output.gain.amount / base,
        "earned": gain.mean() / base,
        "below": (gain < low - 1e-6).mean(),
        "inside": ((low - 1e-6 <= gain) & (gain <= high + 1e-6)).mean(),
        "above": (gain > high + 1e-6).mean(),
        "guarantee": profit.mean() / output.figures["worst_case_profit"],
    }


def _sell(market, quantity, first, second, typical):
    """The profit in each future. The stores share the order, and the markdown is that of the nearest cluster."""
    spec, random, weeks = market.spec, np.random.default_rng(market.seed), np.arange(12)
    shape = (FUTURES, len(weeks), 1, len(quantity))
    drift = lfilter([1], [1, -DRIFT_MEMORY], random.normal(0, spec.drift, shape), axis=1)
    shocks = random.normal(0, spec.shocks, shape) + random.normal(0, spec.shocks, (*shape[:3], 1)) - spec.shocks**2
    level = market.conditions.level[spec.weeks - 1 :]
    factor = np.exp(drift + shocks) * (level[0] ** DRIFT_MEMORY ** (weeks[:, None] + 1) / level[weeks + 1])[:, None]

    def expected(charged, some):
        return np.array([market.units(first, market.week + int(week) * WEEK, charged=charged) for week in some])

    def demand(mean):
        """By inversion, so that both twins meet the same shoppers."""
        mood = random.gamma(spec.noise**-2, spec.noise**2, mean.shape)
        wanted = (mean * mood).sum(axis=(1, 2))
        return poisson.ppf(random.random(wanted.shape), wanted)

    early = np.minimum(demand(expected(first, weeks[:8]) * factor[:, :8]), quantity)
    miss = typical - early[:, None]
    cluster = (np.where(early[:, None] < quantity, miss, np.minimum(miss, 0)) ** 2).sum(axis=2).argmin(axis=1)
    late = demand(np.array([expected(prices, weeks[8:]) for prices in second])[cluster] * factor[:, 8:])
    return (first * early + second[cluster] * np.minimum(late, quantity - early) - market.costs * quantity).sum(axis=1)


@benchmark("Seasonal buy: do past errors cover the next season?")
def real_errors():
    """Orange juice of Dominick's Finer Foods (Kilts Center, Chicago Booth; Montgomery 1997) and dunnhumby's "Breakfast
    at the Frat". At four origins 12 weeks apart the demand model and the paths are made from earlier weeks alone. Each
    product's error over the next 8 weeks, and the 4 after, at the prices really charged, is set against its paths.
    """
    for name in ("orange-juice", "grocery"):
        with project(name) as folder:
            retailer = Project(folder)
            ingest.refresh_all(retailer)
            sales = ingest.history(retailer.store, ingest.sales_weeks(retailer.store)[-1] + WEEK)
        weeks, found = np.sort(sales["date"].unique()), []
        for origin in weeks[-48::12]:
            model = DemandModel().fit(sales[sales["date"] < origin])
            paths = cluster_errors(model, None, sales.groupby("sku")["category"].first(), Settings())
            paths = paths.tables[RESIDUAL_PATHS].query("not borrowed")
            for column, (first, end) in {"first_error": (0, 8), "second_error": (8, 12)}.items():
                rows = sales[(sales["date"] - origin).dt.days.between(7 * first, 7 * end - 1)]
                totals = rows.assign(due=model.predict(rows)).groupby("sku")[["units", "due"]].sum()
                error = paths["sku"].map(totals["units"] / totals["due"] - 1)
                found.append((paths[column] < error)[error.notna()].groupby(paths["sku"]).mean())
        rank = pd.concat(found)
        yield {
            "data": name,
            "product periods": len(rank),
            "inside the middle 80% of paths": f"{rank.between(0.1, 0.9).mean():.0%}",
            "inside their range": f"{rank.between(0, 1, inclusive='neither').mean():.0%}",
        }
