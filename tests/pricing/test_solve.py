import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from retail_assets.pricing import METHODS, Limit, PricingProblem, evaluate, solve
from retail_assets.pricing.methods import linear_bound, low_rank, rounding, sdp
from retail_assets.pricing.problem import simplified
from retail_assets.solving import Deadline
from tests.pricing.generators import best_by_enumeration, interior, tangled

small_problems = st.builds(tangled, st.integers(1, 6), st.integers(1, 4), st.integers(0, 10**6))


def close(value):
    return pytest.approx(value, rel=1e-4, abs=1e-12)


@pytest.mark.parametrize("method", ["auto", "milp", "paper_milp"])
@settings(max_examples=15)
@given(small_problems)
def test_exact_methods_agree_with_enumeration(method, problem):
    best, result = best_by_enumeration(problem), solve(problem, method)
    if best == -np.inf:
        assert (result.status, result.choice, result.objective) == ("infeasible", None, None)
    else:
        assert result.status == "optimal"
        assert result.objective == close(best)
        assert result.bound >= best - 1e-9 * abs(best)


@pytest.mark.parametrize("method", ["local_search", "sdp", "sdp_randomised", "sdp_low_rank"])
@settings(max_examples=8)
@given(small_problems)
def test_other_methods_are_feasible_and_never_bound_below_the_best_plan(method, problem):
    best, result = best_by_enumeration(problem), solve(problem, method)
    assert (result.choice is None) == (best == -np.inf)
    if result.choice is not None:
        assert -np.inf < evaluate(problem, result.choice) == result.objective <= best + 1e-9 * abs(best)
        assert result.bound is None or result.bound >= best - 1e-9 * abs(best)


@settings(max_examples=12)
@given(small_problems)
def test_bounds_hold_before_they_converge_and_rule_out_no_best_level(problem):
    problem = simplified(problem)
    if (best := best_by_enumeration(problem)) == -np.inf:
        return
    choice = solve(problem).choice
    for relaxed in (
        linear_bound.relax(problem, Deadline(0), -np.inf),
        low_rank.relax(problem, Deadline(0), choice),
        low_rank.relax(problem, Deadline(60), choice),
        sdp.relax(problem, Deadline(60), iterations=5),
    ):
        if relaxed is not None:
            reduced_cost = relaxed.reduced_cost[np.arange(len(choice)), choice].sum()
            assert relaxed.bound - reduced_cost >= evaluate(problem, choice) - 1e-9 * abs(best)


@pytest.mark.system
def test_the_low_rank_bound_is_the_conic_solvers():
    problem = simplified(interior(10, seed=3, most_moved=4))
    conic = sdp.relax(problem, Deadline(60)).bound
    assert low_rank.relax(problem, Deadline(60), np.full(10, 2)).bound == pytest.approx(conic, rel=5e-4)


def test_a_negative_cross_term_is_paid_in_the_papers_milp():
    problem = PricingProblem(single=[[0, 2], [0, 3]], pairs=[[0, 1]], tables=[[[0, 0], [0, -4]]])
    result = solve(problem, "paper_milp")
    assert (result.objective, result.bound) == (3, close(3))


@pytest.mark.system
def test_the_gap_on_a_dense_problem_is_closed_by_the_sdp():
    result = solve(interior(80, seed=0), gap=0.005)
    assert result.objective / result.bound > 0.995
    assert result.method == "local_search+sdp_low_rank"


def test_a_limit_on_many_separate_products_takes_the_best_of_them():
    gains = np.random.default_rng(0).lognormal(size=2000)
    problem = PricingProblem(np.column_stack([0 * gains, gains]), limits=[Limit(np.tile([0, 1], (2000, 1)), 100)])
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", close(np.sort(gains)[-100:].sum()))


def test_an_equality_as_two_limits_is_met():
    single, weights = np.random.default_rng(0).normal(size=(7, 3)), np.arange(21).reshape(7, 3) ** 2
    total = weights[np.arange(7), [0, 1, 2, 2, 0, 1, 0]].sum()
    problem = PricingProblem(single, limits=[Limit(weights, total), Limit(-weights, -total)])
    assert solve(problem).objective == close(best_by_enumeration(problem))


def test_both_roundings_look_past_a_likeliest_plan_that_is_forbidden():
    problem = PricingProblem(single=[[0, 2], [0, 1]], pairs=[[0, 1]], tables=[[[0, 0], [0, -np.inf]]])
    shares = np.array([[0.3, 0.7], [0.4, 0.6]])
    assert rounding.deterministic(problem, shares, Deadline(60)).tolist() == [1, 0]
    assert rounding.randomised(problem, shares, Deadline(60), seed=0).tolist() == [1, 0]


@pytest.mark.parametrize("method", METHODS)
def test_a_start_survives_a_time_limit_of_nothing(method):
    problem, start = interior(6, seed=0, most_moved=1), np.full(6, 2)
    assert solve(problem, method, time_limit=0, start=start).objective >= evaluate(problem, start)


@pytest.mark.parametrize(
    ("given_arrays", "named"),
    [
        ({"pairs": [[0, 2]], "tables": np.zeros((1, 2, 2))}, "pairs"),
        ({"pairs": [[0, 1]], "tables": np.zeros((1, 3, 3))}, "tables"),
        ({"limits": [Limit(np.zeros((3, 2)), 1)]}, "limits"),
    ],
)
def test_arrays_that_do_not_fit_are_named(given_arrays, named):
    with pytest.raises(ValueError, match=named):
        PricingProblem(single=np.zeros((2, 2)), **given_arrays)
