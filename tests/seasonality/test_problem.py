import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets.seasonality import ClusterwiseProblem, evaluate, solve
from retail_assets.seasonality.methods.moments import moments_of
from retail_assets.seasonality.synthetic import DISCOUNTS, seasons, type_1, type_2
from tests.seasonality.cases import awkward, best_by_enumeration, regression_error, small_problems

GOOD = {"y": np.ones((4, 3)), "x": np.zeros((4, 3, 1)), "period": [0, 1, 0], "clusters": 2, "min_size": 1}


@given(small_problems(), st.integers(0, 100))
def test_errors_from_sufficient_statistics_match_least_squares_on_the_rows(problem, seed):
    labels = np.random.default_rng(seed).permutation(problem.products) % problem.clusters
    expected = sum(regression_error(problem, np.flatnonzero(labels == k)) for k in range(problem.clusters))
    moments = moments_of(problem)
    fit_errors = moments.errors_under(moments.coefficients(moments.totals(labels)))[np.arange(len(labels)), labels]
    found = [evaluate(problem, labels), moments.error(labels) * moments.unit, fit_errors.sum() * moments.unit]
    assert found == pytest.approx([expected] * 3, abs=1e-7)


@pytest.mark.parametrize(("scale", "offset"), [(1e-4, 0), (1e9, 0), (1, 1e6)])
def test_scale_and_offset_of_the_data_change_nothing(scale, offset):
    plain = awkward(3, predictors=1)
    moved = ClusterwiseProblem(y=plain.y * scale + offset, x=plain.x / scale + offset, period=plain.period, clusters=3)
    result = solve(moved)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best_by_enumeration(plain) * scale**2, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.ones(4)}, "y must have shape"),
        ({"y": np.ones((0, 3))}, "at least one product"),
        ({"y": np.full((4, 3), np.inf)}, "y holds an infinite"),
        ({"x": np.zeros((4, 2, 1))}, "x must have shape"),
        ({"x": np.full((4, 3, 1), np.nan)}, "x holds NaN where y is observed"),
        ({"period": [0, 1]}, "period must have shape"),
        ({"period": [0, 1.5, 0]}, "period must hold whole"),
        ({"clusters": 0}, "clusters must be at least 1"),
        ({"min_size": 1.5}, "min_size must hold whole"),
        ({"weight": -np.ones((4, 3))}, "weight must be at least 0"),
    ],
)
def test_bad_arrays_are_refused_by_name(change, message):
    with pytest.raises(ValueError, match=message):
        ClusterwiseProblem(**GOOD | change)


def test_predictors_may_be_missing_where_sales_are():
    given_ = awkward(1)
    blank = np.where(np.isnan(given_.y)[..., None], np.nan, given_.x)
    problem = ClusterwiseProblem(y=given_.y, x=blank, period=given_.period, clusters=3)
    assert solve(problem).objective == pytest.approx(best_by_enumeration(given_))


def test_generators_follow_the_paper():
    problem = type_1(400, 2)
    promoted = problem.x[..., 0] > 0
    assert set(promoted.sum(1)) == {3, 4, 5, 6}
    assert set(problem.x[promoted, 0]) == set(DISCOUNTS)
    assert problem.y[~promoted].mean() == pytest.approx(150, rel=0.03)
    assert problem.y[problem.x[..., 0] == 0.30].mean() == pytest.approx(150 * 1.75, rel=0.05)


def test_each_planted_cluster_has_a_season_of_its_own():
    problem, planted = type_2(400, 4)
    means = [problem.y[planted == cluster].mean(0) for cluster in range(4)]
    distances = np.array([np.abs(mean / mean.mean() - 1 - seasons()).mean(1) for mean in means])
    assert len(set(distances.argmin(1))) == 4
    assert distances.min(1).max() < 0.05
