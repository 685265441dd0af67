from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.assortment.cases import paper_cases
from retail_assets.assortment import METHODS, ShelfProblem, evaluate, solve
from retail_assets.assortment.methods import exact
from retail_assets.assortment.methods.relaxation import relax

HEURISTICS = ["greedy", "genetic", "annealing"]


def random_problem(seed, products, most, *, whole=False):
    """Values of either sign and any shape, forbidden counts, and widths that may be 0. Whole numbers make ties."""
    random = np.random.default_rng(seed)
    profit = random.normal(random.random() * np.arange(most + 1), 2, (products, most + 1))
    width = random.uniform(0.3, 4, products) * (random.random(products) > 0.1)
    length = random.random() * width.sum() * most
    if whole:
        profit, width, length = profit.round(), width.round(), round(length)
    forbidden = random.random(profit.shape) < 0.25
    forbidden[np.arange(products), random.integers(0, most + 1, products)] = False
    return ShelfProblem(profit=np.where(forbidden, -np.inf, profit), width=width, length=length)


def problems(products):
    return st.builds(random_problem, st.integers(0, 10**6), products, st.integers(0, 4), whole=st.booleans())


def best_by_enumeration(problem):
    plans = np.array(list(product(range(problem.profit.shape[1]), repeat=len(problem.width))))
    profit = problem.profit[np.arange(len(problem.width)), plans].sum(axis=1)
    return profit[plans @ problem.width <= problem.length + 1e-9].max()


def best_by_highs(problem, *, whole=True):
    products, counts = problem.profit.shape
    allowed = np.isfinite(problem.profit).ravel()
    found = milp(
        -np.where(allowed, problem.profit.ravel(), 0),
        integrality=whole,
        bounds=Bounds(0, allowed),
        constraints=[
            LinearConstraint(np.kron(np.eye(products), np.ones(counts)), 1, 1),
            LinearConstraint(np.outer(problem.width, np.arange(counts)).ravel(), ub=problem.length),
        ],
        options={"mip_rel_gap": 0},
    )
    return -found.fun if found.success else -np.inf


def assert_is_best(problem, result, best):
    if best == -np.inf:
        assert (result.status, result.facings, result.objective) == ("infeasible", None, None)
        return
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, abs=1e-6) == evaluate(problem, result.facings)
    assert result.bound == pytest.approx(best, abs=1e-6)


@settings(max_examples=300)
@given(problems(st.integers(1, 6)))
def test_exact_agrees_with_enumeration(problem):
    assert_is_best(problem, solve(problem, "exact"), best_by_enumeration(problem))


@given(problems(st.integers(20, 60)))
def test_exact_agrees_with_highs(problem):
    assert_is_best(problem, solve(problem), best_by_highs(problem))


@given(problems(st.integers(1, 30)))
def test_relaxation_is_the_linear_programme(problem):
    expected = best_by_highs(problem, whole=False)
    assert (relax(problem).bound if problem.feasible else -np.inf) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", [*HEURISTICS, "milp"])
def test_other_methods_keep_the_rules_and_bound_the_best(method, seed):
    problem = random_problem(seed, 6, 3, whole=seed % 2)
    best, result = best_by_enumeration(problem), solve(problem, method, time_limit=60 if seed < 2 else 0.02)
    if result.facings is not None:
        assert -np.inf < evaluate(problem, result.facings) == result.objective <= best + 1e-9 <= result.bound + 1e-6
    assert (result.status == "infeasible") == (best == -np.inf)
    assert result.facings is not None or best == -np.inf or method == "milp"


@pytest.mark.parametrize(
    ("method", "share"), [("greedy", 0.99), ("genetic", 0.95), ("annealing", 0.9), ("milp", 0.9999)]
)
@pytest.mark.system
def test_other_methods_come_near_on_the_papers_case_and_repeat_themselves(method, share):
    problem = paper_cases(50)[7]
    first, second = (solve(problem, method, seed=3) for _ in range(2))
    assert first.method == method
    assert first.objective >= share * best_by_highs(problem)
    assert (first.facings == second.facings).all()


def test_the_papers_45_cases_are_proven_optimal():
    assert max(solve(problem).gap for size in (50, 500, 5004) for problem in paper_cases(size)) < 1e-9


def test_a_plan_that_exists_is_found_where_profit_is_proportional_to_width():
    random = np.random.default_rng(0)
    width = random.uniform(1, 9, 9)
    length = width @ random.integers(0, 4, 9)
    assert solve(ShelfProblem(np.outer(width, range(4)), width, length)).objective == pytest.approx(length, rel=1e-10)


def test_the_bound_holds_when_the_work_runs_out(monkeypatch):
    monkeypatch.setattr(exact, "MOST_IN_A_STEP", 1)
    width = np.random.default_rng(1).uniform(3, 15, 16)
    problem = ShelfProblem(np.outer(width + 2, range(4)), width, 1.5 * width.sum())
    monkeypatch.setattr(exact, "FEWEST_KEPT", 2)
    hurried, stopped = solve(problem, "exact"), solve(problem, "exact", time_limit=0)
    finished = solve(problem)
    assert hurried.status == stopped.status == "feasible"
    assert (finished.status, finished.method) == ("optimal", "exact+milp")
    assert min(hurried.bound, stopped.bound) >= finished.objective > hurried.objective


def test_a_shelf_too_short_for_what_must_be_stocked_is_infeasible():
    keywords = {"profit": [[0, -1, -3], [0, 5, 9]], "width": [2, 3], "min_facings": [1, 1]}
    assert {solve(ShelfProblem(length=4.9, **keywords), method).status for method in METHODS} == {"infeasible"}
    assert solve(ShelfProblem(length=5, **keywords)).facings.tolist() == [1, 1]
    assert solve(ShelfProblem(length=50, max_facings=[2, 1], **keywords)).facings.tolist() == [1, 1]


def test_packs_that_fill_a_shelf_exactly_fit():
    assert solve(ShelfProblem([[0, 1, 2, 3]], [0.1], 0.3)).facings.tolist() == [3]


@pytest.mark.parametrize("method", METHODS)
def test_no_products_earn_nothing(method):
    result = solve(ShelfProblem([], [], 10), method)
    assert (result.status, result.objective, len(result.facings)) == ("optimal", 0, 0)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"profit": [[0, np.nan]]}, "profit"),
        ({"width": [1, 2]}, "width"),
        ({"width": [-1]}, "width"),
        ({"length": -1}, "length"),
    ],
)
def test_bad_input_is_named(change, named):
    with pytest.raises(ValueError, match=named):
        ShelfProblem(**{"profit": [[0, 1]], "width": [1], "length": 1} | change)
