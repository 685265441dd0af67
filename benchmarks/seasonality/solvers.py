"""The methods on the paper's synthetic data."""

import itertools
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.bounds import agreeing
from benchmarks.harness import benchmark, measured
from retail_assets.seasonality import ClusterwiseProblem, evaluate, solve
from retail_assets.seasonality.synthetic import type_1, type_2

HEURISTICS = ("local_search", "ga_lloyd", "spath", "cg_heuristic", "two_stage")
FLEXMIX_STARTS = 5


def _both_types(products, clusters, seeds, min_size=2):
    for seed, count in itertools.product(range(seeds), clusters):
        yield type_1(products, count, min_size, seed=seed)
        yield type_2(products, count, min_size, seed=seed)[0]


def _noise(products, clusters):
    rng = np.random.default_rng(clusters)
    y = np.where(rng.random((products, 52)) < 0.05, np.nan, rng.normal(size=(products, 52)))
    return ClusterwiseProblem(
        y=y, x=rng.normal(size=(products, 52, 1)), period=np.arange(52), clusters=clusters, min_size=2
    )


def _timed(problem, method):
    """The result and its CPU seconds. Every method runs on one thread."""
    start = time.process_time()
    return solve(problem, method), time.process_time() - start


def _proofs(case, problems, method="auto", **more):
    results, seconds = zip(*(_timed(problem, method) for problem in problems), strict=True)
    proven = f"{sum(result.status == 'optimal' for result in results)} of {len(results)}"
    times = {"mean CPU s": f"{np.mean(seconds):.2f}", "worst CPU s": f"{max(seconds):.2f}"}
    return {"case": case, "method": results[0].method, "proven": proven, **times, **more}


@benchmark("Proven optima")
def exact():
    """Both of the paper's generators with 2, 3 and 4 clusters, and pure noise with missing weeks, on which the search
    can prune nothing. The kernel is compiled first; that takes about 2 s, once. The paper's time is from its own
    hardware and data."""
    solve(type_1(14, 2))
    for products, more in ((20, {"target": "10 s", "paper": "about 3 hours"}), (25, {"target": "60 s"})):
        yield _proofs(f"{products} products", _both_types(products, (2, 3, 4), 3), **more)
        noise = [_noise(products, clusters) for clusters in (2, 3, 4)]
        yield _proofs(f"{products} products of noise", noise, target=more["target"])
    for method in ("cg", "stabilised_cg"):
        yield _proofs("20 products", _both_types(20, (2, 3, 4), 3), method)
    yield _proofs("35 products", _both_types(35, (2, 3, 4), 1))


@benchmark("Heuristics above the optimum")
def heuristics():
    """Both generators with 15, 20 and 25 products and 2, 3 and 4 clusters, five seeds each, against proven optima.
    `local_search` is the heuristic of `auto`. The paper's figures are from its own data."""
    problems = [problem for products in (15, 20, 25) for problem in _both_types(products, (2, 3, 4), 5)]
    optima = [solve(problem, "exact", seed=1) for problem in problems]
    assert all(result.status == "optimal" for result in optima)
    beside = {"local_search": {"target": "0.1%"}, "ga_lloyd": {"paper": "1.14%"}, "cg_heuristic": {"paper": "1.01%"}}
    for method in HEURISTICS:
        pairs = [agreeing(solve(problem, method), best) for problem, best in zip(problems, optima, strict=True)]
        excess = np.array([found.objective / best.objective - 1 for found, best in pairs])
        figures = {"mean": f"{excess.mean():.3%}", "worst": f"{excess.max():.2%}"}
        yield {"method": method, **figures, "optimal": f"{sum(excess < 1e-9)} of {len(excess)}"} | beside.get(
            method, {}
        )


@benchmark("Against the planted clusters")
def planted():
    """Type 2 data with 2, 4 and 7 clusters, three seeds each. The error of `local_search` is shown as a share of the
    planted clusters' error; the target is never above 1."""
    for products in (15, 25, 50, 100, 200):
        cases = [type_2(products, clusters, seed=seed) for clusters in (2, 4, 7) for seed in range(3)]
        shares = [solve(problem, "local_search").objective / evaluate(problem, labels) for problem, labels in cases]
        yield {"products": products, "mean": f"{np.mean(shares):.3f}", "worst": f"{max(shares):.3f}"}


def _large(products, clusters, years, method):
    result, seconds = _timed(type_1(products, clusters, 3, years=years), method)
    quality = {"method": result.method, "error": f"{result.objective:.5g}", "proven gap": f"{result.gap:.1%}"}
    return quality | {"CPU s": f"{seconds:.1f}"}


@benchmark("Large problems")
def large():
    """Type 1 data. Each row is a new process on one thread; its time includes proving the bound. The paper's
    time is from its own hardware and data."""
    targets = {(337, "ga_lloyd"): {"target": "5 s", "paper": "about 1 hour"}, (5000, "auto"): {"target": "60 s, 2 GB"}}
    cases = [*((337, 5, method) for method in HEURISTICS), (5000, 8, "auto")]
    for products, clusters, method in cases:
        run = measured(_large, products, clusters, 2, method)
        cost = {"GB": f"{run.gigabytes:.2f}"} | targets.get((products, method), {})
        yield {"case": f"{products:,} products, 104 weeks, {clusters} clusters", **run.value, **cost}


def _flexmix(problem, assignment):
    """The least error over its starts, and their time in all."""
    product, week = np.indices(problem.y.shape).reshape(2, -1)
    rows = {"product": product, "period": problem.period[week], "x": problem.x.ravel(), "y": problem.y.ravel()}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.csv"
        pd.DataFrame(rows).to_csv(path, index=False)
        command = ["Rscript", Path(__file__).with_name("flexmix.R"), path, problem.clusters, FLEXMIX_STARTS, assignment]
        printed = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout
    starts = np.loadtxt(printed.splitlines())
    return min(evaluate(problem, labels) for labels in starts[:, 1:]), starts[:, 0].sum()


@benchmark("Beside flexmix")
def flexmix():
    """R's flexmix (Grün and Leisch) on the same regression, best of five starts, without R's start-up time. "Hard" has
    hard assignment and one fixed variance, which is our objective; "EM" is its default mixture. All clusters are scored
    by `evaluate`, as a multiple of our error. Our time includes the bound, which flexmix does not give."""
    if shutil.which("Rscript") is None:
        raise SystemExit("This benchmark needs R with flexmix: apt-get install r-cran-flexmix")
    cases = {
        "type 1, 25 products, 3 clusters": type_1(25, 3, 1),
        "type 2, 100 products, 4 clusters": type_2(100, 4, 1)[0],
        "type 1, 200 products, 5 clusters": type_1(200, 5, 1),
    }
    for case, problem in cases.items():
        ours, seconds = _timed(problem, "local_search")
        row = {"case": case, "our error": f"{ours.objective:.5g}", "our CPU s": f"{seconds:.2f}"}
        for name, assignment in (("hard", "hard"), ("EM", "soft")):
            error, seconds = _flexmix(problem, assignment)
            row |= {f"{name} error": f"{error / ours.objective:.4f}", f"{name} CPU s": f"{seconds:.2f}"}
        yield row
