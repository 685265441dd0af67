"""The solver against enumeration, on a worth that is computed another way."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.promotions.problems import every_calendar, random_problem, worth
from retail_assets.promotions import METHODS, solve
from retail_assets.promotions.methods.relaxation import CalendarRelaxation
from retail_assets.solving import Deadline

small = st.builds(
    random_problem,
    seed=st.integers(0, 10**6),
    at_once=st.integers(1, 3),
    rest=st.integers(0, 1),
    least=st.sampled_from([0, 0, 3]),
)


@given(small)
def test_the_calendar_is_the_best_of_all_and_proven_so(problem):
    result, best = solve(problem), worth(problem, every_calendar(problem)).max()
    assert result.objective == pytest.approx(best, rel=1e-4, abs=1e-9)
    assert result.bound >= best - 1e-7 and result.status == "optimal"


@given(small, st.floats(1, 4), st.booleans())
def test_the_first_bound_holds_however_hard_deals_push_and_whichever_way_they_overlap(problem, strength, helps):
    problem = replace(problem, push=strength * problem.push, overlap=-problem.overlap if helps else problem.overlap)
    bound = CalendarRelaxation(problem).solve(Deadline(60), None, 0.0, 1000).bound
    assert bound >= worth(problem, every_calendar(problem)).max() - 1e-6


@given(small, st.integers(0, 10**6))
def test_what_a_deal_adds_is_the_difference_of_two_calendars(problem, pick):
    calendars = every_calendar(problem)
    chosen = calendars[pick % len(calendars)] > 0
    free = np.flatnonzero(~np.isin(problem.listing_week, problem.listing_week[chosen]))
    more = chosen + np.eye(len(chosen))[free]
    assert problem.evaluate(chosen) == pytest.approx(worth(problem, 1.0 * chosen[None])[0], abs=1e-8)
    assert problem.additions(chosen)[free] == pytest.approx(worth(problem, more) - problem.evaluate(chosen), abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_the_baseline_has_the_greatest_sum_of_single_deals_and_claims_no_bound(seed):
    problem = random_problem(seed, rest=1)
    result, alone = solve(problem, "cohen"), problem.own - problem.dip.sum(axis=1)
    assert alone[result.chosen].sum() == pytest.approx((every_calendar(problem) @ alone).max())
    assert result.bound is None and result.objective <= solve(problem).objective + 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_rules_that_no_calendar_keeps_are_proven_so(method):
    result = solve(random_problem(0, least=7), method)
    assert (result.status, result.chosen) == ("infeasible", None)


def test_no_deal_is_an_answer():
    problem = random_problem(0)
    result = solve(replace(problem, own=-np.abs(problem.own)))
    assert (result.status, result.objective, result.chosen.any()) == ("optimal", 0, False)


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        ("push", np.negative, "at least 0"),
        ("week", lambda week: week + 1, "within"),
        ("overlap", np.transpose, "earlier"),
    ],
)
def test_a_problem_that_cannot_be_is_refused(name, spoil, message):
    problem = random_problem(0)
    with pytest.raises(ValueError, match=message):
        replace(problem, **{name: spoil(getattr(problem, name))})
