import importlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.markdown import scale
from benchmarks.markdown.generator import generate, with_binding_targets
from retail_assets.markdown import METHODS, Budget, DiscountRate, MarkdownProblem, Revenue, SellThrough, evaluate, solve
from retail_assets.markdown.methods import relaxation
from retail_assets.solving import FalseBoundError
from tests.markdown import reference
from tests.markdown.reference import assert_sound, awkward, optimum

SHAPES = [(2, 2, 3, 3), (3, 1, 3, 4), (1, 3, 3, 3), (2, 1, 6, 4), (3, 2, 2, 3), (1, 1, 1, 3), (1, 5, 2, 2)]


@st.composite
def tiny_problems(draw, most_targets=2):
    seed, shape = draw(st.integers(0, 10**6)), draw(st.sampled_from(SHAPES))
    return awkward(seed, *shape, rules=draw(st.booleans()), targets=draw(st.integers(0, most_targets)))


def one_article(**changes):
    given = {"demand": np.full((1, 1, 8), 10.0), "elasticity": [[-3.0]], "price": [[20.0]], "stock": [1e4]}
    return MarkdownProblem(**given | {"salvage": [0.0], "discounts": np.arange(8) / 10} | changes)


@settings(max_examples=60)
@given(tiny_problems())
def test_auto_finds_the_best_plan_or_proves_there_is_none(problem):
    best, result = optimum(problem), solve(problem)
    if best is None:
        assert (result.status, result.objective, result.discount) == ("infeasible", None, None)
        assert result.unmet
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=1e-7, abs=1e-7)
        assert evaluate(problem, result.discount) == pytest.approx(best, rel=1e-7, abs=1e-7)
        assert_sound(problem, result)


@settings(max_examples=20)
@given(tiny_problems())
def test_the_whole_mip_agrees_with_enumeration(problem):
    best, result = optimum(problem), solve(problem, "mip")
    assert result.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert result.objective == pytest.approx(best, rel=1e-4, abs=1e-6)
        assert_sound(problem, result)


@settings(max_examples=30)
@given(tiny_problems(), st.sampled_from(METHODS[3:]))
def test_no_bound_is_below_the_best_plan(problem, method):
    best, result = optimum(problem), solve(problem, method)
    if best is None:
        assert result.discount is None
        return
    bounds = [result.bound, *(iteration.bound for iteration in result.iterations)]
    assert min(bounds) >= best - 1e-7 * (1 + abs(best))
    if result.discount is not None:
        assert_sound(problem, result)


@pytest.mark.parametrize("shape", [(1, 9, 5), (2, 5, 4), (3, 3, 4), (5, 2, 3)])
@pytest.mark.parametrize("rules", [False, True])
def test_articles_are_solved_nearly_exactly(shape, rules):
    problem = awkward(7, 60, *shape, rules=rules)
    exact, result = solve(problem, "enumeration"), solve(problem, "decomposition")
    assert_sound(problem, result)
    assert 0.995 * exact.objective <= result.objective <= exact.objective * (1 + 1e-9) <= result.bound * (1 + 2e-9)


def test_stock_that_runs_out_in_the_first_week_goes_to_the_dearer_market():
    # A discount in the dear market takes a larger share of the scarce stock away from the cheap one.
    problem = MarkdownProblem(
        demand=np.full((1, 2, 3), 10.0),
        elasticity=[[-4, -4]],
        price=[[100, 10]],
        stock=[5],
        salvage=[0],
        discounts=[0, 0.2],
    )
    wanted = 10 * 0.8**-4
    result = solve(problem, "decomposition")
    assert result.objective == pytest.approx(5 * (80 * wanted + 10 * 10) / (wanted + 10))
    assert result.bound == pytest.approx(result.objective, rel=1e-4)


def test_endless_stock_gets_the_monopoly_price():
    # With salvage s and elasticity e, the best price is s · e / (e + 1).
    result = solve(one_article(salvage=[8.0]), "decomposition")
    assert 20 * (1 - result.discount) == pytest.approx(8 * 3 / 2)


@pytest.mark.parametrize("method", ["enumeration", "decomposition", "mip"])
@pytest.mark.parametrize(
    ("rules", "path"),
    [
        ({"max_step": 0.2, "floor": 8}, [2, 4, 6, 6, 6, 6, 6, 6]),
        ({"max_step": 0.3, "step_weeks": 3}, [3, 3, 3, 6, 6, 6, 7, 7]),
        ({"current": 0.23, "step_weeks": 3, "weeks_since_step": 1}, [2.3, 2.3, 7, 7, 7, 7, 7, 7]),
        ({"max_step": 0.1, "weeks": 3}, [1, 2, 3, 3, 3, 3, 3, 3]),
        ({"current": 0.9}, [9] * 8),
        ({"endings": [0.49], "floor": 7, "discounts": [0, 0.3, 0.62, 0.7]}, [(1 - 7.49 / 20) * 10] * 8),
    ],
)
def test_with_endless_stock_discounts_deepen_as_fast_as_the_rules_allow(method, rules, path):
    problem = one_article(**rules)
    assert solve(problem, method).discount[0, 0] == pytest.approx(np.array(path) / 10)


def test_a_rung_is_dropped_where_no_ending_is_near_it():
    problem = one_article(price=[[2.99]], endings=[0.99], max_step=0.2)
    assert (solve(problem).discount == 0).all()
    assert 2.99 * (1 - solve(replace(problem, max_step=0.3)).discount) == pytest.approx(1.99)


@pytest.fixture(scope="module")
def assortment():
    return generate(300, markets=2, weeks=10, discounts=6)


def test_every_kind_of_target_binds_and_is_met(assortment):
    assortment, group = replace(assortment, salvage=4 * assortment.salvage), list(range(0, 300, 3))
    kinds = [DiscountRate(0), Revenue(1, 0, articles=group), Budget(1, 1e12), SellThrough(None, 0, articles=group)]
    free = solve(replace(assortment, targets=kinds))
    rate, revenue, spend, sold = (status.reached for status in free.targets)
    targets = [
        DiscountRate(0, rate + 0.03, rate + 0.04),
        Revenue(1, 1.03 * revenue, articles=group),
        Budget(1, 0.9 * spend),
        SellThrough(None, sold + 0.01, articles=group),
    ]
    problem = replace(assortment, targets=targets)
    result = solve(problem)
    assert_sound(problem, result)
    assert result.gap < 0.005
    assert result.bound < free.bound


def test_multipliers_from_a_sample_lead_to_a_proven_plan_for_all():
    problem = with_binding_targets(generate(4000, markets=5, weeks=6, discounts=5), groups=0)
    result = solve(problem)
    value = np.array([reference.sell(problem, n, result.discount[n])[:, 0] for n in range(4000)]) * problem.price
    rates = (value * result.discount[:, :, 0]).sum(axis=0) / value.sum(axis=0)
    assert all(t.low - 1e-7 <= rate <= t.high + 1e-7 for t, rate in zip(problem.targets, rates, strict=True))
    assert result.gap < 0.01


@pytest.mark.parametrize("size", [3, 300])
def test_a_rate_out_of_reach_is_named_with_the_closest(size):
    problem = generate(size, markets=2, weeks=3, discounts=3)
    result = solve(replace(problem, targets=[DiscountRate(0, 0.9, 1), Revenue(1, 1)]))
    assert (result.status, result.bound, result.discount) == ("infeasible", None, None)
    (missed,) = result.unmet
    assert missed.reached == pytest.approx(0.7)
    assert (result.closest[:, 0] == 0.7).all()
    assert str(missed) == (
        "first-week discount rate in market 0 should be at least 90.00% and at most 100.00%; "
        "the closest plan reaches 70.00%"
    )


def test_revenue_out_of_reach_comes_as_close_as_each_article_can():
    problem = generate(300, markets=1, weeks=8)
    paid = 1 - problem.discounts
    wanted = problem.demand[:, :, 0] * paid**problem.elasticity
    most = (np.minimum(wanted, problem.stock[:, None]) * problem.price * paid).max(axis=1).sum()
    result = solve(replace(problem, targets=[Revenue(0, 1.05 * most)]))
    assert result.status == "infeasible"
    assert result.unmet[0].reached == pytest.approx(most, rel=1e-3)


def test_a_band_of_no_width_at_zero_holds_the_first_week(assortment):
    result = solve(replace(assortment, targets=[DiscountRate(0, 0, 0)]))
    assert (result.discount[:, 0, 0] == 0).all()
    assert result.gap < 0.005


def test_equal_seeds_agree_and_inputs_are_untouched(assortment):
    demand = assortment.demand.copy()
    problem = with_binding_targets(replace(assortment, demand=demand), groups=0)
    assert np.array_equal(solve(problem).discount, solve(problem).discount)
    assert np.array_equal(demand, assortment.demand)


@pytest.mark.parametrize("method", ["auto", "mip", "max_violation"])
def test_with_no_time_prices_are_held_and_nothing_is_claimed(assortment, method):
    result = solve(assortment, method, time_limit=0)
    assert (result.status, result.bound, result.discount.max()) == ("feasible", None, 0)
    assert solve(replace(assortment, targets=[DiscountRate(0, 0.2, 0.3)]), method, time_limit=0).status == "unknown"


def test_no_articles_earn_nothing():
    result = solve(generate(0, markets=2, weeks=3))
    assert (result.status, result.objective, result.discount.shape) == ("optimal", 0, (0, 2, 3))


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"demand": np.full((1, 1, 8), np.nan)}, "demand"),
        ({"demand": np.ones((1, 8))}, "demand"),
        ({"demand": np.ones((1, 1, 0))}, "one week"),
        ({"stock": [-1]}, "stock"),
        ({"price": [[1, 2]]}, "price"),
        ({"discounts": [0, 20]}, "discounts"),
        ({"discounts": []}, "discounts"),
        ({"weeks": 9}, "weeks"),
        ({"step_weeks": 0}, "step_weeks"),
        ({"current": [0.1, 0.2]}, "current"),
        ({"endings": [99]}, "endings"),
        ({"targets": [Revenue(1, 5)]}, "market must be below 1"),
        ({"targets": [Revenue(0, 5, articles=[3])]}, "articles must be below 1"),
        ({"targets": ["cheap"]}, "DiscountRate"),
    ],
)
def test_bad_problems_are_refused_by_name(changes, named):
    with pytest.raises(ValueError, match=named):
        one_article(**changes)


def test_bad_targets_and_methods_are_refused():
    with pytest.raises(ValueError, match="above high"):
        DiscountRate(0, 0.4, 0.2)
    with pytest.raises(ValueError, match="NaN"):
        Revenue(0, np.nan)
    with pytest.raises(ValueError, match="unknown method"):
        solve(one_article(), "magic")
    with pytest.raises(ValueError, match="too many plans"):
        solve(generate(1), "enumeration")


def test_demand_that_bends_is_marked_down_to_where_its_elasticity_is_one():
    problem = one_article(elasticity=[[-2.0]], curvature=1)
    assert (solve(problem, "decomposition").discount == 0.5).all()
    assert evaluate(problem, np.full((1, 1, 8), 0.5)) == pytest.approx(80 * np.e * 10)


def test_a_false_bound_on_the_articles_is_refused(monkeypatch):
    true = relaxation.solve_each
    monkeypatch.setattr(
        relaxation, "solve_each", lambda *given: (plans := true(*given))._replace(bound=0.99 * plans.bound)
    )
    with pytest.raises(FalseBoundError):
        solve(one_article(), "decomposition")


@pytest.mark.parametrize(("method", "name"), [("enumeration", "enumerate_plans"), ("mip", "solve_whole")])
def test_a_false_bound_of_an_exact_method_is_refused(method, name, monkeypatch):
    module = importlib.import_module(f"retail_assets.markdown.methods.{method.replace('mip', 'milp')}")
    true = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: replace(found := true(*given), bound=0.999 * found.bound))
    with pytest.raises(FalseBoundError):
        solve(one_article(), method)


@pytest.mark.parametrize("method", ["enumeration", "decomposition", "mip"])
@pytest.mark.parametrize("hair", [1e-10, 3e-9, 1e-7])
def test_a_target_a_hair_out_of_reach_is_met_or_missed_but_raises_nothing(method, hair):
    result = solve(one_article(targets=[DiscountRate(0, low=0.7 + hair)]), method)
    assert result.targets[0].reached == pytest.approx(0.7)
    assert (result.discount is not None) == result.targets[0].met


def test_the_benchmark_refuses_a_plan_that_is_falsely_called_optimal(monkeypatch):
    def stopping_early(problem, method="auto", **_):
        result = solve(problem)
        return (
            replace(result, objective=0.99 * result.objective, bound=0.99 * result.objective)
            if method == "mip"
            else result
        )

    monkeypatch.setattr(scale, "solve", stopping_early)
    with pytest.raises(FalseBoundError):
        next(scale.whole_mip.run())
