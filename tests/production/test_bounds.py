"""Each source of a bound, made false, stops the solve and the benchmarks."""

from dataclasses import replace

import pytest

from benchmarks.production import paper
from retail_assets.production import METHODS, solve
from retail_assets.production.methods import milp
from retail_assets.production.methods.bound import BuyRelaxation
from retail_assets.solving import FalseBoundError
from tests.production.markets import appendix_c, awkward


def halved(function):
    def false(*arguments, **keywords):
        found = function(*arguments, **keywords)
        return replace(found, bound=found.bound / 2)

    return false


@pytest.mark.parametrize("method", METHODS)
def test_a_false_lagrangian_bound_raises(method, monkeypatch):
    monkeypatch.setattr(BuyRelaxation, "at", halved(BuyRelaxation.at))
    with pytest.raises(FalseBoundError):
        solve(appendix_c(2, (2, 1), 20), method)


@pytest.mark.parametrize("method", ["affine", "empirical"])
def test_a_false_bound_from_branching_raises(method, monkeypatch):
    monkeypatch.setattr(milp, "solve_model", halved(milp.solve_model))
    with pytest.raises(FalseBoundError):
        solve(awkward(1, lumpy=True), method, gap=0)


@pytest.mark.parametrize("benchmark", [paper.peer, paper.table_1])
def test_a_benchmark_stops_at_an_optimum_that_another_model_beats(benchmark, monkeypatch):
    def falsely_optimal(problem, method="auto", *arguments, **keywords):
        found = solve(problem, method, *arguments, **keywords)
        wrong = method == ("affine" if benchmark is paper.peer else "exact")
        return replace(found, objective=found.objective / 2, bound=found.objective / 2) if wrong else found

    monkeypatch.setattr(paper, "appendix_c", lambda *_: appendix_c(1, (1, 1), 20))
    monkeypatch.setattr(paper, "solve", falsely_optimal)
    with pytest.raises(FalseBoundError):
        next(benchmark.run())
