"""The solvers on problems whose best prices are interior."""

from dataclasses import replace

import numpy as np

from benchmarks.harness import benchmark
from retail_assets.pricing import METHODS, solve
from retail_assets.solving import FalseBoundError
from tests.pricing.generators import best_by_enumeration, interior


def warm_up():
    """Loads the compiled kernels and the solvers' libraries, which a timed solve should not pay for."""
    for method in ("auto", "milp", "sdp"):
        solve(interior(3, seed=0), method)


def ratio(result):
    return "none" if None in (result.objective, result.bound) else f"{result.objective / result.bound:.4f}"


@benchmark("Prices: proven quality and time")
def targets():
    """`solve` with its defaults. Five prices from 0.8 to 1; cost U(0.45, 0.75); linear demand whose own slope puts
    the best price near 0.9; cross slopes N(0, 3/√M), with M the number of products or of neighbours; sizes lognormal.
    Libraries and kernels are loaded beforehand. The paper took 6 minutes for 250 products, on its own hardware and its
    easier problem."""
    warm_up()
    for case, arguments, seeds, target in (
        ("30 dense", {"products": 30}, 10, "optimal in 5 s"),
        ("250 dense", {"products": 250}, 3, "0.98 in 30 s"),
        (
            "5,000 × 20 neighbours, at most 500 moved",
            {"products": 5000, "neighbours": 20, "most_moved": 500},
            3,
            "0.98 in 60 s",
        ),
        ("1,000 × 20 neighbours, no limit", {"products": 1000, "neighbours": 20}, 1, "none"),
        ("5,000 × 20 neighbours, no limit", {"products": 5000, "neighbours": 20}, 1, "none"),
    ):
        results = [solve(interior(seed=seed, **arguments)) for seed in range(seeds)]
        yield {
            "Products": case,
            "Proven optimal": f"{sum(result.status == 'optimal' for result in results)} of {seeds}",
            "Worst objective / bound": min(map(ratio, results)),
            "Longest, s": f"{max(result.seconds for result in results):.1f}",
            "Bound from": ", ".join(sorted({result.method for result in results})),
            "Target": target,
        }


@benchmark("Prices: each method")
def methods():
    """One problem of the same kind at two sizes, with 8 seconds for each method. The plan is given as a share of the
    best that any method found. A MILP too large to build in the time is not begun."""
    warm_up()
    for products in (15, 60):
        problem = interior(products, seed=0)
        results = {method: solve(problem, method, time_limit=8) for method in METHODS}
        best = max(result.objective or 0 for result in results.values())
        for method, result in results.items():
            yield {
                "Products": products,
                "Method": method if method in (result.method, "auto") else f"{method} (ran {result.method})",
                "Plan / best": "none" if result.objective is None else f"{result.objective / best:.4f}",
                "Objective / bound": ratio(result),
                "Seconds": f"{result.seconds:.1f}",
            }


@benchmark("Prices: against enumeration")
def enumeration():
    """Twelve problems of the same kind with 3 to 8 products, a limit on the prices moved, and a tenth of all pair
    combinations forbidden. The optimum comes from trying every plan. `auto` and the MILPs must reach it, and no method
    may give a bound below it."""
    problems = [_with_forbidden_pairs(3 + seed % 6, seed) for seed in range(12)]
    for method in METHODS:
        reached, false_bounds = against_enumeration(problems, method)
        yield {
            "Method": method,
            "Equal to enumeration": f"{reached} of {len(problems)}",
            "Bounds below the optimum": false_bounds,
        }


def against_enumeration(problems, method):
    """How many optima the method reaches, and how many of its bounds are false, be they refused by `solve` or not."""
    reached = false_bounds = 0
    for problem in problems:
        best = best_by_enumeration(problem)
        try:
            found = solve(problem, method)
        except FalseBoundError:
            false_bounds += 1
            continue
        reached += np.isclose(-np.inf if found.objective is None else found.objective, best, rtol=1e-9)
        false_bounds += (found.bound is not None and found.bound < best - 1e-9) or (
            found.status == "infeasible" and best > -np.inf
        )
    return int(reached), int(false_bounds)


def _with_forbidden_pairs(products, seed):
    problem = interior(products, seed, most_moved=products // 2 + 1)
    forbidden = np.random.default_rng(seed).random(problem.tables.shape) < 0.1
    return replace(problem, tables=np.where(forbidden, -np.inf, problem.tables))
