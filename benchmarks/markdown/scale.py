"""Time, memory and proven gap at the sizes of the targets, and the whole problem as one MIP beside them."""

import time

import numpy as np

from benchmarks.bounds import agreeing
from benchmarks.harness import benchmark, measured
from benchmarks.markdown.generator import generate, with_binding_targets
from retail_assets.markdown import solve

BINDS_WITHIN = 5e-4
AMPLE_SECONDS = 3600


def solved(articles, markets, groups):
    problem = with_binding_targets(generate(articles, markets), groups)
    start = time.process_time()
    result = solve(problem, time_limit=AMPLE_SECONDS)
    spent = time.process_time() - start
    rates = first_week_rates(problem, result.closest if result.discount is None else result.discount)
    room = np.array([min(rate - t.low, t.high - rate) for t, rate in zip(problem.targets, rates, strict=True)])
    return {
        "MarkdownProblem": f"{articles:,} × {markets}, {2 * len(room)} target bounds",
        "Bands met": f"{(room > -1e-7).sum()} of {len(room)}",
        "Of them binding": (np.abs(room) < BINDS_WITHIN).sum(),
        "Proven gap": "none" if result.gap is None else f"{result.gap:.3%}",
        "Passes": len(result.iterations),
        "Seconds": f"{result.seconds:.1f}",
        "CPU seconds": f"{spent:.1f}",
    }


def first_week_rates(problem, discount):
    """Worked out again from the plan, without the solver's code."""
    wanted = problem.demand[:, :, 0] * (1 - discount[:, :, 0]) ** problem.elasticity
    value = wanted * np.minimum(1, problem.stock / wanted.sum(axis=1))[:, None] * problem.price
    given = value * discount[:, :, 0]
    cells = [(slice(None), t.market) if t.articles is None else t.articles for t in problem.targets]
    return [given[cell].sum() / value[cell].sum() for cell in cells]


def row(articles, markets, groups, target):
    run = measured(solved, articles, markets, groups)
    return run.value | {"Peak GB": f"{run.gigabytes:.1f}", "Target": target}


@benchmark("Markdowns for thousands of articles")
def thousands():
    """Articles × markets, over 26 weeks and 8 discounts, from `benchmarks/markdown/generator.py`.

    Each target is a band two points wide on the first week's discount rate, 3 to 5 points away from where the plan
    would go by itself: one for each market and, with 14 markets, one for each of 10 groups of articles. A band binds
    if the plan is within 0.05 points of its edge. Seconds are those of `solve`, which stops by
    itself, with the kernel already compiled.
    """
    yield row(20_000, 14, 10, "0.5%, 45 s")
    yield row(5_000, 1, 0, "0.5%, 20 s")


@benchmark("Markdowns for half a million articles")
def half_a_million():
    """The same generator and targets. Peak memory includes the problem itself and the plan returned.

    Streeck and others report 150 to 700 CPU hours for one pass over as many articles, on their own cluster and data.
    Their article is a MIP of up to 10,000 variables and ours is a much simpler model, so the times do not compare
    like with like.
    """
    yield row(500_000, 14, 10, "0.1%, 180 s, 8 GB")


@benchmark("The whole markdown problem as one MIP")
def whole_mip():
    """HiGHS on the whole problem in Pyomo, with 20 s to finish, beside the decomposition.

    Articles × markets × weeks × discounts, with a band on each market's discount rate. The MIP proves tighter bounds
    wherever it finishes.
    """
    solve(generate(1))
    for shape in [(6, 1, 4, 4), (10, 1, 6, 4), (10, 2, 8, 6), (50, 1, 8, 6)]:
        problem = with_binding_targets(generate(*shape), groups=0)
        ours, whole = agreeing(solve(problem, "decomposition"), solve(problem, "mip", time_limit=20))
        yield {
            "MarkdownProblem": " × ".join(map(str, shape)),
            **{
                f"{name} {figure}": "no plan" if result.objective is None else value
                for name, result in (("MIP", whole), ("Our", ours))
                for figure, value in (
                    ("objective", f"{result.objective or 0:,.0f}"),
                    ("gap", f"{result.gap or 0:.2%}"),
                )
            },
            "MIP seconds": f"{whole.seconds:.1f}",
            "Our seconds": f"{ours.seconds:.2f}",
        }
