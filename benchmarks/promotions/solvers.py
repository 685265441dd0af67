"""The solver against enumeration, and at size."""

import time

from benchmarks.harness import benchmark
from benchmarks.promotions.problems import every_calendar, random_problem, worth
from benchmarks.promotions.shops import PromotingShop, stocking_market
from retail_assets.promotions import solve

CASES = 100


@benchmark("Promotions: small cases")
def enumeration():
    """Random problems of three products, three weeks and two depths, whose every calendar is valued by other code."""
    problems = [
        random_problem(seed, at_once=1 + seed % 3, rest=seed % 2, least=3 * (seed % 5 == 0)) for seed in range(CASES)
    ]
    best = [worth(problem, every_calendar(problem)).max() for problem in problems]
    for method in ("auto", "cohen"):
        pairs = [(solve(problem, method), most) for problem, most in zip(problems, best, strict=True)]
        yield {
            "Method": method,
            "Equal to the best": f"{sum(result.objective >= most - 1e-6 for result, most in pairs)} of {CASES}",
            "Proven": sum(result.status == "optimal" for result, _ in pairs),
            "False bounds": sum(result.bound is not None and result.bound < most - 1e-6 for result, most in pairs),
        }


@benchmark("Promotions: 300 products of one category")
def at_size():
    """Thirteen weeks at three depths, in a simulated chain of four stores. Seconds are processor time for the whole
    plan, from a fitted model. The gap of the profit is `gap` in summary.json; that of the gain is on what deals add."""
    shop = PromotingShop(stocking_market(1, form="logit", stores=4, products=300, categories=1, weeks=104))
    shop.inputs(weeks=13)
    for at_once in (3, 10, 30):
        start = time.process_time()
        written = shop.planned(weeks=13, max_at_once=at_once, time_limit=600)
        yield {
            "At once": at_once,
            "Deals": written.figures["deals"],
            "Gap of the profit": f"{written.summary.gap:.3%}",
            "Gap of the gain": f"{written.figures['gap_of_gain']:.2%}",
            "Seconds": f"{time.process_time() - start:.1f}",
        }
