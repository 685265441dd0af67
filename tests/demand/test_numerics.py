"""The structured model's arithmetic, against slow and plain ways to the same numbers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import block_diag
from sklearn.ensemble import HistGradientBoostingRegressor

from retail_assets.demand.arrays import in_order, numbered
from retail_assets.demand.intervals import interval
from retail_assets.demand.structured import hierarchy
from retail_assets.demand.structured.calendar import KERNELS, TimeKernels
from retail_assets.demand.structured.elimination import solve_shifted
from retail_assets.demand.structured.gram import cross_products
from retail_assets.demand.structured.noise import Noise, uncensored
from retail_assets.demand.structured.trees import LEAST_IN_LEAF, ROUND, boosted

MEMBERS, SIZE, ROWS = 4, 3, 5


def small_problem(seed):
    random = np.random.default_rng(seed)
    x, y = random.normal(size=(MEMBERS, ROWS, SIZE)), 2 * random.normal(size=(MEMBERS, ROWS))
    evidence = hierarchy.NormalEquations(
        x.swapaxes(1, 2) @ x, np.einsum("prn,pr->pn", x, y), *random.random((2, MEMBERS, SIZE))
    )
    roots, logs = random.normal(size=(4, SIZE, 2)), random.normal(size=3)
    kernels = roots @ roots.swapaxes(1, 2)
    prior = hierarchy.Prior(random.normal(size=SIZE), *kernels[:2], kernels[2:3], kernels[3:], logs, logs, np.ones(3))
    return block_diag(*x), y.ravel(), evidence, prior


def joint_covariance(evidence, prior):
    own = block_diag(*(prior.own() + np.diag(diagonal) for diagonal in evidence.diagonal(prior)))
    return own + np.tile(prior.shared(), (MEMBERS, MEMBERS))


@given(st.integers(0, 1000))
def test_pooling_equals_conditioning_one_large_normal(seed):
    x, y, evidence, prior = small_problem(seed)
    covariance, mean = joint_covariance(evidence, prior), np.tile(prior.mean, MEMBERS)
    expected = mean + covariance @ x.T @ np.linalg.solve(x @ covariance @ x.T + np.eye(len(y)), y - x @ mean)
    marginals = hierarchy.marginal(evidence, prior)
    shared = hierarchy.share(marginals, prior)
    dual = hierarchy.duals(marginals, shared)
    found = shared.mean + dual @ prior.own() + evidence.diagonal(prior) * dual
    assert found.ravel() == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_tuned_variances_are_the_most_likely(seed):
    x, y, evidence, prior = small_problem(seed)

    def log_posterior(logs):
        covariance = x @ joint_covariance(evidence, replace(prior, logs=logs)) @ x.T + np.eye(len(y))
        likelihood = stats.multivariate_normal(x @ np.tile(prior.mean, MEMBERS), covariance).logpdf(y)
        return likelihood + stats.norm(prior.usual, prior.log_sd).logpdf(logs).sum()

    tuned = hierarchy.tune(evidence, prior, steps=30).logs
    assert all(log_posterior(tuned) > log_posterior(tuned + step) for step in np.vstack([np.eye(3), -np.eye(3)]) * 0.4)


def test_demand_in_a_sold_out_week_is_the_mean_beyond_what_sold():
    noise, one = Noise(1.0, 0.05, np.ones(1)), np.ones((1, 1, 1))
    expected = stats.gamma(1 / 0.06, scale=6).expect(lb=109.5, conditional=True)
    assert uncensored(110 * one, one > 0, 100 * one, noise).item() == pytest.approx(expected)


def test_intervals_hold_four_fifths_of_counts():
    random = np.random.default_rng(0)
    mean = random.uniform(3, 60, 20_000)
    sold = random.poisson(mean * random.gamma(10, 0.1, len(mean)))
    low, high = interval(mean, mean + 0.1 * mean**2, 0.8, whole=True)
    assert np.mean((low <= sold) & (sold <= high)) == pytest.approx(0.8, abs=0.02)


def test_boosting_grows_the_trees_that_scikit_learn_does():
    random = np.random.default_rng(0)
    x = random.integers(0, 12, (3000, 3)).astype(float)
    counts = random.poisson(np.exp(0.1 * x[:, 0] * (x[:, 1] > 5))).astype(float)
    ours = boosted(x, counts)
    peer = HistGradientBoostingRegressor(loss="poisson", max_iter=len(ours.roots), min_samples_leaf=LEAST_IN_LEAF)
    assert ours.read(x) == pytest.approx(np.log(peer.fit(x, counts).predict(x)), abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_boosting_stops_on_noise_whose_spread_differs_by_row(seed):
    random = np.random.default_rng(seed)
    x = random.uniform(-1, 1, (8000, 4))
    usual = np.exp(1 + 2 * x[:, 0])
    assert len(boosted(x, random.poisson(usual) / usual).roots) <= 2 * ROUND


def test_boosting_finds_the_log_of_a_poisson_mean():
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (3000, 2))
    logs = 3 + x[:, 0] * x[:, 1]
    found = boosted(x, random.poisson(np.exp(logs)).astype(float)).read(x)
    assert np.mean((found - logs) ** 2) < 0.1 * logs.var()


def test_a_moving_holiday_links_its_weeks_across_years():
    first_day = np.datetime64("2024-01-01").astype(int)
    ascension_2024, ascension_2025 = 18, 73
    kernels = [
        TimeKernels.of(int(first_day), 80, country).kernels[KERNELS.index("holiday")] for country in ("DE", None)
    ]
    assert kernels[0][ascension_2025, ascension_2024] >= 1 and kernels[1][ascension_2025, ascension_2024] == 0


@given(st.integers(0, 1000), st.integers(1, 40))
def test_elimination_in_panels_solves_what_lapack_does(seed, size):
    random = np.random.default_rng(seed)
    (product, precision), (diagonal, score) = random.normal(size=(2, 3, size, size)), random.normal(size=(2, 3, size))
    # Nothing stands on the diagonal, so that rows must be swapped.
    product -= np.eye(size) * (1 + product + precision * diagonal[:, None]) * (size > 1)
    system = np.eye(size) + product + precision * diagonal[:, None]
    solved, error = solve_shifted(product, precision, diagonal, score), 1e-12 * np.linalg.cond(system).max() ** 2
    assert np.allclose(product, np.linalg.solve(system, precision), atol=error)
    assert np.allclose(solved, np.linalg.solve(system, score[..., None])[..., 0], atol=error)


def test_a_singular_system_is_an_error():
    with pytest.raises(np.linalg.LinAlgError):
        solve_shifted(-np.eye(2)[None], np.ones((1, 2, 2)), np.zeros((1, 2)), np.ones((1, 2)))


@given(st.integers(0, 1000), st.integers(1, 9), st.integers(1, 9), st.sampled_from([1, 7, 200, 700]))
def test_cross_products_are_those_of_the_whole_design(seed, terms, stores, weeks):
    random = np.random.default_rng(seed)
    columns = random.normal(size=(terms + 1, stores, weeks)) * (random.random((terms + 1, 1, 1)) < 0.7)
    weight, coefficients = random.random((stores, weeks)), random.normal(size=terms)
    slopes = columns[:-1].reshape(terms, -1)
    design = np.vstack([slopes, np.tile(np.eye(weeks), stores), columns[-1].ravel() + coefficients @ slopes])
    gram = np.empty((1, len(design), len(design)))
    by_store = cross_products(gram, columns[None].copy(), weight[None], coefficients[None])
    weighted = design * weight.ravel()
    assert np.allclose(gram[0], weighted @ design.T)
    assert np.allclose(by_store[0].T, weighted[[*range(terms), -1]].reshape(-1, stores, weeks).sum(axis=2))


@given(st.lists(st.integers(0, 9) | st.integers(0, 2**62), min_size=1, max_size=30))
def test_keys_are_ordered_and_numbered_as_numpy_does(listed):
    keys = np.array(listed)
    assert np.array_equal(in_order(keys), np.argsort(keys, kind="stable"))
    assert all(map(np.array_equal, numbered(keys)[::-1], np.unique(keys, return_inverse=True)))
