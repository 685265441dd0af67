"""The weekly step, from a simulated retailer's sales to stored tables."""

from copy import copy
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.production.audit import audit
from retail_assets.production.planning import ordering, standing
from retail_assets.production.planning import week as planning
from retail_assets.production.planning.lines import CAUTION, MOST_CAUTION, PricePolicy, SeasonForecast
from retail_assets.production.planning.products import buy_products
from retail_assets.production.planning.regressed import RegressedSeason, weekly_lines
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

RATES = [0.0, 0.07, 0.25]


class Shop:
    def __init__(self):
        self.market = simulate(1, stores=2, products=6, categories=2, weeks=70, shocks=0.2)
        self.sales = self.market.sales.drop(columns="stock")
        self.products = self.market.products.assign(case_pack=6)
        self.categories = sorted(set(self.products["category"]))
        self.skus = sorted(self.products.loc[self.products["category"] == self.categories[0], "sku"])
        self.taxed = self.products.assign(
            tax_rate=self.products["sku"].map(dict(zip(self.skus, RATES, strict=True))).fillna(0)
        )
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

    def run(self, store, ahead=0, sales=None, sides=None, doubt=None, model=None, **production):
        """Plans a week, stores it, and checks what was stored."""
        week, settings = self.week(ahead), self.settings(**production)
        sales = self.sales if sales is None else sales
        known = sales[sales["date"] < pd.Timestamp(week)]
        listed = catalogue.build(week, known, settings, **{"products": self.products} | (sides or {}))
        if doubt:
            listings = listed.listings
            doubts = [doubt.get(key, "") for key in zip(listings["store"], listings["sku"], strict=True)]
            listed = replace(listed, listings=listings.assign(doubt=doubts))
        model = model or self.model
        earlier = standing.load(store, week, settings.production)
        output = planning.plan(model, listed, settings, self.paths, earlier, known)
        notes.save(store, PRODUCTION_PLAN.name, week, output)
        written = {table: store.read(table, week) for table in output.tables}
        holds = {"held": {*model.held, *(sku for _, sku in doubt or ())}, "stopped": model.stopped}
        assert audit(written, output.summary.objective, week, settings.production, **holds) == []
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


def season_of(shop, **production):
    settings = shop.settings(first_price="chosen", **production)
    listed = catalogue.build(shop.week(0), shop.sales, settings, products=shop.taxed)
    products = buy_products(listed.listings.query("sku in @shop.skus"), shop.model, listed, settings)
    return SeasonForecast(shop.model, listed, products, settings), listed


def test_the_lines_meet_the_corrected_demand_model_at_the_chosen_prices(shop, store):
    tables = shop.run(store, sides={"products": shop.taxed}, first_price="chosen", discounts=[0.2, 0.4]).tables
    orders, (season, listed) = tables[PRODUCTION_PLAN].set_index("sku"), season_of(shop)
    rows = listed.rows(3).query("sku in @shop.skus")
    rows = rows.assign(price=rows["sku"].map(orders["price"]), list_price=lambda r: r["price"])
    change = orders["price"] / orders["current_price"]
    forecast = rows.assign(units=shop.model.predict(rows)).groupby("sku")["units"].sum()
    forecast *= np.exp(season.response.correction @ np.log(change))
    forecast *= 1 - np.minimum(CAUTION * (season.response.elasticity * np.log(change)) ** 2, MOST_CAUTION)
    demand = tables[PRODUCTION_PATHS].groupby("sku")["first_demand"].mean()
    assert demand.tolist() == pytest.approx(forecast.tolist(), rel=0.02)
    assert change.between(0.9 - 1e-9, 1.1 + 1e-9).all()


def test_a_rivals_earlier_price_reaches_the_second_period_through_the_regression(shop):
    season, _ = season_of(shop)
    today, random = season.today.first, np.random.default_rng(0)
    prices = today * random.uniform(0.8, 1.2, (150, 3))
    units = 100 - 200 * (prices / today - 1) + random.normal(0, 1, prices.shape)
    units[1:, 1] += 50 * (prices[:-1, 0] / today[0] - 1)
    weeks = pd.MultiIndex.from_product([pd.date_range("2023-01-02", periods=150, freq="7D"), shop.skus])
    sales = pd.DataFrame({"units": units.ravel(), "price": prices.ravel()}, weeks.set_names(["date", "sku"]))
    fitted = weekly_lines(sales.reset_index(), pd.Index(shop.skus))
    lines = RegressedSeason(season.products, *fitted, np.full(3, 300.0), np.full(3, 200.0)).lines(season.today)
    assert lines.b21 * today == pytest.approx(np.array([[0, 0, 0], [100, 0, 0], [0, 0, 0]]), abs=6)


def test_doubt_about_the_response_widens_the_paths_only_where_prices_move(shop, free, store):
    def spread(output):
        demand = output.tables[PRODUCTION_PATHS].groupby("sku")["first_demand"]
        return demand.std() / demand.mean()

    past = shop.paths.query("sku in @shop.skus").groupby("sku")["first_error"].std()
    assert spread(shop.run(store)).tolist() == pytest.approx(past.tolist(), rel=0.01)
    season, _ = season_of(shop)
    assert (season.drawn(PricePolicy.constant(1.1 * season.today.first))[0].std(axis=0) > 0.01).all()
    assert spread(free).tolist() != pytest.approx(past.tolist(), rel=0.01)


def test_the_card_and_the_tables_show_one_gain(free):
    buy = free.tables[PRODUCTION_BUYS].iloc[0]
    assert free.figures["gain_amount"] == pytest.approx(buy["expected_profit"] - buy["baseline_profit"])
    assert free.figures["gain_amount"] == pytest.approx(free.tables[PRODUCTION_PLAN]["gain"].sum())
    assert (free.figures["gain_base"], free.figures["gain_weeks"]) == (buy["baseline_profit"], 5)
    seasons = free.tables[PRODUCTION_PATHS].groupby("origin")["profit"].sum()
    assert (seasons < buy["low_profit"]).mean() == pytest.approx(0.1, abs=0.03)


def test_open_orders_replace_the_buy_as_far_as_they_come_in_time(shop, tmp_path):
    def orders(name, **sides):
        output = shop.run(Store(tmp_path / name), sides=sides, method="empirical", discounts=[], gap=0)
        return output.tables[PRODUCTION_PLAN].set_index("sku")

    due = pd.DataFrame({"sku": shop.skus, "units": [60, 1e5, 1e5], "date": [shop.week(n) for n in (0, 4, 5)]})
    plain, coming = orders("plain"), orders("coming", open_orders=due)
    last_week = shop.market.units(week=shop.week(4)).sum(axis=0)[shop.market.skus.index(shop.skus[1])]
    assert coming["on_order"].tolist() == [60, pytest.approx(last_week, rel=0.4), 0]
    assert (plain["quantity"] - coming["quantity"]).tolist() == pytest.approx(coming["on_order"].tolist(), abs=6)


def test_a_buy_that_would_lose_to_ordering_the_forecast_gives_way_to_it(shop, store, monkeypatch):
    def timid(problem, *arguments, solve=ordering.solve, **keywords):
        return replace(solve(problem, *arguments, **keywords), quantity=np.full(3, 6.0))

    monkeypatch.setattr(ordering, "solve", timid)
    output = shop.run(store)
    orders = output.tables[PRODUCTION_PLAN]
    forecast = (
        output.tables[PRODUCTION_PATHS].eval("first_demand + second_demand").sum() / shop.paths["origin"].nunique()
    )
    assert orders["quantity"].sum() == pytest.approx(forecast, abs=12)
    assert output.figures["gain_amount"] == 0
    assert any("ordering the forecast" in warning for warning in output.warnings)


def test_with_the_papers_regression_the_slopes_are_those_of_a_linear_market():
    market = simulate(3, form="linear", stores=8, products=3, categories=1, promotions=0, stockouts=0, reprice_every=2)
    fitted, usual = weekly_lines(market.sales, pd.Index(market.skus))
    elasticities = np.diag(fitted.lines.b1) * market.truth.usual_price / usual
    true = market.elasticities(market.truth.usual_price)["elasticity"]
    assert elasticities.tolist() == pytest.approx(true.tolist(), rel=0.25)


def test_a_buy_on_the_papers_regression_passes_its_check(shop, store, free):
    output = shop.run(store, first_price="chosen", demand_lines="regression")
    assert output.figures["gain_amount"] >= 0
    assert output.summary.objective != free.summary.objective


def test_with_a_rate_of_tax_for_each_product_the_order_is_the_best_by_enumeration(shop, store):
    tables = shop.run(store, sides={"products": shop.taxed}, method="empirical", discounts=[], gap=0).tables
    shelf = catalogue.build(shop.week(0), shop.sales, shop.settings()).listings.groupby("sku")["price"].min()
    for order, rate in zip(tables[PRODUCTION_PLAN].itertuples(), RATES, strict=True):
        paths = tables[PRODUCTION_PATHS].query("sku == @order.sku")
        demand, quantities = (paths["first_demand"] + paths["second_demand"]).to_numpy(), np.arange(0, 30_000, 6)
        sold = np.minimum(quantities[:, None], demand).mean(axis=1)
        profit = shelf[order.sku] / (1 + rate) * sold + order.salvage * (quantities - sold) - order.cost * quantities
        assert (order.price, order.quantity) == (shelf[order.sku], quantities[profit.argmax()])
        assert order.expected_profit == pytest.approx(profit.max())
        rows = tables[PRODUCTION_PRICES].query("sku == @order.sku")
        margin = order.price / (1 + rate) - rows["cost"]
        assert rows["expected_profit"].tolist() == pytest.approx((margin * rows["expected_units"]).tolist())


@pytest.mark.system
def test_one_rate_of_tax_with_costs_lower_by_as_much_changes_only_the_unit_of_money(shop, tmp_path):
    def run(rate):
        sales = shop.sales.assign(cost=shop.sales["cost"] / (1 + rate))
        products = shop.products.assign(tax_rate=rate, salvage=0.9 * shop.products["cost"] / (1 + rate))
        sides = {"products": products.drop(columns="cost")}
        return shop.run(Store(tmp_path / str(rate)), 0, sales, sides, first_price="chosen", discounts=[0.1, 0.3, 0.5])

    plain, taxed = run(0.0), run(0.25)
    assert (plain.tables[PRODUCTION_PLAN].eval("price != current_price")).any()
    for table, columns in {PRODUCTION_PLAN: ["quantity", "price"], MARKDOWN_POLICY: ["first_price", "price"]}.items():
        pd.testing.assert_frame_equal(taxed.tables[table][columns], plain.tables[table][columns], check_exact=True)
    assert taxed.summary.objective == pytest.approx(plain.summary.objective / 1.25)
    assert taxed.figures["gain_amount"] == pytest.approx(plain.figures["gain_amount"] / 1.25)


def test_the_least_margin_and_the_salvage_are_measured_net_of_tax(shop):
    settings = shop.settings(first_price="chosen", discounts=[0.1, 0.3])
    settings = settings.model_copy(update={"pricing": settings.pricing.model_copy(update={"min_margin": 0.25})})
    listed = catalogue.build(shop.week(0), shop.sales, settings, products=shop.products)
    listings = listed.listings.assign(price=12.0, tax_rate=0.2, cost=7.5, salvage=7.2)
    products = buy_products(listings, shop.model, listed, settings)
    # 12 on the shelf leaves 10, which is the least that gives 25% on 7.50. A cut of 30% leaves 7, below the salvage.
    assert products.first_prices.min() == pytest.approx(12)
    assert products.second_prices.min() == pytest.approx(10.8, abs=0.48)


@pytest.fixture(scope="module")
def free(shop, tmp_path_factory):
    return shop.run(Store(tmp_path_factory.mktemp("free")), first_price="chosen")


def test_a_price_in_doubt_in_one_store_is_held_in_all_for_the_season(shop, store, free):
    moved = free.tables[PRODUCTION_PLAN].query("price != current_price")["sku"]
    sku, (doubted, other) = moved.iloc[0], shop.market.stores
    dearer = (shop.sales["sku"] == sku) & (shop.sales["store"] == other)
    sales = shop.sales.assign(price=shop.sales["price"] + dearer)
    bought = shop.run(store, 0, sales, doubt={(doubted, sku): "Seldom paid"}, first_price="chosen")
    prices = bought.tables[PRODUCTION_PRICES].set_index("sku")
    assert prices.loc[sku, "price"].tolist() == prices.loc[sku, "current_price"].tolist()
    assert prices.loc[sku, "price"].nunique() == 2
    assert prices.loc[sku, "reason"].tolist() == [
        "Price held. Seldom paid",
        f"Price held. In store {doubted}: Seldom paid",
    ]
    assert (prices["price"] != prices["current_price"]).any()
    assert bought.tables[PRODUCTION_PLAN].set_index("sku").loc[sku, "quantity"] > 0
    assert any(sku in warning and "holds" in warning for warning in bought.warnings)

    # Once the doubt is settled, the buy must not bring back the price that was in doubt.
    corrected = shop.sales.assign(price=shop.sales["price"] * np.where(shop.sales["sku"] == sku, 0.5, 1))
    later = shop.run(store, 1, corrected).tables[PRODUCTION_PRICES].query("sku == @sku")
    assert later["price"].tolist() == later["current_price"].tolist()
    assert later["reason"].str.contains("Seldom paid").all()


def test_no_gain_is_claimed_for_products_whose_demand_is_not_trusted(shop, store, free, monkeypatch):
    monkeypatch.setattr(DemandModel, "held", dict.fromkeys(shop.skus, "It failed its test"))
    output = shop.run(store, first_price="chosen")
    assert output.figures["gain_amount"] <= 0 < free.figures["gain_amount"]
    assert (output.tables[MARKDOWN_POLICY]["discount"] == 0).all()
    for table in PRODUCTION_PLAN, PRODUCTION_PRICES:
        assert set(output.tables[table]["reason"]) == {"Price held. It failed its test"}


def test_a_doubt_that_comes_after_the_buy_holds_the_price_too(shop, store):
    sku = shop.run(store, first_price="chosen").tables[PRODUCTION_PLAN].query("price != current_price")["sku"].iloc[0]
    doubt = {(name, sku): "Seldom paid" for name in shop.market.stores}
    prices = shop.run(store, 1, doubt=doubt).tables[PRODUCTION_PRICES].query("sku == @sku")
    assert prices["price"].tolist() == prices["current_price"].tolist()
    assert set(prices["reason"]) == {"Price held. Seldom paid"}


def test_a_product_that_stopped_selling_is_not_ordered_whatever_its_forecast(shop, store):
    model, sku = copy(shop.model), shop.skus[1]
    model.stopped = frozenset([sku])
    output = shop.run(store, model=model, min_order=12)
    orders = output.tables[PRODUCTION_PLAN].set_index("sku")
    assert orders.loc[sku, ["quantity", "reason"]].tolist() == [0, f"Not ordered. {model.held[sku]}"]
    assert (orders.drop(sku)["quantity"] > 0).all()


def test_after_thirty_weeks_of_zeros_a_product_is_not_ordered_and_the_others_are():
    sales = pd.read_csv(Path(__file__).with_name("dead-product.csv"), parse_dates=["date"]).assign(store="")
    settings, model = Settings(production={"categories": ["gifts"], "method": "box"}), DemandModel().fit(sales)
    paths = cluster_errors(model, None, sales.groupby("sku")["category"].first(), settings).tables[RESIDUAL_PATHS]
    listed = catalogue.build(sales["date"].max().date() + timedelta(weeks=1), sales, settings)
    orders = planning.plan(model, listed, settings, paths).tables[PRODUCTION_PLAN].set_index("sku")
    assert orders.loc["DEAD", ["quantity", "reason"]].tolist() == [0, "Not ordered. It has stopped selling"]
    usual = sales.groupby("sku")["units"].mean().drop("DEAD")
    assert orders.loc[usual.index, "quantity"].tolist() == pytest.approx((12 * usual).tolist(), rel=0.15)


def test_a_buy_stored_without_tax_rates_and_holds_is_checked_and_followed(shop, store):
    bought = shop.run(store, first_price="chosen").tables[PRODUCTION_PLAN].set_index("sku")
    added = {
        PRODUCTION_PLAN: ["tax_rate", "reason", "on_order", "gain"],
        MARKDOWN_POLICY: ["held"],
        PRODUCTION_BUYS: ["low_profit", "high_profit", "baseline_profit", "gain"],
        PRODUCTION_PATHS: ["baseline"],
    }
    for table, columns in added.items():
        path = store.path(table, shop.week(0))
        pq.write_table(pq.read_table(path).drop_columns(columns), path)
    output = shop.run(store, 1)
    prices = output.tables[PRODUCTION_PRICES]
    assert "Follows" in output.summary.reason
    assert prices["price"].tolist() == prices["sku"].map(bought["price"]).tolist()


def test_the_check_finds_a_held_price_that_moves_and_an_order_for_what_stopped(shop, free):
    sku = free.tables[PRODUCTION_PLAN].query("price != current_price")["sku"].iloc[0]
    settings = shop.settings().production
    assert audit(free.tables, free.summary.objective, shop.week(0), settings, held=[sku], stopped=[sku]) == [
        f"{sku} is ordered, but has stopped selling",
        f"{sku} is to be held, but its policy moves its price",
        f"{sku} is to be held, but its price moves",
    ]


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


@pytest.mark.parametrize("cluster", [pytest.param(0, marks=pytest.mark.system), 2])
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


@pytest.mark.system
def test_a_rerun_is_the_same_whatever_other_weeks_were_planned(shop, store):
    first = shop.run(store).tables
    shop.run(store, 1)
    assert len(shop.run(store, -1).tables[PRODUCTION_PLAN])
    for table, frame in shop.run(store, sales=shop.sales.sample(frac=1, random_state=0)).tables.items():
        pd.testing.assert_frame_equal(frame, first[table])


@pytest.mark.system
def test_only_the_start_week_orders(shop, store):
    start = shop.week(0) + timedelta(days=3)
    assert "starts on" in shop.run(store, -1, start=start).summary.reason
    assert "No buy was made" in shop.run(store, 1, start=start).summary.reason
    assert len(shop.run(store, 0, start=start).tables[PRODUCTION_PLAN])
    assert "Follows" in shop.run(store, 1, start=start).summary.reason
    assert len(shop.run(store, 2, start=shop.week(2)).tables[PRODUCTION_PLAN])


def test_one_failed_category_does_not_stop_another_and_is_bought_next_week(shop, store, monkeypatch, caplog):
    def failing(request, *arguments, order=planning.order):
        if request.name == shop.categories[0]:
            raise KeyError("broken")
        return order(request, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(planning, "order", failing)
        output = shop.run(store, categories=shop.categories)
    assert set(output.tables[PRODUCTION_PLAN]["category"]) == {shop.categories[1]}
    assert any("broken" in warning for warning in output.warnings)
    assert "Traceback" in caplog.text and "in failing" in caplog.text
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
        (PRODUCTION_BUYS, "gain", 5, {}, "the gain"),
        (PRODUCTION_PLAN, "on_order", 60, {}, "expected profit"),
        (PRODUCTION_BUYS, "bound", -1e6, {}, "more than its bound"),
        (PRODUCTION_PLAN, "tax_rate", 0.2, {}, "expected profit"),
        (MARKDOWN_POLICY, "price", 99, {}, "not a markdown"),
        (PRODUCTION_PRICES, "price", -0.1, {}, "its policy sets"),
    ],
)
def test_the_check_finds_what_is_wrong(shop, sound, table, column, change, limits, fault):
    tables = sound.tables | {table: sound.tables[table].assign(**{column: sound.tables[table][column] + change})}
    faults = audit(tables, sound.summary.objective, shop.week(0), shop.settings(**limits).production)
    assert any(fault in found for found in faults)
