"""The backtest, its command, and the week's tables."""

import json
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
from typer.testing import CliRunner

from retail_assets import ingest
from retail_assets.cli import app
from retail_assets.demand import learn as learning
from retail_assets.demand import stored
from retail_assets.demand.backtest import Accuracy, backtest
from retail_assets.demand.learn import doubts, forecast, learn
from retail_assets.errors import InputError
from retail_assets.project import Project
from retail_assets.settings.demand import DemandSettings
from retail_assets.warehouse.tables.demand import DEMAND_MODEL, ELASTICITIES, FORECAST, HELD_OUT, TRACK_RECORD
from tests.demand.markets import next_rows

WEEK = date(2024, 10, 7)


@pytest.fixture(scope="module")
def project(sales, tmp_path_factory):
    made = Project(tmp_path_factory.mktemp("shop"))
    made.input.mkdir()
    sales.drop(columns="true_mean").to_csv(made.input / "sales.csv", index=False)
    ingest.refresh_all(made)
    return made


def test_backtest_never_sees_the_weeks_it_forecasts(sales):
    origin = sales["date"].unique()[-4]
    held = backtest(sales, weeks=4, every=4)
    changed = backtest(sales.assign(units=sales["units"].where(sales["date"] < origin, 1.0)), weeks=4, every=4)
    recent = sales[sales["date"].between(origin - pd.Timedelta(weeks=8), origin, inclusive="left")]
    assert held["forecast"].tolist() == changed["forecast"].tolist() and set(held["origin"]) == {origin}
    assert held["naive"].iloc[0] == pytest.approx(recent.query("store == 's0' and sku == 'p0'")["units"].mean())
    with pytest.raises(InputError, match="--weeks 36 or fewer"):
        backtest(sales, weeks=50)


def test_the_track_record_is_of_the_largest_part_wherever_it_comes(sales, monkeypatch):
    asked, small = [], sales[sales["sku"] == "p0"].assign(sku="other", category="small")
    monkeypatch.setattr(learning, "recent_changes", lambda rows, *_: asked.append(len(rows)) or TRACK_RECORD.empty())
    for parts in ([small, sales], [sales, small]):
        learn(parts, None, DemandSettings())
    assert asked == [len(sales)] * 2


def test_accuracy_is_what_its_names_say():
    rows = {"units": [10, 30], "forecast": [14, 28], "naive": [20, 10], "low": [11, 25], "high": [17, 31]}
    assert Accuracy.of(pd.DataFrame(rows)) == Accuracy(0.15, 0.05, 0.5, 2, 0.75, -0.25)


def test_doubts_name_a_model_that_is_worse_than_naive_or_has_drifted():
    good = Accuracy(wape=0.3, bias=0.02, coverage=0.8, rows=100, naive_wape=0.5, naive_bias=0.0)
    assert doubts(good, [0.28, 0.31]) == []
    assert "eight-week mean" in doubts(replace(good, naive_wape=0.25))[0]
    assert "30% below" in doubts(replace(good, bias=-0.3))[0]
    assert "from 20%" in doubts(good, [0.2, 0.2, 0.5])[0]


def test_the_command_prints_json(project):
    result = CliRunner().invoke(
        app, ["backtest", "--weeks", "6", "--every", "3", "--json", "--project", str(project.root)]
    )
    figures = json.loads(result.stdout)
    assert figures["rows"] == 6 * 18 and abs(figures["bias"]) < 0.05 and 0.7 < figures["coverage"] < 0.95
    assert figures["wape"] < 0.6 * figures["naive_wape"]


@pytest.mark.parametrize("most_rows", [10_000, 400])
def test_a_week_is_learnt_and_stored_whole_or_in_parts(project, sales, most_rows):
    parts = list(ingest.history_parts(project.store, WEEK, 156, most_rows, whole_categories=True))
    output = learn(parts, None, DemandSettings())
    for table, frame in output.tables.items():
        project.store.write(table, frame, WEEK)
    rows = next_rows(sales)
    table = FORECAST.to_arrow(forecast(stored.load(project.store, WEEK), rows).tables[FORECAST]).to_pandas()
    assert len(parts) == (1 if most_rows > len(sales) else 2)
    assert output.tables[DEMAND_MODEL][["category", "products"]].to_numpy().tolist() == [["a", 4], ["b", 2]]
    assert output.tables[ELASTICITIES]["elasticity"].tolist() == pytest.approx([-2] * 6, abs=0.5)
    assert output.figures["held_out_wape"] == pytest.approx(Accuracy.of(project.store.read(HELD_OUT, WEEK)).wape, 1e-12)
    usual = 60 * 0.8 ** rows["sku"].str[1].astype(int) * (1 + 0.3 * rows["store"].str[1].astype(int))
    truth = usual * (rows["price"] / (2 + rows["sku"].str[1].astype(int))) ** -2
    assert table["units"].tolist() == pytest.approx(truth.tolist(), rel=0.15)
