"""The weekly step, from a simulated retailer's sales to stored tables."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.production.audit import audit
from retail_assets.production.planning import standing
from retail_assets.production.planning import week as planning
from retail_assets.residuals.plan import plan as cluster_errors
from retail_assets.settings import Settings
from retail_assets.simulate import simulate
from retail_assets.warehouse import Store, notes
from retail_assets.warehouse.tables.production import (
    MARKDOWN_POLICY,
    PRODUCTION_BUYS,
    PRODUCTION_PATHS,
    PRODUCTION_PLAN,
    PRODUCTION_PRICES,
)
from retail_assets.warehouse.tables.residuals import RESIDUAL_PATHS


class Shop:
    def __init__(self):
        self.market = simulate(1, stores=2, products=6, categories=2, weeks=70, shocks=0.2)
        self.sales = self.market.sales.drop(columns="stock")
        self.products = self.market.products.assign(case_pack=6)
        self.categories = sorted(set(self.products["category"]))
        self.model = DemandModel().fit(self.sales)
        by_sku = self.products.set_index("sku")["category"]
        self.paths = cluster_errors(self.model, None, by_sku, self.settings()).tables[RESIDUAL_PATHS]

    def settings(self, **production):
        usual = {
            "categories": self.categories[:1],
            "first_weeks": 3,
            "second_weeks": 2,
            "method": "box",
            "time_limit": 600,
        }
        usual |= {"first_price": "current", "discounts": [0.1, 0.2]}
        counts = {"first_clusters": 3, "second_clusters": 1}
        return Settings.model_validate({"production": usual | production, "residuals": counts})

    def week(self, ahead):
        return self.market.week + timedelta(weeks=ahead)

    def run(self, store, ahead=0, sales=None, sides=None, **production):
        """Plans a week, stores it, and checks what was stored."""
        week, settings = self.week(ahead), self.settings(**production)
        sales = self.sales if sales is None else sales
        known = sales[sales["date"] < pd.Timestamp(week)]
        listed = catalogue.build(week, known, settings, **{"products": self.products} | (sides or {}))
        earlier = standing.load(store, week, settings.production)
        output = planning.plan(self.model, listed, settings, self.paths, earlier, known)
        notes.save(store, PRODUCTION_PLAN.name, week, output)
        written = {table: store.read(table, week) for table in output.tables}
        assert audit(written, output.summary.objective, week, settings.production) == []
        return output

    def after_selling(self, units):
        """The sales, with three more weeks in which each product sells these `units` in all."""
        last = self.sales[self.sales["date"] == self.sales["date"].max()]
        last = last.assign(units=last["sku"].map(units / 3 / 2).fillna(last["units"]))
        return pd.concat([self.sales, *(last.assign(date=pd.Timestamp(self.week(ahead))) for ahead in range(3))])


@pytest.fixture(scope="module")
def shop():
    return Shop()


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


@pytest.mark.parametrize("method", ["auto", "fixed", "empirical"])
def test_a_buy_is_near_the_true_demand_and_guarantees_less_than_it_expects(shop, store, method):
    output = shop.run(store, method=method, discounts=[])
    orders = output.tables[PRODUCTION_PLAN].set_index("sku")
    true = sum(shop.market.units(week=shop.week(ahead)).sum(axis=0) for ahead in range(5))
    assert orders["quantity"].sum() == pytest.approx(pd.Series(true, shop.market.skus)[orders.index].sum(), rel=0.35)
    assert (orders["quantity"] % 6 == 0).all()
    assert orders["price"].tolist() == orders["current_price"].tolist()
    assert 0 < output.figures["worst_case_profit"] < output.figures["expected_profit"]


def test_the_lines_meet_the_demand_model_at_the_chosen_prices(shop, store):
    tables = shop.run(store, first_price="chosen", discounts=[0.2, 0.4]).tables
    price = tables[PRODUCTION_PLAN].set_index("sku")["price"]
    rows = catalogue.build(shop.week(0), shop.sales, shop.settings()).rows(3)
    rows = rows[rows["sku"].isin(price.index)].assign(
        price=lambda r: r["sku"].map(price), list_price=lambda r: r["price"]
    )
    forecast = rows.assign(units=shop.model.predict(rows)).groupby("sku")["units"].sum()
    assert tables[PRODUCTION_PATHS].groupby("sku")["first_demand"].mean().tolist() == pytest.approx(
        forecast.tolist(), rel=0.02
    )
    assert (price / tables[PRODUCTION_PLAN].set_index("sku")["current_price"]).between(0.9 - 1e-9, 1.1 + 1e-9).all()


def test_categories_share_the_budget_and_keep_their_limits(shop, store):
    free = shop.run(store, categories=shop.categories).tables[PRODUCTION_PLAN].set_index("sku")
    budget, (capped, stocked) = (free["quantity"] * free["cost"]).sum() / 2, free["quantity"].nlargest(2).index
    stock = pd.DataFrame({"sku": [stocked], "units": [1e6]})
    limits = {"budget": budget, "capacity": {capped: 50, "no such": 1}, "min_order": 40}
    output = shop.run(store, sides={"stock": stock}, categories=shop.categories, **limits)
    orders = output.tables[PRODUCTION_PLAN].set_index("sku")
    assert (orders["quantity"] * orders["cost"]).sum() <= budget
    assert orders.loc[[capped, stocked], "quantity"].tolist() == [48, 0]
    assert orders.loc[stocked, "sell_out_chance"] == 0
    assert any("no such" in warning for warning in output.warnings)


@pytest.mark.parametrize("cluster", [0, 2])
def test_later_weeks_order_nothing_and_mark_down_by_the_first_sales(shop, store, cluster):
    bought = shop.run(store).tables
    policy = bought[MARKDOWN_POLICY].query(f"cluster == {cluster}").set_index("sku")
    sales = shop.after_selling(policy["first_units"])
    for ahead, column in [(2, "first_price"), (3, "price"), (4, "price"), (6, "price")]:
        output = shop.run(store, ahead, sales)
        prices = output.tables[PRODUCTION_PRICES]
        assert output.tables[PRODUCTION_PLAN].empty
        assert len(prices) == 2 * len(policy)
        assert prices["price"].tolist() == prices["sku"].map(policy[column]).tolist()
    assert output.tables[MARKDOWN_POLICY].query("chosen")["cluster"].unique().tolist() == [cluster]
    assert "ended" in output.warnings[0]


def test_the_markdown_waits_for_the_first_periods_sales(shop, store):
    shop.run(store)
    output = shop.run(store, 3)
    assert not output.tables[MARKDOWN_POLICY]["chosen"].any()
    assert "not all in" in output.warnings[0]


def test_a_sold_out_product_counts_as_wanted_more():
    policy = pd.DataFrame({"cluster": [0, 0, 1, 1], "first_units": [50, 10, 90, 20], "sold": [50, 19] * 2})
    assert standing.nearest_cluster(policy.assign(supply=999)) == 0
    assert standing.nearest_cluster(policy.assign(supply=[50, 999] * 2)) == 1


def test_a_rerun_is_the_same_whatever_other_weeks_were_planned(shop, store):
    first = shop.run(store).tables
    shop.run(store, 1)
    assert len(shop.run(store, -1).tables[PRODUCTION_PLAN])
    for table, frame in shop.run(store, sales=shop.sales.sample(frac=1, random_state=0)).tables.items():
        pd.testing.assert_frame_equal(frame, first[table])


def test_only_the_start_week_orders(shop, store):
    start = shop.week(0) + timedelta(days=3)
    assert "starts on" in shop.run(store, -1, start=start).summary.reason
    assert "No buy was made" in shop.run(store, 1, start=start).summary.reason
    assert len(shop.run(store, 0, start=start).tables[PRODUCTION_PLAN])
    assert "Follows" in shop.run(store, 1, start=start).summary.reason
    assert len(shop.run(store, 2, start=shop.week(2)).tables[PRODUCTION_PLAN])


def test_one_failed_category_does_not_stop_another_and_is_bought_next_week(shop, store, monkeypatch):
    def failing(request, *arguments, order=planning.order):
        if request.name == shop.categories[0]:
            raise ValueError("broken")
        return order(request, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(planning, "order", failing)
        output = shop.run(store, categories=shop.categories)
    assert set(output.tables[PRODUCTION_PLAN]["category"]) == {shop.categories[1]}
    assert any("broken" in warning for warning in output.warnings)
    assert set(shop.run(store, 1, categories=shop.categories).tables[PRODUCTION_PLAN]["category"]) == {
        shop.categories[0]
    }


def test_a_new_product_is_bought_with_a_warning_and_an_exiting_one_is_not(shop, store):
    own = shop.products.index[shop.products["category"] == shop.categories[0]]
    new = shop.products.loc[own[:1]].assign(sku="=new 'one'", price=9.99, cost=4.0)
    products = pd.concat([shop.products, new], ignore_index=True)
    products["exit_date"] = pd.Series({own[1]: pd.Timestamp(shop.week(4))})
    output = shop.run(store, sides={"products": products})
    assert set(output.tables[PRODUCTION_PLAN]["sku"]) == {"=new 'one'", *products.loc[own.drop(own[1]), "sku"]}
    assert any("no past forecast errors" in warning for warning in output.warnings)


def test_an_unknown_category_is_skipped_and_the_known_ones_named(shop, store):
    summary = shop.run(store, categories=["gifst"]).summary
    assert summary.status == "skipped"
    assert shop.categories[0] in summary.reason


@pytest.fixture(scope="module")
def sound(shop, tmp_path_factory):
    return shop.run(Store(tmp_path_factory.mktemp("sound")), method="affine", gap=0.05)


@pytest.mark.parametrize(
    ("table", "column", "change", "limits", "fault"),
    [
        (PRODUCTION_PLAN, "quantity", 1, {}, "whole cases"),
        (PRODUCTION_PLAN, "quantity", 60, {}, "objective"),
        (PRODUCTION_PLAN, "quantity", np.nan, {}, "zero or more"),
        (PRODUCTION_PLAN, "quantity", 0, {"budget": 1}, "budget"),
        (PRODUCTION_PLAN, "quantity", 0, {"capacity": 1}, "capacity"),
        (PRODUCTION_PLAN, "quantity", 0, {"min_order": 1e9}, "minimum"),
        (PRODUCTION_PLAN, "expected_profit", 5, {}, "expected profit"),
        (PRODUCTION_BUYS, "worst_case_profit", 5, {}, "worst-case"),
        (MARKDOWN_POLICY, "price", 99, {}, "not a markdown"),
        (PRODUCTION_PRICES, "price", -0.1, {}, "its policy sets"),
    ],
)
def test_the_check_finds_what_is_wrong(shop, sound, table, column, change, limits, fault):
    tables = sound.tables | {table: sound.tables[table].assign(**{column: sound.tables[table][column] + change})}
    faults = audit(tables, sound.summary.objective, shop.week(0), shop.settings(**limits).production)
    assert any(fault in found for found in faults)
