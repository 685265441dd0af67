"""`retail-assets ui`: Dagster's real webserver and daemon, and a real browser."""

import os
import re
from contextlib import suppress

import dagster as dg
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from retail_assets.cli.instance import open_instance
from retail_assets.project import Project
from tests.projects import COMMAND, THIS_MONDAY, WEEK, command, plan_file, small_sales, write_project
from tests.system.processes import PATIENCE_SECONDS, eventually, free_port, running, serving

pytestmark = pytest.mark.system


def published(folder, week):
    return eventually((folder / "plans" / str(week) / "prices.csv").exists, f"the plan of {week}")


def succeeded(folder, tag):
    with dg.DagsterInstance.from_config(str(folder / ".dagster")) as instance:
        return [run for run in instance.get_runs() if tag in run.tags and run.is_success]


def materialise(page, url, weeks, button):
    page.goto(f"{url}/locations/retail_assets.definitions/jobs/weekly_plan")
    page.get_by_role("button", name="Materialize all").click()
    page.get_by_text("Select a partition or create one").click()
    for week in weeks:
        page.get_by_placeholder("Filter partitions").fill(str(week))
        page.get_by_role("menuitem", name=str(week)).click()
    page.get_by_text("Launch runs to materialize").click()
    page.get_by_role("button", name=re.compile(button)).click()
    page.get_by_text("Launch runs to materialize").wait_for(state="hidden")


def test_a_person_materialises_a_week_reads_its_metadata_and_backfills(browser, tmp_path):
    write_project(tmp_path, settings="[schedule]\nsettle_seconds = 3600")
    with serving([*COMMAND, "ui", "--project", tmp_path]) as url:
        page = browser.new_context(viewport={"width": 1600, "height": 1000}).new_page()
        page.set_default_timeout(PATIENCE_SECONDS * 1000)

        materialise(page, url, [THIS_MONDAY], "Launch 1 run")
        published(tmp_path, THIS_MONDAY)
        page.goto(f"{url}/assets/price_plan?view=partitions&partition={THIS_MONDAY}")
        summary = plan_file(tmp_path, "summary.json")["pricing"]
        for name in ("status", "method"):
            expect(page.get_by_role("row", name=f"{name} {summary[name]}").first).to_be_visible(timeout=120_000)

        past = [THIS_MONDAY - 2 * WEEK, THIS_MONDAY - WEEK]
        materialise(page, url, past, "Launch backfill")
        assert all(published(tmp_path, week) for week in past)
        eventually(lambda: len(succeeded(tmp_path, "dagster/backfill")) == len(past), "the backfill's runs")
        page.context.close()


def test_the_daemons_sensor_and_schedule_each_make_a_plan(tmp_path):
    sales = small_sales(THIS_MONDAY - WEEK)
    last = sales["date"] == pd.Timestamp(THIS_MONDAY - 2 * WEEK)
    write_project(tmp_path, sales[~last], '[schedule]\ncron = "* * * * *"\nsettle_seconds = 1')
    assert command(tmp_path, "run") == 0
    with serving([*COMMAND, "ui", "--project", tmp_path]):
        # Until these sales arrive the schedule skips as stale. The sensor then plans the week after them, and the
        # schedule the week nearest to today.
        sales[last].to_csv(tmp_path / "input" / "sales-new.csv", index=False)
        for tag in ("dagster/sensor_name", "dagster/schedule_name"):
            runs = eventually(
                lambda tag=tag: [run for run in succeeded(tmp_path, tag) if run.job_name == "weekly_plan"], tag
            )
            assert len(plan_file(tmp_path, "prices.csv", runs[0].tags["dagster/partition"])) == 6
    assert (tmp_path / "plans" / str(THIS_MONDAY - WEEK)).exists()


def test_a_run_that_died_with_the_ui_is_closed_under_a_path_with_brackets(tmp_path):
    folder = write_project(tmp_path / "shop [2026]", settings="[schedule]\nsettle_seconds = 0")
    project, live = Project(folder), folder / ".dagster" / "live"
    argv = [*COMMAND, "ui", "--project", folder, "--port", free_port()]
    # The sensor's run waits for its week's lock, so it cannot end before it is killed.
    with project.lock(THIS_MONDAY), running(argv, env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)}) as ui:
        eventually(lambda: list(live.glob("*")), "the sensor's run")
        with open_instance(project) as instance:
            (run,) = instance.get_runs()
        assert run.status == dg.DagsterRunStatus.STARTED
        processes = [psutil.Process(ui.pid), *psutil.Process(ui.pid).children(recursive=True)]
        for stop in (psutil.Process.suspend, psutil.Process.kill):
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    stop(process)

    def failed():
        with open_instance(project) as instance:
            return instance.get_run_by_id(run.run_id).is_failure

    eventually(failed, "the run to be closed")
