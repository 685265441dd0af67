"""What the clusters lend to new products, and to those with a short history."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from retail_assets.demand import DemandModel
from retail_assets.seasonality.planning.week import plan
from retail_assets.settings.seasonality import SeasonalitySettings
from retail_assets.warehouse.tables.seasonality import SKU_CLUSTERS

WEEK = date(2026, 3, 30)


def season(dates, peak):
    return np.exp(0.6 * np.cos(2 * np.pi * (dates.day_of_year - peak) / 365))


def sales(elasticities):
    """Six winter and six summer products in each of two categories; the last of each six is 10 weeks old."""
    rng, dates = np.random.default_rng(0), pd.date_range(end=WEEK, periods=111, freq="7D")[:-1]
    rows = []
    for number in range(24):
        winter, young = number % 12 < 6, number % 6 == 5
        paid = 1 - 0.3 * (rng.random(len(dates)) < 0.25 * (not young))
        units = rng.poisson(200 * season(dates, 15 if winter else 197) * paid ** elasticities[winter])
        own = {"sku": f"{number:02}", "category": "ab"[number // 12], "price": 4 * paid, "list_price": 4.0}
        rows.append(pd.DataFrame(own | {"date": dates, "store": "s", "units": units})[-10 if young else 0 :])
    return pd.concat(rows, ignore_index=True)


def clusters(history):
    return plan(history, WEEK, SeasonalitySettings(clusters=2)).tables[SKU_CLUSTERS]


def test_a_young_product_answers_a_cut_more_like_its_cluster():
    history = sales({True: -3.0, False: -1.0})
    found = clusters(history)
    rows = pd.DataFrame({"sku": ["05", "11"], "category": "a", "store": "s", "date": WEEK, "list_price": 4.0})
    errors = []
    for given in (found.drop(columns="price_factor"), found):
        model = DemandModel().fit(history, given)
        lift = model.predict(rows.assign(price=2.8)) / model.predict(rows.assign(price=4.0))
        errors.append(np.abs(np.log(lift) / np.log(0.7) - [-3, -1]))
    assert (errors[1] < 0.7 * errors[0]).all()
    assert set(found.query("basis == 'regression'")["price_factor"]) == {1}


def test_clusters_that_answer_price_alike_lend_nothing():
    assert clusters(sales({True: -2.0, False: -2.0}))["price_factor"].to_numpy() == pytest.approx(1, abs=0.02)


def test_a_product_with_no_sales_takes_the_season_of_its_categorys_cluster():
    history = sales({True: -2.0, False: -2.0})
    history["category"] = np.where(history["sku"].astype(int) % 12 < 6, "winter", "summer")
    dates = pd.date_range(WEEK, periods=40, freq="7D")
    rows = pd.DataFrame({"sku": "new", "category": "summer", "store": "s", "date": dates, "price": 4.0})
    shape = DemandModel().fit(history, clusters(history)).predict(rows) / season(dates, 197)
    assert np.std(np.log(shape)) < 0.06
