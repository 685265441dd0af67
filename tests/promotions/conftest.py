import pytest

from benchmarks.promotions.shops import PromotingShop, stocking_market


@pytest.fixture(scope="session")
def shop():
    """Eight products whose shoppers stock up, and take their custom from one to another."""
    spec = {"advertising": 0.25, "deal_traffic": 0.3, "diversion": 0.4, "dip": 0.15, "units": 60, "promotions": 0.15}
    return PromotingShop(stocking_market(5, form="probit", stores=8, products=8, categories=1, weeks=110, **spec))
