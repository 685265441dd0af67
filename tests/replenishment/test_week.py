"""The plan through the command line and the files."""

import openpyxl
import pandas as pd
import pytest

from retail_assets import ingest
from retail_assets.project import Project
from retail_assets.replenishment.planning.weekdays import day_shares
from retail_assets.simulate import simulate
from retail_assets.warehouse import notes
from retail_assets.warehouse.tables.replenishment import REPLENISHMENT_BASIS
from tests.ingest.shop import Shop, day
from tests.projects import THIS_MONDAY, WEEK, command, plan_file, write_project

KEY = ["store", "sku"]
SETTINGS = "[replenishment]\nfill_rate = 0.9\nlead_days = 0\n"


def shop(**spec):
    return simulate(1, stores=10, products=6, categories=2, weeks=80, start=THIS_MONDAY - 81 * WEEK, **spec)


def test_a_week_is_ordered_by_supplier_and_its_fill_rate_is_reported(tmp_path, capsys):
    market, last_week = shop(promotions=0.0, shocks=0.0, drift=0.0, season=0.0), THIS_MONDAY - WEEK
    history, empty = market.sales.drop(columns="stock"), market.sales[KEY].drop_duplicates().assign(units=0)
    long_name = "Tea/Coffee [wholesale] of the North: "
    products = market.products.assign(supplier=["=1+1", "=1+1", long_name + "A", long_name + "B", None, None])
    write_project(tmp_path, history, SETTINGS, products=products, stock=empty)
    assert command(tmp_path, "run", "--only", "pricing,replenishment", history=False) == 0
    assert "There is stock for under half" not in capsys.readouterr().out
    orders = plan_file(tmp_path, "replenishment.csv", last_week)
    assert ", ".join(orders.columns[:10]) == (
        "store, sku, name, supplier, quantity, arrives, stock, on_order, expected_units, reason"
    )
    book = openpyxl.load_workbook(tmp_path / "plans" / str(last_week) / "plan.xlsx")
    sheets = [sheet for sheet in book if sheet.title.startswith("Order ")]
    assert [len({cell.value for cell in sheet["A"][1:]}) for sheet in sheets] == [1] * 4
    assert sheets[0]["A2"].data_type == "s"
    assert sum(cell.value for sheet in sheets for cell in sheet["E"][1:]) == orders["quantity"].sum()

    prices = plan_file(tmp_path, "prices.csv", last_week)
    wanted = market.copy().sell(prices, stock=empty.assign(units=10**6))["units"].sum()
    sold = market.sell(prices, stock=orders[KEY].assign(units=orders["quantity"]))
    sales = pd.concat([history, sold.drop(columns="stock")])
    write_project(tmp_path, sales, stock=sold[KEY].assign(units=sold["stock"]))
    assert command(tmp_path, "run", history=False) == 0
    figures = notes.read(Project(tmp_path).store, "outcome", last_week).figures
    assert figures["fill_rate"] == pytest.approx(sold["units"].sum() / wanted, abs=0.025)
    assert f"fill rate was about {figures['fill_rate']:.1%}" in capsys.readouterr().out
    assert Project(tmp_path).store.read(REPLENISHMENT_BASIS, THIS_MONDAY)["recent_unseen"].sum() > 0


def test_a_deal_in_the_promotion_calendar_raises_the_order(tmp_path):
    market = shop(promotions=0.2, advertising=0.8)
    sales, week = market.sales, market.week
    funding = pd.DataFrame({"sku": market.skus, "from": week + WEEK, "to": week + 2 * WEEK - WEEK / 7})
    settings = SETTINGS.replace("= 0\n", "= 7\n") + "[promotions]\nweeks = 2\n"
    stock = sales[KEY].drop_duplicates().assign(units=10)
    write_project(tmp_path, sales, settings, stock=stock, funding=funding.assign(per_unit=market.prices / 3))

    def ordered(plans):
        assert command(tmp_path, "run", "--only", plans, history=False) == 0
        return plan_file(tmp_path, "replenishment.csv", week).groupby("sku")["quantity"].sum()

    without, with_deals = ordered("replenishment"), ordered("promotions,replenishment")
    deals = plan_file(tmp_path, "promotions.csv", week)
    promoted = deals.loc[deals["date"] == str(week + WEEK), "sku"].unique()
    assert len(promoted) and (with_deals[promoted] > 1.3 * without[promoted]).all()


@pytest.mark.parametrize(("every", "shares"), [(1, [0.1] * 5 + [0.5, 0]), (7, [1 / 7] * 7)])
def test_busy_weekdays_are_learnt_from_daily_sales_alone_and_not_from_one_large_order(tmp_path, every, shares):
    till = Shop(tmp_path)
    rows = [(day(n), "A", 10 if n % 7 == 5 else 2, 2.5) for n in range(0, 70, every) if n % 7 < 6]
    till.sell([*rows, (day(14), "B", 500, 2.5)])
    ingest.refresh_all(till.project)
    assert day_shares(till.store, day(70)) == pytest.approx(shares)
