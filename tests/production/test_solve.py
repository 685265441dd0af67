from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from retail_assets import residuals
from retail_assets.production import METHODS, evaluate, simulate, solve
from retail_assets.production.methods.bounding_distribution import joint_points, one_at_a_time
from retail_assets.production.methods.scenarios import expected_profit
from retail_assets.solving import Deadline
from tests.production.markets import appendix_c, awkward, broken_rules, drawn

seeds = st.integers(0, 10_000)


def decision(result):
    return result.quantity, result.first_price, result.second_price


def ascending(*values):
    return bool((np.diff(values) >= -1e-6 * (1 + np.abs(values).max())).all())


@settings(max_examples=5)
@given(seeds, st.booleans())
@pytest.mark.system
def test_the_models_are_ordered(seed, lumpy):
    problem = awkward(seed, lumpy=lumpy)
    box, fixed, affine, exact = (solve(problem, name, 600, gap=1e-8) for name in ("box", "fixed", "affine", "exact"))
    assert ascending(box.objective, affine.objective, exact.objective, box.bound)
    assert ascending(fixed.objective, affine.objective)
    assert (fixed.second_price == fixed.second_price[0]).all()
    for result in (box, fixed, affine, exact):
        assert result.objective == pytest.approx(evaluate(problem, *decision(result), result.method), rel=1e-6)
        assert broken_rules(problem, result.quantity) == []
    paths = simulate(problem, *decision(box), problem.ambiguity.e1, problem.ambiguity.e2)
    values = [evaluate(problem, *decision(box), model) for model in ("box", "affine", "exact", "empirical")]
    assert ascending(*values, paths.profit.sum(axis=1).mean())


@settings(max_examples=5)
@given(seeds)
def test_for_one_product_affine_exact_and_box_agree(seed):
    problem = awkward(seed, products=1)
    exact = solve(problem, "exact", 600, gap=1e-8)
    assert solve(problem, "affine", 600, gap=1e-8).objective == pytest.approx(exact.objective, rel=1e-6)
    assert evaluate(problem, *decision(exact), "box") == pytest.approx(exact.objective, rel=1e-6)


@given(seeds, st.integers(2, 6))
def test_the_bounding_distribution_is_in_the_ambiguity_set(seed, products):
    ambiguity = awkward(seed, products).ambiguity
    for cell, points in zip(ambiguity.cells(), joint_points(ambiguity, Deadline(600)), strict=True):
        e1, _ = np.split(points, 2, axis=1)
        distances = np.square(e1[:, None] - ambiguity.first.mean).sum(axis=2)
        assert (distances[:, cell.parent] <= distances.min(axis=1) + 1e-7).all()
        assert ((points - cell.mean) @ cell.faces.T <= 1 + 1e-9).all()
        assert (points - cell.mean <= cell.above + 1e-9).all()
        assert (cell.mean - points <= cell.below + 1e-9).all()
        assert points.mean(axis=0) == pytest.approx(cell.mean, abs=1e-9)
        assert (np.abs(points - cell.mean).mean(axis=0) <= cell.deviation + 1e-9).all()


@settings(max_examples=5)
@given(seeds)
def test_the_affine_value_is_never_above_profit_with_one_product_off_its_mean_at_a_time(seed):
    problem = awkward(seed, 3)
    result = solve(problem, "box", 600)
    ceiling = expected_profit(problem, one_at_a_time(problem.ambiguity), problem.decision(*decision(result)))
    assert ascending(evaluate(problem, *decision(result), "affine"), ceiling)


@pytest.mark.system
def test_many_products_get_a_guaranteed_plan_within_their_budget():
    problem = drawn(30, (3, 2), 100, steps=4, late_effects=True, budget=2500.0, case_pack=np.full(30, 6))
    result = solve(problem, time_limit=600)
    assert result.method == "box"
    assert result.gap < 0.03
    assert 2450 < problem.cost @ result.quantity <= 2500
    assert broken_rules(problem, result.quantity) == []
    paths = simulate(problem, *decision(result), problem.ambiguity.e1, problem.ambiguity.e2)
    assert paths.profit.sum(axis=1).mean() >= result.objective
    assert solve(problem, time_limit=600).quantity.tolist() == result.quantity.tolist()


@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_the_stated_profit_still_holds(method):
    problem = appendix_c(3, (2, 2), 50, given=False)
    result = solve(problem, method, time_limit=0)
    assert (result.status, result.bound) == ("feasible", None)
    assert result.objective == pytest.approx(evaluate(problem, *decision(result), result.method))


@pytest.mark.parametrize("method", METHODS)
def test_without_uncertainty_the_buy_is_the_demand(method):
    certain = residuals.cluster(np.zeros((4, 2)), np.zeros((4, 2)), clusters=(3, 2))
    problem = appendix_c(2, ambiguity=certain, paths=10)
    result = solve(problem, method)
    margins = (problem.second_prices - problem.cost[:, None]) * (
        problem.a2[:, None] + np.diag(problem.b2)[:, None] * problem.second_prices
    )
    margins[problem.second_prices > problem.first_prices] = 0
    assert result.second_price[0] == pytest.approx(problem.second_prices[[0, 1], margins.argmax(axis=1)])
    first, second = problem.demand(result.first_price, result.second_price)
    assert result.quantity == pytest.approx(first + second[0])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "limit", [{"budget": 0.0}, {"capacity": [0, 0]}, {"cost": [99, 99]}, {"min_order": [999, 999]}]
)
def test_nothing_is_ordered_where_nothing_can_pay(method, limit):
    result = solve(appendix_c(2, (2, 1), 20, **limit), method)
    assert result.quantity.tolist() == [0, 0]
    assert result.objective == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("scale", [1e-3, 1e5])
def test_the_unit_of_quantity_does_not_matter(scale):
    problem = replace(awkward(3), budget=None)
    scaled = {name: scale * getattr(problem, name) for name in ("a1", "b1", "a2", "b2", "b21", "capacity", "stock")}
    ambiguity = residuals.cluster(scale * problem.ambiguity.e1, scale * problem.ambiguity.e2, clusters=(2, 2))
    result = solve(replace(problem, ambiguity=ambiguity, **scaled), "affine", 600)
    assert result.objective == pytest.approx(scale * solve(problem, "affine", 600).objective, rel=2e-5)


def test_prices_that_can_only_rise_are_infeasible():
    result = solve(appendix_c(1, (1, 1), 10, second_prices=[[20.0]]))
    assert (result.status, result.objective, result.quantity) == ("infeasible", None, None)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"b1": np.zeros((3, 3))}, "b1"),
        ({"a2": [np.nan, 1]}, "a2"),
        ({"cost": [-1, 1]}, "cost"),
        ({"second_prices": np.zeros((2, 0))}, "second_prices"),
        ({"budget": -1}, "budget"),
        ({"salvage": [50, 0]}, "salvage"),
        ({"ambiguity": residuals.cluster([[0.0]], [[0.0]])}, "ambiguity"),
    ],
)
def test_bad_problems_are_refused_by_name(change, named):
    with pytest.raises(ValueError, match=named):
        appendix_c(2, (1, 1), 10, **change)
