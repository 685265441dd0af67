"""What the clusters do for the forecast, and how steady they are."""

import shutil
import tempfile
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import DATASETS, benchmark
from retail_assets import ingest
from retail_assets.demand import DemandModel
from retail_assets.demand.frames import further_columns
from retail_assets.project import Project
from retail_assets.seasonality.planning.week import plan
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.simulate import simulate
from retail_assets.warehouse.tables.seasonality import SKU_CLUSTERS


def grocery_sales():
    with tempfile.TemporaryDirectory() as folder:
        project = Project(Path(folder))
        shutil.copytree(DATASETS / "grocery", project.input, copy_function=shutil.copyfile)
        ingest.refresh_all(project)
        return ingest.history(project.store, ingest.sales_weeks(project.store)[-1] + timedelta(weeks=1))


def _thin_market(seed, weeks):
    return simulate(seed, products=60, stores=4, mixed_seasons=4, units=0.8, weeks=weeks)


def _clusters(sales, week):
    return plan(sales[sales["date"] < pd.Timestamp(week)], week, SeasonalitySettings()).tables[SKU_CLUSTERS]


def _forecasts(sales, weeks, every, truth=None):
    """Held-out rows, with a column of forecasts for each way of grouping."""
    folds = []
    for origin in sales["date"].drop_duplicates().nlargest(weeks).iloc[::-every]:
        before = sales[sales["date"] < origin]
        during = sales[sales["date"].between(origin, origin + timedelta(weeks=every - 1))]
        during = during[~(during["stock"] <= 0)] if "stock" in during else during
        groupings = {"without": None, "with": _clusters(sales, origin.date())}
        groupings |= {} if truth is None else {"true groups": truth}
        rows = during.drop(columns=["units", "stock", "revenue"], errors="ignore")
        models = {way: DemandModel().fit(before, groups, further_columns(sales)) for way, groups in groupings.items()}
        known = during[["date", "sku", "units"]].assign(origin=origin, clusters=groupings["with"]["cluster"].nunique())
        folds.append(known.assign(**{way: model.predict(rows) for way, model in models.items()}))
    return pd.concat(folds)


def _wapes(case, held_out):
    ways = [name for name in ("without", "with", "true groups") if name in held_out]
    totals = held_out.groupby(["market", "origin", "sku"])[["units", *ways]].sum()
    found = ", ".join(map(str, held_out.groupby(["market", "origin"])["clusters"].first()))
    for level, rows in (("store, product and week", held_out), ("product over a fit's 12 weeks", totals)):
        wapes = {way: f"{(rows[way] - rows['units']).abs().sum() / rows['units'].sum():.4f}" for way in ways}
        yield {"data": case, "clusters in each fit": found, "WAPE by": level, **wapes}


@benchmark("Forecasts with and without clusters: thin, mixed seasons")
def thin():
    """Simulated retailers with 60 products in 4 stores, whose 3 categories each mix 4 seasons; the median series sells
    0.8 units a week. Three markets a row. The last 24 weeks are forecast 12 at a time, with clusters and demand model
    both found from earlier weeks only. "True groups" gives the model the simulator's own clusters. They must help."""
    for weeks in (130, 80):
        markets = []
        for seed in range(3):
            market = _thin_market(seed, weeks)
            truth = pd.DataFrame({"sku": market.skus, "cluster": market.season_groups})
            markets.append(_forecasts(market.sales, 24, 12, truth).assign(market=seed))
        yield from _wapes(f"{weeks} weeks", pd.concat(markets))


@benchmark("Forecasts with and without clusters: grocery")
def grocery():
    """The same on the last 36 weeks of dunnhumby's "Breakfast at the Frat". Here they must cost nothing."""
    yield from _wapes("grocery", _forecasts(grocery_sales(), 36, 12).assign(market=0))


@benchmark("Labels from week to week")
def stability():
    """Each of the last 40 weeks is planned from its own history, which takes in three regroupings. The figures are
    shares of products that keep their cluster's number from one week to the next. The data is that of the backtests."""
    cases = {f"thin market {seed}": _thin_market(seed, 156).sales for seed in range(2)} | {"grocery": grocery_sales()}
    for case, sales in cases.items():
        weeks = sales["date"].drop_duplicates().nlargest(40).iloc[::-1]
        labels = [_clusters(sales, week.date()).set_index("sku")["cluster"] for week in weeks]
        kept = np.array([(after.reindex(before.index) == before).mean() for before, after in pairwise(labels)])
        shares = {"mean kept": f"{kept.mean():.1%}", "worst week": f"{kept.min():.0%}"}
        yield {"data": case, **shares, "weeks with any change": int((kept < 1).sum())}
