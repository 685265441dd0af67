"""A week that is learnt in another process gives the same plan, and the same record in Dagster."""

import dagster as dg
import pytest

from retail_assets.assets.learner import Learner
from retail_assets.assets.reuse import StoredStep
from retail_assets.cli import ahead
from tests.projects import command, decisions, write_project

LEARNING = {"sku_clusters", "demand_model", "residual_clusters"}


@pytest.fixture
def worked_here(monkeypatch):
    """The steps that do their work in this process, while even a single week is given a learner."""
    names, run = set(), StoredStep.run

    def watched(stored, *arguments):
        output = run(stored, *arguments)
        names.update([stored.name] * ("reused" not in output.figures))
        return output

    monkeypatch.setattr(StoredStep, "run", watched)
    monkeypatch.setattr(ahead, "FEWEST_WEEKS", 1)
    monkeypatch.setattr(ahead, "cores", lambda: 2)
    return names


def test_a_run_records_what_its_learner_made_as_made(planned_once, tmp_path, worked_here):
    assert command(write_project(tmp_path), "run") == 0
    assert "price_plan" in worked_here and not worked_here & LEARNING
    assert decisions(tmp_path) == decisions(planned_once)
    with dg.DagsterInstance.from_config(str(tmp_path / ".dagster")) as instance:
        for name in LEARNING:
            shown = instance.get_latest_materialization_event(dg.AssetKey(name)).asset_materialization.metadata
            assert "reused" not in shown and shown["dagster/row_count"].value > 0


def test_a_learner_that_dies_leaves_the_work_to_the_run(planned_once, tmp_path, worked_here, monkeypatch):
    ask = Learner.ask
    monkeypatch.setattr(Learner, "ask", lambda learner, *asked: learner._process.kill() or ask(learner, *asked))
    assert command(write_project(tmp_path), "run", history=False) == 0
    assert worked_here >= LEARNING
    assert decisions(tmp_path) == decisions(planned_once)
