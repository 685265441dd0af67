"""The paper's test bed."""

import time

import numpy as np

from benchmarks.assortment.cases import LENGTHS, paper_cases
from benchmarks.harness import benchmark
from retail_assets.assortment import solve
from retail_assets.solving import checked_bound

# Tables 8 and 9 of the paper: the mean gap, and the longest mean time in seconds.
PUBLISHED = {
    "greedy": {50: (22.7, 0.1), 500: (27.9, 11), 5004: (30.7, 114)},
    "genetic": {50: (41.3, 113), 500: (52.3, 75), 5004: (60.7, 2082)},
    "annealing": {50: (30.0, 24), 500: (29.2, 110), 5004: (35.6, 2457)},
}


@benchmark("One shelf, exactly")
def paper():
    """The 45 combinations of products, shelf length and facing limit in Table 6 of Hekimoğlu and others. Their data is
    not published, so the products are drawn at random, with real widths and the coefficients of their equation (1).
    HiGHS gets the middle combination of each size, a limit of 10 s, and only the counts that the relaxation cannot
    rule out; its time includes building the model.
    """
    solve(paper_cases(50)[0], "milp")  # loads Pyomo, outside the timing
    for size in LENGTHS:
        problems = paper_cases(size)
        results, peer = [solve(problem) for problem in problems], solve(problems[7], "milp", time_limit=10)
        checked_bound(peer.objective, results[7].bound)
        checked_bound(results[7].objective, peer.bound)
        yield {
            "Products": size,
            "Proven optimal": f"{sum(result.status == 'optimal' for result in results)} of {len(results)}",
            "Largest gap": f"{max(result.gap for result in results):.0e}",
            "Slowest (target 1 s)": f"{max(result.seconds for result in results):.3f} s",
            "HiGHS, one case": f"{peer.status}, {peer.seconds:.1f} s",
        }


@benchmark("The four methods on the same cases")
def methods():
    """The same 45 cases. The loss is against the proven optimum, and times are processor time. The paper's gaps are
    against BARON's bound, which was itself far from tight, on its own data and hardware: they overstate its losses.
    """
    for size in LENGTHS:
        problems = paper_cases(size)
        proven = [solve(problem) for problem in problems]
        best = np.array([result.objective for result in proven])
        for method in "exact", *PUBLISHED:
            start = time.process_time()
            earned = np.array([solve(problem, method).objective for problem in problems])
            for objective, result in zip(earned, proven, strict=True):
                checked_bound(objective, result.bound)
            loss = 1 - earned / best
            published = "{}% in up to {} s".format(*PUBLISHED[method][size]) if method in PUBLISHED else ""
            yield {
                "Products": size,
                "Method": method,
                "Mean loss": f"{loss.mean():.3%}",
                "Worst loss": f"{loss.max():.3%}",
                "Mean time": f"{(time.process_time() - start) / len(problems):.3f} s",
                "Paper's gap": published,
            }
