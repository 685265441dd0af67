"""Elasticities and speed on real sales."""

import time

from benchmarks.demand.data import grocery, online_gifts, orange_juice
from benchmarks.harness import Rows, benchmark, measured
from retail_assets.demand import DemandModel


@benchmark("Elasticities on real data")
def elasticities() -> Rows:
    """Regular-price elasticities from one fit of all weeks. Target: none positive, none below −8. Data: Dominick's
    Finer Foods, dunnhumby's Breakfast at the Frat, and UCI Online Retail (Chen, Sain and Guo)."""
    for name, load in (("orange juice", orange_juice), ("grocery", grocery), ("online gifts", online_gifts)):
        found = DemandModel().fit(load()).elasticities()
        figures = found["elasticity"].agg(["min", "median", "max"]).map("{:.2f}".format)
        shown = dict(zip(("Lowest", "Median", "Highest"), figures, strict=True))
        yield {"Data": name, "Products": len(found), **shown, "Own evidence": int((found["evidence"] == "own").sum())}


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
