import itertools
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.special import boxcox

from retail_assets import catalogue
from retail_assets.demand import DemandModel
from retail_assets.errors import InputError
from retail_assets.markdown import METHODS
from retail_assets.markdown.audit import audit
from retail_assets.markdown.planning.season import held_prices
from retail_assets.markdown.planning.week import plan
from retail_assets.report.markdown_section import steps
from retail_assets.residuals.scenarios import DemandScenarios, forecast_alone
from retail_assets.settings import Settings
from retail_assets.simulate import simulate
from retail_assets.warehouse.parts import TablesInParts, parts_of
from retail_assets.warehouse.tables.markdown import (
    MARKDOWN_ARTICLES,
    MARKDOWN_BASELINES,
    MARKDOWN_PLAN,
    MARKDOWN_PRICES,
    MARKDOWN_TARGETS,
)

WEEK = date(2026, 3, 2)
DAY = pd.Timestamp(WEEK)
PRICES = {"coat": 79.99, "o'hat": 19.99, "tea": 4.99}
STORES = pd.DataFrame({"store": ["a", "b", "c"], "market": ["North", "North", "South"]})
PRODUCTS = pd.DataFrame(
    {
        "sku": list(PRICES),
        "cost": [30, 8, 2],
        "salvage": [10, 2, None],
        "exit_date": [DAY + pd.Timedelta(days=41), DAY + pd.Timedelta(days=23), None],
    }
)
SHARED = pd.DataFrame({"sku": ["coat", "o'hat"], "units": [900, 100]})
HELD = pd.DataFrame({"store": list("abcabc"), "sku": ["coat"] * 3 + ["o'hat"] * 3, "units": [600, 250, 50, 0, 90, 900]})


def history():
    """Twenty units a week at the full price, with an elasticity of -2.5 shown by old prices."""
    rng = np.random.default_rng(0)
    keys = [pd.date_range(end=DAY - pd.Timedelta(weeks=1), periods=60, freq="7D"), STORES["store"], list(PRICES)]
    rows = pd.MultiIndex.from_product(keys, names=["date", "store", "sku"]).to_frame(index=False)
    cut = rng.choice([0, 0.2, 0.4], len(rows), p=[0.8, 0.1, 0.1]) * (rows["date"] < DAY - pd.Timedelta(weeks=8))
    price = (rows["sku"].map(PRICES) * (1 - cut)).round(2)
    return rows.assign(price=price, list_price=price, units=rng.poisson(20 * (1 - cut) ** -2.5), category=rows["sku"])


TAUGHT = history()
SALES = TAUGHT.drop(columns="list_price").assign(promo=TAUGHT["price"] < TAUGHT["sku"].map(PRICES))
ON_SALE = catalogue.build(WEEK, SALES, Settings(pricing={"endings": [0.49, 0.99]}), products=PRODUCTS, stores=STORES)


@pytest.fixture(scope="module")
def run():
    fitted = DemandModel().fit(TAUGHT)

    def planned(markdown=None, sales=SALES, impact=None, tax=None, doubt=None, model=fitted, levels=None, **tables):
        chosen = Settings(
            markdown=markdown or {}, pricing={"endings": [0.49, 0.99]}, impact=impact or {}, tax=tax or {}
        )
        on_sale = catalogue.build(
            WEEK, sales, chosen, **{"products": PRODUCTS, "stores": STORES, "stock": HELD} | tables
        )
        for (store, sku), why in (doubt or {}).items():
            on_sale.listings.loc[(on_sale.listings[["store", "sku"]] == [store, sku]).all(axis=1), "doubt"] = why
        scenarios = forecast_alone if levels is None else equally_likely(*levels)
        output = plan(model, on_sale, chosen.markdown, sales, scenarios)
        if output.summary.status != "skipped":
            assert audit(output.tables, output.summary, chosen.markdown, on_sale, held_prices(model), scenarios) == []
        assert all(table.to_arrow(frame) is not None for table, frame in output.tables.items())
        return output

    planned.model = fitted
    return planned


def equally_likely(*levels):
    weight = np.full(len(levels), 1 / len(levels))
    return lambda skus, weeks: DemandScenarios(weight, np.multiply.outer(levels, np.ones((len(skus), weeks))))


def charging(price, weeks, sku="coat"):
    recent = (SALES["sku"] == sku) & (SALES["date"] >= DAY - pd.Timedelta(weeks=weeks))
    return SALES.assign(price=SALES["price"].mask(recent, price))


def path(output, sku="coat", store="a"):
    return output.tables[MARKDOWN_PLAN].query("sku == @sku and store == @store").reset_index(drop=True)


def test_each_store_marks_down_by_its_own_stock_up_to_the_exit(run):
    output = run()
    deep, some, none = (path(output, store=store)["discount"].mean() for store in "abc")
    assert deep > some > none == 0
    hat = path(output, "o'hat", "c")
    assert list(hat["date"]) == list(pd.date_range(DAY, periods=4, freq="7D"))
    assert hat["full_price_units"].to_numpy() == pytest.approx([20, 20, 20, 20 * 3 / 7], rel=0.2)
    assert path(output)["expected_units"][0] == pytest.approx(20 * (1 - path(output)["discount"][0]) ** -2.5, rel=0.25)
    prices = output.tables[MARKDOWN_PRICES].set_index(["store", "sku"])
    assert prices.loc[("a", "o'hat"), "reason"] == "No stock is left to mark down"
    assert prices.loc[("c", "coat"), "reason"].startswith("Stay at full price: 50 in stock should sell out")


def test_shared_stock_gives_one_discount_to_a_market(run):
    output = run({"targets": [{"measure": "discount_rate", "market": "South", "high": 0.01}]}, stock=SHARED)
    a, b, c = (path(output, store=store) for store in "abc")
    assert a["discount"].equals(b["discount"])
    assert a["discount"][0] > c["discount"][0] == 0
    assert sum(store["expected_units"].sum() for store in (a, b, c)) == pytest.approx(900 - a["stock_left"].iloc[-1])


def test_a_depot_or_the_setting_pools_the_stores_stock(run):
    depot = pd.concat([HELD, pd.DataFrame({"store": [""], "sku": "coat", "units": 100})])
    for output, stock in ((run(stock=depot), 1000), (run({"pool_stock": True}), 900)):
        assert set(output.tables[MARKDOWN_ARTICLES].query("sku == 'coat'")["stock"]) == {stock}


def test_a_control_store_keeps_its_price_and_its_share_of_the_stock(run):
    articles = run(stock=SHARED, impact={"control_stores": ["c"]}).tables[MARKDOWN_ARTICLES].query("sku == 'coat'")
    assert list(articles["store"]) == ["a", "b"]
    assert articles["stock"].to_numpy() == pytest.approx(900 - 6 * 20, abs=20)


@pytest.mark.parametrize("weeks", [1, 3, 20])
def test_the_plan_starts_from_the_price_that_was_charged(run, weeks):
    output = run({"step_weeks": 3}, sales=charging(59.99, weeks))
    assert set(path(output, store="c")["price"]) == {59.99}
    assert path(output, store="c")["discount"].to_numpy() == pytest.approx(20 / 79.99)
    assert (path(output)["price"] == 59.99).sum() == max(3 - weeks, 0)


def test_a_planned_promotion_and_a_stray_price_are_not_markdowns(run):
    planned = pd.DataFrame({"date": [DAY - pd.Timedelta(days=5)], "sku": "coat", "price": 39.99})
    assert path(run(sales=charging(39.99, 1), planned=planned), store="c")["price"][0] == 79.99
    stray = SALES.assign(price=SALES["price"].mask(SALES["date"] == DAY - pd.Timedelta(weeks=4), SALES["price"] * 2))
    assert path(run(sales=stray), store="c")["discount"][0] == 0


def test_a_discount_that_began_last_week_as_a_promotion_is_pointed_out(run):
    flagged = charging(39.99, 1).assign(promo=(SALES["date"] == SALES["date"].max()).astype(float))
    assert "add that week to the planned file" in run(sales=flagged).warnings[0]
    assert not any("promotion" in warning for warning in run(sales=charging(39.99, 1)).warnings)


@pytest.mark.parametrize(("weeks", "price"), [(1, 79.99), (3, 39.99)])
def test_a_flagged_cut_ends_if_the_product_has_had_deals_as_long(run, weeks, price):
    sales = charging(39.99, weeks)
    earlier = (sales["sku"] == "coat") & (sales["date"] == DAY - pd.Timedelta(weeks=9))
    sales = sales.assign(price=sales["price"].mask(earlier, 49.99))
    sales = sales.assign(promo=(sales["sku"].eq("coat") & (sales["price"] < 50)).astype(float))
    assert path(run(sales=sales), store="c")["price"][0] == price


def test_later_sales_and_the_order_of_rows_do_not_matter(run):
    later = SALES.assign(date=SALES["date"] + pd.Timedelta(weeks=60), price=1.0)
    shuffled = run(sales=pd.concat([later, SALES]).sample(frac=1, random_state=0), stock=HELD[::-1])
    pd.testing.assert_frame_equal(shuffled.tables[MARKDOWN_PLAN], run().tables[MARKDOWN_PLAN])


@pytest.mark.parametrize("stock", [HELD, SHARED, pd.concat([HELD[:3], SHARED[1:]])])
@pytest.mark.parametrize("hedge", [False, True])
def test_a_plan_made_in_blocks_is_the_plan_made_whole(run, monkeypatch, stock, hedge):
    targets = [{"measure": "budget", "high": 9000}, {"measure": "discount_rate", "market": "South", "high": 0.3}]
    chosen = {"targets": targets, "hedge": hedge, "discounts": [0.2, 0.4]}
    given = {"stock": stock, "levels": (0.8, 1.2), "open_orders": order(7, 40, "a", "o'hat")}
    whole = run(chosen, **given)
    monkeypatch.setattr("retail_assets.markdown.planning.blocks.BLOCK_CELLS", 1)
    monkeypatch.setattr("retail_assets.markdown.problem._LARGEST_COPY", 1)
    cut = run(chosen, **given)
    assert [set(part["sku"]) for part in parts_of(cut.tables, MARKDOWN_PLAN)] == [{"coat"}, {"o'hat"}]
    for table in (MARKDOWN_PLAN, MARKDOWN_ARTICLES, MARKDOWN_PRICES):
        frames = (each.tables[table].sort_values(["store", "sku"], kind="stable") for each in (whole, cut))
        pd.testing.assert_frame_equal(*(frame.reset_index(drop=True) for frame in frames))
    assert cut.summary.objective == pytest.approx(whole.summary.objective)
    assert cut.figures["sell_through"] == pytest.approx(whole.figures["sell_through"])
    assert cut.gain.amount == pytest.approx(whole.gain.amount, rel=0.1)


def test_sales_in_parts_give_the_same_start(run):
    sales = charging(59.99, 3)
    in_parts = plan(run.model, replace(ON_SALE, stock=HELD), Settings().markdown, (p for _, p in sales.groupby("sku")))
    whole = plan(run.model, replace(ON_SALE, stock=HELD), Settings().markdown, sales)
    assert whole.tables[MARKDOWN_ARTICLES]["current_discount"].max() == pytest.approx(0.25, abs=1e-3)
    pd.testing.assert_frame_equal(in_parts.tables[MARKDOWN_ARTICLES], whole.tables[MARKDOWN_ARTICLES])


def test_rules_for_some_products_replace_the_general_ones(run):
    output = run({"max_step": 0.1, "rules": [{"skus": ["coat"], "max_step": 0.3, "min_margin": 0.4}]})
    assert set(path(output)["price"]) == {55.99}
    assert list(path(output, "o'hat", "c")["price"]) == [17.99, 15.99, 13.99, 11.99]


def test_the_baselines_are_what_holding_and_the_calendar_would_sell(run):
    output = run(stock=HELD[:1])
    rows, compared = path(output), output.tables[MARKDOWN_BASELINES].set_index("policy")
    elasticity, curvature = output.tables[MARKDOWN_ARTICLES][["elasticity", "curvature"]].iloc[0]
    for policy, paid in (("hold", np.ones(6)), ("calendar", np.repeat([0.8, 0.6, 0.4], 2))):
        units = np.diff(
            np.minimum((rows["full_price_units"] * np.exp(elasticity * boxcox(paid, curvature))).cumsum(), 600),
            prepend=0,
        )
        earned = units @ (79.99 * paid) + 10 * (600 - units.sum())
        assert compared.loc[policy, "long_term_profit"] == pytest.approx(earned - 30 * 600)
        assert compared.loc[policy, "first_week_profit"] == pytest.approx(units[0] * (79.99 * paid[0] - 30))
        assert compared.loc[policy, "sell_through"] == pytest.approx(units.sum() / 600)
    summary = output.summary
    assert output.figures["gain_over_hold"] == pytest.approx(
        summary.objective / compared["revenue_and_salvage"]["hold"] - 1
    )
    assert summary.gain_low < summary.expected_gain <= summary.gain_high
    assert "stock is not known" in output.warnings[0]


def order(days, units, store="c", sku="coat"):
    return pd.DataFrame({"date": [DAY + pd.Timedelta(days=days)], "store": store, "sku": sku, "units": units})


def test_open_orders_are_sold_from_the_week_that_they_come(run):
    orders = pd.concat([order(-1, 900), order(30, 400), order(42, 900), order(3, 30, "a", "o'hat")])
    output = run(open_orders=orders)
    coat, prices = path(output, store="c"), output.tables[MARKDOWN_PRICES].set_index(["store", "sku"])
    assert list(coat["delivered"]) == [0, 0, 0, 0, 400, 0]
    assert (coat["expected_units"][:4].sum(), coat["expected_units"][3]) == pytest.approx((50, 0))
    assert coat["discount"][0] == 0 < coat["discount"][4]
    assert coat["expected_units"].sum() + coat["stock_left"][5] == pytest.approx(450)
    assert "0 in stock and 30 on order should sell out" in prices.loc[("a", "o'hat"), "reason"]
    unordered = audit(output.tables, output.summary, Settings().markdown, ON_SALE, {})
    assert unordered == ["In 2 rows, more is delivered than is on order: o'hat in store a, coat in store c."]


def test_an_order_for_the_chain_is_shared_after_what_a_control_store_sells(run):
    output = run(stock=HELD[2:3], open_orders=order(7, 500, ""), impact={"control_stores": ["c"]})
    rows = path(output)
    assert set(rows["stocked_at"]) == {""}
    assert rows["expected_units"][0] == 0
    assert rows["delivered"].sum() == pytest.approx(550 - 6 * 20, abs=20)


def test_returns_are_refunded_and_sold_again(run):
    output = run({"rules": [{"sku": "coat", "return_rate": 0.5, "return_weeks": 3}]}, stock=HELD[2:3].assign(units=10))
    rows = path(output, store="c")
    assert list(rows["expected_units"]) == pytest.approx([10, 0, 0, 5, 0, 0])
    assert output.summary.objective == pytest.approx(7.5 * 79.99 + 2.5 * 10)


def test_hedging_earns_more_over_the_scenarios_and_is_off_unless_asked_for(run):
    def earned(rows, level):
        elasticity, curvature = plain.tables[MARKDOWN_ARTICLES][["elasticity", "curvature"]].iloc[0]
        wanted = level * rows["full_price_units"] * np.exp(elasticity * boxcox(1 - rows["discount"], curvature))
        return np.diff(np.minimum(wanted.cumsum(), 250), prepend=0) @ (rows["price"] - 10) + 2500

    plain, hedged = (run({"hedge": hedge}, stock=HELD[1:2], levels=(0.5, 1.5)) for hedge in (False, True))
    means = [np.mean([earned(path(each, store="b"), level) for level in (0.5, 1.5)]) for each in (plain, hedged)]
    assert plain.summary.objective == pytest.approx(earned(path(plain, store="b"), 1))
    assert hedged.summary.objective == pytest.approx(means[1])
    assert means[1] > 1.02 * means[0]
    assert "forecast alone" in run({"hedge": True}, stock=HELD[1:2]).warnings[-1]


def test_a_markdown_that_pays_only_on_the_forecast_is_not_made_unless_a_target_asks(run):
    # In nine futures of ten the stock sells out at the full price.
    given = {"stock": HELD[1:2], "levels": (0.1, *[3] * 9)}
    output = run(**given)
    assert set(path(output, store="b")["price"]) == {79.99}
    assert (output.gain.amount, output.summary.status) == (0, "feasible")
    assert "expected to lose money" in output.warnings[-1]
    asked = run({"targets": [{"measure": "discount_rate", "low": 0.2}]}, **given)
    assert asked.gain.amount < 0
    assert "less than holding prices" in asked.warnings[-1]


def test_the_gain_is_what_the_known_demand_would_add_and_widens_with_the_scenarios(run):
    calm, wild = (run(stock=HELD[:1], levels=levels) for levels in ((1, 1), (0.5, 1, 1.5)))
    price = path(calm)["price"]
    sold = np.diff(np.minimum((20 * (price / 79.99) ** -2.5).cumsum(), 600), prepend=0)
    assert calm.gain.amount == pytest.approx(sold @ (price - 10) - 120 * 69.99, rel=0.25)
    assert np.ptp(wild.gain.interval) > np.ptp(calm.gain.interval)
    assert list(calm.tables[MARKDOWN_BASELINES]["gain"][:2]) == [calm.figures["gain_amount"], 0]
    assert calm.figures["gain_weeks"] == 6


@pytest.mark.system
@pytest.mark.parametrize("method", METHODS[1:])
def test_every_method_can_be_chosen(run, method):
    chosen = {"discounts": [0.2, 0.5], "targets": [{"measure": "budget", "high": 12000}]}
    summary = run(chosen | {"method": method}, stock=HELD[:2]).summary
    assert (summary.method, summary.reason) == (method, None)
    # Two articles leave a wide duality gap, so the plan is judged by the proven optimum and not by its own bound.
    best = run(chosen | {"method": "mip"}, stock=HELD[:2]).summary
    assert best.status == "optimal" and 0.95 * best.objective < summary.objective <= best.bound + 1e-6
    assert summary.bound >= best.objective - 1e-6


def test_a_range_too_large_to_enumerate_is_refused_with_the_remedy(run):
    with pytest.raises(InputError, match="remove the method"):
        run({"method": "enumeration"}, stock=SHARED)


def test_the_report_lists_each_step_with_the_stores_that_make_it():
    articles = pd.DataFrame({"store": list("abc"), "sku": "coat", "full_price": 10.0, "current_discount": [0, 0, 0.2]})
    prices = {"a": [8, 8, 5], "b": [8, 8, 8], "c": [8, 8, 5]}
    rows = [
        (store, "coat", week, price, 1 - price / 10) for store in prices for week, price in enumerate(prices[store])
    ]
    paths = pd.DataFrame(rows, columns=["store", "sku", "date", "price", "discount"])
    found = steps(paths, articles, pd.Series({"coat": 3})).to_numpy().tolist()
    assert found == [[0, "coat", 10, 8, 0.2, "a, b", 2], [2, "coat", 8, 5, 0.5, "a, c", 2]]
    assert list(steps(paths, articles[:2], pd.Series({"coat": 3}))["stores"]) == ["a, b", "a"]
    assert list(steps(paths, articles[:2], pd.Series({"coat": 2}))["stores"]) == ["All stores", "a"]
    assert steps(paths.assign(price=10), articles, pd.Series({"coat": 3})).empty


TAXED = PRODUCTS.assign(tax_rate=[0.25, 0.07, 0])


@pytest.mark.parametrize(("sku", "store", "rate", "salvage"), [("coat", "b", 0.25, 30), ("o'hat", "c", 0.07, 8)])
def test_with_tax_the_plan_is_the_best_of_all_shelf_prices_by_what_the_shop_keeps(run, sku, store, rate, salvage):
    products, stock = TAXED.assign(salvage=[30, 8, None]), HELD.query("sku == @sku and store == @store")
    output = run(products=products, stock=stock, tax={"included": True})
    rows, article = path(output, sku, store), output.tables[MARKDOWN_ARTICLES].iloc[0]
    # A tenth off 79.99 or 19.99 ends in .99 again.
    shelf = np.round(PRICES[sku] - (PRICES[sku] + 0.01) * np.arange(8) / 10, 2)
    paths = np.array(list(itertools.combinations_with_replacement(shelf, len(rows))))
    lift = np.exp(article["elasticity"] * boxcox(paths / PRICES[sku], article["curvature"]))
    sold = np.minimum((rows["full_price_units"].to_numpy() * lift).cumsum(axis=1), article["stock"])
    units = np.diff(sold, prepend=0)
    net, gross = ((units * paths / (1 + r)).sum(axis=1) + salvage * (article["stock"] - sold[:, -1]) for r in (rate, 0))
    assert output.summary.objective == pytest.approx(net.max())
    assert list(rows["price"]) == list(paths[net.argmax()])
    assert output.summary.objective < gross.max()
    assert output.gain.base == pytest.approx(net[0])
    first = units[net.argmax(), 0] * (rows["price"][0] / (1 + rate) - article["cost"])
    assert output.tables[MARKDOWN_PRICES]["expected_profit"].item() == pytest.approx(first)


def test_margins_default_salvage_and_targets_are_net_of_tax(run):
    chosen = {"min_margin": 0.3, "default_salvage": 0.1, "targets": [{"measure": "budget", "high": 6000}]}
    output = run(chosen, products=TAXED.drop(columns="salvage"), tax={"included": True})
    articles = output.tables[MARKDOWN_ARTICLES].drop_duplicates("sku")
    assert list(articles["floor"]) == pytest.approx([30 / 0.7 * 1.25, 8 / 0.7 * 1.07])
    assert list(articles["salvage"]) == pytest.approx([7.999 / 1.25, 1.999 / 1.07])
    rows = output.tables[MARKDOWN_PLAN]
    given = (rows["sku"].map(PRICES) - rows["price"]) / rows["sku"].map({"coat": 1.25, "o'hat": 1.07})
    assert 5700 < given @ rows["expected_units"] <= 6000


class Doubting:
    """A fitted model that distrusts some products."""

    def __init__(self, model, held, unmeasured=()):
        self._model, self.held, self.unmeasured = model, held, frozenset(unmeasured)

    def __getattr__(self, name):
        return getattr(self._model, name)


@pytest.mark.parametrize("stock", [HELD, SHARED.assign(units=[2000, 100])])
def test_a_doubted_price_stays_while_the_other_stores_mark_down(run, stock):
    sales = charging(59.99, 3)
    sales = sales.assign(price=sales["price"].mask((sales["price"] == 59.99) & (sales["store"] == "a"), 61.99))
    output = run(sales=sales, stock=stock, doubt={("a", "coat"): "Its price jumps about"})
    assert set(path(output)["price"]) == {61.99}
    assert path(output, store="b")["price"].max() <= 59.99
    row = output.tables[MARKDOWN_PRICES].query("store == 'a' and sku == 'coat'").iloc[0]
    assert row["current_price"] == row["price"]
    assert row["reason"].endswith("in stock. Its price jumps about")
    assert "overrides" in output.warnings[0]


def test_a_distrusted_product_keeps_its_price_and_adds_nothing_to_the_gain(run):
    output = run(model=Doubting(run.model, {"coat": "It has stopped selling"}))
    assert set(output.tables[MARKDOWN_PLAN].query("sku == 'coat'")["price"]) == {79.99}
    alone = run(stock=HELD.query("sku != 'coat'"))
    assert output.gain.amount == pytest.approx(alone.gain.amount, rel=0.05)
    assert run(model=Doubting(run.model, dict.fromkeys(PRICES, "No fit"))).summary.expected_gain is None


def test_stock_whose_response_is_unmeasured_is_cleared_by_small_steps_and_claims_no_gain(run, monkeypatch):
    monkeypatch.setattr(
        "retail_assets.markdown.planning.demand.curve", lambda _, price: (np.full(len(price), -0.05), 0 * price)
    )
    output = run(model=Doubting(run.model, {"coat": "It sells too slowly"}, ["coat"]), stock=HELD[:1])
    assert list(path(output)["discount"].round(2)[:3]) == [0.2, 0.4, 0.6]
    assert output.tables[MARKDOWN_ARTICLES]["elasticity"].item() == -2
    assert output.tables[MARKDOWN_PRICES]["reason"].item().endswith("as assumed. It sells too slowly")
    assert output.gain is None


def test_an_assumed_response_is_left_out_of_the_others_gain(run):
    output = run(model=Doubting(run.model, {"coat": "It sells too slowly"}, ["coat"]))
    assert path(output)["discount"][0] == pytest.approx(0.2, abs=0.001)
    assert output.gain.amount == pytest.approx(run(stock=HELD.query("sku != 'coat'")).gain.amount, rel=0.05)


def test_the_check_finds_a_plan_that_ignores_a_doubt_or_the_tax(sound):
    output, chosen = sound

    def faults(held=None, **columns):
        on_sale = replace(ON_SALE, listings=ON_SALE.listings.assign(**columns))
        return " ".join(audit(output.tables, output.summary, chosen, on_sale, held or {}))

    assert not faults()
    for found in (faults(doubt="Odd"), faults({"coat": "No fit"})):
        assert "a held price moves" in found
        assert "not given its reason" in found
    assert "its objective is given as" in faults(tax_rate=0.2)


def test_rules_and_targets_take_the_spellings_of_price_rules():
    def read(**names):
        return Settings(markdown={"rules": [names], "targets": [names | {"measure": "budget", "high": 1}]}).markdown

    assert read(category="Hats", brand=["A", "B"], skus="7") == read(categories=["Hats"], brands=["A", "B"], skus=["7"])
    with pytest.raises(ValidationError, match="keep only categories"):
        read(category="Hats", categories=["Coats"])


def test_a_target_just_out_of_reach_gets_the_closest_plan(run):
    output = run({"max_step": 0.1, "targets": [{"measure": "discount_rate", "low": 0.15, "name": "Spring sale"}]})
    assert output.summary.status == "infeasible"
    assert "Spring sale should be at least 15.00%; the closest plan reaches 10.00%" in output.warnings[0]
    assert output.tables[MARKDOWN_TARGETS]["reached"].item() == pytest.approx(0.1, abs=0.001)


def test_a_target_is_not_chased_below_what_holding_prices_earns(run):
    scarce = SHARED.assign(units=[300, 100])
    output = run({"targets": [{"measure": "discount_rate", "low": 0.9}]}, stock=scarce)
    assert "leaves out the targets missed" in output.warnings[-1]
    assert output.tables[MARKDOWN_TARGETS][["reached", "closest"]].to_numpy() == pytest.approx(
        np.array([[0, 0.7]]), abs=0.001
    )


def test_names_that_match_nothing_are_reported(run):
    with pytest.raises(InputError, match=r"'Nort'.*North, South"):
        run({"targets": [{"measure": "revenue", "low": 1, "market": "Nort"}]})
    output = run({"targets": [{"measure": "revenue", "low": 1, "skus": ["tea"]}], "rules": [{"brands": ["x"]}]})
    assert ["covers no product" in warning for warning in output.warnings] == [True, True]


def test_absent_inputs_skip_the_plan_and_say_what_to_add(run):
    assert "exit_date" in run(products=None).summary.reason
    assert "stock file" in run(stock=None).summary.reason
    assert "horizon_weeks" in run({"horizon_weeks": 2}).summary.reason
    assert run(stock=SHARED.assign(units=0)).summary.objective == 0


@pytest.mark.system
@settings(max_examples=8)
@given(
    st.sampled_from([0.1, 0.2, 1.0]),
    st.integers(1, 3),
    st.sampled_from([{"measure": "budget", "high": 9000}, {"measure": "sell_through", "low": 0.4, "market": "North"}]),
    st.floats(20, 80),
    st.booleans(),
)
def test_plans_pass_their_check_whatever_the_rules(run, max_step, step_weeks, target, charged, pooled):
    chosen = {"max_step": max_step, "step_weeks": step_weeks, "targets": [target], "pool_stock": pooled}
    output = run(chosen, sales=charging(round(charged, 2), 2))
    assert path(output)["price"][0] <= round(charged, 2) * 1.021


@pytest.mark.parametrize(
    ("table", "column", "change", "fault"),
    [
        (MARKDOWN_PLAN, "discount", lambda values: values[::-1].to_numpy(), "a discount falls"),
        (MARKDOWN_PLAN, "price", lambda values: values + 0.01, "no allowed ending"),
        (MARKDOWN_PLAN, "price", lambda values: values - 1, "not one of those allowed"),
        (MARKDOWN_PLAN, "expected_units", lambda values: values * 1.01, "units do not follow"),
        (MARKDOWN_PLAN, "expected_units", lambda values: values * 1.01, "its objective is given as"),
        (MARKDOWN_PLAN, "expected_units", lambda values: values * 2, "is missed at"),
        (MARKDOWN_PLAN, "stock_left", lambda values: values + 1, "stock left"),
        (MARKDOWN_PLAN, "date", lambda values: values + pd.Timedelta(weeks=1), "exactly one row"),
        (MARKDOWN_ARTICLES, "max_step", lambda values: values / 2, "too large"),
        (MARKDOWN_ARTICLES, "step_weeks", lambda values: values + 1, "too soon"),
        (MARKDOWN_ARTICLES, "floor", lambda values: values + 60, "below its floor"),
        (MARKDOWN_PRICES, "price", lambda values: values + 1, "not the plan's"),
        (MARKDOWN_PRICES, "expected_profit", lambda values: values * 1.2, "profit does not add up"),
        (MARKDOWN_TARGETS, "reached", lambda values: values / 2, "not what is reported"),
    ],
)
def test_the_check_finds_a_spoilt_table(sound, table, column, change, fault):
    output, chosen = sound
    spoilt = {**output.tables, table: output.tables[table].assign(**{column: change(output.tables[table][column])})}
    assert any(fault in found for found in audit(spoilt, output.summary, chosen, ON_SALE, {}))


@pytest.mark.parametrize("twice", [(MARKDOWN_PLAN,), (MARKDOWN_PLAN, MARKDOWN_ARTICLES, MARKDOWN_PRICES)])
def test_the_check_finds_a_part_that_is_written_twice(sound, twice):
    output, chosen = sound
    parts = {table: partial(list, [rows] * (1 + (table in twice))) for table, rows in output.tables.items()}
    assert "exactly one row" in audit(TablesInParts(parts), output.summary, chosen, ON_SALE, {})[0]


def test_the_check_finds_a_bound_below_the_plan(sound):
    output, chosen = sound
    summary = replace(output.summary, bound=0.9 * output.summary.objective)
    assert "above its bound" in audit(output.tables, summary, chosen, ON_SALE, {})[0]


@pytest.fixture(scope="module")
def sound(run):
    chosen = {"max_step": 0.2, "step_weeks": 2, "targets": [{"measure": "budget", "high": 12000}]}
    return run(chosen), Settings(markdown=chosen).markdown


@pytest.mark.parametrize(
    ("target", "told"),
    [
        ({"measure": "budget", "low": 5}, "takes high"),
        ({"measure": "revenue"}, "takes low"),
        ({"measure": "sell_through", "low": 80}, "write 0.25"),
        ({"measure": "discount_rate", "low": 0.3, "high": 0.2}, "above high"),
    ],
)
def test_a_target_with_the_wrong_limits_is_refused(target, told):
    with pytest.raises(ValidationError, match=told):
        Settings(markdown={"targets": [target]})


@pytest.mark.parametrize(
    ("earlier", "full"), [([84.99] * 5, 79.99), ([99.99] * 5, 99.99), ([99.99] * 5 + [69.99] * 16, 79.99)]
)
def test_an_old_change_of_the_regular_price_is_no_markdown(run, earlier, full):
    dates = pd.date_range(end=DAY - pd.Timedelta(weeks=3), periods=len(earlier), freq="7D")
    sales = SALES[(SALES["sku"] == "coat") & (SALES["date"] >= dates[0])]
    sales = sales.assign(price=sales["date"].map(dict(zip(dates, earlier, strict=True))).fillna(79.99), promo=False)
    sales = pd.concat([sales, SALES[SALES["sku"] != "coat"]])
    assert set(run(sales=sales).tables[MARKDOWN_ARTICLES].query("sku == 'coat'")["full_price"]) == {full}


def test_the_gain_is_less_by_the_profit_that_the_rest_of_the_category_loses():
    market = simulate(3, stores=2, products=6, categories=1, weeks=104, reprice_every=4, start=date(2024, 3, 4))
    sales, leaving = market.sales, np.arange(6) < 3
    products = market.products.assign(exit_date=pd.Series(DAY + pd.Timedelta(days=6), range(3)))
    stock = pd.DataFrame({"sku": market.skus[:3], "units": 1e4})
    model, chosen = DemandModel().fit(sales), Settings(pricing={"endings": []})
    on_sale = catalogue.build(WEEK, sales, chosen, products=products, stock=stock)
    alone = replace(on_sale, listings=on_sale.listings[on_sale.listings["exit_date"].notna()])
    asked = Settings(markdown={"discounts": [0.3], "targets": [{"measure": "discount_rate", "low": 0.28}]}).markdown
    whole, part = (plan(model, each, asked, sales) for each in (on_sale, alone))
    charged = whole.tables[MARKDOWN_PLAN][["store", "sku", "price"]]
    lost = ((market.units() - market.units(charged=charged)) * (market.store_prices - market.costs))[:, ~leaving].sum()
    assert lost > 0
    assert part.gain.amount - whole.gain.amount == pytest.approx(lost, rel=0.5)
