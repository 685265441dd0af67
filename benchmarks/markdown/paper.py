"""The comparisons in §6 of Streeck and others, on generated articles."""

import time

import numpy as np

from benchmarks.bounds import agreeing
from benchmarks.harness import benchmark
from benchmarks.markdown.generator import generate, with_binding_targets
from retail_assets.markdown import DecompositionOptions, evaluate, solve, units_sold
from retail_assets.markdown.methods.linking import LinkingConstraints
from retail_assets.markdown.methods.master import CuttingPlaneMaster
from retail_assets.markdown.methods.pool import PlanPool
from retail_assets.markdown.methods.relaxation import ArticleRelaxation
from retail_assets.solving import Deadline

METHODS = {
    "aggregated": "above 100% after 10",
    "random_cuts": "as with no cuts",
    "feasibility_cuts": "7.4% after 10",
    "max_violation": "under 2% after 6, 0.4% after 10",
    "partly_aggregated": "",
    "disaggregated": "",
    "decomposition": "",
}
GAPS = {1e-3: "0.12 s, 0.11 s", 1e-4: "4.27 s, 0.59 s", 1e-5: "47.98 s, 1.69 s"}
LARGEST = DecompositionOptions().largest_multiplier
AMPLE = Deadline(1e6)


@benchmark("Gap by iteration for each kind of cut")
def cuts():
    """The paper's Figures 2 and 5: its dual gap d_j after each pass, on 2,000 articles × 14 markets with 48 bounds.

    The last row is our default, which adds a trust region and 16 groups to maximum-violation cuts. A blank means that
    the method had converged. The paper's figures are from its own data, with a harder model of an article.
    """
    problem = with_binding_targets(generate(2_000))
    results = agreeing(*(solve(problem, method, time_limit=3600) for method in METHODS))
    for (method, reported), result in zip(METHODS.items(), results, strict=True):
        gaps = {number: f"{iteration.dual_gap:.3%}" for number, iteration in enumerate(result.iterations, 1)}
        yield {
            "Method": f"`{method}`",
            **{f"Pass {number}": gaps.get(number, "") for number in (2, 3, 4, 6, 8, 10)},
            "Plan's proven gap": "targets missed" if result.gap is None else f"{result.gap:.2%}",
            "Paper": reported,
        }


@benchmark("Maximum violation against partial aggregation")
def aggregation():
    """The paper's Table 1: CPU seconds to come within a gap of the disaggregated master's value, from a fixed pool.

    The pool holds the first six passes of Algorithm 1 over 5,000 articles × 14 markets with 48 bounds. Partial
    aggregation gets the quickest of 1, 10, 100, 500, 2,000 and 5,000 groups that reaches the gap. Times are geometric
    means over three seeds; the paper's are from its own hardware and its 500,000 articles.
    """
    runs = np.array([_race(seed) for seed in range(3)])
    for (gap, reported), (grouped, violated) in zip(GAPS.items(), np.exp(np.log(runs).mean(axis=0)), strict=True):
        yield {
            "Gap": f"{gap:.3%}",
            "Partly aggregated": f"{grouped:.2f} s",
            "Maximum violation": f"{violated:.2f} s",
            "Paper, in the same order": reported,
        }


@benchmark("What maximum-violation cuts earn")
def profit():
    """The paper's Table 2: the plan after Algorithm 1 with maximum-violation cuts, less that with no heuristic cuts.

    Both get ten passes and the same primal heuristic, on 1,000 articles × 14 markets with 48 bounds. Eight start dates,
    with 26 down to 5 weeks left, have a seed each. Gains are shares of the plan with no cuts; a unit costs 40% of its
    price. The paper's averages are 3.40M€, 3.33M€ and 0.93M€ a week, on its own data.
    """
    gains = []
    for seed, weeks in enumerate(range(26, 4, -3)):
        problem = with_binding_targets(generate(1_000, weeks=weeks, seed=seed))
        results = agreeing(*(solve(problem, method, time_limit=3600) for method in ("aggregated", "max_violation")))
        without, with_cuts = (_commercial(problem, result) for result in results)
        gains.append(with_cuts / without - 1)
        missed = ", ".join(str(len(result.unmet)) for result in results)
        yield {"Weeks left": weeks, **_shares(gains[-1]), "Bands missed without, with": missed}
    yield {"Weeks left": "mean", **_shares(np.mean(gains, axis=0))}


def _commercial(problem, result):
    """The paper's LTP, GMV and PC2."""
    discount = result.closest if result.discount is None else result.discount
    units, cost = units_sold(problem, discount)[:, :, 0], 0.4 * problem.price.mean(axis=1)
    revenue = (units * problem.price * (1 - discount[:, :, 0])).sum()
    return np.array([evaluate(problem, discount), revenue, revenue - cost @ units.sum(axis=1)])


def _shares(gains):
    names = ("Revenue and salvage (LTP)", "First week's revenue (GMV)", "First week's profit (PC2)")
    return {name: f"{gain:+.2%}" for name, gain in zip(names, gains, strict=True)}


def _race(seed):
    problem = with_binding_targets(generate(5_000, seed=seed))
    articles = problem.articles()
    linking = LinkingConstraints.of(problem.targets, articles)
    pool = _first_passes(articles, linking)
    grouped = []
    for groups in (1, 10, 100, 500, 2_000, len(articles)):
        start = time.process_time()
        grouped.append((_master(pool, linking, groups).value, time.process_time() - start))
    best, start = grouped[-1][0], time.process_time()
    master, violated = _master(pool, linking, 1), []
    while not violated or best - violated[-1][0] > min(GAPS) * abs(best):
        _cut(master, pool, pool.best(master.multipliers))
        violated.append((master.value, time.process_time() - start))
    return [
        [min(seconds for value, seconds in trace if best - value <= gap * abs(best)) for trace in (grouped, violated)]
        for gap in GAPS
    ]


def _first_passes(articles, linking):
    relaxation = ArticleRelaxation(articles, linking)
    pool = PlanPool(relaxation.solve(np.zeros(len(linking)), AMPLE).offers)
    master = _master(pool, linking, 1)
    for _ in range(5):
        pool.add(relaxation.solve(master.multipliers, AMPLE).offers)
        for _ in range(DecompositionOptions().rounds):
            _cut(master, pool, pool.best(master.multipliers))
    return pool


def _master(pool, linking, groups):
    master = CuttingPlaneMaster(linking, len(pool.found), groups, np.random.default_rng(0))
    master.confine(np.zeros(len(linking)), np.full(len(linking), LARGEST))
    for selection in pool.found.T:
        master.add(master.cut(pool, selection))
    master.solve(AMPLE)
    return master


def _cut(master, pool, selection):
    master.add(master.cut(pool, selection))
    master.solve(AMPLE)
