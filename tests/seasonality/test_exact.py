import itertools
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linprog

from benchmarks.seasonality import solvers
from retail_assets.errors import InputError
from retail_assets.seasonality import ClusterwiseProblem, solve
from retail_assets.seasonality.methods import subsets
from retail_assets.seasonality.methods.column_generation import relaxation
from retail_assets.seasonality.methods.exact import close_gap
from retail_assets.seasonality.methods.lloyd import random_partition
from retail_assets.seasonality.methods.master import SetPartitioningMaster
from retail_assets.seasonality.methods.moments import moments_of
from retail_assets.seasonality.methods.subsets import SearchBudget, cheapest
from retail_assets.seasonality.synthetic import type_1
from retail_assets.solving import Deadline, FalseBoundError
from tests.seasonality.cases import awkward, best_by_enumeration, regression_error, small_problems

# Cases whose LP relaxation lies below the best partition.
FRACTIONAL = [
    awkward(4, 8, 3, 1, predictors=0, missing=0.3),
    awkward(45, 8, 2, 2, predictors=1, missing=0.7, weighted=True),
    awkward(113, 8, 4, 2, predictors=1, missing=0.3),
]


def every_cluster(problem):
    sets = np.array(list(itertools.product([False, True], repeat=problem.products)))
    sets = sets[sets.sum(1) >= problem.min_size]
    return sets, np.array([regression_error(problem, np.flatnonzero(members)) for members in sets])


def relaxed_optimum(problem):
    sets, errors = every_cluster(problem)
    sides = [*np.ones(problem.products), problem.clusters]
    return linprog(errors, A_eq=np.vstack([sets.T, np.ones(len(sets))]), b_eq=sides).fun


@given(small_problems())
def test_exact_agrees_with_enumeration(problem):
    result = solve(problem, "exact")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best_by_enumeration(problem), abs=1e-7)


@pytest.mark.parametrize("method", ["cg", "stabilised_cg"])
@pytest.mark.parametrize("problem", FRACTIONAL)
def test_column_generation_stops_at_the_lp_optimum_and_claims_no_more(problem, method):
    result = solve(problem, method)
    assert result.bound == pytest.approx(relaxed_optimum(problem), rel=1e-5)
    assert result.status == "feasible"


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("problem", FRACTIONAL)
def test_the_integer_gap_is_closed_from_a_poor_partition_and_a_short_list(problem, compiled, monkeypatch):
    monkeypatch.setattr(subsets, "LISTED_UP_TO", 0 if compiled else 12)
    moments, rng, budget = moments_of(problem), np.random.default_rng(0), SearchBudget(Deadline(300))
    start = random_partition(moments, rng)
    found = relaxation(SetPartitioningMaster(moments), start, rng, budget, stabilised=True)
    found.labels, found.error = start, moments.error(start)
    close_gap(moments, found, budget, most=1)
    best = best_by_enumeration(problem)
    assert relaxed_optimum(problem) < best * (1 - 1e-4)
    assert np.array([found.error, found.bound]) * moments.unit == pytest.approx([best, best], rel=1e-6)


@given(small_problems())
def test_the_compiled_search_finds_the_cheapest_clusters_though_often_interrupted(problem):
    moments = moments_of(problem)
    multipliers = np.random.default_rng(0).uniform(-1, 8, problem.products)
    sets, errors = every_cluster(problem)
    values = np.sort(errors / (moments.unit or 1) - sets @ multipliers)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(subsets, "LISTED_UP_TO", 0)
        patch.setattr(subsets, "WORK_PER_CALL", 100)
        found = cheapest(moments, multipliers, 0.0, 5, SearchBudget(Deadline(300)))
    assert found.values == pytest.approx(values[values < 0][:5], abs=1e-6)
    assert found.rest <= values[len(found.values) :].min(initial=np.inf) + 1e-6


def test_a_search_that_runs_out_of_work_proves_nothing(monkeypatch):
    monkeypatch.setattr(subsets, "WORK_PER_CALL", 1000)
    found = cheapest(moments_of(type_1(16, 2)), np.full(16, 50.0), 0.0, 5, SearchBudget(Deadline(300), work=2000))
    assert found.least == -np.inf


def test_auto_proves_twenty_products_optimal():
    problem = type_1(20, 3, seed=2)
    result = solve(problem, time_limit=300)
    assert (result.method, result.status) == ("exact", "optimal")
    assert result.objective == pytest.approx(solve(problem, "cg", time_limit=300).objective)


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_nearly_perfect_fits_are_still_split_at_their_best(noise):
    rng = np.random.default_rng(0)
    y = rng.normal(size=(2, 6))[np.arange(7) % 2] + noise * rng.normal(size=(7, 6))
    problem = ClusterwiseProblem(y=y, x=np.zeros((7, 6, 0)), period=np.arange(6), clusters=3)
    result = solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best_by_enumeration(problem), rel=1e-4, abs=1e-20)


def test_scip_agrees_with_enumeration():
    pytest.importorskip("pyscipopt")
    problem = awkward(1, 5, 2, 2, predictors=1, weeks=6, weighted=True)
    result = solve(problem, "miqp", time_limit=300)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best_by_enumeration(problem))
    assert np.bincount(result.labels).min() >= 2
    assert solve(problem, "miqp", time_limit=0).status == "unknown"


def test_without_scip_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(InputError, match="`scip` extra"):
        solve(awkward(1), "miqp")


@pytest.mark.parametrize(("method", "source"), [("spath", "lower_bound"), ("exact", "exact")])
def test_a_false_bound_is_refused(method, source, monkeypatch):
    module = sys.modules[solve.__module__]
    true = getattr(module, source)

    def doubled(*given):
        found = true(*given)
        return 2 * found if source == "lower_bound" else replace(found, bound=1.001 * found.bound)

    monkeypatch.setattr(module, source, doubled)
    with pytest.raises(FalseBoundError):
        solve(type_1(8, 2), method)


@pytest.mark.parametrize("size", [1e-17, 1e-9, 5e-7, 1e-6, 2e-6, 4e-6, 1e-4])
def test_a_predictor_that_hardly_varies_in_one_cluster_gives_no_false_bound(size):
    rng, half = np.random.default_rng(0), np.arange(6) % 2
    x = rng.normal(size=(6, 12, 1)) * np.where(half, size, 1)[:, None, None]
    y = 5 * rng.normal(size=(2, 12))[half] + rng.normal(size=(6, 12))
    result = solve(ClusterwiseProblem(y=y, x=x, period=np.arange(12), clusters=2), "exact")
    assert list(result.labels) == list(half)
    assert result.status == "optimal" or 1e-7 < size < 1e-5


@pytest.mark.parametrize("liar", ["exact", "local_search"])
def test_the_benchmark_refuses_clusters_that_are_falsely_called_optimal(liar, monkeypatch):
    def stopping_early(problem, method, **options):
        result = solve(problem, method, **options)
        return (
            replace(result, objective=1.01 * result.objective, bound=1.01 * result.objective)
            if method == liar
            else result
        )

    monkeypatch.setattr(solvers, "_both_types", lambda *_: [type_1(6, 2)])
    assert next(solvers.heuristics.run())["optimal"] == "3 of 3"
    monkeypatch.setattr(solvers, "solve", stopping_early)
    with pytest.raises(FalseBoundError):
        next(solvers.heuristics.run())
