"""The paper's comparison of its algorithms on real data (§4.1)."""

import time
from dataclasses import replace
from datetime import timedelta

import numpy as np

from benchmarks.bounds import agreeing
from benchmarks.harness import benchmark
from benchmarks.seasonality.forecasts import grocery_sales
from benchmarks.seasonality.solvers import HEURISTICS
from retail_assets.seasonality import evaluate, solve
from retail_assets.seasonality.planning.index import sales_index
from retail_assets.seasonality.planning.panel import WeeklyRows


def grocery_index():
    """The products seen in at least 52 of the last 129 weeks, as in the paper, with a period for each week."""
    sales = grocery_sales()
    index = sales_index(WeeklyRows(sales, (sales["date"].max() + timedelta(weeks=1)).date()).panel(129))
    return replace(index.take(index.weeks_seen >= 52), week_of_year=4 * index.week_of_year)


def _timed(problem, method):
    start = time.process_time()
    return solve(problem, method, time_limit=600), time.process_time() - start


@benchmark("The algorithms on real sales")
def real():
    """The paper's Figures 4, 5 and 8, on dunnhumby's "Breakfast at the Frat": 52 weekly dummies and the price, on our
    sales index. Each figure is a method's error above the least found, with its CPU seconds. The whole range has
    clusters of at least 3; the random samples have at least 2, and their least error is proven. The paper found
    GA-Lloyd far ahead of two-stage and within 6% of the CG heuristic, and those two 1.14% and 1.01% above the optimum.
    """
    index, rng = grocery_index(), np.random.default_rng(0)
    cases = [(index, clusters, 3) for clusters in (2, 3, 4, 5)]
    for products in (15, 20):
        sample = index.take(rng.choice(len(index.values), products, replace=False))
        cases += [(sample, clusters, 2) for clusters in (2, 3, 4)]
    for part, clusters, min_size in cases:
        problem, methods = part.problem(clusters, min_size), (*HEURISTICS, *["exact"] * (part is not index))
        results, seconds = zip(*(_timed(problem, method) for method in methods), strict=True)
        least = min(result.objective for result in agreeing(*results))
        assert part is index or results[-1].status == "optimal"
        yield {"products": problem.products, "clusters": clusters} | {
            method: f"{result.objective / least - 1:.2%}, {spent:.2f} s"
            for method, result, spent in zip(methods, results, seconds, strict=True)
        }


@benchmark("Absolute against squared errors")
def absolute():
    """The paper's Figure 9: CPU seconds to prove the best two clusters of a random sample of the same products, here on
    13 periods. The paper needed hours for 20 products under either error.
    """
    index = grocery_index()
    index = replace(index, week_of_year=index.week_of_year // 4)
    for products in (6, 8):
        sample = index.take(np.random.default_rng(0).choice(len(index.values), products, replace=False))
        problems = {loss: sample.problem(2, 2, loss) for loss in ("squared", "absolute")}
        runs = {loss: _timed(problem, "exact") for loss, problem in problems.items()}
        excess = evaluate(problems["absolute"], runs["squared"][0].labels) / runs["absolute"][0].objective - 1
        row = {loss: f"{result.status}, {seconds:.2f} s" for loss, (result, seconds) in runs.items()}
        yield {"products": products, **row, "squared's clusters, in absolute error": f"{excess:+.2%}"}
