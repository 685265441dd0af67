"""A large category whose every change of price has one size, so that its curvature cannot be seen."""

import numpy as np
import pandas as pd
import pytest

from retail_assets.demand import DemandModel
from retail_assets.settings.demand import DemandSettings

PRODUCTS, STORES, WEEKS = 300, 10, 12
FIRST = pd.Timestamp("2024-01-01")


def sales_and_truth(seed, changed, factor):
    """Poisson sales with a constant elasticity for each product."""
    random = np.random.default_rng(seed)
    elasticity, pace = random.uniform(-3.5, -1.2, PRODUCTS), random.uniform(8, 30, (PRODUCTS, STORES))
    product, store, week = np.indices((PRODUCTS, STORES, WEEKS)).reshape(3, -1)
    moved = changed(random, store, week)
    price = np.where(moved, factor, 1.0)
    sales = pd.DataFrame({"date": FIRST + pd.to_timedelta(7 * week, unit="D"), "store": store, "sku": product})
    sales = sales.assign(price=20 * price, promo=moved & (factor < 1))
    units = random.poisson(pace[product, store] * price ** elasticity[product])
    return sales.assign(units=units), elasticity * np.log(factor)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("changed", "factor"),
    [
        (lambda random, store, week: random.random(len(week)) < 0.1, 0.75),
        (lambda random, store, week: (week >= 8) & (store < 5), 1.15),
    ],
    ids=["cuts", "a rise"],
)
def test_each_product_keeps_its_own_response(seed, changed, factor):
    sales, truth = sales_and_truth(seed, changed, factor)
    model = DemandModel(DemandSettings(boost=False)).fit(sales)
    rows = pd.DataFrame({"date": FIRST + pd.Timedelta(weeks=WEEKS), "store": 0, "sku": range(PRODUCTS), "promo": 0})
    moved = rows.assign(price=20 * factor, list_price=20 * max(factor, 1), promo=factor < 1)
    found = np.log(model.predict(moved) / model.predict(rows.assign(price=20.0, list_price=20.0)))
    assert np.corrcoef(found, truth)[0, 1] > 0.75
    assert np.polyfit(found, truth, 1)[0] == pytest.approx(1, abs=0.25)
