"""The whole step, from sales to the end of a season."""

import numpy as np
import pandas as pd

from benchmarks.harness import benchmark
from benchmarks.pipeline import project
from retail_assets import catalogue, ingest
from retail_assets.demand import DemandModel
from retail_assets.production.planning.standing import follow
from retail_assets.production.planning.week import plan
from retail_assets.project import Project
from retail_assets.residuals.plan import plan as cluster_errors
from retail_assets.settings import Settings
from retail_assets.simulate import FORMS, simulate
from retail_assets.warehouse.tables.production import MARKDOWN_POLICY, PRODUCTION_PLAN
from retail_assets.warehouse.tables.residuals import RESIDUAL_PATHS
from retail_assets.weeks import WEEK

SEEDS = range(8)


@benchmark("Seasonal buy: simulated seasons")
def simulated_seasons():
    """A simulated retailer of known demand, with 6 products in 4 stores and 130 weeks of sales, makes one buy with the
    default settings and sells it over 8 and 4 weeks. Its twin meets the same weeks with today's prices and an order of
    the forecast. Eight seeds for each form of true demand. The worst case is an expectation, so one season can fall
    below it; the mean should not, if the demand model is right.
    """
    for form in FORMS:
        earned, plain, worst, expected, claimed = np.array([_season(form, seed) for seed in SEEDS]).T
        yield {
            "true demand": form,
            "gain stated": f"{claimed.mean():+.1%}",
            "gain earned": f"{(earned / plain).mean() - 1:+.1%}",
            "seasons won": f"{(earned > plain).sum()} of {len(SEEDS)}",
            "earned / expected": f"{(earned / expected).mean():.2f}",
            "earned / worst case": f"{(earned / worst).mean():.2f}",
        }


def _season(form, seed):
    market = simulate(seed, form=form, stores=4, products=6, categories=1)
    sales, categories = market.sales, market.products.set_index("sku")["category"]
    settings = Settings.model_validate({"production": {"categories": [categories.iloc[0]]}})
    model = DemandModel().fit(sales)
    paths = cluster_errors(model, None, categories, settings).tables[RESIDUAL_PATHS]
    listed = catalogue.build(market.week, sales.drop(columns="stock"), settings, products=market.products)
    output = plan(model, listed, settings, paths)
    orders, policy = output.tables[PRODUCTION_PLAN].set_index("sku"), output.tables[MARKDOWN_POLICY]
    rows = listed.rows(settings.production.season_weeks)
    forecast = rows.assign(units=model.predict(rows)).groupby("sku")["units"].sum().round()
    plain = _sell(market.copy(), orders.assign(quantity=forecast, price=orders["current_price"]), None)
    stated = output.figures["worst_case_profit"], output.figures["expected_profit"], output.summary.expected_gain
    return _sell(market, orders, policy), plain, *stated


def _sell(market, orders, policy):
    """The stores share the order, and sell from it until it is gone."""
    start, left, charged, weeks = pd.Timestamp(market.week), orders["quantity"], orders["price"], []
    profit = -(orders["cost"] * orders["quantity"]).sum()
    for week in range(12):
        if week == 8 and policy is not None:
            charged = follow(policy, start, pd.concat(weeks)).query("chosen").set_index("sku")["price"]
        rows = market.sell(orders["price"], charged=charged, stock=np.full(len(orders), 1e9))
        sold = np.minimum(rows.groupby("sku")["units"].sum(), left)
        weeks.append(sold.rename("units").reset_index().assign(date=rows["date"].iloc[0]))
        left, profit = left - sold, profit + (charged * sold).sum()
    return profit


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
