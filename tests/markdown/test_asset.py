import pandas as pd
import pytest

from retail_assets.project import Project
from retail_assets.warehouse import notes
from tests.projects import THIS_MONDAY, WEEK, command, plan_file, small_sales, write_project


@pytest.mark.system
def test_markdowns_reach_the_price_file_and_next_week_starts_from_what_was_charged(tmp_path):
    sales = small_sales().drop(columns="stock")
    last = sales[sales["date"] == sales["date"].max()]
    sku = last["sku"].iloc[0]
    products = pd.DataFrame({"sku": [sku], "exit_date": THIS_MONDAY + 4 * WEEK, "salvage": 0})
    stock = pd.DataFrame({"sku": [sku], "date": THIS_MONDAY - WEEK / 7, "units": 5000})
    # In the following week the shop ignored the plan, and sold at a quarter of the price.
    cleared = last.assign(date=pd.Timestamp(THIS_MONDAY), promo=0)
    cleared.loc[cleared["sku"] == sku, "price"] = charged = round(last["price"].iloc[0] / 4, 2)
    write_project(tmp_path, pd.concat([sales, cleared]), products=products, stock=stock)
    assert command(tmp_path, "backfill", "--from", THIS_MONDAY, "--to", THIS_MONDAY + WEEK, "--only", "markdown") == 0

    first, second = (plan_file(tmp_path, "markdowns.csv", week) for week in (THIS_MONDAY, THIS_MONDAY + WEEK))
    assert (first["date"].nunique(), second["date"].nunique()) == (5, 4)
    assert charged < first["price"].min() < last["price"].iloc[0]
    assert set(second["price"]) == {charged}
    published = plan_file(tmp_path, "prices.csv").query("sku == @sku")
    assert set(published["price"]) == set(first.loc[first["date"] == str(THIS_MONDAY), "price"])


@pytest.mark.system
def test_the_chosen_methods_hedging_and_open_orders_reach_the_plan(tmp_path):
    sales = small_sales().drop(columns="stock")
    sku = sales["sku"].iloc[0]
    tables = {
        "products": pd.DataFrame({"sku": [sku], "exit_date": THIS_MONDAY + 4 * WEEK}),
        "stock": pd.DataFrame({"sku": [sku], "units": 100}),
        "open_orders": pd.DataFrame({"sku": [sku], "units": 900, "date": THIS_MONDAY + 2 * WEEK}),
    }
    chosen = '[markdown]\nmethod = "max_violation"\nhedge = true\n'
    chosen += '[seasonality]\nmethod = "spath"\nloss = "absolute"\nclusters = 2\nmin_size = 1\n'
    write_project(tmp_path, sales, chosen, **tables)
    assert command(tmp_path, "run", "--only", "markdown", history=False) == 0
    store = Project(tmp_path).store
    clusters, markdowns = (notes.read(store, asset, THIS_MONDAY) for asset in ("sku_clusters", "markdown_plan"))
    assert (clusters.summary.method, markdowns.summary.method) == ("spath", "max_violation")
    assert not any("forecast alone" in warning for warning in markdowns.warnings)
    assert list(plan_file(tmp_path, "markdowns.csv").groupby("date")["delivered"].max()) == [0, 0, 900, 0, 0]
