"""What a poor track record does to the price plan's claim."""

import numpy as np
import pytest

from retail_assets.pricing.planning import weekly
from tests.pricing import shop
from tests.pricing.shop import KnownModel, planned


def earned_if_shoppers_react(rows, scale):
    units = rows["baseline_units"] * (rows["plan_units"] / rows["baseline_units"]) ** scale
    return (
        (rows["price"] - rows["cost"]) * units - (rows["current_price"] - rows["cost"]) * rows["baseline_units"]
    ).sum()


@pytest.mark.parametrize("scale", [0.7, 1.3])
def test_a_poor_record_cuts_the_claim_to_no_more_than_the_plan_would_earn(scale):
    sound, poor = planned(), planned(model=KnownModel(response_scale=scale))
    assert poor.rows["price"].tolist() == sound.rows["price"].tolist()
    assert 0 < poor.output.gain.amount <= 0.77 * sound.output.gain.amount
    assert poor.output.gain.amount <= earned_if_shoppers_react(poor.rows, scale) + 1e-6


def test_cuts_that_would_lose_money_by_the_record_are_not_made():
    cheap = {"cost": 0.01}
    sound, poor = planned(listed_with=cheap), planned(model=KnownModel(response_scale=0.2), listed_with=cheap)
    assert earned_if_shoppers_react(sound.rows, 0.2) < 0 < sound.output.gain.amount
    assert np.array_equal(poor.rows["price"], poor.rows["current_price"]) and poor.output.gain.amount == 0
    assert poor.rows["reason"].str.contains("past price changes were poor").all()


@pytest.mark.parametrize("scale", [1.0, 0.2])
def test_the_prices_alone_are_those_of_the_whole_plan(scale, monkeypatch):
    def both(*inputs, **named):
        whole = weekly.plan(*inputs, **named)
        assert weekly.prices_alone(*inputs, **named).equals(next(iter(whole.tables.values())))
        return whole

    monkeypatch.setattr(shop, "plan", both)
    rows = planned(model=KnownModel(response_scale=scale), listed_with={"cost": 0.01}).rows
    assert (rows["price"] != rows["current_price"]).any() == (scale == 1)
