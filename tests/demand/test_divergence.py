from dataclasses import replace

import pandas as pd
import pytest

from retail_assets.demand import DemandModel
from retail_assets.demand.structured import estimate
from retail_assets.settings.demand import DemandSettings
from retail_assets.simulate import simulate


def test_a_fit_that_diverges_is_named_and_forecasts_near_the_average(monkeypatch):
    sales, improve = simulate(0, stores=2, products=3, categories=1, weeks=40).sales, estimate.improve

    def overshooting(*arguments):
        better = improve(*arguments)
        return replace(better, level=better.level + 8)

    monkeypatch.setattr(estimate, "improve", overshooting)
    model = DemandModel().fit(sales)
    assert set(model.faults) == set(sales["category"])
    assert 0.3 < model.predict(sales.drop(columns=["units", "stock"])).sum() / sales["units"].sum() < 3


def test_a_step_too_long_is_shortened_and_the_fit_goes_on(monkeypatch):
    sales, improve = simulate(0, stores=2, products=3, categories=1, weeks=40).sales, estimate.improve
    usual = DemandModel().fit(sales).elasticities()["elasticity"]

    def overshooting_once(*arguments):
        better = improve(*arguments)
        return replace(better, level=better.level + 8) if better.passes == 1 else better

    monkeypatch.setattr(estimate, "improve", overshooting_once)
    model = DemandModel().fit(sales)
    assert not model.faults
    assert model.elasticities()["elasticity"].tolist() == pytest.approx(usual.tolist(), rel=0.2)


def test_hundreds_of_copies_of_the_stores_teach_nothing_new():
    sales = simulate(1, stores=4, products=5, categories=1, weeks=70).sales
    few, many = (
        DemandModel(DemandSettings(boost=False)).fit(
            pd.concat(sales.assign(store=sales["store"] + f"-{copy}") for copy in range(copies))
        )
        for copies in (10, 200)
    )
    assert not many.faults
    for column in ("elasticity", "low", "high"):
        assert many.elasticities()[column].tolist() == pytest.approx(few.elasticities()[column].tolist(), rel=0.1)
