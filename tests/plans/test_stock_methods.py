"""Every method of the buy and of the shelves, chosen in retail.toml and run by Dagster, with its blocking check."""

from typing import get_args

import dagster as dg
import pytest

from benchmarks.assortment.market import shelves_for
from retail_assets import assortment, production
from retail_assets.assortment.shelving import arrange
from retail_assets.definitions import build_definitions
from retail_assets.jobs import weekly_plan
from retail_assets.project import Project
from retail_assets.settings.assortment import AssortmentSettings
from retail_assets.settings.production import ProductionSettings
from retail_assets.simulate import simulate
from retail_assets.warehouse import notes
from retail_assets.warehouse.tables.assortment import ASSORTMENT_BASIS
from tests.projects import THIS_MONDAY, WEEK, command, plan_file, write_project

BUY = '[production]\ncategories = ["C1"]\nfirst_weeks = 3\nsecond_weeks = 2\ndiscounts = [0.2]\ngap = 0.05\n'


def test_the_settings_offer_every_method_of_both_packages():
    def offered(section):
        return set(get_args(section.model_fields["method"].annotation))

    assert offered(AssortmentSettings) == {*assortment.METHODS, *arrange.METHODS}
    assert offered(ProductionSettings) == set(production.METHODS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    market = simulate(1, stores=1, products=5, categories=2, weeks=60, facings=True, start=THIS_MONDAY - 60 * WEEK)
    sides = {"products": market.products, "shelves": shelves_for(market, levels=2)}
    folder = write_project(tmp_path_factory.mktemp("methods"), market.sales, BUY, **sides)
    assert command(folder, "run", history=False) == 0
    return folder


@pytest.mark.system
def test_the_shelves_are_planned_at_the_published_prices(folder):
    prices = plan_file(folder, "prices.csv")
    basis = Project(folder).store.read(ASSORTMENT_BASIS, THIS_MONDAY).merge(prices, on="sku")
    assert (prices["price"] != prices["current_price"]).any()
    assert basis["margin"].tolist() == pytest.approx((basis["price_y"] - basis["cost"]).tolist(), abs=1e-3)


@pytest.mark.system
@pytest.mark.parametrize(
    ("plan", "method", "more"),
    [
        *(("production", method, "") for method in production.METHODS[1:]),
        *(("assortment", method, "") for method in arrange.METHODS[1:]),
        ("production", "box", 'demand_lines = "regression"'),
        ("assortment", "greedy", 'demand_form = "exponential"\nstock_effect = "fitted"\nwhole_store = true'),
    ],
)
def test_a_method_runs_from_dagster(folder, plan, method, more):
    section = BUY if plan == "production" else "[assortment]\n"
    (folder / "retail.toml").write_text(f'{section}method = "{method}"\n{more}\n')
    job = build_definitions(folder).resolve_job_def(weekly_plan.name)
    job.execute_in_process(partition_key=str(THIS_MONDAY), asset_selection=[dg.AssetKey(f"{plan}_plan")])
    note = notes.read(Project(folder).store, f"{plan}_plan", THIS_MONDAY)
    assert note.checked
    assert method in note.summary.method.split("+")
