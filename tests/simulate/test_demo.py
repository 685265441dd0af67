from datetime import date, timedelta

import pandas as pd
import pytest

from retail_assets.project import Project
from retail_assets.simulate.demo import write_demo


@pytest.fixture(scope="module", params=[date(2026, 12, 21), date(2027, 7, 4)], ids=["a winter Monday", "a Sunday"])
def demo(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(folder, request.param)
    tables = {path.stem: pd.read_csv(path, dtype={"sku": "str"}) for path in (folder / "input").iterdir()}
    return request.param, Project(folder), tables


def test_sales_run_up_to_the_last_full_week(demo):
    today, _, tables = demo
    last = date.fromisoformat(tables["sales"]["date"].max())
    assert last.weekday() == 0
    assert timedelta(days=7) <= today - last < timedelta(days=14)


def test_prices_look_like_shelf_prices(demo):
    sales = demo[2]["sales"]
    assert ((sales["price"] * 100).round() % 10 == 9).all()
    assert (sales["price"] <= sales["list_price"]).all()
    assert (sales["cost"] < sales["list_price"]).all()


def test_every_plan_has_something_to_decide(demo):
    today, project, tables = demo
    products = tables["products"].set_index("sku")
    assert set(project.settings.production.categories) <= set(products["category"])
    leaving = products.index[pd.to_datetime(products["exit_date"]) > pd.Timestamp(today)]
    assert len(leaving) == 8
    assert (tables["stock"].groupby("sku")["units"].sum()[leaving] > 0).all()
    assert products.loc[products["category"].isin(tables["shelves"]["category"]), "width"].notna().all()


def test_todays_facings_fit_the_shelves(demo):
    tables = demo[2]
    today = tables["sales"].loc[lambda rows: rows["date"] == rows["date"].max()].merge(tables["products"], on="sku")
    used = (today["facings"] * today["width"]).groupby([today["store"], today["category"]]).sum()
    length = tables["shelves"].groupby(["store", "category"])["length"].sum()
    assert (used[length.index] / length).between(0.85, 1).all()
