"""A trial in a project: the commands, and each week's prices as the turns change."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from benchmarks.trial.loop import QUICK, on_grid, plan_week
from retail_assets import catalogue
from retail_assets.catalogue import draws, turns
from retail_assets.catalogue import stored as catalogues
from retail_assets.definitions import build_definitions
from retail_assets.inputs import ingested
from retail_assets.project import Project
from retail_assets.review.decisions.record import Action
from retail_assets.review.decisions.week import WeekInReview
from retail_assets.simulate import simulate
from retail_assets.trial.status import result
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.promotions import PROMOTION_PLAN
from retail_assets.warehouse.tables.trial import TRIAL_PRICES
from tests.projects import THIS_MONDAY, WEEK, command, decisions, plan_file, write_project

HISTORY = 30


class Chain:
    """A simulated chain with a project, whose stores charge what `export` sends them."""

    def __init__(self, folder, settings="", **spec):
        spec = {"stores": 4, "products": 4, "categories": 1, "promotions": 0, "stockouts": 0, "units": 200} | spec
        self.market = simulate(3, weeks=HISTORY, start=THIS_MONDAY - HISTORY * WEEK, **spec)
        self.folder, self.old = write_project(folder, self.market.sales, settings + QUICK), self.market.store_prices

    def run(self, *arguments):
        return command(self.folder, *arguments, history=False)

    def arms(self):
        """(stores, products), from design.csv."""
        design = pd.read_csv(self.folder / "trial" / "design.csv", keep_default_na=False)
        rows = design[design["date"] == str(self.market.week)]
        if "category" in rows:
            arms = self.market.products["category"].map(rows.set_index("category")["arm"])
            return np.broadcast_to(arms.to_numpy(str), self.old.shape)
        return np.broadcast_to(
            rows.set_index("store")["arm"][self.market.stores].to_numpy(str)[:, None], self.old.shape
        )

    def exported(self):
        assert self.run("export") == 0
        rows = pd.read_csv(self.folder / "exports" / f"{self.market.week}-plain.csv", keep_default_na=False)
        sent = on_grid(self.market, rows.astype({"store": "str", "sku": "str"})).astype(float)
        return np.where(np.isnan(sent), self.market.store_prices, sent)

    def sell(self, prices, **offer):
        self.market.advance(prices, **offer)
        self.market.sales.to_csv(self.folder / "input" / "sales.csv", index=False)

    def week(self):
        """Plans, exports and sells one week. Returns its arms and its prices."""
        plan_week(Project(self.folder))
        arms, prices = self.arms(), self.exported()
        self.sell(prices)
        return arms, prices


def status(chain, capsys):
    capsys.readouterr()
    assert chain.run("trial", "status", "--json") == 0
    return json.loads(capsys.readouterr().out)


@pytest.fixture(scope="module")
def after_one_turn(tmp_path_factory):
    """Two weeks into a trial of two turns, in which the plan may move a price by 20%."""
    chain = Chain(tmp_path_factory.mktemp("turn"), "[pricing]\nmax_change = 0.2\n")
    assert chain.run("trial", "start", "--weeks", 4, "--seed", 1) == 0
    return chain, [chain.week() for _ in range(2)]


@pytest.fixture
def halfway(after_one_turn, tmp_path):
    chain = object.__new__(Chain)
    chain.market, chain.old = after_one_turn[0].market.copy(), after_one_turn[0].old
    chain.folder = shutil.copytree(after_one_turn[0].folder, tmp_path / "shop")
    return chain


def test_at_a_change_of_turn_stores_swap_the_old_prices_and_the_plans(after_one_turn, halfway):
    arms, reached = after_one_turn[1][-1]
    assert (reached == halfway.old)[arms == "control"].all()
    assert np.abs(np.log(reached / halfway.old)).max() > 0.13

    listed = catalogue.load(
        Project(halfway.folder).store, halfway.market.week, Project(halfway.folder).settings
    ).listings
    joining = (arms == "control").ravel()
    assert listed["price"][joining].tolist() == reached[arms == "plan"].tolist()
    assert (listed["doubt"] == "").all()
    moved = joining & (listed["price"] != listed["old_price"])
    assert listed["weeks_since_change"][moved].between(1, 2).all()

    published, prices = plan_week(Project(halfway.folder)), halfway.exported()
    assert (on_grid(halfway.market, published, "current_price") == reached).all()
    assert (prices == halfway.old)[arms == "plan"].all()
    assert (prices != halfway.old)[arms == "control"].any()
    assert np.abs(prices / halfway.old - 1).max() <= 0.2 + 1e-9


def test_the_merchants_own_prices_hold_and_a_store_that_ignored_its_turn_is_told_again(halfway):
    control = np.flatnonzero(halfway.arms()[:, 0] == "control")
    stubborn, shelf, market = control[0], halfway.market.store_prices, halfway.market
    row = {"date": [market.week], "store": market.stores[control[1]]}
    pd.DataFrame(row | {"sku": market.skus[0], "price": 7.77}).to_csv(
        halfway.folder / "input/overrides.csv", index=False
    )
    pd.DataFrame(row | {"sku": market.skus[1], "price": 0.55}).to_csv(halfway.folder / "input/planned.csv", index=False)
    plan_week(Project(halfway.folder))
    prices = halfway.exported()
    assert prices[control[1], :2].tolist() == [7.77, 0.55]

    charged = np.full_like(prices, np.nan)
    charged[control[1], 1], prices[control[1], 1] = 0.55, shelf[control[1], 1]
    prices[stubborn], prices[control[1], 2] = (
        shelf[stubborn],
        (own := round(min(halfway.old[0, 2], shelf[control[1], 2]) * 0.95, 2)),
    )
    halfway.sell(prices, charged=charged)
    plan_week(Project(halfway.folder))
    prices = halfway.exported()
    assert (prices[stubborn] == halfway.old[stubborn]).all()
    assert prices[control[1]].tolist() == [7.77, halfway.old[0, 1], own, halfway.old[0, 3]]


@pytest.mark.system
def test_what_is_approved_in_a_trial_is_what_is_sent_carried_on_and_judged(halfway, capsys):
    project, market = Project(halfway.folder), halfway.market
    assert halfway.run("run", "--only", "pricing") == 0
    review, arms = WeekInReview(project, market.week), halfway.arms()
    in_plan, edited = arms == "plan", round(halfway.old[0, 0] * 1.04, 2)
    with review.changing():
        chosen = np.flatnonzero(review.rows["sku"] == market.skus[0])
        assert review.decide(Action.SET, chosen, typed=f"{edited:.2f}", confirmed=True) == in_plan[:, 0].sum()
        review.approve()
    project.settings_file.write_text("[pricing]\nmax_change = 0.0\n" + QUICK, encoding="utf-8")
    kept = project.store.read(TRIAL_PRICES, market.week)
    plan_week(Project(halfway.folder))
    pd.testing.assert_frame_equal(project.store.read(TRIAL_PRICES, market.week), kept)

    prices = halfway.exported()
    assert (prices[:, 0][in_plan[:, 0]] == edited).all()
    assert (prices == halfway.old)[~in_plan].all()
    halfway.sell(prices)
    listed = catalogue.load(project.store, market.week, project.settings).listings
    assert (listed["old_price"] == halfway.old.ravel()).all()
    assert (listed.loc[listed["sku"] == market.skus[0], "plan_price"] == edited).all()
    assert status(halfway, capsys)["charged"] == {"control": 1.0, "plan": 1.0}


def test_the_trial_asset_depends_on_all_that_it_reads_of_its_own_week(halfway, monkeypatch):
    """What earlier weeks published is no edge: it is there before this week's run begins."""
    project, week, read = Project(halfway.folder), halfway.market.week, set()
    calendar, published = ingested(project), (*turns.READS, PROMOTION_PLAN)
    for method in (Store.path, Store.files):

        def watching(store, table, *part, unwatched=method):
            read.add(table.name)
            assert not (table in published and part and part[0] == week)
            return unwatched(store, table, *part)

        monkeypatch.setattr(Store, method.__name__, watching)
    catalogues._last.clear()
    assert result(project, draws.recorded(halfway.folder)[-1], calendar.next_week).weeks_in == 2
    monkeypatch.undo()
    nodes = {node.key.path[-1]: node for node in build_definitions(halfway.folder).resolve_asset_graph().asset_nodes}
    earlier = {table.name for table in published} | {"asset_notes", "input_notes"}
    assert {key.path[-1] for key in nodes["trial"].parent_keys} == {
        "weekly_sales" if name == "set_aside" else name for name in read - earlier
    }
    assert nodes["trial"].key in nodes["plan_report"].parent_keys


def test_an_early_look_and_a_stopped_trial_give_no_verdict_and_then_all_follow_the_plan(halfway, capsys):
    early = status(halfway, capsys)
    assert (early["verdict"], early["weeks_in"], early["charged"]) == (None, 2, {"control": 1.0, "plan": 1.0})
    assert early["claimed"] > 0
    assert halfway.run("trial", "stop") == 0
    assert "so no verdict" in status(halfway, capsys)["headline"]
    published = plan_week(Project(halfway.folder))
    assert "control" not in set(published["owner"])
    assert (np.ptp(halfway.exported(), axis=0) == 0).all()


@pytest.mark.system
def test_a_draw_is_not_made_again_in_silence_and_an_edit_is_noticed(halfway, capsys):
    design, (record,) = draws.design_file(halfway.folder), draws.files(halfway.folder)
    drawn = design.read_bytes()
    assert halfway.run("trial", "start", "--seed", 2) == 2
    assert "never made again" in capsys.readouterr().err
    design.write_text("\n".join(drawn.decode().replace(",", ";").splitlines()), encoding="utf-8-sig")
    assert draws.edits(halfway.folder) == []
    design.write_bytes(drawn.replace(b"control", b"plan", 1))
    assert "was edited" in status(halfway, capsys)["warnings"][0]
    design.unlink()
    assert halfway.run("trial", "status") == 0
    assert design.read_bytes() == drawn

    assert halfway.run("trial", "stop") == halfway.run("trial", "start", "--seed", 2) == 0
    assert "This is draw 2" in capsys.readouterr().out
    record.write_text(record.read_text().replace("0011", "1100", 1))
    assert halfway.run("trial", "status") == 2
    assert "edited or damaged" in capsys.readouterr().err
    shutil.rmtree(design.parent)
    assert halfway.run("trial", "start", "--dry-run") == 0
    assert "This is draw 2" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("spec", "weeks_sold", "arguments", "said"),
    [
        ({"stores": 1}, HISTORY, (), "could show nothing here: 1 store with 1 category"),
        ({}, 9, (), "could show nothing yet: 9 weeks"),
        ({}, HISTORY, ("--level", 5), "such as -0.05"),
        ({}, HISTORY, ("--turn-weeks", 6), "2 turns must fit"),
    ],
)
def test_a_trial_that_cannot_be_is_refused_plainly(tmp_path, capsys, spec, weeks_sold, arguments, said):
    chain = Chain(tmp_path, **spec)
    write_project(tmp_path, chain.market.sales.loc[lambda rows: rows["date"] >= str(THIS_MONDAY - weeks_sold * WEEK)])
    assert chain.run("trial", "start", *arguments) == 2
    assert said in capsys.readouterr().err
    assert not (tmp_path / "trial").exists()


def test_a_plan_that_changes_no_price_is_told_that_a_trial_could_show_nothing(tmp_path, capsys):
    chain = Chain(tmp_path, "[pricing]\nmax_change = 0.0\n")
    plan_week(Project(tmp_path))
    assert chain.run("trial", "start", "--dry-run") == 0
    assert "the newest plan changes no price" in " ".join(capsys.readouterr().out.split())


def test_two_stores_are_told_that_ten_weeks_could_show_nothing(tmp_path, capsys):
    assert Chain(tmp_path, stores=2).run("trial", "start", "--dry-run") == 0
    assert "could show nothing: it has only 20 possible draws" in capsys.readouterr().out
    assert not (tmp_path / "trial").exists()


@pytest.mark.system
def test_one_web_site_takes_turns_by_category_with_a_third_arm_on_the_level(tmp_path):
    locked = simulate(3, stores=1, products=6, categories=3, weeks=1).skus[0]
    rules = f'[pricing]\nendings = []\n[[pricing.rules]]\nsku = "{locked}"\nlocked = true\n'
    chain = Chain(tmp_path, rules, stores=1, products=6, categories=3, reprice_every=None)
    assert chain.run("trial", "start", "--weeks", 3, "--level", 0.05, "--seed", 0) == 0
    assert (tmp_path / "trial" / "design.csv").read_text().startswith("date,store,arm,category")
    for _ in range(3):
        shelf = chain.market.store_prices
        plan_week(Project(tmp_path))
        assert chain.run("export", "--format", "shopify") == 0
        sent = pd.read_csv(tmp_path / "exports" / f"{chain.market.week}-shopify.csv")
        arms, prices = chain.arms(), chain.exported()
        assert sent["Variant Price"].tolist() == prices[prices != shelf].tolist()
        assert (prices == chain.old)[(arms == "control") | (np.array(chain.market.skus) == locked)].all()
        raised = (arms == "level") & (np.array(chain.market.skus) != locked)
        assert prices[raised] == pytest.approx(chain.old[raised] * 1.05, abs=0.0051)
        chain.sell(prices)


@pytest.mark.system
def test_runs_exports_and_backfills_honour_the_draw_and_the_report_gives_the_verdict(tmp_path, capsys):
    chain = Chain(tmp_path, "[tax]\nrate = 0.2\nincluded = true\n", stores=64)
    run, before = ("run", "--only", "pricing"), THIS_MONDAY - WEEK
    assert chain.run(*run, "--week", before) == chain.run(*run) == 0
    earlier = decisions(tmp_path, before)
    assert chain.run("trial", "start", "--weeks", 4, "--seed", 1) == 0
    assert chain.run("export") == 2
    assert "before the trial was drawn" in capsys.readouterr().err
    assert chain.run(*run) == 0
    first, gain = decisions(tmp_path)["prices.csv"], 0.0
    assert chain.run("export", "--format", "shopify") == 2
    for _ in range(4):
        plan_week(Project(tmp_path)) if chain.market.week > THIS_MONDAY else None
        prices, market = chain.exported(), chain.market
        gain += sum(
            sign * (market.units(each) * (each / 1.2 - market.costs)).sum()
            for sign, each in ((1, prices), (-1, chain.old))
        )
        chain.sell(prices)

    assert chain.run(*run) == chain.run("backfill", "--from", before, "--to", THIS_MONDAY, "--only", "pricing") == 0
    assert (decisions(tmp_path, before), decisions(tmp_path)["prices.csv"]) == (earlier, first)
    found = status(chain, capsys)
    assert found["verdict"] == "gain"
    assert found["earned"] == pytest.approx(gain, abs=found["profit"]["amount_high"] - found["profit"]["amount_low"])
    summary = plan_file(tmp_path, "summary.json", chain.market.week)["trial"]
    assert (summary["earned"], summary["claimed"]) == pytest.approx((found["earned"], found["claimed"]))
    assert found["headline"] in (tmp_path / "plans" / str(chain.market.week) / "report.html").read_text(
        encoding="utf-8"
    )
