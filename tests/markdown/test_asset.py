import pandas as pd
import pytest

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
