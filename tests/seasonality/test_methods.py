import numpy as np
import pytest
from hypothesis import given, settings

from retail_assets.seasonality import METHODS, ClusterwiseProblem, evaluate, solve
from retail_assets.seasonality.methods import bound, local_search
from retail_assets.seasonality.methods.bound import lower_bound
from retail_assets.seasonality.methods.moments import moments_of
from retail_assets.seasonality.synthetic import seasons, type_1, type_2
from retail_assets.solving import Deadline
from tests.seasonality.cases import awkward, best_by_enumeration, small_problems

OWN_METHODS = [method for method in METHODS if method not in ("auto", "miqp")]


def sizes(problem, result):
    return np.bincount(result.labels, minlength=problem.clusters)


@settings(max_examples=12)
@given(small_problems())
def test_every_method_keeps_the_sizes_and_brackets_the_optimum(problem):
    best = best_by_enumeration(problem)
    for method in OWN_METHODS:
        result = solve(problem, method)
        assert result.method == method
        assert len(sizes(problem, result)) == problem.clusters
        assert sizes(problem, result).min() >= problem.min_size
        assert result.bound - 1e-7 <= best <= result.objective + 1e-7


@pytest.mark.parametrize("method", OWN_METHODS)
def test_the_minimum_size_holds_where_the_data_pulls_against_it(method):
    y = np.random.default_rng(0).normal(size=(12, 8)) + 20 * np.eye(12, 8) * (np.arange(12) < 2)[:, None]
    problem = ClusterwiseProblem(y=y, x=np.zeros((12, 8, 0)), period=np.arange(8), clusters=3, min_size=4)
    result = solve(problem, method, seed=5)
    assert sizes(problem, result).tolist() == [4, 4, 4]
    assert np.array_equal(result.labels, solve(problem, method, seed=5).labels)


@pytest.mark.parametrize("method", ["local_search", "ga_lloyd", "spath", "two_stage", "cg_heuristic"])
def test_every_heuristic_finds_plain_seasons(method):
    planted = np.arange(30) % 3
    y = seasons()[1 + planted] + np.random.default_rng(0).normal(0, 0.05, (30, 52))
    problem = ClusterwiseProblem(y=y, x=np.zeros((30, 52, 1)), period=np.arange(52), clusters=3, min_size=3)
    assert np.array_equal(solve(problem, method).labels, planted)


@pytest.mark.parametrize("method", OWN_METHODS)
def test_no_time_still_gives_clusters_and_a_bound(method):
    problem = type_1(40, 4, 5)
    result = solve(problem, method, time_limit=0)
    assert result.status == "feasible"
    assert sizes(problem, result).min() >= 5
    assert result.bound == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("method", OWN_METHODS)
@pytest.mark.parametrize("value", [np.nan, 3.0])
def test_nothing_to_explain_is_optimal(method, value):
    problem = ClusterwiseProblem(y=np.full((6, 4), value), x=np.ones((6, 4, 1)), period=[0] * 4, clusters=2, min_size=3)
    result = solve(problem, method)
    assert (result.status, sizes(problem, result).tolist()) == ("optimal", [3, 3])


def test_too_few_products_is_infeasible():
    result = solve(awkward(0, products=5, clusters=2, min_size=3))
    assert (result.status, result.objective, result.labels) == ("infeasible", None, None)


def test_an_unknown_method_lists_the_known_ones():
    with pytest.raises(ValueError, match="ga_lloyd"):
        solve(awkward(0), "lloyd")


@given(small_problems())
def test_the_bound_is_never_above_the_optimum_however_it_is_split(problem):
    moments, best = moments_of(problem), best_by_enumeration(problem)
    for block in (4, 256):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(bound, "BLOCK", block)
            assert lower_bound(moments, Deadline(300)) * moments.unit <= best + 1e-7


def test_auto_gives_a_large_problem_a_narrow_gap():
    result = solve(type_1(80, 4, 3))
    assert result.method == "local_search"
    assert 0 < result.gap < 0.1


@pytest.mark.parametrize(("products", "clusters"), [(15, 4), (50, 2), (100, 7)])
def test_the_error_is_not_above_that_of_the_planted_clusters(products, clusters):
    problem, planted = type_2(products, clusters)
    assert solve(problem, "local_search").objective <= evaluate(problem, planted) * (1 + 1e-12)


def test_spath_ends_where_no_single_move_helps():
    problem = awkward(2, products=14, weeks=12)
    result = solve(problem, "spath")
    for product in np.flatnonzero(sizes(problem, result)[result.labels] > 1):
        for cluster in range(3):
            moved = np.where(np.arange(14) == product, cluster, result.labels)
            assert evaluate(problem, moved) >= result.objective - 1e-6


def test_a_search_of_a_sample_is_as_good_as_the_planted_clusters_under_a_bound_that_holds(monkeypatch):
    problem, planted = type_2(600, 3, min_size=20, seed=1)
    monkeypatch.setattr(local_search, "MOST_SEARCHED", 60)
    monkeypatch.setattr(bound, "MOST_BLOCKS", 1)
    result = solve(problem, "local_search")
    assert 0 < result.bound <= result.objective <= 1.02 * evaluate(problem, planted)
