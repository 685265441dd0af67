from dataclasses import replace

import numpy as np
import pytest

from benchmarks.pricing.solvers import against_enumeration
from retail_assets.pricing import METHODS, PricingProblem, solve
from retail_assets.pricing.methods import linear_bound, low_rank, milp, sdp
from retail_assets.pricing.planning.scenario import Measure, PriceScenario
from retail_assets.pricing.planning.search import PriceSearch
from retail_assets.solving import Deadline, FalseBoundError, MethodResult
from tests.pricing.generators import interior
from tests.pricing.shop import planned

PROBLEM = interior(4, seed=0, most_moved=2)
BOUNDING = [method for method in METHODS if method != "local_search"]


@pytest.fixture
def halved(monkeypatch):
    """Every method's bound is half of what it proved."""

    def halving(method):
        def run(*arguments):
            found = method(*arguments)
            return found if found is None or found.bound is None else replace(found, bound=found.bound / 2)

        return run

    for module, name in ((linear_bound, "relax"), (low_rank, "relax"), (sdp, "relax"), (milp, "solve_milp")):
        monkeypatch.setattr(module, name, halving(getattr(module, name)))


@pytest.mark.parametrize("method", BOUNDING)
def test_a_halved_bound_is_refused(halved, method):
    with pytest.raises(FalseBoundError):
        solve(PROBLEM, method)


def test_the_benchmark_counts_a_halved_bound(halved):
    assert against_enumeration([PROBLEM], "auto") == (0, 1)


def test_the_benchmark_counts_a_false_bound_that_the_methods_own_plan_keeps_to(monkeypatch):
    problem = PricingProblem([[1.0, 2.0]])
    assert against_enumeration([problem], "milp") == (1, 0)
    monkeypatch.setattr(milp, "solve_milp", lambda *_: MethodResult(np.array([0]), 1.0))
    assert against_enumeration([problem], "milp") == (0, 1)


def test_a_plan_on_a_false_bound_holds_its_prices_and_claims_no_bound(halved):
    result = planned(may_fail=True)
    assert (result.rows["price"] == result.rows["current_price"]).all()
    assert result.output.summary.bound is None
    assert "FalseBoundError" in result.output.warnings[0]


def test_the_bound_covers_a_plan_that_backing_off_from_a_total_left_out():
    class SquaredCount:
        def load(self, scenario):
            return float((scenario.prices > 1).sum() ** 2)

        def changes(self, scenario, prices):
            moved = scenario.prices[:, None] > 1
            return (moved.sum() - moved + (prices > 1)) ** 2 - self.load(scenario)

    # Each of ten moves earns 1, and three fit under the limit. The search overshoots twice, and backs off to two.
    ones, ladders = np.ones(10), np.tile([1, np.e], (10, 1))
    search = PriceSearch(PriceScenario((), ones), ladders, np.arange(10), ladders > 0, Deadline(60), np.zeros(10, int))
    search.uppers[SquaredCount()] = 9.2
    best = search.maximise(Measure(ones, ones, correction=ones, origin=ones), np.zeros((10, 2)), 0, "auto")
    assert best.value + best.slack >= 3 - 1e-9


def test_rounding_is_forgiven(monkeypatch):
    monkeypatch.setattr(milp, "solve_milp", lambda *_: MethodResult(np.array([1]), 2 - 1e-9))
    result = solve(PricingProblem([[1.0, 2.0]]), "milp")
    assert (result.status, result.bound) == ("optimal", 2)
