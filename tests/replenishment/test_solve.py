from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from benchmarks.replenishment.exact import excess_cost
from benchmarks.replenishment.shop import Stockroom
from retail_assets.replenishment import Deliveries, OrderLimits, ReplenishmentProblem, solve
from retail_assets.replenishment.lost_sales import _before_delivery, _beyond
from retail_assets.replenishment.methods import allocation
from retail_assets.replenishment.methods.paths import needs_of


def steady(rates, cv=0.0, **terms):
    mean = np.tile(np.asarray(rates, float)[:, None], 4)
    given = {"stock": 0.0, "lead_days": 0, "fill_rate": 0.95} | terms
    return ReplenishmentProblem(mean=mean, variance=mean + (cv * mean) ** 2, **given)


@pytest.mark.parametrize(("rate", "cv"), [(0.2, 0.0), (3, 0.0), (3, 1.0), (25, 0.3), (400, 0.5)])
def test_lost_sales_are_those_of_the_negative_binomial(rate, cv):
    demand = stats.nbinom(1 / cv**2, 1 / (1 + rate * cv**2)) if cv else stats.poisson(rate)
    needs, units = needs_of(steady([rate], cv)), np.arange(20 * rate + 50)
    for order in demand.ppf([0.3, 0.8, 0.95]):
        exact = demand.pmf(units) @ (units - order).clip(0)
        assert needs.lost([order])[0] == pytest.approx(exact, abs=0.002 * rate)


@pytest.mark.parametrize(("lead", "life", "lasting"), [(3, None, 0.0), (14, None, 0.1), (10, 9, 0.05), (2, 4, 0.0)])
def test_the_paths_agree_with_a_shop_played_day_by_day(lead, life, lasting):
    rng, runs, order, rates = np.random.default_rng(0), 40_000, 14.0, np.array([12.0, 20.0, 9.0])
    level = rng.gamma(1 / lasting, lasting, runs) if lasting else np.ones(runs)
    daily = rng.poisson(np.repeat(rates / 7, 7)[:, None] * level)
    room = Stockroom(np.full(runs, 9.0), life)
    room.due = {1: 4.0, 8: 15.0}
    room.order(order, lead)
    early, covered = room.sell(daily[:lead]), room.sell(daily[lead : lead + 7])
    needs = needs_of(
        ReplenishmentProblem(
            mean=[rates],
            variance=[rates + lasting * rates**2],
            lasting=lasting,
            stock=9.0,
            lead_days=lead,
            fill_rate=0.95,
            deliveries=Deliveries([0, 0], [1, 8], [4.0, 15.0]) if life != 4 else Deliveries([0], [1], [4.0]),
            **({"life_days": life, "stock_life_days": life} if life else {}),
        )
    )
    if life == 4:  # The open order of day 8 serves a day that this order cannot reach.
        covered = covered - daily[8]
    assert (needs.lead_demand - needs.lost_early)[0] == pytest.approx(early.mean(), rel=0.015)
    assert (needs.demand - needs.lost([order]))[0] == pytest.approx(covered.mean(), rel=0.015)


@pytest.mark.parametrize(("rate", "pack", "lead", "asked"), [(0.5, 1, 7, 0.9), (3, 6, 3, 0.95), (60, 1, 14, 0.98)])
def test_week_after_week_the_fill_rate_is_the_one_asked_for(rate, pack, lead, asked):
    rng = np.random.default_rng(1)
    rates = rate * rng.uniform(0.7, 1.4, 600)
    room, sold, wanted = Stockroom(0 * rates), 0, 0
    for week in range(30):
        problem = steady(rates, 0.3, stock=room.stock, lead_days=lead, pack=pack, fill_rate=asked)
        room.order(solve(replace(problem, deliveries=room.deliveries)).quantity, lead)
        daily = rng.poisson(rates * rng.gamma(1 / 0.09, 0.09, len(rates)) / 7, (7, len(rates)))
        sold, wanted = (sold + room.sell(daily).sum()) * (week > 4), (wanted + daily.sum()) * (week > 4)
    assert sold / wanted == pytest.approx(asked, abs=0.01)


def test_the_policy_costs_within_a_hundredth_of_the_dynamic_programs():
    assert abs(excess_cost(rate=0.5, cv=0.0, lead_weeks=1, fill_rate=0.95)["excess"]) < 0.01


def test_full_shelves_elsewhere_do_not_shrink_an_order():
    alone, beside = solve(steady([50])), solve(steady([50] * 9, stock=[0] + [120] * 8))
    assert beside.quantity.tolist() == [alone.quantity[0]] + [0] * 8


def test_an_empty_shelf_gets_a_case_however_slowly_it_sells():
    assert solve(steady([0.02, 0.3, 0.0], pack=24)).quantity.tolist() == [24, 24, 0]


@pytest.mark.parametrize(
    ("terms", "quantity"),
    [
        ({"minimum": 200, "pack": 12}, 204),
        ({"capacity": 50, "stock": 20, "pack": 4}, 28),
        ({"end_day": 3, "stock": 8}, 22),
        ({"end_day": 3, "day_shares": [0.1] * 5 + [0.5, 0]}, 21),
        ({"end_day": 7, "lead_days": 7}, 0),
        ({"end_day": 14, "minimum": 150}, 0),
        ({"life_days": 7, "minimum": 150, "max_waste": 0.35}, 0),
        ({"life_days": 21, "minimum": 150, "max_waste": 0.35}, 150),
    ],
)
def test_ten_a_day_under_each_term(terms, quantity):
    assert solve(steady([70], **terms)).quantity[0] == quantity


def test_a_small_order_is_filled_up_to_the_suppliers_minimum_or_waits():
    def ordered(stock, minimum):
        limits = OrderLimits(supplier=0, supplier_minimum=[minimum])
        return solve(steady([20, 60], stock=stock, cost=2.0, limits=limits)).quantity

    assert ordered(0, 480).sum() == 240 and ordered(0, 480) == pytest.approx([60, 180], abs=3)
    assert ordered([20, 60], 0).any() and not ordered([20, 60], 480).any()
    assert not ordered(0, 1e6).any()


@given(st.integers(0, 10**6), st.booleans())
def test_a_split_is_within_its_limits_and_its_bound_holds_against_enumeration(seed, branching):
    rng = np.random.default_rng(seed)
    cost, source = rng.uniform(1, 3, 4).round(1), np.array([0, 0, -1, 0])
    limits = OrderLimits(rng.choice([None, rng.uniform(0, 40)]), source=source, supply=[rng.integers(0, 20)])
    terms = {"pack": rng.integers(1, 4, 4), "minimum": rng.choice([0, 4], 4), "margin": rng.uniform(0, 3, 4)}
    problem = steady(rng.uniform(0.5, 5, 4), 0.3, cost=cost, limits=limits, **terms)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(allocation, "MOST_CHOICES", 3000 * branching)
        result = solve(problem)
    choices = [
        [0, *np.arange(*each)] for each in zip(problem.smallest_order, result.wanted + 0.5, problem.pack, strict=True)
    ]
    plans = np.array(list(product(*choices)), float)
    plans = plans[(plans @ cost <= (limits.budget or np.inf) + 1e-6) & (plans @ (source == 0) <= limits.supply[0])]
    best = max(problem.margin @ (result.needs.demand - result.needs.lost(plan)) for plan in plans)
    assert (plans == result.quantity).all(axis=1).any()
    assert result.objective <= best + 1e-6 <= result.bound + 2e-5
    assert not branching or result.objective == pytest.approx(best, rel=2e-4, abs=1e-6)


def test_a_budget_never_leaves_a_supplier_under_its_minimum():
    limits = OrderLimits(150.0, supplier=[0, 1], supplier_minimum=[100, 100])
    quantity = solve(steady([110, 110], 0.3, margin=[1.0, 1.2], limits=limits)).quantity
    assert quantity[0] == 0 and 100 <= quantity[1] <= 150


@pytest.mark.parametrize("rate", [4.0, 60.0])
def test_estimated_losses_add_up_to_the_true_ones(rate):
    rng, runs = np.random.default_rng(2), 50_000
    level = rate * rng.gamma(1 / 0.09, 0.09, runs)
    first, second = rng.poisson(level * 3 / 7), rng.poisson(level * 4 / 7)
    moments, opening = (np.full(runs, rate), np.full(runs, rate + 0.09 * rate**2)), np.full(runs, rate / 2)
    early = _before_delivery(np.minimum(first, opening) + second, opening, np.full(runs, 3 / 7), *moments)
    assert early.mean() == pytest.approx((first - opening).clip(0).mean(), rel=0.15)
    at_close = _beyond(np.full(runs, rate), *moments) * (first + second >= rate)
    assert at_close.mean() == pytest.approx((first + second - rate).clip(0).mean(), rel=0.03)


@pytest.mark.parametrize(
    ("terms", "message"),
    [({"stock": -1}, "stock"), ({"lead_days": 22}, "4 weeks"), ({"fill_rate": 95}, "fill_rate"), ({"pack": 0}, "pack")],
)
def test_a_bad_problem_is_refused_by_name(terms, message):
    with pytest.raises(ValueError, match=message):
        steady([1], **terms)
