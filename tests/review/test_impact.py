from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from retail_assets.errors import InputError
from retail_assets.inputs import ingested
from retail_assets.project import Project
from retail_assets.review.impact import Scope, counterfactual, measure
from retail_assets.review.impact.effect import measure_parts
from retail_assets.review.impact.groups import split, weekly_totals
from retail_assets.review.impact.stored import of_project
from retail_assets.settings.impact import ImpactSettings
from retail_assets.simulate import simulate
from tests.projects import write_project

FIRST = date(2024, 1, 1)
START = FIRST + timedelta(weeks=40)
NORTH = Scope(stores=("n1", "n2"))


def shops(lift=1.0, noise=0.01, seed=0):
    """Four stores share a wild weekly swing. From START, the two in the north sell `lift` times as much."""
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [pd.date_range(FIRST, periods=50, freq="7D"), ["n1", "n2", "s1", "s2"], ["tea", "jam", "fig"]],
        names=["date", "store", "sku"],
    )
    rows = index.to_frame(index=False)
    swing = np.repeat(rng.lognormal(0, 0.3, 50), 12) * rows["store"].map({"n1": 100, "n2": 400, "s1": 200, "s2": 300})
    lifted = rows["store"].str.startswith("n") & (rows["date"] >= pd.Timestamp(START))
    units = swing * rng.lognormal(0, noise, len(rows)) * np.where(lifted, lift, 1)
    return rows.assign(units=units, price=2.0, cost=1.5, category=np.where(rows["sku"] == "tea", "drinks", "food"))


def test_one_point_of_the_grid_without_drift_is_ordinary_regression(monkeypatch):
    monkeypatch.setattr(counterfactual, "LEVEL_VARIANCES", (0.0,))
    monkeypatch.setattr(counterfactual, "AR_TERMS", ((0.0, 0.0),))
    monkeypatch.setattr(counterfactual, "LOG_SCALE_SD", 0.0)
    monkeypatch.setattr(counterfactual, "DRAWS", 200_000)
    rng = np.random.default_rng(0)
    control = np.r_[rng.normal(size=12), 3.0]
    series = 5 + 2 * control[:12] + rng.normal(size=12)
    design = np.c_[np.ones(13), control]
    slopes, squares = np.linalg.lstsq(design[:12], series)[:2]
    spread = np.sqrt(squares[0] / 10 * (1 + design[12] @ np.linalg.inv(design[:12].T @ design[:12]) @ design[12]))
    paths = counterfactual.counterfactual(series, control).paths[:, 0]
    textbook = stats.t.ppf([0.05, 0.5, 0.95], 10, design[12] @ slopes, spread)
    assert np.quantile(paths, [0.05, 0.5, 0.95]) == pytest.approx(textbook, abs=0.03 * spread)


def test_intervals_for_a_total_hold_when_the_level_drifts():
    rng, held = np.random.default_rng(0), []
    for _ in range(60):
        control = rng.normal(size=60)
        series = control + rng.normal(0, 0.4, 60).cumsum() + rng.normal(size=60)
        low, high = np.quantile(counterfactual.counterfactual(series[:45], control).paths.sum(axis=1), [0.1, 0.9])
        held.append(low <= series[45:].sum() <= high)
    assert 0.67 <= np.mean(held) <= 0.93


@pytest.mark.parametrize(("lift", "verdict"), [(1.05, "rose"), (1.0, "no clear effect"), (0.9, "fell")])
def test_a_planted_effect_is_recovered(lift, verdict):
    impact = measure(shops(lift), START, NORTH)
    assert (impact.weeks_before, impact.weeks_after) == (40, 10)
    for effect in impact.effects.values():
        share, low, high = effect.shares
        assert low <= lift - 1 <= high
        assert share == pytest.approx(lift - 1, abs=0.005)
        assert effect.verdict == verdict


def test_the_true_gain_of_better_prices_in_some_stores_is_inside_the_interval():
    market = simulate(3, weeks=60, stores=12, units=200, noise=0.05, stockouts=0)
    start, old, truth = market.week, market.prices, 0.0
    prices = np.where(np.arange(12)[:, None] < 6, market.best_prices(), old)
    for _ in range(12):
        truth += market.profit(prices) - market.profit(old)
        market.sell(prices)
    effect = measure(market.sales, start, Scope(control_stores=tuple(market.stores[6:]))).effects["profit"]
    assert 0 < effect.low <= truth <= effect.high


def test_a_store_that_stops_reporting_is_not_a_fall_in_sales():
    sales = shops()
    sales = sales[~((sales["store"] == "n1") & (sales["date"] >= pd.Timestamp(START)))]
    effect = measure(sales, START, NORTH).effects["units"]
    assert effect.shares[0] == pytest.approx(0, abs=0.01)
    assert effect.actual == pytest.approx(sales.query("store == 'n2' and date >= @START")["units"].sum())


def test_delisting_a_product_loses_all_its_sales():
    sales = shops().query("not (store in ['n1', 'n2'] and sku == 'jam' and date >= @START)")
    effect = measure(sales, START, Scope(stores=("n1", "n2"), skus=("jam",))).effects["units"]
    assert (effect.actual, effect.shares[0]) == (0, -1)
    assert effect.without == pytest.approx(shops().query("date >= @START")["units"].sum() / 6, rel=0.02)


@pytest.mark.parametrize(
    ("scope", "changed", "controls"),
    [
        (NORTH, "store in ['n1', 'n2']", 6),
        (Scope(skus=("jam, tea",)), "sku in ['jam', 'tea']", 4),
        (Scope(categories=("food",), control_stores=("s1",)), "category == 'food' and store != 's1'", 2),
    ],
)
@pytest.mark.parametrize("pieces", [["tea", "jam", "fig"], ["tea|jam|fig"]])
def test_sales_read_in_parts_add_up_to_the_changed_rows(scope, changed, controls, pieces):
    sales = shops(1.05)
    impact = measure_parts((sales[sales["sku"].str.match(piece)] for piece in pieces), START, scope, ImpactSettings())
    sold = sales.query(f"date >= @START and {changed}")["units"].sum()
    assert [effect.actual for effect in impact.effects.values()] == pytest.approx([sold, 2 * sold, 0.5 * sold])
    assert len(impact.controls) == controls


def test_one_missing_cost_leaves_profit_out():
    sales = shops()
    sales.loc[1, "cost"] = np.nan
    assert list(measure(sales, START, NORTH).effects) == ["units", "revenue"]


def test_a_store_opened_after_the_change_is_left_out_and_named():
    sales = shops()
    new = sales.query("store == 'n1' and date >= @START").assign(store="n3")
    impact = measure(pd.concat([sales, new]), START, Scope(control_stores=("s1", "s2")))
    assert impact.effects["units"].shares[0] == pytest.approx(0, abs=0.01)
    assert "n3" in impact.warnings[0]


def test_weeks_missing_for_everybody_are_skipped():
    sales = shops(1.05)
    impact = measure(sales[~sales["date"].isin(sales["date"].unique()[[7, 39, 40, 45]])], START, NORTH)
    assert (impact.weeks_before, impact.weeks_after) == (38, 8)
    assert impact.effects["units"].shares[0] == pytest.approx(0.05, abs=0.01)


def test_a_loss_making_range_gets_an_effect_in_money():
    sales = shops(1.2).assign(cost=2.5)
    effect = measure(sales, START, NORTH).effects["profit"]
    assert effect.shares is None
    assert effect.gain == pytest.approx(effect.actual * (1 - 1 / 1.2), rel=0.05)


def test_sales_without_noise_give_the_exact_effect():
    assert measure(shops(1.05, noise=0), START, NORTH).effects["units"].shares == pytest.approx([0.05] * 3, abs=1e-3)


@settings(max_examples=3)
@given(st.integers(0, 99), st.sampled_from([0.01, 1000.0]))
def test_row_order_and_the_currency_change_no_share(seed, rate):
    sales = shops(1.05)
    other = sales.sample(frac=1, random_state=seed).assign(price=2.0 * rate, cost=1.5 * rate)
    first, second = (measure(rows, START, NORTH).effects["profit"].shares for rows in (sales, other))
    assert first == pytest.approx(second, abs=1e-3)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(1, 2)), max_size=8))
def test_totals_are_restored_whichever_reports_are_missing(gaps):
    whole = np.outer(np.arange(1.0, 11), [3.0, 5.0, 2.0])
    reported = whole.copy()
    for gap in gaps:
        reported[gap] = np.nan
    totals, _ = weekly_totals(pd.DataFrame(reported), pd.DataFrame(reported), 10)
    assert totals == pytest.approx(whole.sum(axis=1), rel=1e-2)


@pytest.mark.parametrize(
    ("scope", "stores", "skus", "warned"),
    [
        (Scope(stores=("n1, n2",), skus=("jam",)), {"s1", "s2"}, {"jam"}, False),
        (Scope(control_stores=("s2",)), {"s2"}, {"tea", "jam", "fig"}, False),
        (Scope(skus=("jam",)), {"n1", "n2", "s1", "s2"}, {"tea"}, False),
        (Scope(skus=("jam", "tea")), {"n1", "n2", "s1", "s2"}, {"fig"}, True),
        (Scope(stores=("n1",), categories=("food",), control_skus=("tea",)), {"n1"}, {"tea"}, False),
    ],
)
def test_controls_are_the_nearest_untouched_sales(scope, stores, skus, warned):
    rows = shops()
    groups = split(rows, scope)
    assert (set(rows["store"][groups.control]), set(rows["sku"][groups.control])) == (stores, skus)
    assert not (groups.changed & groups.control).any()
    assert bool(groups.warnings) == warned


@pytest.mark.parametrize(
    ("start", "scope", "message"),
    [
        (FIRST + timedelta(weeks=12), NORTH, "Too little history.* 12 weeks.*at least 20"),
        (FIRST, NORTH, "Too little history"),
        (FIRST + timedelta(weeks=50), NORTH, "No week from"),
        (START + timedelta(days=2), NORTH, "Wednesday"),
        (START, Scope(), "nothing untouched"),
        (START, Scope(stores=("n9",)), "no store 'n9'"),
        (START, Scope(stores=("n1",), control_stores=("n1",)), "both"),
        (START, Scope(control_stores=("n1", "n2", "s1", "s2")), "None of the changed"),
    ],
)
def test_what_cannot_be_measured_is_refused(start, scope, message):
    with pytest.raises(InputError, match=message):
        measure(shops(), start, scope)


@pytest.mark.parametrize("costed", [True, False])
def test_a_projects_revenue_and_profit_are_net_of_tax(tmp_path, costed):
    sales = shops(lift=1.1).round({"units": 0}).drop(columns=[] if costed else ["cost"])
    project = Project(write_project(tmp_path, sales, "[tax]\nrate = 0.25\n[pricing]\ndefault_margin = 0.5"))
    effects = of_project(project, ingested(project), START, None, NORTH).effects
    units = sales.loc[sales["store"].isin(NORTH.stores) & (sales["date"] >= pd.Timestamp(START)), "units"].sum()
    assert effects["revenue"].actual == pytest.approx(1.6 * units)
    assert effects["profit"].actual == pytest.approx((0.1 if costed else 0.8) * units)


def test_no_tax_is_taken_from_prices_whose_currency_shows_that_the_till_adds_it(tmp_path):
    sales = shops(lift=1.1).round({"units": 0})
    project = Project(write_project(tmp_path, sales.assign(currency="USD")))
    sales[["sku"]].drop_duplicates().assign(tax_rate=0.08).to_csv(project.root / "input" / "products.csv", index=False)
    effects = of_project(project, ingested(project), START, None, NORTH).effects
    units = sales.loc[sales["store"].isin(NORTH.stores) & (sales["date"] >= pd.Timestamp(START)), "units"].sum()
    assert effects["revenue"].actual == pytest.approx(2 * units)
