import json
import threading
from datetime import datetime, time, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from zoneinfo import ZoneInfo

import dagster as dg
import pandas as pd
import pytest

from retail_assets.definitions import build_definitions
from retail_assets.resources import RetailProject
from retail_assets.schedules import approval_webhook, failure_webhook
from tests.projects import THIS_MONDAY, WEEK, command, plan_file, small_sales, write_project
from tests.web.client import reviewing


@pytest.fixture
def instance(tmp_path_factory):
    with dg.instance_for_test(temp_dir=str(tmp_path_factory.mktemp("home"))) as instance:
        yield instance


@pytest.fixture
def webhook():
    posts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f'[schedule]\nwebhook = "http://127.0.0.1:{server.server_port}/"\n', posts
        server.shutdown()


def resources(folder):
    return {"retail_project": RetailProject(folder=str(folder))}


def schedule_tick(folder, instance, day):
    repository = build_definitions(folder).get_repository_def()
    schedule = repository.get_schedule_def("weekly_repricing_schedule")
    moment = datetime.combine(day, time(6), ZoneInfo(schedule.execution_timezone))
    with dg.build_schedule_context(instance, moment, resources=resources(folder), repository_def=repository) as context:
        return schedule.evaluate_tick(context)


def sensor_tick(folder, instance, before=None):
    repository = build_definitions(folder).get_repository_def()
    with dg.build_sensor_context(
        instance,
        before and before.cursor,
        instance_ref=instance.get_ref(),
        resources=resources(folder),
        repository_def=repository,
    ) as context:
        return repository.get_sensor_def("new_input_files").evaluate_tick(context)


def offered(folder):
    return build_definitions(folder).resolve_job_def("weekly_plan").partitions_def.get_partition_keys()


def requested(tick):
    return [(request.job_name, request.partition_key) for request in tick.run_requests]


def test_the_schedule_keeps_the_shops_time_zone_and_week(tmp_path, instance):
    thursday = THIS_MONDAY - timedelta(days=4)
    write_project(tmp_path, small_sales(thursday), 'timezone = "Asia/Tokyo"')
    assert schedule_tick(tmp_path, instance, thursday).run_requests[0].partition_key == str(thursday)
    schedule = build_definitions(tmp_path).resolve_schedule_def("weekly_repricing_schedule")
    assert (schedule.cron_schedule, schedule.execution_timezone) == ("0 6 * * 4", "Asia/Tokyo")


def test_a_friday_tick_plans_the_coming_week_and_stale_sales_are_skipped(planned, instance):
    friday = schedule_tick(planned, instance, THIS_MONDAY + timedelta(days=4))
    assert friday.run_requests[0].partition_key == offered(planned)[-1] == str(THIS_MONDAY + WEEK)
    late = schedule_tick(planned, instance, THIS_MONDAY + 3 * WEEK)
    assert not late.run_requests
    assert f"stale: they end on {THIS_MONDAY - timedelta(days=1)}, 3 full weeks ago" in late.skip_message


def test_the_sensor_waits_for_a_growing_file_then_plans_the_new_week_once(tmp_path, instance):
    sales = small_sales()
    last = sales["date"] == pd.Timestamp(THIS_MONDAY - WEEK)
    write_project(tmp_path, sales[~last], "[schedule]\nsettle_seconds = 0")
    assert command(tmp_path, "run", "--only", "pricing", history=False) == 0
    first = sensor_tick(tmp_path, instance)
    assert "already been planned" in first.skip_message

    (tmp_path / "retail.toml").write_text("[schedule]\nsettle_seconds = 3600")
    sales[last].to_csv(tmp_path / "input" / "sales-new.csv", index=False)
    growing = sensor_tick(tmp_path, instance, first)
    assert "growing" in growing.skip_message

    (tmp_path / "retail.toml").write_text("[schedule]\nsettle_seconds = 0")
    settled = sensor_tick(tmp_path, instance, growing)
    assert requested(settled) == [("weekly_plan", str(THIS_MONDAY)), ("judge_plan", str(THIS_MONDAY - WEEK))]
    assert offered(tmp_path)[-1] == str(THIS_MONDAY)
    assert not sensor_tick(tmp_path, instance, settled).run_requests


def test_older_sales_add_their_weeks_in_order(tmp_path, instance):
    sales = small_sales()
    for rows in (sales[sales["date"] >= pd.Timestamp(THIS_MONDAY - 10 * WEEK)], sales):
        schedule_tick(write_project(tmp_path, rows), instance, THIS_MONDAY)
    assert offered(tmp_path) == [str(THIS_MONDAY - n * WEEK) for n in range(59, -1, -1)]


def test_bad_input_reaches_the_webhook_from_the_schedule_and_from_the_sensor(tmp_path, instance, webhook):
    settings, posts = webhook
    write_project(tmp_path, small_sales().drop(columns="units"), settings + "settle_seconds = 0")
    with pytest.raises(Exception, match="evaluation of schedule"):
        schedule_tick(tmp_path, instance, THIS_MONDAY)
    assert requested(sensor_tick(tmp_path, instance)) == [("read_inputs", None)]

    definitions = build_definitions(tmp_path)
    for tags in ({}, {"dagster/sensor_name": "new_input_files"}):
        job = definitions.resolve_job_def("read_inputs")
        failed = job.execute_in_process(instance=instance, raise_on_error=False, tags=tags)
        event = failed.get_run_failure_event()
        context = dg.build_run_status_sensor_context(
            "failure_webhook", event, instance, failed.dagster_run, resources=resources(tmp_path)
        )
        with context.for_run_failure() as failure:
            failure_webhook(failure)
    assert [post["job"] for post in posts] == ["weekly_repricing_schedule", "read_inputs"]
    assert all("units" in post["text"] for post in posts)


@pytest.mark.parametrize("days_ago", [0, 3, 200, 9000, -25])
def test_the_latest_partition_is_the_week_after_the_sales_even_before_any_run(tmp_path, days_ago):
    week = THIS_MONDAY - timedelta(days=days_ago)
    write_project(tmp_path, small_sales(week, weeks=12))
    assert offered(tmp_path) == [str(week - n * WEEK) for n in range(11, -1, -1)]


def test_a_plan_that_awaits_approval_reaches_the_webhook_and_a_decision_starts_no_run(planned, instance, webhook):
    settings, posts = webhook

    def run_succeeds(tags):
        run = dg.DagsterRun("weekly_plan", tags={"dagster/partition": str(THIS_MONDAY), **tags})
        event = dg.DagsterEvent(dg.DagsterEventType.RUN_SUCCESS.value, "weekly_plan")
        with dg.build_run_status_sensor_context(
            "approval_webhook", event, instance, run, resources=resources(planned)
        ) as context:
            approval_webhook(context)

    scheduled = {"dagster/schedule_name": "weekly_repricing_schedule"}
    (planned / "retail.toml").write_text(settings)
    run_succeeds(scheduled)
    (planned / "retail.toml").write_text(settings + "settle_seconds = 0\n[review]\nrequire_approval = true")
    run_succeeds({})
    run_succeeds(scheduled)
    before = sensor_tick(planned, instance)
    with reviewing(planned) as tab:
        tab.decide("accept", tab.look()[0])
        tab.post("approve")
    run_succeeds(scheduled)
    assert "have not changed" in sensor_tick(planned, instance, before).skip_message

    (post,), prices = posts, plan_file(planned, "prices.csv")
    assert post["link"] == f"http://127.0.0.1:3001/?week={THIS_MONDAY}"
    assert post["headline"].startswith(f"Change {(prices['price'] != prices['current_price']).sum()} prices")
    assert all(part in post["text"] for part in ("awaits approval", post["headline"], post["link"]))
