"""Each source of a bound, made false, stops the solve and the benchmarks."""

from dataclasses import replace
from importlib import import_module

import pytest

from benchmarks.assortment import fixtures, one_shelf
from retail_assets.assortment import METHODS, Fixture, ShelfProblem, ShelfProducts, Shelves, arrange, solve
from retail_assets.solving import FalseBoundError

SHELF = ShelfProblem([[0, 5, 8], [0, 4, 7], [0, 6, 9]], [2, 3, 4], 10)


def fixture(*lengths):
    products = ShelfProducts(width=[2, 3, 4], margin=1, demand=[5, 4, 6], elasticity=0.5, max_facings=2)
    return Fixture(products=products, shelves=Shelves(length=lengths))


def halve_the_bound(monkeypatch, module, name):
    module = import_module(f"retail_assets.assortment.{module}")
    function = getattr(module, name)

    def false(*arguments):
        found = function(*arguments)
        return (found[0], found[1] / 2) if isinstance(found, tuple) else replace(found, bound=found.bound / 2)

    monkeypatch.setattr(module, name, false)


@pytest.mark.parametrize(
    ("source", "method"),
    [
        *(("relax", method) for method in METHODS if method != "milp"),
        ("solve_exactly", "exact"),
        ("solve_milp", "milp"),
    ],
)
def test_a_false_bound_on_one_shelf_raises(source, method, monkeypatch):
    halve_the_bound(monkeypatch, "solve", source)
    with pytest.raises(FalseBoundError):
        solve(SHELF, method, time_limit=0.1 if method == "annealing" else 60)


@pytest.mark.parametrize(
    ("source", "method", "lengths"),
    [
        ("relax_fixture", "search", [5, 5]),
        ("relax_fixture", "milp", [5, 5]),
        ("branch", "milp", [5, 5]),
        ("relax", "search", [10]),
        ("solve_exactly", "search", [10]),
    ],
)
def test_a_false_bound_on_a_fixture_raises(source, method, lengths, monkeypatch):
    halve_the_bound(monkeypatch, "shelving.arrange", source)
    with pytest.raises(FalseBoundError):
        arrange(fixture(*lengths), method)


@pytest.mark.parametrize(
    ("module", "name", "benchmark"),
    [(one_shelf, "solve", "paper"), (one_shelf, "solve", "methods"), (fixtures, "arrange", "planograms")],
)
def test_a_benchmark_stops_at_an_optimum_that_another_method_beats(module, name, benchmark, monkeypatch):
    function = getattr(module, name)

    def falsely_optimal(problem, method="auto", **keywords):
        found = function(problem, method, **keywords)
        return replace(found, objective=found.objective / 2, bound=found.objective / 2) if method == "auto" else found

    monkeypatch.setattr(one_shelf, "paper_cases", lambda _: [SHELF] * 8)
    monkeypatch.setattr(fixtures, "planogram", lambda *_, **__: fixture(5, 5))
    monkeypatch.setattr(module, name, falsely_optimal)
    with pytest.raises(FalseBoundError):
        next(getattr(module, benchmark).run())
