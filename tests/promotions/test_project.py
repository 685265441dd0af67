"""A calendar in a project: where its deals go, and a trial of it."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.promotions.shops import stocking_market
from retail_assets.review.exports import shopify, woocommerce
from tests.projects import THIS_MONDAY, WEEK, command, plan_file, write_project

SETTINGS = "[promotions]\nweeks = 4\nmax_at_once = 1\nmax_per_product = 1\ngap = 0.1\n"
SUNDAY = THIS_MONDAY + WEEK * 6 / 7


def market_of(**spec):
    spec = (
        {"stores": 2, "products": 8, "categories": 1, "weeks": 60, "units": 80, "reprice_every": None}
        | {"advertising": 0, "deal_traffic": 2.0}
        | spec
    )
    return stocking_market(4, start=THIS_MONDAY - spec["weeks"] * WEEK, **spec)


def exported(folder, form):
    assert command(folder, "export", "--format", form) == 0
    return pd.read_csv(folder / "exports" / f"{THIS_MONDAY}-{form}.csv", keep_default_na=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = write_project(
        tmp_path_factory.mktemp("deals"),
        market_of(reprice_every=20).sales.drop(columns="stock", errors="ignore"),
        SETTINGS,
    )
    assert command(folder, "run", history=False) == 0
    return folder


@pytest.fixture(scope="module")
def deal(folder):
    return plan_file(folder, "promotions.csv").query("date == @THIS_MONDAY.isoformat()").squeeze()


def test_this_weeks_deal_is_in_the_prices_and_the_forecast(folder, deal):
    row = plan_file(folder, "prices.csv").query("sku == @deal.sku").squeeze()
    assert (row["price"], row["owner"]) == (deal["price"], "promotion") and "calendar" in row["reason"]
    forecast = plan_file(folder, "forecast.csv").query("sku == @deal.sku")
    assert set(forecast["price"]) == {deal["price"]}
    assert forecast["units"].sum() == pytest.approx(deal["expected_units"], rel=1e-4)


def test_no_regular_price_moves_before_its_deal(folder):
    prices, soon = plan_file(folder, "prices.csv"), plan_file(folder, "promotions.csv")["sku"]
    regular = prices[prices["owner"] == "pricing"]
    held = regular["reason"].str.contains("deal within 30 days") & (regular["price"] == regular["current_price"])
    assert set(regular.loc[held, "sku"]) == set(soon.iloc[1:]) and 0 < held.sum() < len(regular)


def test_the_exports_have_the_sale_and_its_dates(folder, deal):
    row = exported(folder, "woocommerce").query("SKU == @deal.sku").squeeze()
    assert (float(row["Regular price"]), float(row["Sale price"])) == (deal["regular_price"], deal["price"])
    assert (row["Date sale price starts"], row["Date sale price ends"]) == (
        f"{THIS_MONDAY} 0:00:00",
        f"{SUNDAY} 23:59:59",
    )
    assert exported(folder, "plain").query("sale_ends != ''")[["sku", "sale_ends"]].to_numpy().tolist() == [
        [deal["sku"], str(SUNDAY)]
    ]


def test_planned_alone_its_deal_is_the_only_price(tmp_path, deal):
    folder = write_project(tmp_path, market_of(reprice_every=20).sales.drop(columns="stock", errors="ignore"), SETTINGS)
    assert command(folder, "run", "--only", "promotions", history=False) == 0
    assert exported(folder, "plain")[["sku", "price"]].to_numpy().tolist() == [[deal["sku"], deal["price"]]]


def on_deal(prior):
    row = {"store": "", "sku": "A", "current_price": 4.0, "price": 3.0, "owner": "promotion", "prior_price": prior}
    return pd.DataFrame([row]).assign(sale_starts="2026-03-02", sale_ends="2026-03-08")


@pytest.mark.parametrize(("prior", "struck_out"), [(4.0, "4.00"), (3.5, "3.50"), (3.0, "")])
def test_no_more_is_struck_out_than_the_lowest_price_of_30_days(prior, struck_out):
    assert shopify(on_deal(prior))["Variant Compare At Price"].tolist() == [struck_out]


def test_a_dated_sale_of_ours_is_ended_with_its_dates():
    shop = "ID,SKU,Regular price,Sale price,Date sale price starts,Date sale price ends\n7,A,4,3,2026-03-02,2999-03-08"
    ended = on_deal(np.nan).assign(price=4.0, owner="pricing", sale_starts="", sale_ends="")
    sent = woocommerce(ended, on_deal(4.0), products=pd.read_csv(io.StringIO(shop), dtype="str"))
    assert sent.iloc[0].tolist() == ["A", "4.00", "", "", "", "7"]


def test_past_deals_need_no_settings(planned_once):
    summary, past = plan_file(planned_once, "summary.json"), plan_file(planned_once, "past_promotions.csv")
    assert summary["promotions"]["status"] == "skipped" and summary["past_promotions"]["deals"] == len(past) > 0
    assert 'id="past-deals"' in (planned_once / "plans" / str(THIS_MONDAY) / "report.html").read_text("utf-8")


@pytest.mark.system
def test_a_trial_runs_deals_only_in_the_plans_turns_and_measures_them(tmp_path, capsys):
    market = market_of(stores=8, units=200, weeks=40, promotions=0.15)
    settings = "[promotions]\nweeks = 2\nrest_weeks = 1\ngap = 0.2\n[pricing]\nmax_change = 0.0\n"
    folder, earned = write_project(tmp_path, market.sales, settings), 0.0
    assert command(folder, "trial", "start", "--weeks", 4, "--seed", 1, history=False) == 0
    design = pd.read_csv(folder / "trial" / "design.csv").set_index(["date", "store"])["arm"]
    for _ in range(4):
        assert command(folder, "run", history=False) == 0
        deals = plan_file(folder, "promotions.csv", market.week).loc[
            lambda rows: rows["date"].isin(design.index.levels[0])
        ]
        assert set(design[list(zip(deals["date"], deals["store"], strict=True))]) == {"plan"}
        now = deals[deals["date"] == str(market.week)]
        earned += market.profit(charged=now) - market.profit()
        rows = market.sell(charged=now)
        rows.assign(promo=1.0 * (rows["price"] < rows["list_price"])).to_csv(
            folder / "input" / f"sales-{market.week}.csv", index=False
        )
    capsys.readouterr()
    assert command(folder, "trial", "status", "--json", history=False) == 0
    status = json.loads(capsys.readouterr().out)
    assert status["earned"] == pytest.approx(earned, rel=0.5) and status["claimed"] > 0
    assert status["units"]["effect"] > 0.02
