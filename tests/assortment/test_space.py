from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from retail_assets.assortment.planning.space import space_response
from retail_assets.demand import DemandModel
from retail_assets.settings.assortment import AssortmentSettings
from retail_assets.simulate import simulate


def answering(elasticities):
    table = pd.DataFrame({"sku": list(elasticities), "elasticity": list(elasticities.values()), "evidence": "own"})
    return SimpleNamespace(facing_response=lambda: table.assign(low=table["elasticity"], high=table["elasticity"]))


def test_twice_the_facings_halve_the_elasticity_whether_or_not_the_estimates_show_it():
    listed = pd.DataFrame({"category": "c", "sku": ["a", "b", "c"], "facings": [2.0, 4.0, 8.0]})
    for measured in ({"a": 0.2, "b": 0.2, "c": 0.2}, {"a": 0.4, "b": 0.2, "c": 0.1}):
        found = space_response(answering(measured), listed, AssortmentSettings(saturation=1))["elasticity"].to_numpy()
        assert found[1:] / found[:-1] == pytest.approx([0.5, 0.5])


def test_without_fading_or_without_evidence_nothing_is_adjusted():
    listed = pd.DataFrame({"category": "c", "sku": ["a", "a", "b", "new"], "facings": [1.0, 9.0, np.nan, 7.0]})
    found = space_response(answering({"a": 0.3, "b": 0.1}), listed, AssortmentSettings(max_saturation=0))
    assert found["elasticity"].tolist() == pytest.approx([0.3, 0.3, 0.1, 0.15])


def test_wide_and_narrow_listings_both_get_their_true_elasticity():
    market = simulate(5, stores=6, products=18, categories=2, weeks=104, units=60, facings=True)
    listed = market.sales.drop_duplicates(["store", "sku"], keep="last").reset_index(drop=True)
    half = listed["sku"].map(dict(zip(market.skus, market.truth.half_facings, strict=True)))
    true = half / (half + listed["facings"])
    found = space_response(DemandModel().fit(market.sales), listed, AssortmentSettings())["elasticity"]
    for some in listed["facings"] <= 2, listed["facings"] >= 5:
        assert found[some].mean() == pytest.approx(true[some].mean(), rel=0.25)
