from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from retail_assets.demand import DemandModel
from retail_assets.demand.steady import repeated
from retail_assets.demand.structured import category as structured
from retail_assets.demand.structured.booster import Booster, features
from retail_assets.simulate import simulate


@pytest.fixture(scope="module")
def fitted():
    sales = simulate(3, stores=3, products=8, categories=2, weeks=110, reprice_every=4).sales
    rows = sales.loc[sales["date"] == sales["date"].max(), ["date", "store", "sku", "category", "price"]]
    rows = pd.concat([rows.iloc[1:], rows.iloc[:1].assign(sku="new"), rows.iloc[:1].assign(store="new")])
    return DemandModel().fit(sales), rows.assign(list_price=rows["price"] * np.resize([1, 1, 1.3], len(rows)))


def stumps(count):
    """For each of the features, trees of one split each."""
    feature, threshold = np.repeat(np.arange(count), 3), np.tile([0.02, 20.5, 41.5], count)
    roots, size = 3 * np.arange(len(feature)), 3 * len(feature)
    left, right = np.arange(size), np.arange(size)
    left[roots], right[roots] = roots + 1, roots + 2
    value = np.random.default_rng(0).normal(0, 0.05, size)
    return Booster(0.0, roots, np.repeat(feature, 3), np.repeat(threshold, 3), left, right, value, 1)


@pytest.mark.parametrize(("ahead", "weeks", "drifting"), [(1, 70, 0), (1, 3, 0), (-4, 30, 0), (9, 30, 0), (1, 40, 125)])
def test_a_steady_offer_sells_what_each_of_its_weeks_would(fitted, monkeypatch, ahead, weeks, drifting):
    model, rows = fitted
    rows, rng = rows.assign(date=pd.to_datetime(rows["date"]) + pd.Timedelta(weeks=ahead)), np.random.default_rng(1)
    effects = structured.CategoryForecast(model.categories[0], next(model._by_category(rows))[1]).effects
    zero = np.zeros(1, int)
    count = features(effects, (zero, zero, zero), zero, zero, zero, np.zeros(1)).shape[1]
    varied = [
        replace(
            each,
            booster=stumps(count),
            price_level=0.002 * np.arange(drifting + 1),
            **{name: rng.normal(0, 0.1, getattr(each, name).shape) for name in ("season", "store_season")},
        )
        for each in model.categories
    ]
    monkeypatch.setattr(model, "categories", tuple(varied))
    assert model.predict_steady(rows, weeks).ravel() == pytest.approx(model.predict(repeated(rows, weeks)), rel=1e-9)
