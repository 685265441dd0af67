"""The experiments of Perakis, Sim, Tang and Xiong, and sizes beyond theirs."""

import time

import numpy as np

from benchmarks.harness import benchmark
from retail_assets.production import simulate, solve
from retail_assets.solving import checked_bound
from tests.production.markets import appendix_c, awkward, drawn, three_peaks
from tests.production.peer import rsome_value

SEEDS = range(5)


def warm_up():
    solve(appendix_c(2, (2, 1), 20))


@benchmark("Seasonal buy: time and proof")
def speed():
    """Appendix C of Perakis, Sim, Tang and Xiong, "Joint Pricing and Production", and larger problems drawn from its
    ranges, with ladders of 6 prices, 2,000 paths and clusters (5, 4). The paper does not give its mixture of errors, so
    ours has three peaks. Times leave out clustering and the kernel's one compilation. The paper's are from its own
    hardware and data, with Gurobi. The bound of "affine" is on the affine model, and that of "box" on the exact one.
    "Hard" adds effects in and across both periods, cases of 6, and a budget of about two thirds of the free spend.
    """
    warm_up()
    hard = {"late_effects": True, "budget": 18_000.0, "case_pack": np.full(200, 6)}
    cases = [
        ("5 products, first price given", appendix_c(), "affine", 60, "10 s", "2.2 s"),
        ("10 products, first prices chosen", drawn(10), "auto", 60, "1% in 60 s", ""),
        ("10 products, first prices chosen", drawn(10), "box", 60, "1% in 60 s", ""),
        ("200 products", drawn(200), "auto", 120, "a gap in 120 s", ""),
        ("200 products, hard", drawn(200, **hard), "auto", 120, "a gap in 120 s", ""),
    ]
    for name, problem, method, limit, target, paper in cases:
        result = solve(problem, method, limit)
        yield {
            "problem": name,
            "asked": method,
            "used": result.method,
            "guaranteed profit": f"{result.objective:,.1f}",
            "gap": f"{result.gap:.3%}",
            "seconds": f"{result.seconds:.1f}",
            "target": target,
            "paper": paper,
        }


@benchmark("Seasonal buy: against rsome")
def peer():
    """The affine model written in the rsome package, from the cluster labels alone, at the prices that `solve` chose.
    rsome chooses the quantities again. Its time is for those prices alone; ours includes choosing them.
    """
    warm_up()
    cases = {
        "Appendix C, 3 products, clusters (3, 2)": appendix_c(3, (3, 2)),
        "stock, salvage, all effects": awkward(10),
    }
    for name, problem in cases.items():
        result, start = solve(problem, "affine"), time.perf_counter()
        theirs = rsome_value(problem, result.first_price, result.second_price)
        checked_bound(theirs, result.bound)
        yield {
            "problem": name,
            "ours": f"{result.objective:.5f}",
            "rsome": f"{theirs:.5f}",
            "our seconds": f"{result.seconds:.2f}",
            "rsome's seconds": f"{time.perf_counter() - start:.2f}",
        }


@benchmark("Seasonal buy: the paper's Table 1")
def table_1():
    """The exact model's value by the counts of clusters, and in brackets how far the affine model's lies below it, both
    proven within 0.01%. These are the first four products of Appendix C, since the exact model takes minutes for five.
    The paper's values, for five, rise from 2,053 to about 2,150 with no gap. Its errors are not published, so only the
    pattern can be compared.
    """
    for first in range(1, 6):
        row = {"first-period clusters": first}
        for second in range(1, 5):
            problem = appendix_c(4, (first, second))
            exact, affine = (solve(problem, method, 600, gap=1e-4) for method in ("exact", "affine"))
            assert exact.status == affine.status == "optimal"
            checked_bound(affine.objective, exact.bound)
            row[f"{second} second"] = f"{exact.objective:,.1f} ({1 - affine.objective / exact.objective:z.2%})"
        yield row


@benchmark("Seasonal buy: the paper's Table 2")
def table_2():
    """Seconds to prove each model within 0.01% on Appendix C, with clusters (5, 4). The paper's times, in brackets, are
    from its own hardware and data, with Gurobi.
    """
    warm_up()
    paper = [(0.09, 0.08, 0.13), (0.25, 0.16, 0.63), (0.78, 0.29, 42), (1.1, 0.87, 367), (2.2, 1.6, 4999)]
    for products, theirs in enumerate(paper, start=1):
        problem, row = appendix_c(products), {"products": products}
        for method, seconds in zip(("affine", "fixed", "exact"), theirs, strict=True):
            result = solve(problem, method, 600, gap=1e-4)
            unproven = "" if result.status == "optimal" else f", stopped at a gap of {result.gap:.2%}"
            row[method] = f"{result.seconds:.2f}{unproven} ({seconds:,})"
        yield row


@benchmark("Seasonal buy: profit on unseen paths")
def out_of_sample():
    """Appendix C's five products. Each plan is trained on a seed's paths, with clusters (5, 4) or validated counts,
    and sold on 100,000 fresh ones. Figures are the gain over the empirical model: the mean of five seeds, then the
    worst and the best. The target is at least 0 for the adaptive plan on 2,000 paths; the paper's case study has +1.1%.
    The shifted tests move every error by 4 units, or widen all by half.
    """
    tests = {"as trained": {}, "lower": {"shift": -4}, "higher": {"shift": 4}, "wider": {"spread": 1.5}}
    plans = {"adaptive": ((5, 4), "affine"), "adaptive, validated": (None, "affine"), "one markdown": ((5, 4), "fixed")}
    for paths in (2000, 50):
        gains = np.array([_gains(paths, seed, plans.values(), tests.values()) for seed in SEEDS])
        for test, by_plan in zip(tests, gains.transpose(1, 2, 0), strict=True):
            figures = (f"{gain.mean():+.2%} ({gain.min():+.2%} to {gain.max():+.2%})" for gain in by_plan)
            yield {"training paths": paths, "test": test, **dict(zip(plans, figures, strict=True))}


def _gains(paths, seed, plans, tests):
    solved = []
    for clusters, method in [((1, 1), "empirical"), *plans]:
        problem = appendix_c(clusters=clusters, paths=paths, seed=seed)
        result = solve(problem, method, 600, gap=1e-3 if method != "empirical" else 1e-5)
        solved.append((problem, result.quantity, result.first_price, result.second_price))
    samples = (three_peaks(100_000, 5, 1000 + seed, **test) for test in tests)
    profits = np.array([[simulate(*plan, *sample).profit.sum(axis=1).mean() for plan in solved] for sample in samples])
    return profits[:, 1:] / profits[:, :1] - 1
