"""A model that fails on unseen weeks is replaced, held and named, and a track record shows a wrong one up."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.demand.self_test import rescaled
from retail_assets.demand import rolling_errors, stored
from retail_assets.demand.learn import learn
from retail_assets.demand.self_test import judge
from retail_assets.demand.track_record import TrackRecord, price_changes, recent_changes
from retail_assets.settings.demand import DemandSettings
from retail_assets.simulate import simulate
from retail_assets.warehouse.tables.demand import DEMAND_PARAMETERS, HELD_OUT, TRACK_RECORD
from tests.demand.markets import START, history, next_rows

LAST_FOUR = START + pd.Timedelta(weeks=36)


def category(name, seed=0, **market):
    sales = history(seed, **market)
    return sales.assign(sku=name + sales["sku"], category=name)


def hollow_deals(sales):
    """The last weeks' rows show deep deals that shoppers never saw."""
    late = sales["date"] >= LAST_FOUR
    return sales.assign(price=sales["price"].mask(late, sales["list_price"] / 2), promo=sales["promo"].mask(late, 1.0))


def learnt(parts, kind="structured"):
    output = learn(parts, None, DemandSettings(model=kind))
    return output, stored.from_table(output.tables[DEMAND_PARAMETERS])


@pytest.mark.parametrize(
    "kind", ["structured", *(pytest.param(kind, marks=pytest.mark.system) for kind in ("additive", "loglinear"))]
)
def test_a_failed_category_of_a_later_part_falls_back_and_is_named_first(kind):
    sound, broken = category("a"), hollow_deals(category("b", 1))
    output, model = learnt([sound, broken], kind)
    assert output.warnings[0] == output.figures["alarm"] and "failed their test in b (" in output.warnings[0]
    assert set(model.held) == set(broken["sku"]) and not model.unmeasured
    assert set(output.tables[HELD_OUT]["sku"]) == set(sound["sku"]) | set(broken["sku"])
    mean = broken.groupby(["store", "sku"])["units"].apply(lambda units: units.tail(8).mean())
    assert model.predict(next_rows(broken)) == pytest.approx(mean.to_numpy(), rel=0.02)
    rows = next_rows(pd.concat([sound, broken]))
    assert model.response(rows).base == pytest.approx(model.predict(rows))
    if kind == "structured":
        assert set(rolling_errors(None, 4, model=model)["sku"]) == set(rows["sku"])


@pytest.mark.parametrize("factor", [0.2, 3.0])
def test_a_level_that_moved_is_followed_from_the_latest_weeks(factor):
    sales = category("a", moves=0.0, deals=0.0)
    sales["units"] = np.round(sales["units"] * np.where(sales["date"] >= LAST_FOUR, factor, 1))
    output, model = learnt([sales])
    rows = next_rows(sales)
    assert "alarm" in output.figures
    assert model.predict(rows).sum() == pytest.approx(factor * rows["true_mean"].sum(), rel=0.1)


def test_a_tie_a_freak_order_and_a_stopped_product_raise_no_alarm():
    sales = pd.concat(
        [category(name, seed, moves=0.0, deals=0.0) for seed, name in enumerate("abc")], ignore_index=True
    )
    sales.loc[sales.index[sales["sku"] == "bp0"][-1], "units"] = 20_000
    sales.loc[(sales["sku"] == "cp0") & (sales["date"] >= START + pd.Timedelta(weeks=33)), "units"] = 0
    output, model = learnt([sales])
    assert "alarm" not in output.figures and set(model.held) == {"cp0"}
    assert output.warnings[0].startswith("Stopped selling: cp0.")


@pytest.mark.parametrize(
    ("products", "mean", "lump"), [(1, 0.5, 1), (1, 40, 1), (3, 0.1, 5), (30, 0.05, 4), (5, 2, 10)]
)
def test_noise_about_a_right_forecast_seldom_fails(products, mean, lump):
    random, failed = np.random.default_rng(0), 0
    week, sku = np.indices((4, products)).reshape(2, -1)
    rows = pd.DataFrame({"date": week, "sku": sku, "forecast": mean * lump, "variance": mean * lump**2})
    for _ in range(60):
        naive = lump * random.poisson(8 * mean, products)[sku] / 8
        failed += judge(rows.assign(units=lump * random.poisson(mean, len(sku)), naive=naive), mean < 0.25) is not None
    assert failed <= 1


@pytest.mark.parametrize("scale", [1.0, 0.3])
def test_the_track_record_finds_how_strongly_shoppers_reacted(scale):
    record = TrackRecord.of(recent_changes(rescaled(0, scale), DemandSettings(), []))
    assert record.slope == pytest.approx(scale, abs=0.2) and record.high - record.low < 0.4
    assert record.response_scale == (1 if scale == 1 else record.slope)


def test_a_change_is_measured_against_the_stores_that_kept_the_price_from_what_was_known_before():
    sales = history(stores=4, units=4000.0, deals=0.0)
    late = sales["date"] >= START + pd.Timedelta(weeks=30)
    steady = sales.assign(list_price=sales["list_price"].mask(sales["date"] >= START + pd.Timedelta(weeks=25), 3.0))
    dearer = late & (sales["sku"] == "p0") & (sales["store"] < "s2")
    price = steady["list_price"].mask(dearer, 3.3)
    usual = sales["true_mean"] * (steady["list_price"] / sales["list_price"]) ** -2
    # All sales double at the same time, and the rise costs half of the units where -2 had foretold 17%.
    units = np.round(usual * np.where(late, 2, 1) * np.where(dearer, 0.5, 1))
    changes = price_changes(steady.assign(price=price, list_price=price, units=units), 10, 10, DemandSettings(), [])
    assert list(changes) == TRACK_RECORD.names
    (change,) = changes.itertuples()
    assert (change.sku, change.stores, change.compared_with) == ("p0", 2, "stores")
    assert change.happened == pytest.approx(np.log(0.5), abs=0.01)
    assert change.forecast == pytest.approx(-2 * np.log(1.1), abs=0.03)
    assert "no track record yet" in str(TrackRecord.of(changes))


def test_a_flattened_papers_model_is_not_corrected_a_second_time_by_its_track_record():
    """The ridge flattens the additive model's slopes, but plans take theirs from a model that is right here."""
    sales = simulate(2000, stores=3, products=18, categories=3, weeks=104, units=40, mispricing=0.6).sales
    learnt = learn([sales], None, DemandSettings(model="additive"))
    assert learnt.figures["track_record_low"] < 1.25 and learnt.figures["track_record_high"] > 0.8
