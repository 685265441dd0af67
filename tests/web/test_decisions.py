import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retail_assets.errors import InputError
from retail_assets.inputs import ingested
from retail_assets.pricing.words import in_words
from retail_assets.project import Project
from retail_assets.report import approved
from retail_assets.review.decisions import record as records
from retail_assets.review.decisions.appraisal import typed_prices
from retail_assets.review.decisions.prices import in_force
from retail_assets.review.decisions.record import Action
from retail_assets.warehouse.tables.approval import DECISIONS
from retail_assets.warehouse.tables.demand import FORECAST
from retail_assets.warehouse.tables.inputs import OVERRIDES
from retail_assets.warehouse.tables.notes import ASSET_NOTES
from retail_assets.warehouse.tables.report import PLAN_REPORT
from tests.projects import RELEASED_PROJECT, STORED_WEEK, THIS_MONDAY, WEEK, command, plan_file, small_sales
from tests.web.client import RefusedError, Tab, key, prices_in, reviewing


def run(folder):
    assert command(folder, "run", "--only", "pricing", history=False) == 0


def published(folder):
    return prices_in((folder / "plans" / str(THIS_MONDAY) / "prices.csv").read_bytes())


def exported(folder, *options):
    assert command(folder, "export", "--output", folder / "out.csv", *options) == 0
    return (folder / "out.csv").read_bytes()


def test_the_list_has_the_changes_largest_money_first_and_sorts_and_searches(tab, planned):
    prices = plan_file(planned, "prices.csv")
    moves = prices[prices["price"] != prices["current_price"]]
    assert sorted(row["sku"] for row in tab.rows) == sorted(moves["sku"])
    order = [(not row["doubt"], -row["stake"]) for row in tab.rows]
    assert order == sorted(order)
    stakes = (moves["price"] - moves["current_price"]).abs() * moves["expected_units"]
    assert sorted(row["stake"] for row in tab.rows) == pytest.approx(sorted(stakes), abs=0.001)
    assert tab.state["gain"] == pytest.approx(plan_file(planned, "summary.json")["pricing"]["gain_amount"])
    dearest = [row["price"] for row in tab.look(show="all", sort="price", descending=True)]
    assert dearest == sorted(prices["price"], reverse=True)
    one = prices.iloc[0]
    assert [row["sku"] for row in tab.look(show="all", search=f"{one['category'].upper()} {one['sku']}")] == [
        one["sku"]
    ]
    behind = tab.get("product", store="", sku=one["sku"])
    assert (behind["reason"], len(behind["curve"]), len(behind["history"])) == (one["reason"], 9, 52)


def test_decisions_reach_the_export_and_the_next_run_and_can_be_undone_after_it(tab, planned):
    rejected, typed, *rest = tab.rows
    own = planned / "input" / "overrides.csv"
    own.write_text(f"date;sku;price\n{THIS_MONDAY};{typed['sku']};1,11\n")
    before, plan, price = own.read_bytes(), published(planned), round(typed["now"] + 0.011, 3)
    first = tab.decide("reject", rejected, reason="A rival's offer")
    tab.decide("set", typed, price=str(price))
    wanted = {key(row): row["planned"] for row in rest} | {key(typed): price}
    assert tab.download() == exported(planned)
    assert prices_in(tab.download()) == wanted

    run(planned)
    assert (published(planned)[key(rejected)], published(planned)[key(typed)]) == (rejected["now"], price)
    assert own.read_bytes() == before
    assert (tab.row(rejected)["planned"], tab.row(rejected)["decision"]) == (plan[key(rejected)], "reject")
    tab.post("undo", number=first)
    assert prices_in(exported(planned))[key(rejected)] == plan[key(rejected)]
    made = tab.get("decisions")["rows"]
    assert [(each["action"], each["undone"]) for each in made] == [("undo", False), ("set", False), ("reject", True)]
    assert made[-1]["reason"] == "A rival's offer"
    assert abs(pd.Timestamp(made[-1]["time"]) - pd.Timestamp.now("UTC")) < pd.Timedelta(hours=1)


def test_rejecting_everything_earns_nothing_and_a_typed_price_is_valued_beside_the_plans(tab):
    row, planned_gain = tab.rows[0], tab.state["gain"]
    tab.decide("set", row, price=f"{row['planned'] + 0.0001:.4f}")
    assert tab.row(row)["gain"] == pytest.approx(row["gain"], rel=0.02)
    tab.decide("set", tab.row(row), price=f"{(row['planned'] + row['now']) / 2:.2f}")
    assert 0 < tab.row(row)["gain"] < row["gain"] and tab.state["gain"] < planned_gain
    tab.decide("reject", matching={})
    assert (tab.state["gain"], tab.state["moves"]) == (pytest.approx(0), 0)
    tab.decide("clear", matching={})
    assert tab.state["gain"] == pytest.approx(planned_gain)


def test_a_far_price_is_questioned_and_once_confirmed_is_sent_unvalued(tab):
    row = tab.rows[0]
    with pytest.raises(RefusedError, match=r"428 .* far above what shoppers have paid"):
        tab.decide("set", row, price=f"{10 * row['now']:.2f}")
    assert tab.row(row)["decision"] == ""
    tab.decide("set", row, price=f"{10 * row['now']:.2f}", confirmed=True)
    assert (tab.row(row)["gain"], tab.state["unvalued"]) == (None, 1)
    assert in_words("max_change") in tab.row(row)["broken"]
    assert prices_in(tab.download())[key(row)] == round(10 * row["now"], 2)


def test_a_broken_rule_shows_on_either_end_of_a_pair_and_goes_when_it_is_mended(tab, planned):
    cheap, dear = sorted(tab.look(show="all"), key=lambda row: row["price"])[::5]
    rule = f'[[pricing.rules]]\nname = "Ladder"\nsku = ["{cheap["sku"]}"]\nbelow = {{ sku = ["{dear["sku"]}"] }}'
    (planned / "retail.toml").write_text(f"[pricing]\nmax_changes = 1\n{rule}")
    tab.decide("set", dear, price=f"{cheap['price'] - 0.1:.2f}", confirmed=True)
    assert in_words("Ladder: below") in tab.row(dear)["broken"]
    assert in_words("max_changes") in tab.state["broken_totals"]
    tab.decide("set", cheap, price=f"{cheap['price'] - 0.2:.2f}", confirmed=True)
    assert "Ladder" not in tab.row(dear)["broken"]


def test_two_tabs_and_two_servers_lose_no_decision(tab, planned):
    rows = tab.look(show="all")
    with reviewing(planned) as other:
        other.look()
        with ThreadPoolExecutor() as pool:
            list(pool.map(lambda number: (tab, other)[number % 2].decide("accept", rows[number]), range(len(rows))))
        assert {row["decision"] for row in tab.look(show="all")} == {"accept"}
        with pytest.raises(RefusedError, match="409 A run or another tab"):
            other.decide("reject", rows[0])
    late = Tab(tab.port)
    late.look()
    tab.decide("reject", tab.row(rows[0]))
    with pytest.raises(RefusedError, match="409"):
        late.post("approve")
    ingested(Project(planned))
    assert len(Project(planned).store.read(OVERRIDES)) == len(rows)


@pytest.mark.system
def test_an_approved_plan_stands_against_a_later_run_and_is_what_outcome_judges(tab, planned, capsys):
    (planned / "retail.toml").write_text("[review]\nrequire_approval = true")
    assert command(planned, "export") == 2
    assert "has not been approved" in capsys.readouterr().err
    with pytest.raises(RefusedError, match="has not been approved"):
        tab.download()
    rejected = tab.rows[0]
    tab.decide("reject", rejected)
    tab.post("approve", reason="Agreed on Friday")
    sent, frozen = tab.download(), {key(row): row["price"] for row in tab.look(show="all")}
    with pytest.raises(RefusedError, match="frozen"):
        tab.decide("accept", tab.rows[1])

    (planned / "retail.toml").write_text("[pricing]\nmax_changes = 0")
    small_sales(THIS_MONDAY + WEEK, weeks=2).tail(12).to_csv(planned / "input" / "sales-new.csv", index=False)
    assert command(planned, "run", "--week", THIS_MONDAY, history=False) == 0
    assert approved.DIFFERS in capsys.readouterr().out and published(planned) != frozen
    assert tab.get("plans")["alarms"][-1].startswith(approved.DIFFERS)
    assert exported(planned) == sent
    assert {key(row): row["price"] for row in tab.look(show="all")} == frozen
    assert prices_in((planned / "plans" / str(THIS_MONDAY) / "approved" / "prices.csv").read_bytes()) == frozen
    judged = pd.read_parquet(planned / "warehouse" / "outcome")
    assert {("", row.sku): row.price for row in judged.itertuples()} == frozen

    tab.post("undo", number=tab.state["approval"]["number"])
    assert prices_in(exported(planned)) == {}


@pytest.mark.system
def test_small_moves_need_no_approval_and_a_week_of_them_approves_itself(tab, planned):
    sizes = sorted(abs(row["change"]) for row in tab.rows)
    most = (sizes[0] + sizes[-1]) / 2
    small = {key(row) for row in tab.rows if abs(row["change"]) <= most and not row["doubt"]}
    (planned / "retail.toml").write_text(f"[review]\nrequire_approval = true\nauto_approve = {most}")
    assert set(prices_in(exported(planned))) == small and 0 < len(small) < len(sizes)
    assert len(pd.read_csv(planned / "out-left-out.csv")) == len(sizes) - len(small)

    (planned / "retail.toml").write_text("[review]\nrequire_approval = true\nauto_approve = 0.5")
    run(planned)
    assert len(prices_in(tab.download())) == len(sizes)
    assert tab.state["approval"]["who"] == "auto_approve"


def test_a_file_of_the_users_under_our_name_is_not_replaced(tab, planned):
    path = records.overrides_file(Project(planned), THIS_MONDAY)
    path.parent.mkdir()
    pd.DataFrame({"date": [THIS_MONDAY], "sku": "x", "price": 1.0}).to_parquet(path)
    before = path.read_bytes()
    with pytest.raises(RefusedError, match="will not be replaced"):
        tab.decide("accept", tab.rows[0])
    assert path.read_bytes() == before and tab.get("decisions")["rows"] == []


def test_overrides_that_a_kill_left_unwritten_are_written_when_the_week_is_opened(tab, planned):
    tab.decide("accept", tab.rows[0])
    path = records.overrides_file(Project(planned), THIS_MONDAY)
    written = pd.read_parquet(path)
    path.unlink()
    with reviewing(planned) as again:
        again.look()
    pd.testing.assert_frame_equal(pd.read_parquet(path), written)


def test_every_plan_has_a_card_and_a_listed_file(tab, planned):
    cards = tab.get("plans")["cards"]
    summary = json.loads((planned / "plans" / str(THIS_MONDAY) / "summary.json").read_text())
    assert {card["plan"] for card in cards} == {name for name, entry in summary.items() if "status" in (entry or ())}
    assert all(tab.get("file", name=name)["total"] == 0 for card in cards if card["skipped"] for name in card["files"])


@pytest.mark.parametrize(
    ("text", "price"), [("4.99", 4.99), (" 4,99 ", 4.99), ("+10%", 2.2), ("−5 %", 1.9), (".5", 0.5)]
)
def test_typed_prices(text, price):
    assert typed_prices(text, pd.Series([2.0])).tolist() == [price]


@pytest.mark.parametrize("text", ["", "0", "-4", "+4", "5%", "-100%", "1,299", "1.299,00", "nan", "1e3", "4.99 each"])
def test_what_is_no_price_is_refused(text):
    with pytest.raises(InputError):
        typed_prices(text, pd.Series([2.0]))


@given(
    st.lists(
        st.tuples(st.sampled_from(["set", "clear", "undo"]), st.sampled_from("abc"), st.integers(1, 4)), max_size=6
    )
)
def test_what_stands_is_a_replay_of_the_decisions_that_were_not_undone(steps):
    record, prices = DECISIONS.empty(), {}
    undone = {earlier for action, _, earlier in steps if action == "undo"}
    for number, (action, sku, earlier) in enumerate(steps, start=1):
        if action == "undo":
            record = records.extended(record, Action.UNDO, "", "", undoes=earlier)
            continue
        record = records.extended(
            record, Action(action), "", "", pd.DataFrame([{"store": "", "sku": sku, "price": number}])
        )
        if number not in undone:
            prices = {name: price for name, price in prices.items() if name != sku} | (
                {sku: number} if action == "set" else {}
            )
    assert dict(records.standing(record)[["sku", "price"]].to_numpy()) == prices


def test_on_the_released_project_a_markdown_stays_a_sale_and_rejecting_it_keeps_the_cut_that_stands(tmp_path):
    shutil.unpack_archive(RELEASED_PROJECT, tmp_path)
    assumed = Project(tmp_path).store.read(FORECAST, STORED_WEEK)
    with reviewing(tmp_path) as tab:
        row = next(row for row in tab.look(owner="markdown") if row["store"])
        cut = round((row["now"] + row["planned"]) / 2, 2)
        assumed.loc[(assumed["sku"] == row["sku"]) & (assumed["store"] == row["store"]), "price"] = cut
    Project(tmp_path).store.write(FORECAST, assumed, STORED_WEEK)
    with reviewing(tmp_path) as tab:
        tab.decide("reject", tab.row(row))
        tab.post("approve")
        sent = tab.download("shopify", store=row["store"])
        assert all(
            tab.get("file", name=name)["columns"] for card in tab.get("plans")["cards"] for name in card["files"]
        )
    assert f"{row['sku']},{cut:.2f},{row['now']:.2f}\n" in sent.decode()
    assert sent == exported(tmp_path, "--format", "shopify", "--store", row["store"])


def test_a_stores_decision_holds_when_a_run_has_joined_its_row_into_the_chains(tab, planned):
    project, chain = Project(planned), tab.rows[0]
    store, other = tab.get("plans")["stores"]
    made = pd.DataFrame([{"store": store, "sku": chain["sku"], "price": 7.77}])
    project.store.write(DECISIONS, records.extended(DECISIONS.empty(), Action.SET, "", "", made), THIS_MONDAY)
    prices = in_force(project.store, THIS_MONDAY).query("sku == @chain['sku']")
    assert dict(prices[["store", "price"]].to_numpy()) == {store: 7.77, other: chain["planned"]}


def test_a_week_without_prices_opens(tab, planned):
    store = Project(planned).store
    store.write(PLAN_REPORT, store.read(PLAN_REPORT, THIS_MONDAY).head(0), THIS_MONDAY)
    assert tab.look() == [] and tab.get("plans")["cards"] and tab.get("prepare") == {}


def test_prices_can_be_decided_in_a_week_that_has_no_price_plan(planned):
    Project(planned).store.path(ASSET_NOTES, f"{THIS_MONDAY}.price_plan").unlink()
    with reviewing(planned) as other:
        row = other.look()[0]
        other.decide("set", row, price="+1%")
        assert (other.row(row)["price"], other.row(row)["gain"]) == (round(1.01 * row["now"], 2), None)
