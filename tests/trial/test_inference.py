"""The design and the interval, on arrays whose true effect is known."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets.trial.analysis import Analysis
from retail_assets.trial.design import Crossover, matched
from retail_assets.trial.inference import MEASURES, Comparison
from retail_assets.trial.power import Sensitivity


@pytest.fixture
def fewer_redraws(monkeypatch):
    monkeypatch.setattr("retail_assets.trial.inference.REDRAWS", 399)


def crossover(units, weeks=10, turns=2, arms=2):
    return Crossover(tuple(map(str, range(units))), weeks, turns, arms)


def noisy_chain(design, seed, noise=0.08):
    """Rows of unequal units whose forecast misses each one's level, each week's weather, and some wild weeks."""
    rng, shape = np.random.default_rng(seed), (len(design.units), design.weeks)
    size = np.sort(rng.lognormal(5, 0.4, shape[0]))[:, None] * np.ones(shape)
    errors = noise * (rng.standard_t(5, shape) * rng.choice([1, 1, 2], shape[1]) + rng.normal(size=(shape[0], 1)))
    unit, week = np.indices(shape).reshape(2, -1)
    rows = pd.DataFrame({"unit": unit, "week": week, "peers": week, "own_price": 1.0, "price_before": 1.0})
    rows = rows.assign(**{f"{kind}_{name}": size.ravel() for name in MEASURES for kind in ("forecast", "blind")})
    return rows, (size * np.exp(errors + rng.normal(0, 0.2, shape[1]))).ravel()


@given(st.integers(3, 12), st.integers(3, 7), st.sampled_from([2, 3]), st.integers(0, 99))
def test_every_set_has_every_arm_each_week_and_every_unit_has_each_about_as_often(units, turns, arms, seed):
    drawn = crossover(units, 2 * turns, turns, arms).draw(np.random.default_rng(seed))[0]
    whole = drawn[: units // arms * arms].reshape(-1, arms, 2 * turns)
    assert (np.sort(whole, axis=1) == np.arange(arms)[:, None]).all()
    assert (drawn[:, ::2] == drawn[:, 1::2]).all()
    assert all(np.ptp(np.bincount(row, minlength=arms)) <= 2 for row in drawn)


@pytest.mark.parametrize(("units", "turns", "arms"), [(2, 5, 2), (3, 3, 2), (4, 4, 2), (3, 4, 3)])
def test_the_count_of_possible_draws_is_that_of_those_seen(units, turns, arms):
    design = crossover(units, turns, turns, arms)
    assert len(np.unique(design.draw(np.random.default_rng(0), 1000), axis=0)) == design.possible_draws


def test_stores_that_swing_together_are_matched():
    rng = np.random.default_rng(0)
    totals = np.exp(np.tile(rng.normal(0, 0.2, (4, 30)), (3, 1)) + rng.normal(0, 0.01, (12, 30)))
    order = np.array(matched(pd.DataFrame(totals), 3))
    assert (np.ptp(order.reshape(4, 3) % 4, axis=1) == 0).all()


@pytest.mark.parametrize(
    ("design", "effect"), [(crossover(32), 0.0), (crossover(32), 0.1), (crossover(5, turns=5), 0.1)]
)
def test_the_interval_holds_a_known_effect_despite_stocking_up(design, effect, fewer_redraws):
    found = []
    for seed in range(5):
        rows, usual = noisy_chain(design, seed)
        comparison = Comparison(rows, design)
        for arms in design.draw(np.random.default_rng([1, seed]), 80):
            sold = usual * ((1 + effect * arms) * (1 + effect * np.diff(arms, prepend=0))).ravel()
            (plan,) = comparison.effects("units", sold, sold, arms)
            found.append((plan.lasting.effect, plan.first_week.effect, plan.lasting.low <= effect <= plan.lasting.high))
    lasting, carried, held = np.mean(found, axis=0)
    assert lasting == pytest.approx(effect, abs=0.012)
    assert carried == pytest.approx(effect, abs=0.025)
    assert 0.92 <= held <= 0.985


@pytest.mark.parametrize("left", [0.0, 0.4])
def test_stocking_up_that_lasts_a_second_week_is_not_taken_for_the_effect(left, fewer_redraws):
    design = crossover(32)
    (rows, usual), arms = noisy_chain(design, 0, noise=0.004), design.draw(np.random.default_rng(2))[0]
    step = np.diff(arms, prepend=0)
    sold = usual * ((1 + 0.03 * arms) * (1 + 0.1 * (step + left * np.roll(step, 1, axis=1)))).ravel()
    effects, _ = Analysis(rows, design).effects(rows.assign(**dict.fromkeys(MEASURES, sold)), arms)
    assert effects["profit"][0].lasting.effect == pytest.approx(0.03, abs=0.004)


def test_with_nothing_done_the_interval_rejects_no_more_draws_than_it_says(monkeypatch):
    """Every draw is tried against the same 399, so the share is exact but for those few that tie."""
    monkeypatch.setattr("retail_assets.trial.inference.REDRAWS", 399)
    design = crossover(24, weeks=6, turns=6)
    rows, usual = noisy_chain(design, 1)
    comparison, drawn = Comparison(rows, design), design.draw(np.random.default_rng(0), 399)
    found = [comparison.effects("units", usual, usual, arms)[0].lasting for arms in drawn]
    assert 0.04 <= np.mean([each.low * each.high > 0 for each in found]) <= 0.056


def test_two_arms_are_told_apart_and_their_money_adds_up():
    design = crossover(30, 12, 3, arms=3)
    (rows, usual), arms = noisy_chain(design, 0, noise=0.002), design.draw(np.random.default_rng(5))[0]
    sold = usual * np.array([1, 1.04, 0.9])[arms].ravel()
    plan, level = Comparison(rows, design).effects("units", sold, sold, arms)
    assert (plan.lasting.effect, level.lasting.effect) == pytest.approx((0.04, -0.1), abs=0.003)
    assert plan.amount(0.04) == pytest.approx((sold - usual)[arms.ravel() == 1].sum())


def test_too_few_possible_draws_give_no_interval_however_large_the_effect():
    design = crossover(4)
    (rows, usual), arms = noisy_chain(design, 0), design.draw(np.random.default_rng(0))[0]
    sold = usual * (1 + arms.ravel())
    (plan,) = Comparison(rows, design).effects("units", sold, sold, arms)
    assert plan.lasting.effect > 0.5
    assert np.isnan([plan.lasting.low, plan.lasting.high]).all()


def test_the_stated_power_is_the_share_of_draws_that_find_the_effect(fewer_redraws):
    design = crossover(40)
    rows, usual = noisy_chain(design, 3)
    comparison = Comparison(rows, design)
    stated = Sensitivity((comparison.placebo_spread("units", usual, usual),), design.weeks, freedom=19)
    effect, found = stated.detectable(), []
    for arms in design.draw(np.random.default_rng(7), 200):
        sold = usual * (1 + effect * arms.ravel())
        found.append(comparison.effects("units", sold, sold, arms)[0].lasting.low > 0)
    assert np.mean(found) == pytest.approx(0.8, abs=0.1)
    assert all(a > b for a, b in itertools.pairwise(map(stated.detectable, (10, 20, 40))))


def test_a_forecast_that_knows_prices_which_follow_the_arms_is_not_used():
    design = crossover(30)
    (rows, usual), arms = noisy_chain(design, 0, noise=0.01), design.draw(np.random.default_rng(2))[0]
    price = 1 + 0.1 * arms.ravel()
    rows = rows.assign(own_price=price, **{f"forecast_{name}": rows[f"blind_{name}"] / price for name in MEASURES})
    effects, unbalanced = Analysis(rows, design).effects(pd.DataFrame(dict.fromkeys(MEASURES, usual / price)), arms)
    assert unbalanced
    assert effects["units"][0].lasting.effect == pytest.approx(1 / 1.1 - 1, abs=0.01)
