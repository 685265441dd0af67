"""Prices that drift with the general price level, against markets whose shoppers answer to real prices."""

import numpy as np
import pandas as pd
import pytest

from retail_assets import catalogue
from retail_assets.demand import DemandModel, stored
from retail_assets.demand.frames import tidy_sales
from retail_assets.demand.series import SeriesIndex
from retail_assets.demand.structured.inflation import PriceLevel, WeeklyChanges
from retail_assets.pricing.planning.weekly import plan
from retail_assets.settings import Settings
from retail_assets.simulate import simulate
from retail_assets.warehouse.tables.pricing import PRICE_PLAN
from tests.demand.markets import START, history, next_rows

WEEKS = 78
SHOP = {"products": 6, "categories": 1, "stores": 2, "weeks": WEEKS, "units": 80, "inflation": 0.2, "list_price": True}
ONLY_DRIFT = SHOP | {"reprice_every": None, "promotions": 0, "costs": "optimal"}
SETTINGS = Settings(pricing={"endings": []})


def level_of(sales):
    tidy = tidy_sales(sales, [], 200)
    return PriceLevel.of(*(WeeklyChanges.of(tidy, SeriesIndex.of(tidy), column) for column in ("cost", "regular")))


def repriced(sales, factor, columns=("price", "list_price", "cost")):
    return sales.assign(**{column: sales[column] * factor for column in columns})


def steady_shop():
    sales = history(products=8, weeks=WEEKS, moves=0.0, deals=0.0)
    return sales.assign(cost=sales["price"] * 0.6), (sales["date"] - START).dt.days / 7


@pytest.mark.parametrize("rate", [0.05, 0.2, 1.0])
@pytest.mark.parametrize("cost", ["recorded", "absent", "today's on every row"])
def test_the_index_finds_the_rate_though_two_products_have_cost_shocks(rate, cost):
    sales, week = steady_shop()
    shocked = sales["sku"].isin(["p1", "p4"]) & (week > 30)
    sales = repriced(sales, (1 + rate) ** (week / 52) * 1.4**shocked)
    if cost != "recorded":
        sales["cost"] = np.nan if cost == "absent" else sales.groupby("sku")["cost"].transform("last")
    assert level_of(sales).index[:WEEKS] == pytest.approx(np.log1p(rate) * np.arange(1 - WEEKS, 1) / 52, abs=0.01)


def test_real_changes_of_price_are_not_taken_for_inflation():
    sales, week = steady_shop()
    one_general_rise = repriced(sales, 1.15 ** (week > 40), ("price", "list_price"))
    one_cost_shock = repriced(sales, 1.5 ** ((week > 40) & (sales["sku"] == "p0")))
    wider_margins = repriced(repriced(sales, 1.2 ** (week / 52), ("price", "list_price")), 1.02 ** (week % 2), ["cost"])
    for real in (one_general_rise, one_cost_shock, wider_margins, history(products=8, weeks=WEEKS)):
        assert not len(level_of(real).drifts)


@pytest.mark.parametrize(
    "kind", [{}, {"inflation": 0.06}, {"inflation": -0.1}, {"catch_up_every": 26, "staggered": False}], ids=str
)
def test_where_prices_only_drifted_nothing_is_known_and_nothing_is_claimed(kind):
    market = simulate(0, **ONLY_DRIFT | kind)
    model = DemandModel().fit(market.sales.drop(columns="cost"))
    found, truth = model.elasticities(), market.elasticities()["elasticity"]
    assert set(found["evidence"]) == {"confounded"} and set(model.held) == set(market.skus)
    assert truth.mean() > found["low"].max() and (found["high"] - found["low"]).min() > 2.5
    output = plan(model, catalogue.build(market.week, market.sales, SETTINGS), SETTINGS)
    prices = output.tables[PRICE_PLAN]
    assert (prices["price"] == prices["current_price"]).all() and output.summary.expected_gain == 0


def test_real_price_changes_teach_as_much_under_inflation_as_without():
    def learnt(inflation):
        market = simulate(1, **SHOP | {"inflation": inflation, "catch_up_every": 2})
        model = stored.from_table(stored.to_table(DemandModel().fit(market.sales)))
        rows = next_rows(market.sales).assign(price=market.store_prices.ravel(), list_price=np.nan)
        prices = plan(model, catalogue.build(market.week, market.sales, SETTINGS), SETTINGS).tables[PRICE_PLAN]
        return model.elasticities(), model.predict(rows).sum(), prices["price"] / prices["current_price"]

    (steady, steady_units, steady_moves), (inflated, units, moves) = learnt(0.0), learnt(0.4)
    assert inflated["elasticity"].tolist() == pytest.approx(steady["elasticity"].tolist(), rel=0.15)
    assert units == pytest.approx(steady_units, rel=0.07)
    assert moves.mean() == pytest.approx(steady_moves.mean(), abs=0.02)


def test_prices_seen_are_in_todays_money():
    sales, week = steady_shop()
    trial = (sales["sku"] == "p0") & week.between(10, 20)
    seen = DemandModel().fit(repriced(sales, 1.3 ** (week / 52) * 1.1**trial)).real_prices_seen()
    assert seen.loc["p0"].tolist() == pytest.approx([1.0, 1.1], abs=0.01)
    assert seen.loc["p1"].tolist() == pytest.approx([1.0, 1.0], abs=0.01)


def test_one_category_that_drifts_alone_is_held_and_the_others_are_not():
    drifting, week = steady_shop()
    drifting = repriced(drifting, 1.2 ** (week / 52)).query("sku < 'p3'")
    others = history(products=8, weeks=WEEKS).assign(cost=1.0, category="other")
    model = DemandModel().fit(pd.concat([others, drifting.assign(sku="d" + drifting["sku"], category="drifting")]))
    assert set(model.held) == {"dp0", "dp1", "dp2"}
