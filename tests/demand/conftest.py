import pytest

from retail_assets.demand import DemandModel
from retail_assets.settings.demand import DemandSettings
from tests.demand.markets import history

KINDS = ("structured", "additive", "loglinear")


@pytest.fixture(scope="session")
def sales():
    frame = history(products=6)
    return frame.assign(category=frame["sku"].isin(["p0", "p2", "p3", "p5"]).map({True: "a", False: "b"}))


@pytest.fixture(scope="session", params=KINDS)
def model(request, sales):
    return DemandModel(DemandSettings(model=request.param)).fit(sales)
