"""Picks a method, runs it, and reports its error beside a proven bound."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np

from retail_assets.seasonality.methods import absolute
from retail_assets.seasonality.methods.bound import BLOCK, lower_bound
from retail_assets.seasonality.methods.cg_heuristic import cg_heuristic
from retail_assets.seasonality.methods.column_generation import column_generation
from retail_assets.seasonality.methods.exact import exact
from retail_assets.seasonality.methods.ga_lloyd import ga_lloyd
from retail_assets.seasonality.methods.lloyd import random_partition
from retail_assets.seasonality.methods.local_search import local_search
from retail_assets.seasonality.methods.miqp import miqp
from retail_assets.seasonality.methods.moments import Moments, moments_of
from retail_assets.seasonality.methods.spath import spath
from retail_assets.seasonality.methods.subsets import LISTED_UP_TO, SearchBudget
from retail_assets.seasonality.methods.two_stage import two_stage
from retail_assets.seasonality.problem import ClusterwiseProblem, ClusterwiseResult, Labels, evaluate
from retail_assets.settings.seasonality import Method
from retail_assets.solving import Deadline, MethodResult
from retail_assets.solving.checks import known_method
from retail_assets.solving.workers import one_blas_thread

METHODS: tuple[str, ...] = get_args(Method)
HEURISTICS = {"ga_lloyd": ga_lloyd, "spath": spath, "cg_heuristic": cg_heuristic}

# What `auto` lets the exact search spend for each second of the time limit: about half of what one core can do.
WORK_PER_SECOND = 6e8
# The search prunes so much that `auto` tries it where listing every subset would take this many times too long.
PRUNING = 1000
COMPILE_SECONDS = 5
# Errors are differences of sums of squares, so a nearly perfect fit still rounds like this share of the pooled error.
CANCELLATION = 1e-4


def solve(
    problem: ClusterwiseProblem, method: str = "auto", time_limit: float = 60.0, seed: int = 0
) -> ClusterwiseResult:
    """The best clusters that `method` finds. Each of `METHODS` keeps the minimum size and reports a proven bound."""
    known_method(method, METHODS)
    # The matrices are small, and on a busy machine BLAS threads wait for each other far longer than they work.
    with one_blas_thread():
        return _solve(problem, method, Deadline(time_limit), seed)


def _solve(problem: ClusterwiseProblem, method: str, deadline: Deadline, seed: int) -> ClusterwiseResult:
    squared = problem.loss == "squared"
    moments = moments_of(problem) if squared else absolute.errors_of(problem, deadline)
    work = WORK_PER_SECOND * deadline.seconds if method == "auto" else np.inf
    method = _pick(moments, deadline.seconds) if method == "auto" else method
    if problem.clusters * problem.min_size > problem.products:
        found = MethodResult[Labels](infeasible=True)
    elif problem.clusters in (1, problem.products):
        only = np.arange(problem.products) % problem.clusters
        found = MethodResult(only, evaluate(problem, only))
    else:
        bounding = partial(lower_bound if squared else absolute.each_alone, moments, deadline.share(0.3))
        with ThreadPoolExecutor(1) as thread:
            # The bound goes first, so that a method that uses all its time still reports a gap.
            bounded = thread.submit(bounding)
            # Only in a large problem does it leave Python's lock free for the search.
            if not squared or len(moments) <= BLOCK:
                bounded.result()
            try:
                found = _run(problem, moments, method, seed, SearchBudget(deadline.share(0.9), work))
            except absolute.OutOfTimeError:
                found = MethodResult()
        bound = bounded.result() * moments.unit
        found = replace(found, bound=max(bound, found.bound or 0.0))
    return _result(problem, moments, found, method, deadline)


def _pick(moments: Moments, time_limit: float) -> str:
    if isinstance(moments, absolute.AbsoluteErrors):
        return "exact" if 2.0 ** min(len(moments), 200) <= absolute.LPS_PER_SECOND * time_limit else "local_search"
    affordable = 2.0 ** min(len(moments), 200) * moments.rows.shape[1] <= PRUNING * WORK_PER_SECOND * time_limit
    compiles_in_time = len(moments) <= LISTED_UP_TO or time_limit >= COMPILE_SECONDS
    return "exact" if affordable and compiles_in_time else "local_search"


def _run(
    problem: ClusterwiseProblem, moments: Moments, method: str, seed: int, budget: SearchBudget
) -> MethodResult[Labels]:
    """Labels, and the method's own bound on the problem's error."""
    rng = np.random.default_rng(seed)
    if method == "local_search":
        return MethodResult(_descended(problem, moments, rng, budget.deadline))
    if method in HEURISTICS:
        return MethodResult(HEURISTICS[method](moments, rng, budget.deadline))
    if method == "two_stage":
        return MethodResult(two_stage(problem, moments))
    if method == "miqp":
        return miqp(problem, seed, budget.deadline)
    if method == "exact":
        start = _descended(problem, moments, rng, budget.deadline)
        moments = _within_tolerances(moments, start)
        found = exact(moments, start, rng, budget)
    else:
        start = random_partition(moments, rng)
        found = column_generation(moments, start, rng, budget, stabilised=method == "stabilised_cg")
    return MethodResult(found.labels, found.bound * moments.unit)


def _descended(problem: ClusterwiseProblem, moments: Moments, rng: np.random.Generator, deadline: Deadline) -> Labels:
    """Many starts are affordable only on squared errors, so absolute ones descend from the best of those."""
    if problem.loss == "squared":
        return local_search(moments, rng, deadline)
    return absolute.refined(moments, local_search(moments_of(problem), rng, deadline.share(0.5)), deadline)


def _within_tolerances(moments: Moments, labels: Labels) -> Moments:
    """The LP's tolerances are absolute, so a nearly perfect fit is magnified to 1, as far as rounding allows."""
    return moments.magnified(1 / min(max(moments.error(labels), 1e-7 * moments.pooled) or 1, 1))


def _result(
    problem: ClusterwiseProblem, moments: Moments, found: MethodResult[Labels], method: str, deadline: Deadline
) -> ClusterwiseResult:
    labels, bound, objective = found.solution, found.bound, None
    if labels is not None and bound is not None:
        _, firsts, labels = np.unique(labels, return_index=True, return_inverse=True)
        labels = np.argsort(np.argsort(firsts))[labels]
        objective = evaluate(problem, labels)
    scale = CANCELLATION * moments.pooled * moments.unit
    return ClusterwiseResult.of(
        objective,
        bound,
        infeasible=found.infeasible,
        scale=scale,
        seconds=deadline.elapsed,
        method=method,
        labels=labels,
    )
