"""Price responses, accuracy on earlier weeks, and speed on real sales."""

import time

import numpy as np
import pandas as pd

from benchmarks.demand.data import grocery, online_gifts, orange_juice
from benchmarks.harness import Rows, benchmark, measured
from retail_assets.demand import DemandModel
from retail_assets.demand.backtest import Accuracy, backtest


@benchmark("Elasticities on real data")
def elasticities() -> Rows:
    """Regular-price elasticities from one fit of all weeks. Target: none positive, none below −8. Data: Dominick's
    Finer Foods, dunnhumby's Breakfast at the Frat, and UCI Online Retail (Chen, Sain and Guo)."""
    for name, load in (("orange juice", orange_juice), ("grocery", grocery), ("online gifts", online_gifts)):
        found = DemandModel().fit(load()).elasticities()
        figures = found["elasticity"].agg(["min", "median", "max"]).map("{:.2f}".format)
        shown = dict(zip(("Lowest", "Median", "Highest"), figures, strict=True))
        yield {"Data": name, "Products": len(found), **shown, "Own evidence": int((found["evidence"] == "own").sum())}


@benchmark("Forecast accuracy on earlier weeks")
def earlier_weeks() -> Rows:
    """The same protocol on the 24 weeks of orange juice before the last 24 (Dominick's Finer Foods), which only the
    trees' stopping rule was tried on. Targets: a WAPE of 0.44, and bias within 5%."""
    sales = orange_juice()
    found = Accuracy.of(backtest(sales[sales["date"] < np.sort(sales["date"].unique())[-24]], 24, 4))
    yield {"WAPE": f"{found.wape:.4f}", "Bias": f"{found.bias:+.1%}", "Coverage": f"{found.coverage:.1%}"}


@benchmark("A whole category's price, on real data")
def category_level() -> Rows:
    """The change in a category's units with every regular price 10% higher, and its 80% interval from 200 draws. The
    truth is not known. Data: Dominick's Finer Foods, and dunnhumby's Breakfast at the Frat."""
    for sales in (orange_juice(), grocery()):
        last = sales.loc[sales["date"] == sales["date"].max(), ["date", "store", "sku", "category"]]
        rows = last.assign(date=last["date"] + pd.Timedelta(weeks=1), price=np.nan)
        response, (category, names) = DemandModel().fit(sales).response(rows), pd.factorize(rows["category"])
        units = [np.bincount(category, each.units(response.price * 1.1)) for each in (response, *response.draws(200))]
        for name, change in zip(names, (units / np.bincount(category, response.base) - 1).T, strict=True):
            low, high = np.quantile(change[1:], [0.1, 0.9])
            yield {"Category": name.lower(), "Units": f"{change[0]:+.0%}", "80% interval": f"{low:+.0%} to {high:+.0%}"}


@benchmark("Time and memory of one demand fit")
def speed() -> Rows:
    """One fit of all weeks in a new process, imports included. The peak memory includes the frame."""
    for name, load, target in (("orange juice", orange_juice, ""), ("grocery", grocery, "30 s, 2 GB")):
        run = measured(_fit_seconds, load)
        wall, cpu = (f"{seconds:.1f}" for seconds in run.value)
        yield {"Data": name, "Seconds": wall, "CPU seconds": cpu, "GB": f"{run.gigabytes:.2f}", "Target": target}


def _fit_seconds(load) -> tuple[float, float]:
    sales = load()
    wall, cpu = time.perf_counter(), time.process_time()
    DemandModel().fit(sales)
    return time.perf_counter() - wall, time.process_time() - cpu
