"""A product that has stopped selling, and the silences that only look like that."""

import numpy as np
import pandas as pd
import pytest

from retail_assets.demand import DemandModel, stored
from retail_assets.settings.demand import DemandSettings
from tests.demand.markets import START, history, next_rows

SALES = history(weeks=90, stores=2, moves=0.0, deals=0.0)
WEEK, FIRST = (SALES["date"] - START).dt.days // 7, SALES["sku"] == "p0"


def silenced(rows):
    return SALES.assign(units=SALES["units"].mask(rows, 0.0))


def first_products_forecast(model, ahead=1):
    return model.predict(next_rows(SALES[FIRST], ahead))


@pytest.mark.parametrize("kind", ["structured", "additive", "loglinear"])
def test_a_product_that_stopped_is_named_and_forecast_near_zero(kind):
    model = DemandModel(DemandSettings(model=kind)).fit(silenced(FIRST & (WEEK >= 82)))
    model, rows = stored.from_table(stored.to_table(model)), next_rows(SALES)
    assert model.stopped == set(model.held) == {"p0"} and not model.unmeasured
    units = model.predict(rows)
    assert units == pytest.approx(rows["true_mean"].mask(rows["sku"] == "p0", 0), rel=0.15, abs=0.1)
    assert model.response(rows).units(rows["price"].to_numpy() * 0.9)[rows["sku"] == "p0"].max() < 0.2


def test_a_stray_sale_does_not_bring_it_back():
    sales = silenced(FIRST & (WEEK >= 60))
    assert DemandModel().fit(sales.assign(units=sales["units"].mask(FIRST & (WEEK == 87), 1.0))).stopped == {"p0"}


def test_it_may_stop_in_one_store_only():
    model = DemandModel().fit(silenced(FIRST & (SALES["store"] == "s0") & (WEEK >= 70)))
    assert not model.stopped and not model.held
    assert first_products_forecast(model) == pytest.approx([0, 78], rel=0.1, abs=0.1)


def test_stores_that_each_sell_too_little_to_tell_can_tell_together():
    sales = history(products=2, stores=20, weeks=50, units=0.1, moves=0.0, deals=0.0)
    ended = (sales["sku"] == "p0") & (sales["date"] >= START + pd.Timedelta(weeks=42))
    assert DemandModel().fit(sales.assign(units=sales["units"].mask(ended, 0.0))).stopped == {"p0"}


def test_a_stock_out_is_no_stop():
    out = FIRST & (WEEK >= 75)
    model = DemandModel().fit(silenced(out).assign(stock=np.where(out, 0, 500)))
    assert not model.stopped and first_products_forecast(model) == pytest.approx([60, 78], rel=0.15)


@pytest.mark.parametrize("weeks", [WEEK >= 87, (WEEK >= 83) | WEEK.between(50, 58)])
def test_a_short_silence_or_one_that_it_has_come_back_from_is_no_stop(weeks):
    assert not DemandModel().fit(silenced(FIRST & weeks)).stopped


def test_an_off_season_is_no_stop_and_ends_when_it_did_last_year():
    model = DemandModel().fit(silenced(FIRST & (WEEK % 52).between(24, 47)))
    assert not model.stopped and first_products_forecast(model).max() < 0.2
    assert first_products_forecast(model, ahead=16) == pytest.approx([60, 78], rel=0.3)


def test_a_season_that_fails_to_come_back_is_a_stop():
    assert DemandModel().fit(silenced(FIRST & (WEEK.between(5, 20) | (WEEK >= 57)))).stopped == {"p0"}
