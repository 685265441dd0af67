"""`retail-assets ui`: Dagster's real webserver and daemon, and a real browser."""

import os
import re
import signal
from contextlib import suppress
from datetime import timedelta

import dagster as dg
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from retail_assets.cli.instance import open_instance
from retail_assets.project import Project
from tests.projects import COMMAND, THIS_MONDAY, WEEK, command, plan_file, small_sales, write_project
from tests.system.processes import PATIENCE_SECONDS, ask, eventually, free_port, running, serving

pytestmark = pytest.mark.system


def published(folder, week):
    return eventually((folder / "plans" / str(week) / "prices.csv").exists, f"the plan of {week}")


def succeeded(folder, tag):
    with dg.DagsterInstance.from_config(str(folder / ".dagster")) as instance:
        return [run for run in instance.get_runs() if tag in run.tags and run.is_success]


def open_launch_dialog(page, url):
    page.goto(f"{url}/locations/retail_assets.definitions/jobs/weekly_plan")
    page.get_by_role("button", name="Materialize all").click()
    return page.get_by_role("dialog").first


def launch(page, button):
    page.get_by_role("button", name=re.compile(button)).click()
    page.get_by_text("Launch runs to materialize").wait_for(state="hidden")


def is_stale(url, asset, week):
    (node,) = ask(url, f'{{ assetNodes(assetKeys: [{{path: ["{asset}"]}}]) {{ staleStatus(partition: "{week}") }} }}')[
        "assetNodes"
    ] or [{}]
    return node.get("staleStatus") == "STALE"


def test_a_person_plans_the_latest_week_of_an_old_export_follows_its_link_and_backfills(browser, tmp_path):
    week, settings = THIS_MONDAY - 40 * WEEK - timedelta(days=4), "[schedule]\nsettle_seconds = 3600"
    write_project(tmp_path, small_sales(week), settings)
    with (
        (tmp_path / "terminal").open("w") as terminal,
        serving([*COMMAND, "ui", "--project", tmp_path], stdout=terminal, stderr=terminal) as url,
    ):
        page = browser.new_context(viewport={"width": 1600, "height": 1000}).new_page()
        page.set_default_timeout(PATIENCE_SECONDS * 1000)

        open_launch_dialog(page, url).get_by_role("button", name="Latest").click()
        page.screenshot(path=tmp_path / "latest.png")
        launch(page, "Launch 1 run")
        eventually(lambda: succeeded(tmp_path, "dagster/partition"), "the run")
        page.goto(f"{url}/assets/price_plan?view=partitions&partition={week}")
        summary = plan_file(tmp_path, "summary.json", week)["pricing"]
        for name in ("status", "method"):
            expect(page.get_by_role("row", name=f"{name} {summary[name]}").first).to_be_visible(timeout=120_000)

        page.goto(f"{url}/assets/plan_report?view=partitions&partition={week}")
        with page.expect_popup() as opened:
            page.get_by_role("link", name=re.compile("report.html")).click()
        expect(opened.value.get_by_role("heading", name="All products")).to_be_visible(timeout=120_000)
        opened.value.screenshot(path=tmp_path / "report.png")
        opened.value.close()

        past = [week - 2 * WEEK, week - WEEK]
        weeks = open_launch_dialog(page, url).get_by_role("textbox").first
        weeks.fill(f"[{past[0]}...{past[-1]}]")
        weeks.press("Enter")
        page.screenshot(path=tmp_path / "backfill.png")
        launch(page, "Launch backfill")
        page.context.close()
        assert all(published(tmp_path, each) for each in past)
        eventually(lambda: len(succeeded(tmp_path, "dagster/backfill")) == len(past), "the backfill's runs")

        assert not is_stale(url, "price_plan", week)
        (tmp_path / "retail.toml").write_text(f"{settings}\n[pricing]\nmax_change = 0.03")
        eventually(lambda: is_stale(url, "price_plan", week), "the changed settings to show")
        assert not is_stale(url, "demand_model", week)
    assert "DEBUG" not in (tmp_path / "terminal").read_text()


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


def test_ctrl_c_ends_the_sensors_run_under_a_path_with_brackets(tmp_path):
    folder = write_project(tmp_path / "shop [2026]", settings="[schedule]\nsettle_seconds = 0")
    project, live = Project(folder), folder / ".dagster" / "live"
    argv = [*COMMAND, "ui", "--project", folder, "--port", free_port()]
    # The sensor's run waits for its week's lock, so it cannot end by itself.
    with project.lock(THIS_MONDAY), running(argv, env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)}) as ui:
        eventually(lambda: list(live.glob("*")), "the sensor's run")
        processes = psutil.Process(ui.pid).children(recursive=True)
        os.killpg(ui.pid, signal.SIGINT)
        assert ui.wait(PATIENCE_SECONDS) == 0
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                assert process.status() == psutil.STATUS_ZOMBIE
    with open_instance(project, close_runs=False) as instance:
        (run,) = instance.get_runs()
    assert run.is_finished and not run.is_success
