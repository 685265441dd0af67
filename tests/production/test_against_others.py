"""Right answers from rsome, from a formula and from enumeration."""

import itertools
from functools import partial

import numpy as np
import pytest
from scipy.optimize import linprog

from retail_assets import residuals
from retail_assets.production import ProductionProblem, evaluate, simulate, solve
from retail_assets.production.methods import recourse
from retail_assets.production.methods.bound import OpenRegion
from retail_assets.production.methods.ladders import LadderDemand
from retail_assets.production.methods.milp import branch
from retail_assets.production.methods.scenarios import sample_paths
from retail_assets.solving import Deadline
from tests.production.markets import appendix_c, awkward, broken_rules
from tests.production.peer import rsome_value


def every_price(problem, groups):
    second = list(itertools.product(*problem.second_prices))
    for first in itertools.product(*problem.first_prices):
        for policy in itertools.product(second, repeat=groups):
            if (np.array(policy) <= first).all():
                yield np.array(first), np.array(policy)


def whole_program(problem, objective, groups):
    """The Pyomo model alone: no search, no pruning."""
    ladders = LadderDemand(problem)
    return branch(ladders, OpenRegion.whole(ladders, groups), objective, Deadline(600), gap=1e-8, seed=0).bound


@pytest.mark.system
def test_affine_value_equals_rsome():
    problem = appendix_c(products=2, clusters=(2, 2), paths=60, second_prices=[[9.0, 11.25], [11.1, 11.1]])
    policies = np.unique([policy for _, policy in every_price(problem, 2)], axis=0)
    best = max(rsome_value(problem, problem.first_prices[:, 0], policy) for policy in policies)
    assert solve(problem, "affine", 600).objective == pytest.approx(best, rel=1e-6)


def test_affine_value_equals_rsome_where_the_faces_matter():
    problem = awkward(10)
    result = solve(problem, "affine", 600)
    decision = result.quantity, result.first_price, result.second_price
    assert result.objective > evaluate(problem, *decision, "box") * 1.0001
    assert result.objective == pytest.approx(rsome_value(problem, *decision[1:]), rel=1e-6)


@pytest.mark.parametrize("method", ["affine", "exact", "box", "auto"])
@pytest.mark.parametrize("cost", [0.3, 5.0, 9.7])
def test_one_product_at_one_price_is_the_robust_newsvendor(method, cost):
    """Ben-Tal and Hochman: order the lowest demand, the mean or the highest, by the critical ratio."""
    price, demand = 10.0, 50 + np.random.default_rng(0).gamma(3, 8, 200)
    mean, deviation = demand.mean(), np.abs(demand - demand.mean()).mean()
    low, high = deviation / (2 * (mean - demand.min())), deviation / (2 * (demand.max() - mean))
    expected = demand.max() if cost / price < high else mean if cost / price < 1 - low else demand.min()
    assert expected == {0.3: demand.max(), 5.0: mean, 9.7: demand.min()}[cost]
    points, chances = np.array([demand.min(), mean, demand.max()]), np.array([low, 1 - low - high, high])

    ambiguity = residuals.cluster(demand[:, None], np.zeros((200, 1)), clusters=(1, 1))
    flat = {name: [[0.0]] for name in ("b1", "b2", "b21")}
    ladders = {"first_prices": [[price]], "second_prices": [[price]]}
    result = solve(
        ProductionProblem(a1=[0], a2=[0], cost=[cost], capacity=[999], ambiguity=ambiguity, **flat, **ladders), method
    )
    assert result.quantity == pytest.approx([expected])
    assert result.objective == pytest.approx(price * chances @ np.minimum(points, expected) - cost * expected)
    assert result.status == "optimal"


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.system) for seed in (2, 3))])
@pytest.mark.parametrize("method", ["affine", "exact", "fixed", "empirical"])
def test_pruning_loses_nothing_of_the_whole_program(method, seed):
    problem = awkward(seed, lumpy=seed % 2 == 1)
    objective = partial(recourse.exact if method == "exact" else recourse.affine, ambiguity=problem.ambiguity)
    if method == "empirical":
        objective = partial(recourse.expected, scenarios=sample_paths(problem.ambiguity).grouped(1))
    result = solve(problem, method, 600, gap=1e-8)
    assert (result.status, result.method) == ("optimal", method)
    groups = 1 if method in ("fixed", "empirical") else 2
    assert result.objective == pytest.approx(whole_program(problem, objective, groups), rel=1e-6)
    assert broken_rules(problem, result.quantity) == []


@pytest.mark.parametrize("seed", range(5))
def test_empirical_plan_is_the_best_by_enumeration(seed):
    problem = awkward(seed, lumpy=True)
    problem = ProductionProblem(
        **{name: getattr(problem, name) for name in problem.__dataclass_fields__} | {"a2": problem.a2 + 50}
    )
    paths = problem.ambiguity.e1, problem.ambiguity.e2
    orders = itertools.product(
        *(np.arange(0, top, pack) for top, pack in zip(problem.capacity, problem.case_pack, strict=True))
    )
    orders = [order for order in orders if not broken_rules(problem, order)]
    profits = (
        simulate(problem, order, *prices, *paths).profit for prices in every_price(problem, 1) for order in orders
    )
    best = max(profit.sum(axis=1).mean() for profit in profits)
    assert solve(problem, "empirical", 600).objective == pytest.approx(best, rel=1e-5)


def test_exact_worst_case_is_that_of_a_distribution_on_a_grid():
    """With one product the supports are intervals, so a fine grid through their ends and means loses nothing."""
    problem = awkward(1, products=1)
    result = solve(problem, "exact", 600)
    ambiguity, supply, salvage = problem.ambiguity, problem.stock[0] + result.quantity[0], problem.salvage[0]
    worst = -problem.cost[0] * result.quantity[0] + salvage * supply

    def grid(partition, label):
        means = partition.mean[:, 0]
        edges = np.r_[partition.low, (means[1:] + means[:-1]) / 2, partition.high]
        return np.r_[np.linspace(edges[label], edges[label + 1], 9), means[label]]

    for j, second in enumerate(ambiguity.second):
        points = [(k, a, b) for k in range(len(second)) for a in grid(ambiguity.first, j) for b in grid(second, k)]
        k, e1, e2 = np.array(points).T
        z1, z2 = problem.demand(result.first_price, result.second_price)
        r1, r2, z1, z2 = result.first_price[0] - salvage, result.second_price[j, 0] - salvage, z1 + e1, z2[j] + e2
        revenue = np.minimum(np.minimum(r1 * supply, r2 * supply + (r1 - r2) * z1), r1 * z1 + r2 * z2)
        within = k == np.arange(len(second))[:, None]
        d1, d2 = e1 - ambiguity.first.mean[j], within * (e2 - second.mean)
        limits = np.r_[ambiguity.first.deviation[j], second.weight * second.deviation[:, 0]]
        totals = np.r_[second.weight, np.zeros(1 + len(second))]
        program = linprog(revenue, np.abs(np.vstack([d1, d2])), limits, np.vstack([within, d1, d2]), totals)
        worst += ambiguity.first.weight[j] * program.fun
    assert result.objective == pytest.approx(worst, rel=1e-7)
