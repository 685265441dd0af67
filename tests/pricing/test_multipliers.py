import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from retail_assets.pricing import Limit, PricingProblem, solve
from retail_assets.pricing.methods.multipliers import best_multipliers

MOVES = np.array([0, -0.1, -0.05, 0.05, 0.1])


def tied(products, seed):
    """Nearly every price would gain by a rise, but few may change and the basket may not cost more."""
    random = np.random.default_rng(seed)
    size, slope = random.lognormal(3, 0.7, (products, 1)), random.normal(0.4, 0.3, (products, 1))
    limits = [Limit(np.tile(MOVES != 0, (products, 1)), products // 7), Limit(size * MOVES, 0)]
    return PricingProblem(size * (slope * MOVES - MOVES**2), limits=limits)


def by_highs(problem, integral):
    one_each = LinearConstraint(np.kron(np.eye(len(problem.single)), np.ones(len(MOVES))), 1, 1)
    limits = LinearConstraint(problem.weights.reshape(2, -1), ub=problem.uppers)
    return -milp(-problem.single.ravel(), integrality=integral, bounds=Bounds(0, 1), constraints=[one_each, limits]).fun


@pytest.mark.parametrize("seed", range(4))
def test_the_multipliers_give_the_linear_programmes_bound(seed):
    problem = tied(100, seed)
    multipliers, _ = best_multipliers(problem, problem.single, np.zeros(100, dtype=np.int64))
    alone = (problem.single - np.tensordot(multipliers, problem.weights, 1)).max(axis=1)
    assert alone.sum() + multipliers @ problem.uppers == pytest.approx(by_highs(problem, 0), rel=1e-5)


def test_tied_limits_are_solved_and_proven_without_branching_on_the_whole():
    problem = tied(400, 0)
    result = solve(problem, start=np.zeros(400, dtype=np.int64), gap=0.005)
    assert result.method == "local_search+lp"
    assert result.bound >= by_highs(problem, 0) - 1e-6 >= result.objective - 1e-6 >= 0.995 * result.bound
