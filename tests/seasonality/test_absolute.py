"""The absolute-error variant, against scikit-learn's median regression on every partition."""

from functools import cache

import numpy as np
import pytest
from sklearn.linear_model import QuantileRegressor

from retail_assets.seasonality import METHODS, ClusterwiseProblem, evaluate, solve
from retail_assets.seasonality.synthetic import type_2
from tests.seasonality.cases import awkward, partitions


def absolute(problem):
    return ClusterwiseProblem(**vars(problem) | {"loss": "absolute"})


def median_regression_error(problem, members):
    members = list(members)
    dummies = np.tile(problem.period[:, None] == np.unique(problem.period), (len(members), 1))
    seen = problem.observed[members].ravel()
    design = np.hstack([dummies, np.vstack(problem.x[members])])[seen]
    y, weight = problem.y[members].ravel()[seen], problem.weight[members].ravel()[seen]
    fit = QuantileRegressor(alpha=0, fit_intercept=False).fit(design, y, weight)
    return weight @ np.abs(y - fit.predict(design))


@cache
def case(seed):
    problem = absolute(awkward(seed, 6, 2 + seed % 2, 1 + seed // 2 % 2, seed % 3, weighted=seed > 1, weeks=10))
    error = cache(lambda members: median_regression_error(problem, members))
    every = partitions(tuple(range(6)), problem.clusters, problem.min_size)
    return problem, error, min(sum(map(error, partition)) for partition in every)


@pytest.mark.parametrize(("seed", "method"), [*((2, method) for method in METHODS), (0, "exact"), (1, "exact")])
def test_every_method_values_its_clusters_rightly_and_the_exact_ones_find_the_best(seed, method):
    if method == "miqp":
        pytest.importorskip("pyscipopt")
    problem, error, best = case(seed)
    result = solve(problem, method)
    found = [tuple(np.flatnonzero(result.labels == label)) for label in range(problem.clusters)]
    assert min(map(len, found)) >= problem.min_size
    assert result.objective == pytest.approx(sum(map(error, found)))
    assert result.bound <= best * (1 + 1e-6)
    if method in ("auto", "exact", "miqp"):
        assert (result.status, result.objective) == ("optimal", pytest.approx(best))


def test_one_freak_week_splits_off_a_product_only_when_errors_are_squared():
    y = np.repeat([[1.0, 0], [0, 1]], 3, axis=0).repeat(10, axis=1)
    y[0, 0] = 40
    problem = ClusterwiseProblem(y, np.zeros((6, 20, 0)), np.arange(20) // 10, 2)
    assert solve(problem).labels.tolist() == [0, 1, 1, 1, 1, 1]
    result = solve(absolute(problem))
    assert (result.labels.tolist(), result.objective) == ([0, 0, 0, 1, 1, 1], pytest.approx(39))


def test_the_heuristic_is_no_worse_than_the_planted_clusters_and_says_so_when_time_runs_out():
    problem, planted = type_2(products=15, clusters=2)
    problem = absolute(problem)
    assert solve(problem).objective <= evaluate(problem, planted) * (1 + 1e-9)
    assert solve(problem, "cg", time_limit=1e-6).status == "unknown"
    with pytest.raises(ValueError, match="squared, absolute"):
        ClusterwiseProblem(**vars(problem) | {"loss": "huber"})
