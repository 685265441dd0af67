"""Deliveries, returns and scenarios in the model of an article."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from retail_assets.markdown import MarkdownProblem, evaluate, solve, units_sold
from tests.markdown.reference import assert_sound, awkward, optimum


def flowing(seed, *shape, **more):
    """An awkward problem, in which most articles have deliveries, returns or scenarios."""
    problem, rng = awkward(seed, *shape, **more), np.random.default_rng([seed, 2])
    count, _, weeks = problem.demand.shape
    arriving = (*problem.stock.shape, weeks)
    hedged = {"scenarios": rng.lognormal(0, 0.5, (count, 3, weeks)), "weights": [1, 2, 5]} if seed % 2 else {}
    return replace(
        problem,
        deliveries=rng.lognormal(1, 1, arriving) * (rng.random(arriving) < 0.3),
        return_rate=rng.choice([0, 0.2, 0.5], count),
        return_weeks=rng.integers(1, 4, count),
        **hedged,
    )


def coats(**changes):
    given = {"demand": np.full((1, 1, 4), 10.0), "elasticity": [[-2.0]], "price": [[20.0]], "stock": [15]}
    return MarkdownProblem(**given | {"salvage": [1.0], "discounts": [0, 0.5]} | changes)


def test_a_delivery_sells_only_once_it_has_come_and_not_after_the_exit():
    problem, full_price = coats(deliveries=[[0, 0, 0, 30]]), np.zeros((1, 1, 4))
    assert units_sold(problem, full_price).ravel().tolist() == [10, 5, 0, 10]
    assert evaluate(problem, full_price) == 25 * 20 + 20
    assert solve(problem).discount.ravel().tolist() == [0, 0, 0, 0.5]
    assert evaluate(replace(problem, weeks=3), full_price) == 15 * 20


def test_a_return_is_refunded_and_sold_again_or_salvaged():
    problem, full_price = coats(return_rate=0.4, return_weeks=2), np.zeros((1, 1, 4))
    assert units_sold(problem, full_price).ravel() == pytest.approx([10, 5, 4, 2])
    assert evaluate(problem, full_price) == pytest.approx(21 * 0.6 * 20 + 6 * 0.4)


def test_a_hedged_plan_ends_deep_for_the_scenario_that_leaves_stock():
    problem = coats(stock=[40])
    hedged = solve(replace(problem, scenarios=[[[0.5] * 4, [1.5] * 4]]))
    assert not solve(problem).discount.any()
    assert hedged.discount.ravel().tolist() == [0, 0, 0, 0.5]
    assert hedged.objective == pytest.approx((40 * 20 + (15 * 20 + 20 * 10 + 5)) / 2)


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"return_rate": 30}, "write 0.3"),
        ({"deliveries": [[1, 2]]}, "deliveries"),
        ({"weights": [1, 1]}, "weights"),
        ({"scenarios": np.ones((1, 1, 4)), "weights": [0]}, "above zero"),
    ],
)
def test_flows_that_make_no_sense_are_refused(changes, told):
    with pytest.raises(ValueError, match=told):
        coats(**changes)


@settings(max_examples=30)
@given(
    st.integers(0, 10**6),
    st.sampled_from([(2, 1, 4, 3), (1, 2, 3, 3), (1, 1, 6, 4)]),
    st.booleans(),
    st.sampled_from([0, 0, 1]),
)
def test_each_method_agrees_with_trying_every_plan(seed, shape, rules, targets):
    problem = flowing(seed, *shape, rules=rules, targets=targets)
    best = optimum(problem)
    for method in ("enumeration", "mip", "decomposition"):
        result = solve(problem, method)
        if best is None:
            assert result.discount is None
            continue
        assert result.bound >= best - 1e-6 * (1 + abs(best))
        if method != "decomposition":
            assert result.objective == pytest.approx(best, rel=1e-4, abs=1e-6)
        if result.discount is not None:
            assert_sound(problem, result)


@pytest.mark.parametrize(
    ("seed", "shape", "rules"), [(0, (1, 8, 5), False), (1, (1, 8, 5), True), (3, (2, 4, 4), False)]
)
def test_articles_are_solved_nearly_exactly_with_a_close_bound(seed, shape, rules):
    problem = flowing(seed, 60, *shape, rules=rules)
    exact, result = solve(problem, "enumeration"), solve(problem, "decomposition")
    assert_sound(problem, result)
    assert 0.998 * exact.objective <= result.objective <= exact.objective * (1 + 1e-9) <= result.bound * (1 + 2e-9)
    assert result.gap < 0.05
