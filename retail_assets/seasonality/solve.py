"""Picks a method, runs it, and reports its error beside a proven bound."""

from typing import get_args

import numpy as np

from retail_assets.seasonality.methods.bound import lower_bound
from retail_assets.seasonality.methods.cg_heuristic import cg_heuristic
from retail_assets.seasonality.methods.column_generation import column_generation
from retail_assets.seasonality.methods.exact import exact
from retail_assets.seasonality.methods.ga_lloyd import ga_lloyd
from retail_assets.seasonality.methods.lloyd import random_partition
from retail_assets.seasonality.methods.local_search import local_search
from retail_assets.seasonality.methods.miqp import miqp
from retail_assets.seasonality.methods.moments import Moments, moments_of
from retail_assets.seasonality.methods.spath import spath
from retail_assets.seasonality.methods.subsets import LISTED_UP_TO, Budget
from retail_assets.seasonality.methods.two_stage import two_stage
from retail_assets.seasonality.problem import Labels, Problem, Result, evaluate
from retail_assets.settings.seasonality import Method
from retail_assets.solving import Deadline, verdict
from retail_assets.solving.checks import known_method
from retail_assets.solving.workers import one_blas_thread

METHODS: tuple[str, ...] = get_args(Method)
HEURISTICS = {"local_search": local_search, "ga_lloyd": ga_lloyd, "spath": spath, "cg_heuristic": cg_heuristic}

# What `auto` lets the exact search spend for each second of the time limit: about half of what one core can do.
WORK_PER_SECOND = 6e8
# The search prunes so much that `auto` tries it where listing every subset would take this many times too long.
PRUNING = 1000
COMPILE_SECONDS = 5


def solve(problem: Problem, method: str = "auto", time_limit: float = 60.0, seed: int = 0) -> Result:
    """The best clusters that `method` finds. Each of `METHODS` keeps the minimum size and reports a proven bound."""
    known_method(method, METHODS)
    # The matrices are small, and on a busy machine BLAS threads wait for each other far longer than they work.
    with one_blas_thread():
        return _solve(problem, method, Deadline(time_limit), seed)


def _solve(problem: Problem, method: str, deadline: Deadline, seed: int) -> Result:
    moments = moments_of(problem)
    work = WORK_PER_SECOND * deadline.seconds if method == "auto" else np.inf
    method = _pick(moments, deadline.seconds) if method == "auto" else method
    if problem.clusters * problem.min_size > problem.products:
        return _result(problem, None, None, method, deadline, infeasible=True)
    if problem.clusters in (1, problem.products):
        return _result(problem, np.arange(problem.products) % problem.clusters, np.inf, method, deadline)
    # The bound goes first, so that a method that uses all its time still reports a gap.
    bound = lower_bound(moments, deadline.share(0.3)) * moments.unit
    labels, own_bound = _run(problem, moments, method, seed, Budget(deadline.share(0.9), work))
    return _result(problem, labels, max(bound, own_bound), method, deadline)


def _pick(moments: Moments, time_limit: float) -> str:
    affordable = 2.0 ** min(len(moments), 200) * moments.rows.shape[1] <= PRUNING * WORK_PER_SECOND * time_limit
    compiles_in_time = len(moments) <= LISTED_UP_TO or time_limit >= COMPILE_SECONDS
    return "exact" if affordable and compiles_in_time else "local_search"


def _run(problem: Problem, moments: Moments, method: str, seed: int, budget: Budget) -> tuple[Labels | None, float]:
    """Labels, and the method's own bound on the problem's error."""
    rng = np.random.default_rng(seed)
    if method in HEURISTICS:
        return HEURISTICS[method](moments, rng, budget.deadline), 0.0
    if method == "two_stage":
        return two_stage(problem, moments), 0.0
    if method == "miqp":
        return miqp(problem, seed, budget.deadline)
    if method == "exact":
        start = local_search(moments, rng, budget.deadline)
        moments = _within_tolerances(moments, start)
        found = exact(moments, start, rng, budget)
    else:
        start = random_partition(moments, rng)
        found = column_generation(moments, start, rng, budget, stabilised=method == "stabilised_cg")
    return found.labels, found.bound * moments.unit


def _within_tolerances(moments: Moments, labels: Labels) -> Moments:
    """The LP's tolerances are absolute, so a nearly perfect fit is magnified to 1, as far as rounding allows."""
    pooled = float(moments.errors(moments.rows.sum(0)))
    return moments.magnified(1 / min(max(moments.error(labels), 1e-7 * pooled) or 1, 1))


def _result(
    problem: Problem,
    labels: Labels | None,
    bound: float | None,
    method: str,
    deadline: Deadline,
    *,
    infeasible: bool = False,
) -> Result:
    objective = None
    if labels is not None and bound is not None:
        _, firsts, labels = np.unique(labels, return_index=True, return_inverse=True)
        labels = np.argsort(np.argsort(firsts))[labels]
        objective = evaluate(problem, labels)
        bound = float(min(max(bound, 0), objective))
    status = verdict(objective, bound, infeasible=infeasible)
    return Result(
        status=status, objective=objective, bound=bound, seconds=deadline.elapsed, method=method, labels=labels
    )
