"""The same inputs give the same plan, whatever ran before and on however many cores."""

import json
import shutil
from functools import partial
from types import SimpleNamespace

import pandas as pd
import pytest

from retail_assets import ingest
from retail_assets.assets.declare import REUSABLE
from retail_assets.cli import ahead
from retail_assets.project import Project
from retail_assets.simulate import simulate
from retail_assets.solving import workers
from retail_assets.warehouse import Store
from retail_assets.warehouse.tables.demand import DEMAND_PARAMETERS
from tests.projects import THIS_MONDAY, WEEK, command, decisions, small_sales, write_project

LEARNING = ("sku_clusters", "demand_model", "residual_clusters")


def redone(folder):
    """The learning steps that work when asked for this week again."""
    return [name for name in LEARNING if "reused" not in REUSABLE[name].run(THIS_MONDAY, Project(folder)).figures]


def test_only_steps_whose_sources_changed_work_again(planned):
    assert redone(planned) == []
    (planned / "retail.toml").write_text("[pricing]\nmax_change = 0.05\n[residuals]\npaths = 30\n")
    assert redone(planned) == ["residual_clusters"]
    (planned / "retail.toml").write_text("[demand]\nhistory_weeks = 50\n")
    assert redone(planned) == ["demand_model", "residual_clusters"]
    sales = small_sales()
    write_project(planned, sales.assign(units=sales["units"] + (sales.index == 7)))
    ingest.refresh_all(Project(planned))
    assert redone(planned) == list(LEARNING)


def test_a_damaged_table_is_not_taken_for_work_done(planned):
    path = Project(planned).store.path(DEMAND_PARAMETERS, THIS_MONDAY)
    whole = path.read_bytes()
    path.write_bytes(whole[:-9] + bytes(9))
    assert redone(planned) == ["demand_model"] and path.read_bytes() == whole


def test_corrected_and_deleted_files_leave_no_trace_in_the_plan(planned_once, tmp_path):
    sales, run = small_sales(), partial(command, tmp_path, "run", "--only", "pricing", history=False)
    late = pd.to_datetime(sales["date"]) >= pd.Timestamp(THIS_MONDAY - 3 * WEEK)
    wrong = sales[late].assign(units=3 * sales["units"])
    write_project(tmp_path, sales[~late], sales_2=wrong, sales_3=wrong.assign(store="phantom"))
    assert run() == 0
    before = decisions(tmp_path)["prices.csv"]
    write_project(tmp_path, sales[~late], sales_2=sales[late])
    (tmp_path / "input" / "sales_3.csv").unlink()
    assert run() == 0
    assert before != decisions(tmp_path)["prices.csv"] == decisions(planned_once)["prices.csv"]


@pytest.mark.system
def test_a_backfill_on_many_cores_gives_the_plans_of_single_runs_backwards_on_one(tmp_path, monkeypatch):
    weeks = [THIS_MONDAY - back * WEEK for back in (2, 1, 0)]
    # Large enough to start from its settled weeks, which the weeks of each order find kept by another.
    sales = simulate(2, stores=45, products=14, categories=2, weeks=100, start=THIS_MONDAY - 100 * WEEK).sales
    forwards = write_project(tmp_path / "forwards", sales)
    backwards = shutil.copytree(forwards, tmp_path / "backwards")
    for module in (workers, ahead):
        monkeypatch.setattr(module, "cores", lambda: 5)
    assert command(forwards, "backfill", "--from", weeks[0], "--to", weeks[-1], history=False) == 0
    monkeypatch.setattr(workers, "cores", lambda: 1)
    for week in reversed(weeks):
        assert command(backwards, "run", "--week", week, history=False) == 0
    for week in weeks:
        assert decisions(forwards, week) == decisions(backwards, week)
        one, other = (Project(folder).store.path(DEMAND_PARAMETERS, week) for folder in (forwards, backwards))
        assert one.read_bytes() == other.read_bytes()
    assert list((forwards / "warehouse" / ".cache" / "settled").iterdir())


def test_a_backtest_in_parts_scores_every_row_that_a_whole_one_does(planned, monkeypatch, capsys):
    def scores():
        capsys.readouterr()
        assert command(planned, "backtest", "--weeks", 4, "--json") == 0
        return json.loads(capsys.readouterr().out)

    whole, sizes, parts = scores(), [], ingest.history_parts

    def small_parts(*arguments, **options):
        for part in parts(*arguments, most_rows=400, **options):
            sizes.append(len(part))
            yield part

    monkeypatch.setattr(ingest, "history_parts", small_parts)
    monkeypatch.delattr(ingest, "history")
    apart = scores()
    assert max(sizes) <= 400 and apart["rows"] == whole["rows"]
    assert apart["naive_wape"] == pytest.approx(whole["naive_wape"])
    assert apart["wape"] == pytest.approx(whole["wape"], rel=0.05)


@pytest.mark.parametrize("name", LEARNING)
def test_a_step_that_may_be_skipped_reads_only_its_sources(planned, monkeypatch, name):
    stored, project, tables, path = REUSABLE[name], Project(planned), set(), Store.path
    # Any other section of the settings is now an error to read.
    sections = {section: getattr(project.settings, section) for section in stored.sources.sections}
    vars(project)["settings"] = SimpleNamespace(**sections)
    monkeypatch.setattr(Store, "path", lambda store, table, *part: tables.add(table) or path(store, table, *part))
    stored.step(THIS_MONDAY, project)
    assert tables == set(stored.sources.tables)


def test_past_promotions_are_judged_again_after_a_change_to_any_input_or_setting(planned, monkeypatch):
    stored = REUSABLE["past_promotions"]

    def judged_again():
        ingest.refresh_all(Project(planned))
        return "reused" not in stored.run(THIS_MONDAY, Project(planned)).figures

    assert not judged_again()
    (planned / "retail.toml").write_text("[pricing]\ndefault_margin = 0.2\n")
    assert judged_again() and not judged_again()
    write_project(planned, stock=small_sales()[["store", "sku"]].drop_duplicates().assign(units=5))
    assert judged_again() and not judged_again()

    tables, path, files = set(), Store.path, Store.files
    monkeypatch.setattr(Store, "path", lambda store, table, *part: tables.add(table) or path(store, table, *part))
    monkeypatch.setattr(Store, "files", lambda store, table: tables.add(table) or files(store, table))
    stored.sources.digest(Project(planned), THIS_MONDAY)
    watched = set(tables)
    stored.step(THIS_MONDAY, Project(planned))
    assert tables == watched
