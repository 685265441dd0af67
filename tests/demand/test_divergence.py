from dataclasses import replace

from retail_assets.demand import DemandModel
from retail_assets.demand.structured import estimate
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
